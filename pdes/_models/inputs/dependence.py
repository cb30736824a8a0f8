"""How a table's rows depend on each other."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import either, option
from pdes._arrays import Integers
from pdes._columns.rows.lookalikes import lookalike_notes
from pdes._columns.values import blank
from pdes._models.inputs.studies import Studies, sorted_codes
from pdes._options.model import ModelOptions
from pdes._options.values import Structure, as_list
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.estimates.inference import Model
from pdes._problems import InputError, OptionError, counted


@dataclass(frozen=True)
class Outcomes:
    """Several outcomes a study, whose true effects are correlated."""

    study: Hashable
    column: Hashable
    levels: list[Any]
    structure: Structure


@dataclass(frozen=True, eq=False)
class Dependence:
    """The columns that group rows: for robust errors, and for variances of their own."""

    cluster: Hashable | None = None
    nested: tuple[Hashable, ...] = ()
    # Robust errors that were stored without their clusters.
    sandwich: Sandwich | None = None
    crossed: tuple[Hashable, ...] = ()
    related: dict[Hashable, pd.DataFrame] = field(default_factory=dict)
    # The correlation of sampling errors, among rows that agree in all the columns `rho_within`.
    rho: float | None = None
    rho_within: tuple[Hashable, ...] = ()
    # Whether the studies carry a sampling covariance.
    covariance: bool = False
    outcomes: Outcomes | None = None
    # `multilevel()` refuses levels that cannot be told apart, and is refitted row by row.
    strict: bool = False
    # Whether a blank in an inner nested column is a level, so that its row is kept.
    blank_as_level: bool = False

    @property
    def layered(self) -> bool:
        """Whether true effects vary at more levels than the row."""
        return bool(self.nested or self.crossed or self.related or self.outcomes)

    @property
    def three_level(self) -> bool:
        """Whether they vary between the groups of one column and within them, and no more."""
        return len(self.nested) == 1 and not (self.crossed or self.related)

    @property
    def modelled(self) -> bool:
        """Whether the covariance of the effects is more than a diagonal."""
        return self.layered or self.covariance or self.rho is not None

    @property
    def robust(self) -> bool:
        """Whether the errors are cluster-robust."""
        return self.cluster is not None or self.sandwich is not None

    @property
    def study_columns(self) -> list[Hashable]:
        """The columns that may stand for studies, the likeliest first."""
        names = (self.outcomes and self.outcomes.study, *self.nested, self.cluster)
        return [name for name in names if name is not None]

    @property
    def columns(self) -> dict[Hashable, str]:
        """Each column, with the option that names it."""
        robust = () if self.cluster is None else (self.cluster,)
        study = () if self.outcomes is None else (self.outcomes.study,)
        options = {"study": study, "nested": self.nested, "cluster": robust}
        options |= {"crossed": self.crossed, "related": tuple(self.related)}
        return {name: argument for argument, names in options.items() for name in names}

    def __bool__(self) -> bool:
        return self.modelled or self.robust

    def check(self, model: Model) -> None:
        """Refuse a model that has no meaning for such rows."""
        if self and model.method == "one_stage":
            raise ValueError(
                f"{option('method', 'one_stage')} is for independent rows. For dependent ones, use "
                f"{option('method', 'reml')}, or keep one row a study."
            )
        if model.test == "fiducial" and self.robust:
            raise ValueError(
                f"{option('test', 'fiducial')} rests on the model's variances, and "
                f"{option('cluster')} has its own t test, which does not: give one."
            )
        if model.test == "fiducial" and self.layered:
            raise ValueError(why_not_fiducial(next(iter(self.columns))))
        if self.cluster is not None and (model.on_counts or model.test not in ("z", "t")):
            raise ValueError(
                f"{option('cluster')} has its own t test, so it goes with neither "
                f"{option('test', 'knha')} nor a method that pools counts."
            )
        fitted = ("reml", "ml") if self.layered else ("reml", "ml", "common")
        if self.modelled and model.method not in fitted:
            raise ValueError(
                f"{option('method', model.method)} is for independent rows. Dependent ones are "
                f"fitted by REML or ML: use {option('method', 'reml')}."
            )

    def complete(self, studies: Studies) -> Studies:
        """Return the studies that have a value in every column that needs one."""
        inner = [name for name in self.nested[1:] if self.columns[name] == "nested"]
        for name, argument in self.columns.items():
            if name not in inner:
                studies = studies.grouped(name, argument)[0]
        for name in inner:
            column = studies.column(name, "nested")
            count = int(blank(column).sum())
            lacking = f"{name!r} is blank in {counted(count, 'row')}"
            note = f"{lacking}, which were taken as one level within each group above it."
            if self.blank_as_level:
                studies = studies.noting(lookalike_notes(name, sorted_codes(column)[1]))
            else:
                studies = studies.grouped(name, "nested")[0]
                note = (
                    f"Rows were left out because {lacking}. To keep them, with a blank as one "
                    f"level within its group, pass {either('blank_as_level', True)}."
                )
            studies = studies.noting((note,) if count else ())
        return studies


def why_not_fiducial(clusters: Hashable) -> str:
    """Return the refusal for a model with several variances."""
    return (
        f"{option('test', 'fiducial')} averages over one tau², so it is not defined for a model "
        "with several variances. For an interval that allows for few clusters, use "
        f"{option('test', 'z')} with {option('cluster', clusters)}."
    )


def dependence_of(options: ModelOptions) -> Dependence:
    """Return the dependence that some options ask for, or refuse those that contradict."""
    nested, crossed = tuple(as_list(options["nested"])), tuple(as_list(options["crossed"]))
    if options["multilevel"] is not None:
        nested = (options["multilevel"],)
    if len({*nested, *crossed}) < len(nested) + len(crossed):
        raise ValueError(f"A column is named twice in {option('nested')} and {option('crossed')}.")
    rho, has_covariance = options["rho"], options["covariance"] is not None
    dependence = Dependence(
        cluster=options["cluster"],
        nested=nested,
        crossed=crossed,
        related={name: matrix.copy() for name, matrix in (options["related"] or {}).items()},
        covariance=has_covariance,
        blank_as_level=options["blank_as_level"],
    )
    if dependence.blank_as_level and len(nested) < 2:
        raise OptionError(
            f"{option('blank_as_level')} would not be used: it is for the inner columns, where "
            f"{option('nested')} names several."
        )
    if rho is None:
        return dependence
    if has_covariance:
        raise ValueError(f"Give {option('rho')} or {option('covariance')}, but not both.")
    studies = [name for name in (options["study"], options["cluster"]) if name is not None]
    if not nested and not studies:
        raise ValueError(
            f"{option('rho')} is the correlation within a study: name the studies' column with "
            f"{option('nested')}."
        )
    return replace(dependence, rho=float(rho), rho_within=nested or (studies[0],))


def codes_of(studies: Studies, names: tuple[Hashable, ...]) -> Integers:
    """Number the pooled rows' combinations of values in some columns, from 0 with no gaps."""
    codes = np.zeros(len(studies.rows), dtype=np.int64)
    for name in names:
        column = studies.column(name, "nested")
        column_codes, values = sorted_codes(column)
        column_codes = np.where(blank(column), len(values), column_codes)
        codes = np.unique(codes * (len(values) + 1) + column_codes, return_inverse=True)[1]
    return codes


def clusters_of(studies: Studies, name: Hashable) -> Integers:
    """Number the pooled rows' clusters from 0."""
    codes, values = sorted_codes(studies.column(name, "cluster"))
    if len(values) < 2:
        raise InputError(f"Column {name!r} has one cluster, and at least two are needed.")
    return codes
