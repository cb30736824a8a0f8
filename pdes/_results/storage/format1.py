"""From format 1 to format 2. Its pickles name the modules and classes of that release's layout."""

import sys
from types import ModuleType
from typing import Any

from pdes._results.storage import format2, pickles

# What pickle will look for, by module.
_PARTS = {
    "pdes._tables": (),
    "pdes._tables.columns": ("Columns",),
    "pdes._tables.measures": ("Scale",),
    "pdes._tables.moderators": ("Design",),
    "pdes._tables.studies": ("Studies",),
    "pdes._pooling.inference": ("Model",),
    "pdes._pooling.least_squares": ("Solution",),
    "pdes._pooling.robust": ("Sandwich",),
    "pdes._pooling.subsets": ("Effects",),
    "pdes._results.fit": ("Clusters", "Fit"),
    "pdes._results.multilevel": ("MultilevelFit",),
    "pdes._results.regression": ("_Estimator", "Regression"),
    "pdes._results.small_studies": ("AsymmetryTest",),
    "pdes._results.subgroups": ("Subgroups",),
}


class _Stored:
    """Takes the fields of a class of that release. A result then becomes today's."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        name = type(self).__name__
        if name not in pickles.MODULES:
            vars(self).update(state)
            return
        result = pickles.from_data(_migrated(name, state))
        self.__class__ = type(result)
        vars(self).update(vars(result))


def register() -> None:
    """Make the old names importable."""
    for module, names in _PARTS.items():
        members = {name: type(name, (_Stored,), {}) for name in names}
        vars(sys.modules.setdefault(module, ModuleType(module))).update(members)


def _tagged(name: str, fields: dict[str, Any]) -> dict[str, Any]:
    values = {
        key: _tagged(type(value).__name__, vars(value)) if isinstance(value, _Stored) else value
        for key, value in fields.items()
    }
    return {format2.TAG: name, "fields": values}


def _migrated(name: str, state: dict[str, Any]) -> dict[str, Any]:
    if name == "Subgroups":
        return _subgroups(state)
    fields = dict(state)
    if "_studies" in state:
        fields["_analysis"] = _analysis(state)
    return format2.migrated({format2.TAG: name, "fields": fields}, pickles.from_data)


def _analysis(state: dict[str, Any]) -> dict[str, Any]:
    dependence: dict[str, Any] = {}
    if (clusters := state.get("_clusters")) is not None:
        nested = {"nested": (clusters.name,), "strict": True}
        dependence = nested if "tau2_between" in state else {"cluster": clusters.name}
    if "_estimator" in state:
        # It did not keep the name of a regression's clusters, only the errors that they gave.
        dependence = {"sandwich": state["_estimator"].robust}
    studies = vars(state["_studies"]) | {"filled": state.get("k_filled", 0)}
    parts = {
        "studies": _tagged("Studies", studies),
        "dependence": _tagged("Dependence", dependence),
    }
    return _tagged("Analysis", parts | {"model": state["_model"], "design": state.get("_design")})


def _subgroups(state: dict[str, Any]) -> dict[str, Any]:
    """Its fits have been opened already, and it rests on the same rows as the overall one."""
    numbers = {key.lstrip("_"): value for key, value in state.items()}
    notes = tuple(dict.fromkeys((*state["overall"].notes, *state["notes"])))
    numbers |= {"notes": notes, "between_dof": float("inf")}
    return pickles.as_data(state["overall"]) | {"result": "Subgroups", "numbers": numbers}
