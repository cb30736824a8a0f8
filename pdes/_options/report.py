"""The options that say what goes with a result: further checks, and its forest plot's looks."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._options.fields import Option, check_names, check_options
from pdes._options.model import MODELS, ModelKind, ModelName
from pdes._options.values import Name, Numbers, Ratio, Side, as_list, check_number
from pdes._problems import OptionError


def _check_pair(name: str, value: object) -> None:
    if len(as_list(value)) != 2:
        raise ValueError(f"{name}={value!r} must be a pair: left, then right.")


def _check_digits(name: str, value: object) -> None:
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or value not in range(13):
        raise ValueError(f"{option(name, value)} must be a whole number, 0 to 12.")


def _check_color(name: str, value: Any) -> None:
    from matplotlib.colors import is_color_like  # slow to import

    if not is_color_like(value):
        raise ValueError(f"{option(name, value)} is not like 'navy' or '#1f77b4'.")


def _check_per(name: str, value: object) -> None:
    check_number(name, value, 0, accepted="a number above zero, such as 1000")


def check_prior_sd(name: str, value: object) -> float:
    """Return the SD of a prior, which is flat if that is infinite."""
    if value == np.inf:
        return np.inf
    return check_number(name, value, 0, accepted="a number above zero")


def _check_variances(name: str, value: Any) -> None:
    values = as_list(
        np.ravel(value) if isinstance(value, range | pd.Series | np.ndarray) else value
    )
    for one in values or [value]:
        if isinstance(one, bool) or not isinstance(one, Real) or not 0 <= float(one) < np.inf:
            raise ValueError(f"The {name} of calibration takes variances from 0 up, not {one!r}.")


def _whole_from(least: int) -> Callable[[str, object], None]:
    def check(name: str, value: object) -> None:
        accepted = f"a whole number, from {least} up"
        if not check_number(name, value, least - 1, accepted=accepted).is_integer():
            raise ValueError(f"{option(name, value)} must be {accepted}.")

    return check


def _any_text(name: str, value: object) -> None:
    """Whatever is given is shown as its text."""


class ForestLooks(TypedDict, total=False):
    """What any forest plot takes."""

    favours: Annotated[
        tuple[str, str] | None, Option("The words left and right of no effect.", None, _check_pair)
    ]
    xlim: Annotated[
        tuple[float, float] | None, Option("The ends of the axis, as shown.", None, _check_pair)
    ]
    digits: Annotated[int | None, Option("The number of decimals.", None, _check_digits)]
    per: Annotated[
        float | None, Option("Show proportions and rates per 1000, say.", None, _check_per)
    ]
    title: Annotated[str, Option("A title above the plot.", "", _any_text)]
    xlabel: Annotated[str | None, Option("The title of the axis.", None, _any_text)]
    color: Annotated[Any, Option("That of the squares and diamonds.", None, _check_color)]
    prediction: Annotated[bool, Option("Whether to show the prediction interval.", True)]


class ForestOptions(ForestLooks, total=False):
    """What a forest plot of studies takes."""

    data_columns: Annotated[Sequence[Hashable], Option("Columns to print beside each study.", ())]
    sort: Annotated[Name, Option("A column to sort by, or effect or weight.")]
    ascending: Annotated[bool, Option("Whether the smallest value comes first.", True)]
    also: Annotated[Any, Option("Further fits, whose diamonds go below this one's.")]
    risk_of_bias: Annotated[
        Sequence[Hashable], Option("Columns of judgements, drawn as traffic lights.", ())
    ]


class NoOptions(TypedDict, total=False):
    """A check that takes none."""


class LeavingOut(TypedDict, total=False):
    """Those of `leave_one_out` and `influence`."""

    by: Annotated[Name, Option("The column whose levels are left out.")]


class Testing(TypedDict, total=False):
    """Those of a regression's `test`."""

    terms: Annotated[str | Sequence[str] | None, Option("The terms to test together.")]


class Accumulating(TypedDict, total=False):
    """Those of `cumulative`."""

    order: Annotated[Name, Option("The column in whose order studies are added.")]
    ascending: Annotated[bool, Option("Whether the smallest value comes first.", True)]


class Filling(TypedDict, total=False):
    """Those of `trim_and_fill`."""

    side: Annotated[Side | None, Option("Where studies are missing.")]


class Selecting(TypedDict, total=False):
    """Those of `selection`."""

    steps: Annotated[
        float | Sequence[float], Option("The one-sided p-values at which selection changes.", 0.025)
    ]
    side: Annotated[Side | None, Option("Where the significant effects lie.")]


class PriorOptions(TypedDict, total=False):
    """Those of `bayes`."""

    tau_scale: Annotated[
        float | None, Option("The scale of the prior of tau: 0.5, for a measure with no unit.")
    ]
    prior_mean: Annotated[float, Option("The mean of the prior of the effect.", 0)]
    prior_sd: Annotated[float, Option("The SD of that prior.", np.inf, check_prior_sd)]


class Calibrating(TypedDict, total=False):
    """Those of `calibration`."""

    tau2: Annotated[
        Numbers,
        Option("The true values of tau² to try; by default, its interval.", None, _check_variances),
    ]
    draws: Annotated[int, Option("The reviews to simulate at each tau².", 2000, _whole_from(1))]
    seed: Annotated[int, Option("The seed of the random numbers.", 0, _whole_from(0))]


class Risks(TypedDict, total=False):
    """Those of `absolute`."""

    risk: Annotated[float | None, Option("The risk without treatment.")]
    ratio: Annotated[Ratio | None, Option("The kind of ratio, if the table does not say.")]


@dataclass(frozen=True)
class Check:
    """Something that a report or JSON can include. `needs` is an option with no default."""

    help: str
    options: type = NoOptions
    needs: str = ""
    kinds: tuple[ModelName, ...] = ("pool", "subgroups")


_MODERATED: tuple[ModelName, ...] = ("regress", "multivariate")
_OF_EFFECTS: tuple[ModelName, ...] = ("pool", "subgroups", *_MODERATED)
# By the name of the method that gives each, in the order in which they are shown.
CHECKS = {
    "leave_one_out": Check("Add the fit without each study.", LeavingOut, kinds=_OF_EFFECTS),
    "influence": Check("Add each study's influence.", LeavingOut, kinds=_OF_EFFECTS),
    "blup": Check("Add each row's predicted true effect.", kinds=_OF_EFFECTS),
    "components_ci": Check("Add an interval for each variance.", kinds=_OF_EFFECTS),
    "test": Check("Add a joint test of some terms.", Testing, "terms", _MODERATED),
    "cumulative": Check("Add a cumulative analysis.", Accumulating),
    "asymmetry": Check("Add the test of asymmetry that suits the measure."),
    "egger": Check("Add Egger's test."),
    "begg": Check("Add Begg's test."),
    "trim_and_fill": Check("Add trim and fill.", Filling),
    "pet_peese": Check("Add PET-PEESE."),
    "selection": Check("Add a selection model.", Selecting),
    "bayes": Check("Add a Bayesian fit.", PriorOptions),
    "absolute": Check("Add risks and a number needed to treat.", Risks, needs="risk"),
    "calibration": Check(
        "Add how often the intervals cover, in simulated reviews.",
        Calibrating,
        kinds=(*_OF_EFFECTS, "network", "diagnostic"),
    ),
    "multiverse": Check("Add every defensible analysis."),
    "funnel": Check("Add the funnel plot to a page."),
}


@dataclass(frozen=True)
class Bundle:
    """Several checks under one name. Those `for_programs` are in JSON alone."""

    help: str
    checks: tuple[str, ...]
    for_programs: tuple[str, ...] = ()


BUNDLES = {
    "sensitivity": Bundle("Add leave-one-out and influence.", ("leave_one_out", "influence")),
    # Egger's and Begg's tests mislead on many measures, so a reader is shown the suited one.
    "bias": Bundle(
        "Add a test of asymmetry, and trim and fill.",
        ("asymmetry", "trim_and_fill"),
        for_programs=("egger", "begg"),
    ),
}

# Names, or mappings from names to options; alone or in a list.
Include: TypeAlias = Collection[str] | Sequence[Collection[str]] | None


def models_with(name: str) -> list[ModelKind]:
    """Return the models that have a check, or those of a bundle."""
    check = CHECKS[BUNDLES[name].checks[0] if name in BUNDLES else name]
    return [MODELS[kind] for kind in check.kinds]


def checks_named(include: Include) -> dict[str, dict[str, Any]]:
    """Return each check or bundle with its options, from names or from names with options."""
    named: dict[str, dict[str, Any]] = {}
    for entry in as_list(sorted(include) if isinstance(include, set | frozenset) else include):
        entries = entry if isinstance(entry, Mapping) else {str(entry): {}}
        check_names(entries, [*CHECKS, *BUNDLES], "check to include named")
        for name, options in entries.items():
            if not isinstance(options, Mapping):
                raise OptionError(
                    "include= gives a check its options as in {'absolute': {'risk': 0.05}}."
                )
            if named.setdefault(name, dict(options)) != options:
                raise OptionError(f"include= names {name!r} twice, with different options.")
    for name, options in named.items():
        check = CHECKS.get(name, Check(""))
        check_options(check.options, options)
        if check.needs and options.get(check.needs) is None:
            example = f"{{{name!r}: {{{check.needs!r}: ...}}}}"
            raise OptionError(f"To include {name}, give its {check.needs}, as in {example}.")
    return named
