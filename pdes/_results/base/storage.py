"""Pickles that name no private module: a result is stored as class names and fields.

Those names are the format. A field may be added, with a default; none may be renamed. A solved
model is not stored, and is solved again when it is needed.
"""

import importlib
from dataclasses import fields, is_dataclass
from typing import Any

from pdes._columns.table import Columns
from pdes._measures.scales import Scale
from pdes._models.inputs.dependence import Dependence, Outcomes
from pdes._models.inputs.identity import Identity
from pdes._models.inputs.moderators import Design
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._pooling.dependent.robust import Sandwich
from pdes._pooling.estimates.estimator import Joint
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.subsets import Effects

FORMAT = 2
_TAG = "pdes class"
_PARTS = (
    Analysis,
    Dependence,
    Design,
    Effects,
    Identity,
    Joint,
    Model,
    Outcomes,
    Source,
    Scale,
    Studies,
)
_CLASSES: dict[str, type] = {kind.__name__: kind for kind in (*_PARTS, Columns, Sandwich)}


# These results are imported when they are first used, which may be to open one.
_LATER = (
    "checks.absolute",
    "checks.adjusted",
    "checks.bayes",
    "diagnostic",
    "regressions.multivariate",
    "multiverse",
    "networks.network",
)


def register(*kinds: type) -> None:
    """Let some of our results, or their parts, be stored."""
    _CLASSES.update((kind.__name__, kind) for kind in kinds)


def is_registered(kind: type) -> bool:
    """Whether a class is stored by its name."""
    return _CLASSES.get(kind.__name__) is kind


def reduced(result: object) -> tuple[Any, ...]:
    """Return what `pickle` is to store."""
    return restore, (FORMAT, _plain(result, {}))


def restore(version: int, data: Any) -> Any:
    """Return the result that was stored."""
    if version > FORMAT:
        raise ValueError("This result was stored by a later pdes. Upgrade pdes to open it.")
    for name in _LATER:
        importlib.import_module(f"pdes._results.{name}")
    return _rebuilt(data, {})


restore.__module__, restore.__qualname__ = "pdes", "_restore"


def _plain(value: Any, seen: dict[int, Any]) -> Any:
    if not is_registered(type(value)):
        return _within(value, _plain, seen)
    if id(value) not in seen:
        names = [field.name for field in fields(value)] if is_dataclass(value) else ["frame"]
        own = {name: _plain(getattr(value, name), seen) for name in names}
        seen[id(value)] = {_TAG: type(value).__name__, "fields": own}
    return seen[id(value)]


def _rebuilt(value: Any, seen: dict[int, Any]) -> Any:
    if not isinstance(value, dict) or value.keys() != {_TAG, "fields"}:
        return _within(value, _rebuilt, seen)
    if id(value) not in seen:
        seen[id(value)] = _CLASSES[value[_TAG]](**_within(value["fields"], _rebuilt, seen))
    return seen[id(value)]


def _within(value: Any, convert: Any, seen: dict[int, Any]) -> Any:
    if type(value) is dict:
        return {key: convert(item, seen) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(convert(item, seen) for item in value)
    return value
