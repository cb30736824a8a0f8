"""A result is stored as its public name, its table, its specification and its numbers.

That is plain data, pandas and NumPy, so pdes's own classes are free to change. The keys are the
format: one may be added, and none renamed. A solved model is not stored, and is solved again when
it is needed. The table is never read again, so a later reading cannot change a stored number.
"""

import importlib
from dataclasses import fields
from typing import Any

FORMAT = 3
# Each result's module, which is imported when one is first made or opened.
MODULES = {
    "Fit": "pooled.fit",
    "MultilevelFit": "pooled.multilevel",
    "Subgroups": "pooled.subgroups",
    "Regression": "regressions.regression",
    "JointTest": "regressions.joint",
    "Multivariate": "regressions.multivariate",
    "Network": "networks.network",
    "Diagnostic": "diagnostic",
    "Multiverse": "multiverse",
    "AsymmetryTest": "checks.small_studies",
    "PetPeese": "checks.adjusted",
    "Selection": "checks.adjusted",
    "Bayes": "checks.bayes",
    "Absolute": "checks.absolute",
}


def result_class(name: str) -> Any:
    """Return a public result class."""
    return getattr(importlib.import_module(f"pdes._results.{MODULES[name]}"), name)


def is_ours(kind: type) -> bool:
    """Whether a class is one of pdes's results, and not a user's subclass."""
    return kind.__name__ in MODULES and result_class(kind.__name__) is kind


def as_data(result: Any) -> dict[str, Any]:
    """Return what is stored."""
    from pdes._results.storage.bases import BASES

    numbers = {field.name.lstrip("_"): getattr(result, field.name) for field in fields(result)}
    data = {"result": type(result).__name__, "numbers": numbers}
    for name, (write, _) in BASES.items():
        if (basis := numbers.pop(name, None)) is not None:
            data |= write(basis)
    return data


def from_data(data: dict[str, Any]) -> Any:
    """Return the result that `as_data` gave this for."""
    from pdes._results.storage.bases import BASES

    kind, numbers = result_class(data["result"]), data["numbers"]
    values = {}
    for field in fields(kind):
        name = field.name.lstrip("_")
        if name in BASES and "table" in data:
            values[field.name] = BASES[name][1](data)
        elif name in numbers:
            values[field.name] = numbers[name]
    return kind(**values)


def restore(version: int, data: dict[str, Any]) -> Any:
    """Open a pickle of format 2 or later."""
    if version > FORMAT:
        raise ValueError("This result was stored by a later pdes. Upgrade pdes to open it.")
    if version == 2:
        from pdes._results.storage import format2

        data = format2.migrated(data, from_data)
    return from_data(data)


restore.__module__, restore.__qualname__ = "pdes", "_restore"
