"""From format 2 to the current one. It stored each private class as its name and its fields."""

from collections.abc import Callable
from typing import Any, TypeAlias

Data: TypeAlias = dict[str, Any]

TAG = "pdes class"
_TESTS = {"Egger's test": ("egger", "Egger 1997"), "Begg's test": ("begg", "Begg 1994")}


def migrated(stored: Data, opened: Callable[[Data], Any]) -> Data:
    """Return a result in the current format. `opened` makes the fits that subgroups hold."""
    name = stored[TAG]
    numbers = {key.lstrip("_"): value for key, value in stored["fields"].items()}
    data = {"result": name, "numbers": numbers}
    if (analysis := numbers.pop("analysis", None)) is not None:
        data |= _analysis(analysis["fields"], numbers.get("column"))
    if name == "Subgroups":
        numbers["overall"] = opened(migrated(numbers["overall"], opened))
        fits = numbers["fits"].items()
        numbers["fits"] = {group: opened(migrated(fit, opened)) for group, fit in fits}
        numbers["between_dof"] = numbers.pop("test")["fields"]["dof"]
    elif name == "AsymmetryTest" and not numbers.get("words"):
        numbers["method"], work = _TESTS[numbers["name"]]
        numbers["works"] = (work,)
    elif name == "Network":
        data |= _network(numbers.pop("evidence")["fields"], numbers)
    elif name == "Diagnostic":
        data |= _diagnostic(numbers.pop("accuracy")["fields"])
    elif name == "Multiverse":
        data |= _multiverse(numbers.pop("universes")["fields"])
    return data


def _fields(stored: Data | None) -> Any:
    return stored and stored["fields"]


def _analysis(analysis: Data, subgroups: object = None) -> Data:
    studies, dependence = _fields(analysis["studies"]), _fields(analysis["dependence"])
    model = dict(_fields(analysis["model"]))
    model |= {name: dependence.get(name) for name in ("cluster", "crossed", "related", "rho")}
    model |= {"nested": dependence.get("nested"), "covariance": studies.get("covariance")}
    outcomes, design = _fields(dependence.get("outcomes")), _fields(analysis.get("design"))
    kind = "pool" if design is None else "regress"
    if subgroups is not None:
        kind, model["subgroups"] = "subgroups", subgroups
    if outcomes is not None:
        kind = "multivariate"
        model |= {"study": outcomes["study"], "outcome": outcomes["column"]}
        model["structure"] = outcomes["structure"]
    effects, identity = _fields(studies["numbers"]), _fields(studies.get("identity"))
    rows = {
        name: effects.get(name) for name in ("effect", "variance", "counts", "dof", "likelihoods")
    }
    rows |= {
        "counted_as": effects.get("scale") or None,
        "names": studies["names"],
        "left_out": studies["reasons"],
        "pooled": studies["rows"],
        "measures": studies["measures"],
        "typical_size": _fields(studies["scale"]).get("size", float("inf")),
        "notes": studies["notes"],
        "studies": identity and (identity["column"], identity["codes"]),
        "filled": studies.get("filled", 0),
        "covariance": studies.get("covariance"),
    }
    share = analysis.get("share")
    terms = {
        "rho_within": dependence.get("rho_within", ()),
        "three_levels_only": dependence.get("strict", False),
        "outcomes": outcomes and outcomes["levels"],
        "design": design,
        "robust_errors": _fields(dependence.get("sandwich")),
        "group_of": share and (_analysis(share[0]["fields"]), share[1]),
    }
    specification = {"kind": kind, "roles": {"prefix": studies["prefix"]}, "model": model}
    table = _fields(studies["table"])["frame"]
    return {"table": table, "specification": specification, "rows": rows, "terms": terms}


def _source(holder: Data, kind: str, **model: object) -> Data:
    source = _fields(holder["source"])
    asked = {"kind": kind, "model": model}
    return {"table": source["frame"], "excluded": source["excluded"], "specification": asked}


def _network(evidence: Data, numbers: Data) -> Data:
    model = {name: numbers[name] for name in ("method", "level", "reference")}
    network = {name: evidence[name] for name in ("treatments", "measure", "sizes", "notes")}
    contrasts = _fields(evidence["contrasts"])
    return _source(evidence, "network", **model) | {"network": network, "contrasts": contrasts}


def _diagnostic(accuracy: Data) -> Data:
    rows = {name: accuracy[name] for name in ("labels", "cells")}
    fit = _fields(accuracy["fit"])
    return _source(accuracy, "diagnostic", level=accuracy["level"]) | {"rows": rows, "fit": fit}


def _multiverse(universes: Data) -> Data:
    fits = {name: universes[name] for name in ("choices", "places", "statistics", "notes")}
    shown = ("title", "short", "transform", "compares", "size")
    scale = {name: _fields(universes["scale"])[name] for name in shown}
    source = _source(universes, "multiverse", level=universes["level"])
    # It did not record its measures.
    return source | {"fits": fits | {"measures": []}, "scale": scale}
