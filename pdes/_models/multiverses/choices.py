"""The choices of a multiverse: those that the user gives, and those that suit a table."""

import contextlib
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Mask
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.output_names import DETAILS
from pdes._columns.outputs.details import Details
from pdes._columns.roles import only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._formatting import name_text
from pdes._measures import forms
from pdes._measures.catalog import MEASURES
from pdes._measures.records.means import HEDGES_G, WELCH_E
from pdes._models.inputs.studies import Studies
from pdes._options.effects import EffectOptions
from pdes._options.fields import fields_of, given_options
from pdes._options.model import Layered, ModelOptions
from pdes._options.values import as_list
from pdes._pooling.bias.weight_bias import biased
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.subsets import pool_all
from pdes._problems import InputError, OptionError, listing, warn
from pdes._routes.first_call import options_that_gave
from pdes._routes.request import Request
from pdes._specification import Specification, fields_in

OF_GROUPS = ("nested", "crossed", "cluster")
# The level is one for all, and these two would change the rows that the sets are of.
_FIXED = ("level", "aggregate", "shared_control")
OF_POOLING = ("method", *(name for name in fields_of(Layered) if name not in _FIXED))
ALL = "all"
# Among the choices of a multiverse that goes with a fit: that fit's own method and test.
OWN = "as fitted"
_NOT_VARIED = "The correlation was not varied, since the table does not give these effects again."


def is_choice(value: object) -> bool:
    """Whether an option has a list of values. Any other value holds for every combination."""
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )


def rows_of_fit(frame: pd.DataFrame, specification: Specification) -> pd.DataFrame:
    """Return the rows that a fit's multiverse is of. One with no subgroup is in no fit."""
    if (column := specification.options["subgroups"]) is None:
        return frame
    return frame.iloc[np.flatnonzero(~blank(Columns(frame).named(column, "subgroups")))]


def checked(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return a list for each option, or refuse one that is misspelt."""
    known = {*fields_of(EffectOptions), *OF_POOLING} - {"level", "reverse"}
    if fixed := [name for name in given if name in _FIXED]:
        raise OptionError(
            f"A multiverse does not take {option(fixed[0])}. Call aggregate() first, or pass the "
            "matrix of covariance() as covariance=."
        )
    if unknown := [name for name in given if name not in known]:
        raise ValueError(
            f"There is no option {listing(unknown)}. They are {listing(sorted(known))}."
        )
    choices: dict[str, list[Any]] = {}
    for name, asked in given.items():
        # An index is one list of columns.
        single = list(asked) if isinstance(asked, pd.Index) else asked
        choices[name] = list(asked) if is_choice(asked) else [single]
        if not choices[name]:
            raise ValueError(f"{name}= needs at least one value.")
    declared = fields_in("effects") | fields_in("model")
    for name, values in choices.items():
        # Any other bad value fails only its own combinations.
        if name in ("measure", "method", "test"):
            for value in filter(None, values):
                declared[name].check(value)
    return choices


def around(specification: Specification) -> Specification:
    """Return the multiverse that goes with a fit: its dependence holds, and the rest is varied."""
    if foreign := specification.given & {"shared_control", "covariance"}:
        raise OptionError(
            f"A multiverse does not take {option(min(foreign))}. For several effects a study, it "
            f"takes {option('nested')} and {option('rho')}."
        )
    options = specification.options
    given = given_options(ModelOptions, specification.model)
    held = {
        name: given[name] for name in OF_POOLING if name in given and name not in ("method", "test")
    }
    if options["multilevel"] is not None:
        held["nested"] = [options["multilevel"]]
    for name in {"nested", "crossed"} & set(held):
        # As a list, the levels would be taken for alternatives.
        held[name] = pd.Index(as_list(held[name]))
    held[OWN] = {"method": options["method"], "test": options["test"]}
    model: ModelOptions = {"level": options["level"], "choices": held}
    return Specification(
        "multiverse", roles=specification.roles, effects=specification.effects, model=model
    )


def sets_of(frame: pd.DataFrame, where: Mapping[Any, Any] | None) -> dict[Any, Mask]:
    """Return the sets of rows. A lone set is compared with all the rows."""
    if where is not None and not isinstance(where, Mapping):
        raise ValueError("where= maps names to masks, as in where={'recent': df['year'] > 2000}.")
    sets: dict[Any, Mask] = {}
    for name, given in (where or {}).items():
        mask = given(frame) if callable(given) else given
        if isinstance(mask, pd.Series) and not mask.index.equals(frame.index):
            if not (mask.index.is_unique and frame.index.isin(mask.index).all()):
                raise InputError(f"where: the mask {name!r} is not on the table's index.")
            mask = mask.reindex(frame.index)
        sets[name] = _as_mask(name, mask, len(frame))
    if len(sets) < 2 and ALL not in sets and not any(rows.all() for rows in sets.values()):
        return {ALL: np.ones(len(frame), dtype=bool)} | sets
    return sets


def _as_mask(name: object, given: Any, size: int) -> Mask:
    """Return a set's rows. A missing value is not in it."""
    if getattr(given, "dtype", None) == np.dtype(bool) and given.shape == (size,):
        return np.array(given)
    values = pd.Series(np.ravel(np.asarray(given, dtype=object)))
    if len(values) != size or pd.api.types.infer_dtype(values) != "boolean":
        raise InputError(f"where: {name!r} must be true or false for each of {size:,} rows.")
    return values.astype("boolean").to_numpy(dtype=bool, na_value=False)


def has_effects(request: Request) -> bool:
    """Whether the table can be pooled as it stands."""
    named = only_roles(request.columns, forms.EFFECTS.roles)
    return not forms.EFFECTS.lacking(set(effect_positions(request.table, named, request.prefix)))


def picked(
    fixed: dict[str, list[Any]], read: Callable[[dict[str, Any]], Studies], *, holds_r: bool
) -> tuple[dict[str, list[Any]], dict[Any, Mask], list[str]]:
    """Return the choices that apply to a table, with the fixed ones; sets of rows; and notes."""
    notes = ["These choices were picked from the table. Give your own to change them."]
    given = {name: values[0] for name, values in fixed.items()}
    choices: dict[str, list[Any]] = {}
    try:
        studies = read(given)
    except InputError:
        # Perhaps no row has an effect until a correlation is assumed.
        studies = read({"r": 0.5} | given)
    assumed = studies.details.values("assumed_r")
    needs_r = not holds_r and (bool(assumed) or _lacking_r(studies).any())
    way = _way_to(studies, read, given) if needs_r else None
    if needs_r and way is None:
        warn(_NOT_VARIED)
        notes.append(_NOT_VARIED)
    if way is not None:
        choices = {name: [value] for name, value in way.items()}
        choices["r"] = sorted({0.3, 0.5, 0.7, *assumed})
        if assumed:
            values = ", ".join(f"{r:g}" for r in assumed)
            notes.append(f"The correlation that was assumed ({values}) was varied too.")
    elif studies.measures == [HEDGES_G.name] and _has_welch(studies, read, given):
        choices["measure"] = [HEDGES_G.method, WELCH_E.method]
    grouped = any(given.get(name) is not None for name in (*OF_GROUPS, "related", "covariance"))
    if not grouped and studies.identity and 1 < studies.count < len(studies.rows):
        choices |= {"nested": [studies.identity.column], "rho": [0, 0.3, 0.6, 0.9]}
        choices |= {"method": ["reml", "ml"], "cluster": [None, studies.identity.column]}
    elif grouped:
        choices |= {"method": ["reml", "ml"], "test": ["z", "t"]}
    elif _weights_mislead(studies):
        choices |= {"method": ["reml", "dl", "pm", "one_stage"], "test": ["z", "t"]}
    else:
        choices |= {"method": ["reml", "ml", "dl", "pm"], "test": ["z", "knha"]}
    sets = sets_of(studies.table.frame, None)
    if studies.count >= 4:
        for at in (studies.data.variance.argmin(), _most_extreme(studies)):
            row, identity = studies.rows[at], studies.identity
            codes = np.arange(len(studies.names)) if identity is None else identity.codes
            sets[f"without {name_text(studies.names[row])}"] = codes != codes[row]
    held = {name: values for name, values in fixed.items() if name != "r" or "r" not in choices}
    return choices | held, sets, notes


def _lacking_r(studies: Studies) -> Mask:
    """Mark the table's rows that have no effect for want of a correlation."""
    table = studies.table
    return Details.of(table.get(studies.prefix + DETAILS), len(table.frame)).rows("lacks_r")


def _way_to(
    studies: Studies, read: Callable[[dict[str, Any]], Studies], given: dict[str, Any]
) -> dict[str, Any] | None:
    """Return the options that give these very effects again, so that r alone is then varied."""
    ways: list[dict[str, Any]] = [{}]
    for measure in studies.records:
        ways.append({"measure": measure.method, **options_that_gave(measure, studies.details)})
    ways += [{"measure": one.method} for one in MEASURES.values() if one.in_other_designs]
    for way in ways:
        same = np.zeros(len(studies.rows), dtype=bool)
        for r in studies.details.values("assumed_r") or [0.5]:
            with contextlib.suppress(ValueError), warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                again = read(way | given | {"r": r})
                # A row whose effect the user took out must not come back.
                if _lacking_r(studies)[np.setdiff1d(again.rows, studies.rows)].all():
                    numbers = again.numbers.take(studies.rows)
                    same |= np.isclose(numbers.effect, studies.data.effect) & np.isclose(
                        numbers.variance, studies.data.variance
                    )
        if same.all():
            return way
    return None


def _has_welch(
    studies: Studies, read: Callable[[dict[str, Any]], Studies], given: dict[str, Any]
) -> bool:
    """Whether the same rows have the means that it needs, and gave these effects."""
    try:
        again, other = (
            read(given | {"measure": name}) for name in (HEDGES_G.method, WELCH_E.method)
        )
    except ValueError:
        return False
    same = np.array_equal(again.rows, studies.rows) and np.array_equal(other.rows, studies.rows)
    return (
        same
        and np.allclose(again.data.effect, studies.data.effect)
        and np.allclose(again.data.variance, studies.data.variance)
        and other.measures == [WELCH_E.name]
    )


def _weights_mislead(studies: Studies) -> bool:
    fit = pool_all(studies.data, Model("reml", "z", 0.95))
    one = np.zeros(len(studies.rows), int)
    return bool(biased(studies.data, one, np.array([fit["estimate"]]), np.array([fit["tau2"]]))[0])


def _most_extreme(studies: Studies) -> int:
    data = studies.data
    gaps = data.effect - np.median(data.effect)
    return int((gaps**2 / (data.variance + np.median(gaps**2))).argmax())
