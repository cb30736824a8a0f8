"""The one way from a table and a specification to any model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._columns.inputs import revman_settings
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import private_copy
from pdes._measures import forms
from pdes._models.inputs.dependence import Dependence, dependence_of
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies, default_method, studies_in
from pdes._models.solving.analysis import Analysis
from pdes._options.model import ModelOptions
from pdes._options.table import Roles
from pdes._options.values import ColumnMap, Method
from pdes._pooling.estimates.inference import Model
from pdes._problems import OptionError
from pdes._routes.back import tallies
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.on_counts import read_for
from pdes._specification import Specification

# Pairs of options of which a model can use only one.
_EITHER = (
    ("covariance", "shared_control"),
    ("covariance", "aggregate"),
    ("multilevel", "nested"),
)


@dataclass(frozen=True)
class Setup:
    """A table, and a specification that has been found to make sense for it."""

    frame: pd.DataFrame
    specification: Specification
    model: Model
    dependence: Dependence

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
        if (covariance := self.specification.options["covariance"]) is not None:
            from pdes._models.inputs.matrices import read_covariance  # slow to import

            studies = replace(studies, covariance=read_covariance(covariance, studies))
        return Analysis(studies, self.model, self.dependence, specification=self.specification)


def admit(frame: pd.DataFrame, specification: Specification) -> Setup:
    """Refuse options that do not go together, and settle those that were left to the table."""
    _refuse_contradictions(specification)
    frame, specification = _within_studies(frame, specification)
    options, kind = specification.options, specification.kind
    dependence, method = dependence_of(options), options["method"]
    if kind == "pool" and _is_bare_multilevel(specification):
        dependence, method = replace(dependence, strict=True), "reml"
    if method is None and kind in ("pool", "pool_by", "subgroups"):
        plain = options["test"] == "z" and not dependence
        method = default_method(Columns(frame), specification.all_roles["prefix"], plain)
    model = model_of(options, method or "reml")
    dependence.check(model)
    if options["tau2"] == "shared" and model.method in ("mh", "peto"):
        raise OptionError(
            f"{option('tau2', 'shared')} would not be used by {option('method', model.method)}, "
            "which has no tau²."
        )
    return Setup(frame, specification, model, dependence)


def model_of(options: ModelOptions, method: Method) -> Model:
    """Return what the numerics get. The matrices may be large, and are kept where they are used."""
    without_matrices: ModelOptions = {**options, "related": None, "covariance": None}
    return Model(method, options["test"], options["level"], without_matrices)


def _refuse_contradictions(specification: Specification) -> None:
    given = specification.given
    for first, second in _EITHER:
        if first in given and second in given:
            raise OptionError(f"{option(first)} does not go with {option(second)}: give one.")


def _is_bare_multilevel(specification: Specification) -> bool:
    """Whether it is what `multilevel()` asks for: three levels by REML, and nothing more."""
    reml = specification.options["method"] in (None, "reml")
    return reml and specification.given - {"level", "method"} == {"multilevel"}


def _within_studies(
    frame: pd.DataFrame, specification: Specification
) -> tuple[pd.DataFrame, Specification]:
    """Do what `aggregate` and `shared_control` ask. Either uses up `rho`."""
    options, roles = specification.options, specification.all_roles
    if options["aggregate"] is None and options["shared_control"] is None:
        return frame, specification
    from pdes._models.inputs import within_studies  # slow to import

    # Effects that were computed in this run stand under our own names.
    named = roles["columns"] if specification.effects is None else None
    rho, reading = options["rho"], roles.copy()
    reading["columns"] = only_roles(named, forms.EFFECTS.roles)
    if options["aggregate"] is not None:
        table, by = Columns.of(frame, roles), options["aggregate"]
        frame = within_studies.aggregate(table, by, rho, options["level"], reading)
        # The columns that were named are gone, and the result has ours.
        reading["columns"] = None
        rho, roles = None, reading
    covariance = None
    if options["shared_control"] is not None:
        # Rows that do not share their control are independent, unless rho says otherwise.
        table, by = Columns.of(frame, roles), options["shared_control"]
        covariance = within_studies.covariance(table, by, rho or 0, True, reading)
    done = {"aggregate": None, "shared_control": None, "rho": None, "covariance": covariance}
    return frame, replace(specification, roles=roles).with_model(None, **done)


def _for_pooling(setup: Setup) -> ColumnMap:
    """Return the named columns that pooling reads. Effects computed in this run used the rest."""
    if setup.specification.effects is None:
        return setup.roles["columns"]
    # The counts are read again, and a file of results may not have recorded where they are.
    asked = setup.specification.options["method"] is not None
    on_counts = asked and setup.model.on_counts
    return only_roles(setup.roles["columns"], tallies.ROLES if on_counts else ())
