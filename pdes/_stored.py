"""Opening the results that format 1 pickled, which name the modules and fields of its layout."""

import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

from pdes._columns.table import Columns
from pdes._measures.catalog import MEASURES
from pdes._measures.scales import Scale
from pdes._models.inputs.dependence import Dependence
from pdes._models.inputs.moderators import Design
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.estimates.estimator import Joint
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.least_squares import Solution
from pdes._pooling.independent.subsets import Effects
from pdes._results.checks.small_studies import AsymmetryTest
from pdes._results.modelled import underlying
from pdes._results.pooled.fit import Fit
from pdes._results.pooled.multilevel import MultilevelFit
from pdes._results.pooled.subgroups import Subgroups
from pdes._results.regressions.regression import Regression


class _Gone:
    """Takes the fields of a class that no longer exists."""


_MOVED: dict[str, dict[str, object]] = {
    "pdes._tables": {},
    "pdes._tables.columns": {"Columns": Columns},
    "pdes._tables.measures": {"Scale": Scale},
    "pdes._tables.moderators": {"Design": Design},
    "pdes._tables.studies": {"Studies": Studies},
    "pdes._results.fit": {"Clusters": _Gone, "Fit": Fit},
    "pdes._results.multilevel": {"MultilevelFit": MultilevelFit},
    "pdes._results.subgroups": {"Subgroups": Subgroups},
    "pdes._results.small_studies": {"AsymmetryTest": AsymmetryTest},
    "pdes._pooling.subsets": {"Effects": Effects},
    "pdes._pooling.inference": {"Model": Model},
    "pdes._pooling.least_squares": {"Solution": Solution},
    "pdes._pooling.robust": {"Sandwich": Sandwich},
    "pdes._results.regression": {"_Estimator": _Gone, "Regression": Regression},
}


def register() -> None:
    """Make the old names importable, and have the old fields upgraded as they are read."""
    for name, members in _MOVED.items():
        vars(sys.modules.setdefault(name, ModuleType(name))).update(members)
    for kind, upgrade in ((Fit, _fit), (Regression, _regression), (Subgroups, _subgroups)):
        setattr(kind, "__setstate__", upgrade)  # noqa: B010


def _studies(state: dict[str, Any]) -> Studies:
    studies: Studies = state.pop("_studies")
    scale = MEASURES[studies.measures[0]].scale if studies.measures else studies.scale
    return replace(studies, scale=scale, filled=state.get("k_filled", 0))


def _fit(fit: Fit, state: dict[str, Any]) -> None:
    clusters, dependence = state.pop("_clusters"), Dependence()
    if clusters is not None:
        nested = "tau2_between" in state
        dependence = (
            Dependence(nested=(clusters.name,), strict=True)
            if nested
            else Dependence(clusters.name)
        )
    del state["_weights"]
    analysis = Analysis(_studies(state), state.pop("_model"), dependence)
    vars(fit).update(state, _analysis=analysis)


def _regression(fit: Regression, state: dict[str, Any]) -> None:
    analysis = Analysis(_studies(state), state.pop("_model"), design=state.pop("_design"))
    if (robust := state.pop("_estimator").robust) is not None:
        # Format 1 did not keep the name of the clusters' column, only the errors that it gave.
        analysis = replace(analysis, dependence=Dependence(sandwich=robust))
    vars(fit).update(state, _analysis=analysis)


def _subgroups(groups: Subgroups, state: dict[str, Any]) -> None:
    overall = state["overall"]
    test = Joint(state["q_between"], state["p_value"], len(state["_fits"]) - 1, float("inf"))
    notes = tuple(dict.fromkeys((*overall.notes, *state["notes"])))
    vars(groups).update(state, notes=notes, _analysis=underlying(overall), _test=test)
