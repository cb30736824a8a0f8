"""The one way from a table and a specification to any model."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Integers
from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.output_names import COLUMNS
from pdes._columns.roles import LABEL_ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._columns.values import private_copy
from pdes._measures import forms
from pdes._models.cautioning.cautions import on_rows_to_combine
from pdes._models.inputs.dependence import Dependence, dependence_of, why_not_fiducial
from pdes._models.inputs.formula import parse
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies, default_method, studies_in
from pdes._models.solving.analysis import Analysis
from pdes._options.fields import fields_of
from pdes._options.model import ModelOptions
from pdes._options.table import Roles
from pdes._options.values import ColumnMap, Method, Name, Names, as_list
from pdes._pooling.estimates.inference import Model
from pdes._problems import InputError, OptionError, listing, warn
from pdes._routes.back import tallies
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.on_counts import read_for
from pdes._specification import Specification

# Pairs of options of which a model can use only one.
_EITHER = (
    ("aggregate", "shared_control"),
    ("covariance", "shared_control"),
    ("covariance", "aggregate"),
    ("multilevel", "nested"),
)
_REVERSED_COVARIANCE = (
    "The covariance was taken to be that of the effects before any were reversed, so its signs "
    "were reversed with them."
)


@dataclass(frozen=True)
class Setup:
    """A table, and a specification that has been found to make sense for it."""

    frame: pd.DataFrame
    specification: Specification
    model: Model
    dependence: Dependence
    # The sampling covariance of the table's rows, given or worked out.
    covariance: Any = None
    # The notes on that covariance, or on rows that have been combined since.
    notes: tuple[str, ...] = ()
    # How each row shares a control, if the covariance was worked out from that.
    sharing: Integers | None = None

    @property
    def roles(self) -> Roles:
        """What was said of the columns."""
        return self.specification.all_roles

    @cached_property
    def table(self) -> Columns:
        """A private copy, so that later edits cannot reach a result."""
        return Columns.of(private_copy(self.frame), self.roles)

    def source(self, excluded: pd.DataFrame) -> Source:
        """Return what a result keeps, if its rows are not one effect each."""
        return Source(self.table.frame, excluded, self.specification)

    def effects(self, table: Columns) -> EffectTable:
        """Validate the effects of the table, or of a part of it, and whatever else is pooled."""
        roles, method = self.roles, self.model.method
        effects = read_for(method, table, _for_pooling(self), roles["errors"], roles["prefix"])
        if self.specification.kind != "subgroups":
            effects.reasons.update(revman_settings.outside_the_total(table))
        return effects

    def studies(self) -> Studies:
        """Read the table as one meta-analysis."""
        effects = self.effects(self.table)
        rows = np.flatnonzero(effects.usable)
        scale = effects.scale_of(rows)
        return studies_in(
            effects, rows, scale, self.roles["label"], self.roles["prefix"]
        ).required()

    def analysis(self, studies: Studies) -> Analysis:
        """Return the analysis of those studies that have what the model needs."""
        studies = self.dependence.complete(studies)
        studies = studies.noting(self.notes)
        if self.covariance is not None:
            from pdes._models.inputs.matrices import (  # slow to import
                in_table_order,
                read_covariance,
            )

            given, notes = in_table_order(self.covariance, studies)
            covariance = read_covariance(given, studies)
            studies = replace(studies.noting(notes), covariance=covariance, sharing=self.sharing)
        return Analysis(studies, self.model, self.dependence, specification=self.specification)


def admit(frame: pd.DataFrame, specification: Specification) -> Setup:
    """Refuse options that do not go together, and settle those that were left to the table."""
    _refuse_contradictions(specification)
    if specification.options["aggregate"] is not None:
        return _with_rows_combined(frame, specification)
    options, kind = specification.options, specification.kind
    covariance, method = options["covariance"], options["method"]
    notes: tuple[str, ...] = ()
    sharing = None
    reverse = (specification.effects or {}).get("reverse", False)
    if covariance is not None and not isinstance(reverse, bool | np.bool_):
        notes = (_REVERSED_COVARIANCE,)
    if options["shared_control"] is not None:
        covariance, notes, sharing = _of_shared_controls(frame, specification)
        options = {**options, "rho": None, "covariance": covariance}
    dependence = dependence_of(options)
    if kind == "pool" and _is_bare_multilevel(specification):
        dependence, method = replace(dependence, strict=True), "reml"
    if method is None and kind in ("pool", "pool_by", "subgroups"):
        plain = options["test"] in ("z", "fiducial") and not dependence
        method = default_method(Columns(frame), specification.all_roles["prefix"], plain)
    model = model_of(options, method or "reml")
    dependence.check(model)
    if options["tau2"] == "shared" and model.method in ("mh", "peto"):
        raise OptionError(
            f"{option('tau2', 'shared')} would not be used by {option('method', model.method)}, "
            "which has no tau²."
        )
    return Setup(frame, specification, model, dependence, covariance, notes, sharing)


def _of_shared_controls(
    frame: pd.DataFrame, specification: Specification
) -> tuple[Any, tuple[str, ...], Integers | None]:
    """Return the covariance, the notes on it, and how each row shares its control."""
    from pdes._models.inputs import controls, within_studies  # slow to import

    options, roles = specification.options, specification.all_roles
    by, reading = _as_keys(options["shared_control"]), _for_effects(specification)
    named = roles["columns"] if specification.effects is None else None
    # Rows that do not share their control are independent, unless rho says otherwise.
    rho = options["rho"] or 0
    built = within_studies.sampling(Columns.of(frame, roles), by, rho, True, reading, named)
    if (shared := built.shared) is None:
        return built.matrix, (), None
    if controls.NONE_SHARED in shared.doubts:
        warn(controls.NONE_SHARED)
    return built.matrix, (*shared.doubts, *shared.readings), shared.sharing


def model_of(options: ModelOptions, method: Method) -> Model:
    """Return what the numerics get. The matrices may be large, and are kept where they are used."""
    without_matrices: ModelOptions = {**options, "related": None, "covariance": None}
    return Model(method, options["test"], options["level"], without_matrices)


def refuse_options(specification: Specification) -> None:
    """Refuse the options that go together on no table."""
    _refuse_contradictions(specification)
    if not specification.given & {"aggregate", "shared_control"}:
        options = specification.options
        dependence_of(options).check(model_of(options, options["method"] or "reml"))


def _refuse_contradictions(specification: Specification) -> None:
    given, test = specification.given, specification.options["test"]
    if specification.kind == "diagnostic" and test not in ("z", "t"):
        raise OptionError(
            f"{option('test', test)} needs normal effects with known variances, so it is not "
            f"defined for the bivariate model of counts. Use {option('test', 't')}."
        )
    if specification.kind == "multivariate" and test == "fiducial":
        raise OptionError(why_not_fiducial(specification.options["study"]))
    for first, second in _EITHER:
        if first in given and second in given:
            raise OptionError(f"{option(first)} does not go with {option(second)}: give one.")


def _is_bare_multilevel(specification: Specification) -> bool:
    """Whether it is what `multilevel()` asks for: three levels by REML, and nothing more."""
    reml = specification.options["method"] in (None, "reml")
    return reml and specification.given - {"level", "method"} == {"multilevel"}


def _with_rows_combined(frame: pd.DataFrame, specification: Specification) -> Setup:
    """Do what `aggregate` asks, which uses up `rho`, and admit the table that this gives."""
    from pdes._models.inputs import within_studies  # slow to import

    options, roles = specification.options, specification.all_roles
    by, table = _as_keys(options["aggregate"]), Columns.of(frame, roles)
    reading, named = _for_effects(specification), _columns_named(specification, table.names)
    prefix = "pdes_" if _would_be_displaced(table, named, reading) else roles["prefix"]
    combined = within_studies.aggregate(
        table, by, options["rho"], options["level"], reading, prefix
    )
    # The columns that were named are gone, and the result has ours.
    rest = replace(specification, roles={**roles, "columns": None, "prefix": prefix})
    setup = admit(combined, rest.with_model(aggregate=None, rho=None))
    if setup.model.on_counts and len(combined) == len(frame):
        # Nothing was combined, and only the rows themselves say how their counts are to be read.
        return admit(frame, specification.with_model(aggregate=None, rho=None))
    if setup.model.on_counts:
        raise OptionError(
            f"{option('method', setup.model.method)} needs each row's own statistics, so it does "
            f"not go with {option('aggregate')}."
        )
    for name in named:
        if table.positions(name) and not Columns(combined).positions(name):
            raise InputError(
                f"Column {name!r} varies within {listing(by)}, so the rows that "
                f"{option('aggregate')} combines have no one value of it."
            )
    before = admit(frame, Specification("pool", roles=roles, effects=specification.effects))
    # A column that came through is seen by the cautions on the combined rows.
    notes = on_rows_to_combine(before.studies(), setup.model, [*named, *combined.columns])
    if setup.dependence.layered or specification.kind == "multivariate":
        notes += ("rho was used to combine the rows. The combined rows' errors are independent.",)
    return replace(setup, notes=notes)


def _as_keys(studies: object) -> list[Hashable]:
    """A tuple is the one name of a column with several header rows, as it is in `cluster`."""
    return [studies] if isinstance(studies, tuple) else as_list(studies)


def _would_be_displaced(table: Columns, named: list[Hashable], reading: Roles) -> bool:
    """Whether the combined effects would take the name of a user's column that the model reads."""
    prefix = reading["prefix"]
    effects = effect_positions(table, reading["columns"], prefix).values()
    spent = table.output.positions(prefix) | set(effects)
    taken = [name for name in named if name in [prefix + ours for ours in (*COLUMNS, "n_effects")]]
    return any(at not in spent for name in taken for at in table.positions(name))


def _columns_named(specification: Specification, headers: Sequence[str]) -> list[Hashable]:
    """Return the columns that the model's options name."""
    options = specification.options
    named = [specification.all_roles["label"], *(options["related"] or ())]
    for name, field in fields_of(ModelOptions).items():
        if field.type in (Name, Names):
            named += as_list(specification.model.get(name))
    if options["formula"] is not None:
        named += [name for term in parse(options["formula"], headers) for name in term]
    return [name for name in named if name is not None]


def _for_effects(specification: Specification) -> Roles:
    """Return the roles for reading the effects alone. Those computed in this run are our own."""
    roles = specification.all_roles
    named = roles["columns"] if specification.effects is None else None
    checked_map(named, [*forms.EFFECTS.roles, *LABEL_ROLES, *tallies.ROLES])
    return {**roles, "columns": only_roles(named, forms.EFFECTS.roles)}


def _for_pooling(setup: Setup) -> ColumnMap:
    """Return the named columns that pooling reads. Effects computed in this run used the rest."""
    if setup.specification.effects is None:
        shares = setup.specification.options["shared_control"] is not None
        return _for_effects(setup.specification)["columns"] if shares else setup.roles["columns"]
    # The counts are read again, and a file of results may not have recorded where they are.
    asked = setup.specification.options["method"] is not None
    on_counts = asked and setup.model.on_counts
    return only_roles(setup.roles["columns"], tallies.ROLES if on_counts else ())
