"""An analysis's keys as specifications: its own, and one for each subgroup and regression."""

from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from pdes._models.gate import refuse_options
from pdes._options.model import MODELS, ModelName
from pdes._options.report import models_with
from pdes._review.analyses.options import OptionReader
from pdes._review.analyses.preparing import Prepared
from pdes._review.analyses.settings import Settings
from pdes._review.plans.schema import ROLE_OPTIONS
from pdes._specification import Specification

# These may be meant for the subgroups and regressions of another analysis.
_OF_FURTHER_FITS = ("tau2", "intercept")
_OF_A_DESIGN = {"subgroups": None, "formula": None, "moderators": None}


@dataclass(frozen=True)
class Part:
    """One fit of an analysis's rows. `key` is "subgroups" or "moderators", or "" for its own."""

    key: str
    name: str
    specification: Specification


class _Fit(NamedTuple):
    """A part, before it has its options. `design` holds those that make it what it is."""

    key: str
    name: str
    kind: ModelName
    design: dict[str, Any]


def parts_of(settings: Settings, table: Prepared, reader: OptionReader) -> list[Part]:
    """Return an analysis's parts, its own first; none if it has a mistake."""
    sections = {key: reader.options(key) for key in ("effects", "model", "forest")}
    roles: dict[str, Any] = {"columns": table.columns, "guess": False}
    for key, names in ROLE_OPTIONS.items():
        roles |= {name: sections[key].pop(name) for name in names if name in sections[key]}
    if table.reverse is not None:
        sections["effects"]["reverse"] = table.reverse
    include, rows = reader.included(), reader.arms()
    fits = [_own_fit(settings, table, sections["model"]), *_further_fits(settings, reader)]
    if not reader.is_sound:
        return []
    if sections["forest"] and fits[0].kind not in ("pool", "subgroups", "network"):
        title = MODELS[fits[0].kind].title
        reader.add(settings.home, f"There is no such forest plot of {title}. Write forest = [].")
    parts = []
    for fit in fits:
        given: dict[str, Any] = {
            "rows": rows,
            "roles": roles,
            "effects": sections["effects"],
            "model": _model_of(fit, fits, sections["model"], settings),
            "include": {name: include[name] for name in include if _takes(name, fit, fits)},
            "forest": {} if fit.key == "moderators" else sections["forest"],
        }
        try:
            parts.append(Part(fit.key, fit.name, Specification(fit.kind, **given)))
            refuse_options(parts[-1].specification)
        except ValueError as error:
            reader.add((*settings.home, fit.key) if fit.key else settings.home, str(error))
            break
    return parts if reader.is_sound else []


def _own_fit(settings: Settings, table: Prepared, model: dict[str, Any]) -> _Fit:
    kind: ModelName = settings.values.get("kind") or "pool"
    design = {}
    if kind == "multivariate":
        roles = (role for role in ("study", "outcome") if role not in model)
        design = {role: table.columns.get(role) for role in roles}
    elif kind == "pool" and "subgroups" in model:
        kind = "subgroups"
    elif kind == "pool" and {"formula", "moderators"} & set(model):
        kind = "regress"
    return _Fit("", "", kind, design)


def _further_fits(settings: Settings, reader: OptionReader) -> list[_Fit]:
    fits = []
    for name in settings.names("subgroups"):
        column = reader.column(name, settings.place("subgroups"))
        fits.append(_Fit("subgroups", name, "subgroups", _OF_A_DESIGN | {"subgroups": column}))
    for formula in settings.names("moderators"):
        reader.formula(formula, settings.place("moderators"))
        fits.append(_Fit("moderators", formula, "regress", _OF_A_DESIGN | {"formula": formula}))
    if fits and (kind := settings.values.get("kind") or "pool") != "pool":
        words = f"That is for a pooled effect, and this is {MODELS[cast(ModelName, kind)].title}."
        reader.add(settings.place(fits[0].key), words)
    return fits


def _model_of(
    fit: _Fit, fits: list[_Fit], options: dict[str, Any], settings: Settings
) -> dict[str, Any]:
    """An option goes to the fits that take it. The first gets any other, and refuses it."""
    model = {}
    for name, value in (options | fit.design).items():
        takers = [other for other in fits if name in MODELS[other.kind].options]
        is_for_others = name in _OF_FURTHER_FITS and settings.inherits("model", name)
        if not takers and not is_for_others:
            takers = fits[:1]
        if value is not None and fit in takers:
            model[name] = value
    return model


def _takes(check: str, fit: _Fit, fits: list[_Fit]) -> bool:
    """A check is of the analysis's own fit, unless only its further fits have such a one."""
    takers = [other for other in fits if MODELS[other.kind] in models_with(check)]
    return fit in takers if takers and takers[0].key else not fit.key
