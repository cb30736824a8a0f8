"""The options that give rows their effects. Each measure's record says which of them it takes."""

from collections.abc import Hashable
from numbers import Real
from typing import Annotated, Any, TypedDict

import pandas as pd

from pdes._advice import option
from pdes._options.fields import Option
from pdes._options.table import Level, Prefixed
from pdes._options.values import (
    ChangeStandardizer,
    CorrelationScale,
    CrossoverDof,
    CrossoverScale,
    DoubleZero,
    Interval,
    ProportionScale,
    Reverse,
    Standardizer,
    Variance,
    check_level,
    check_number,
)
from pdes._problems import InputError


def _check_correlation(name: str, value: Any) -> None:
    if not (isinstance(value, Real) and -1 < float(value) < 1):
        raise InputError(f"{option(name, value)} must be a number strictly between -1 and 1.")


def _check_continuity(name: str, value: object) -> None:
    if value != 0:
        check_number(name, value, 0, accepted="a number, 0 or more")


def _check_constant(name: str, value: object) -> None:
    if isinstance(value, Real):
        check_number(name, value)


def _check_reverse(name: str, value: object) -> None:
    if isinstance(value, pd.Series):
        raise InputError(f"{name}= takes a column's name. Add these flags to the table first.")


class Reversal(TypedDict, total=False):
    """Which rows point the other way."""

    reverse: Annotated[
        Reverse,
        Option(
            "Flip all rows, those that a column marks true, or those with a value.",
            False,
            _check_reverse,
        ),
    ]


class Attaching(Prefixed, Reversal, total=False):
    """What is said of a table to which effects are added."""


class EffectKeywords(Level, Attaching, total=False):
    """What every effect method takes."""


class EffectOptions(Level, Reversal, total=False):
    """The measure, and how it is computed."""

    measure: Annotated[str | None, Option("An effect method. By default it suits the columns.")]
    convert: Annotated[bool, Option("Convert between d, odds ratios and correlations.", False)]
    ci: Annotated[Interval, Option("The interval of a standardized difference.", "exact")]
    variance: Annotated[Variance, Option("The formula for its variance.", "large_sample")]
    unbiased: Annotated[bool, Option("Whether to correct it for small-sample bias.", True)]
    as_published: Annotated[bool, Option("Reproduce what Aoki (2020) prints.", False)]
    scale: Annotated[
        CrossoverScale | ProportionScale | CorrelationScale | None,
        Option("The scale of a crossover trial, a proportion or a correlation."),
    ]
    dof: Annotated[CrossoverDof, Option("A crossover trial's degrees of freedom.", "design")]
    r: Annotated[
        float | None,
        Option("The correlation of repeated measures, if not reported.", check=_check_correlation),
    ]
    standardizer: Annotated[
        Standardizer | ChangeStandardizer | None, Option("The SD that a change is divided by.")
    ]
    relative: Annotated[bool, Option("Compare coefficients of variation, and not SDs.", False)]
    constant: Annotated[
        float | Hashable,
        Option("The number or column to test one mean against.", 0, _check_constant),
    ]
    continuity: Annotated[
        float, Option("What is added to the cells of a study with a zero.", 0.5, _check_continuity)
    ]
    double_zero: Annotated[
        DoubleZero, Option("What a ratio does with a study that has no events.", "drop")
    ]
    log: Annotated[bool | None, Option("Whether reported estimates are ratios, to be logged.")]
    reported_level: Annotated[
        float,
        Option("The level of reported limits.", 0.95, lambda name, value: check_level(value, name)),
    ]
