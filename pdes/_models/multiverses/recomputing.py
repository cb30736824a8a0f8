"""Effects that a multiverse computes again keep their declared columns, directions and options."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdes._advice import option
from pdes._arrays import Mask
from pdes._cells import to_floats
from pdes._columns.inputs.recognition import effect_positions
from pdes._columns.output_names import DETAILS, REVERSED
from pdes._columns.outputs.details import Details, details_of
from pdes._columns.roles import ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._measures.catalog import GIVEN, KNOWN_ROLES
from pdes._measures.forms import EFFECTS
from pdes._models.multiverses.choices import has_effects
from pdes._problems import InputError, counted
from pdes._routes.earlier_result import keeps_result
from pdes._routes.effects import effects
from pdes._routes.first_call import FirstCall
from pdes._routes.request import Request
from pdes._routes.reversal import read_reversal

# A gap of this share of a study's SE is put down to a table that was saved with few digits.
_ROUNDING = 0.002


def computes_again(request: Request, chosen: Mapping[str, Any]) -> bool:
    """Whether these effect options call for the statistics, and not the effects in the table."""
    asked = {name: value for name, value in chosen.items() if name != "measure"}
    measure = chosen.get("measure")
    if measure == GIVEN or (measure is None and only_roles(request.columns, ["effect"])):
        return False
    if not keeps_result(request.table, request, measure, asked):
        return True
    if not asked or (first := FirstCall.of(request)) is None or first.follows_revman:
        return False
    # `r=None` and `convert=False` ask for nothing, unless the table's effects had them otherwise.
    return asked.get("r") is not None or bool(asked.keys() & first.options.keys())


def call_for(
    request: Request, chosen: Mapping[str, Any]
) -> tuple[Request, str | None, dict[str, Any]]:
    """Return the arguments of `effects`. A measure that is named starts from its defaults."""
    asked = dict(chosen)
    method = asked.pop("measure", None)
    if not computes_again(request, chosen):
        return request, method, asked
    first = FirstCall.of(request)
    if first is not None and method is None and not first.lacks(asked):
        method, asked = first.changed(asked)
    return _as_before(request), method, asked


def _as_before(request: Request) -> Request:
    """Return the request with the columns and directions that the table's effects had."""
    table, flags = request.table, request.prefix + REVERSED
    details = Details.of(table.get(request.prefix + DETAILS), len(table.frame))
    named = checked_map(request.columns, ROLES)
    if declared := details.values("declared"):
        if len(declared) > 1 or not details.rows("declared").all():
            raise InputError(
                "The rows' effects came from different columns, so they cannot be computed again "
                "together. Vary only how they are pooled."
            )
        as_named = (details.values("named") or declared)[0]
        request = replace(request, columns=as_named | named, guess=False)
    elif len(earlier := details.values("named")) == 1 and not only_roles(named, KNOWN_ROLES):
        request = replace(request, columns=earlier[0] | named)
    frame, effect = request.frame, f"{request.prefix}effect"
    if not request.reverse and flags in frame:
        request = replace(request, reverse=flags)
        # In stacked tables, rows from a call that reversed nothing have an effect and no flag.
        if (unflagged := blank(frame[flags]) & np.isfinite(table.numbers(effect))).any():
            frame = frame.assign(**{flags: frame[flags].astype(object).mask(unflagged, 0)})
    if request.prefix and table.output.positions(request.prefix):
        # Under a prefix, they would be taken for the user's own, and stand in for missing ones.
        frame = frame.assign(**{effect: np.nan})
    return replace(request, frame=frame)


def as_it_stands(request: Request) -> pd.DataFrame:
    """Return the table with the effects that `pool` would read, reversed where that is asked."""
    table = request.table
    if (reversal := read_reversal(table, request.reverse, request.errors)) is None:
        return request.frame
    named = only_roles(request.columns, EFFECTS.roles)
    at = effect_positions(table, named, request.prefix)["effect"]
    if at in table.output.positions(request.prefix):
        # The result's direction says which rows end up reversed.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* reversed already")
            return effects(replace(request, columns=None), None, {})
    values, unread = to_floats(table.at(at))
    values = np.where(reversal.values["reverse"] == 1, -values, values)
    values[reversal.unusable] = np.nan
    frame = request.frame.copy()
    # A cell that is no number stays, so that pooling reports it.
    frame.isetitem(
        at, np.where(unread, table.at(at).astype(object), values) if unread.any() else values
    )
    return frame.assign(**{request.prefix + REVERSED: reversal.values["reverse"] == 1})


class Edits(NamedTuple):
    """The rows whose effects are not those of their statistics: by their sign, or otherwise."""

    signs: Mask
    others: Mask

    @classmethod
    def of(cls, request: Request) -> "Edits | None":
        """Return None if pdes did not compute the table's effects."""
        if (first := FirstCall.of(request)) is None:
            return None
        same, opposite = _compared(request, first.measure.method, _calls(request, first))
        # A new reversal takes the place of the table's own directions.
        signs = ~same & opposite & (first.measure.scale.mirror == 0) & (not request.reverse)
        return cls(signs, ~same & ~signs)

    def kept_in(
        self, frame: pd.DataFrame, request: Request, chosen: Mapping[str, Any]
    ) -> pd.DataFrame:
        """Return effects that were computed again, with the edits made in them as well."""
        kept = self.others & _keeps_edits(request, chosen)
        if not (self.signs | kept).any():
            return frame
        new, old, prefix = Columns(frame), request.table, request.prefix
        mirrors = {"effect": "effect", "ci_low": "ci_high", "ci_high": "ci_low"}
        columns = {}
        for name in (*mirrors, "variance", "se"):
            values = new.numbers(prefix + name)
            if name in mirrors:
                values = np.where(self.signs, -new.numbers(prefix + mirrors[name]), values)
            columns[prefix + name] = np.where(kept, old.numbers(prefix + name), values)
        return frame.assign(**columns)


def _keeps_edits(request: Request, chosen: Mapping[str, Any]) -> bool:
    """Whether an edited effect still means the same, as it does not on another scale."""
    first = FirstCall.of(request)
    assert first is not None
    asked = {name: value for name, value in chosen.items() if name != "measure"}
    if request.reverse or chosen.get("measure") or first.lacks(asked):
        return False
    return not {"scale", "standardizer", "relative", "log"} & set(asked)


def _calls(request: Request, first: FirstCall) -> list[dict[str, Any]]:
    """Each row is held to the correlation that it had."""
    assumed = details_of(request.table, request.prefix).values("assumed_r")
    return [first.options | {"r": r} for r in assumed] or [first.options]


def what_is_lost(request: Request, combinations: list[dict[str, Any]]) -> Iterator[str]:
    """Yield a note for each way in which effects computed again depart from the table's own."""
    again = [chosen for chosen in combinations if computes_again(request, chosen)]
    if not again:
        return
    if request.reverse and request.table.output.reversed_rows(request.prefix).any():
        yield (
            f"Where the effects were computed again, {option('reverse')} took the place of the "
            "table's earlier reversal."
        )
    if (first := FirstCall.of(request)) is None:
        if request.table.output.measures(request.prefix)[1] or _has_others(request):
            yield "The table's effects were given ones. The choices read its columns afresh."
        return
    method, asked = first.measure.method, [name for name in again[0] if name != "measure"]
    if not all(chosen.get("measure") for chosen in again) and (foreign := first.lacks(asked)):
        yield (
            f"{method} does not take {option(foreign[0])}, so the effects were computed in the "
            f"measure that suits the columns. Choose one with {option('measure')}."
        )
    calls, edits = _calls(request, first), Edits.of(request)
    assert edits is not None
    if count := int(edits.signs.sum()):
        yield f"In {counted(count, 'row')}, a sign that was changed by hand stays changed."
    if count := int(edits.others.sum()):
        kept = all(_keeps_edits(request, chosen) for chosen in again)
        outcome = "Those rows keep the table's values." if kept else "The new ones were used."
        yield (
            f"The effects were computed again, and in {counted(count, 'row')} they differ from "
            "those in the table. That follows an edit, tables stacked from several calls, or "
            f"{option('columns')} that was not given here. {outcome}"
        )
    elif "r" not in asked and len(calls) > 1:
        yield (
            "The rows had different assumed correlations, as in tables stacked from several calls, "
            f"and those were not kept where the effects were computed again. Give {option('r')}."
        )
    elif any(chosen.get("measure") for chosen in again):
        for name in (name for name in first.options if name not in asked):
            without = [{key: call[key] for key in call if key != name} for call in calls]
            if not np.logical_or(*_compared(request, method, without)).all():
                yield (
                    f"With {option('measure')}, each measure starts from its defaults. To keep the "
                    f"table's {option(name, first.options[name])}, give it here too."
                )


def _has_others(request: Request) -> bool:
    """Whether the table has effects from another program."""
    with suppress(InputError):
        return has_effects(request)
    return False


def _compared(request: Request, method: str, calls: list[dict[str, Any]]) -> tuple[Mask, Mask]:
    """Mark the rows whose effect and variance one of the calls gives, and those but for a sign."""
    names = f"{request.prefix}effect", f"{request.prefix}variance"
    effect, variance = map(request.table.numbers, names)
    same, opposite = np.zeros((2, len(effect)), dtype=bool)
    for options in calls:
        with warnings.catch_warnings(), suppress(ValueError):
            warnings.simplefilter("ignore", UserWarning)
            again = Columns(effects(_as_before(replace(request, reverse=False)), method, options))
            new_effect, new_variance = map(again.numbers, names)
            slack = _ROUNDING * np.sqrt(new_variance)
            alike = ~(np.abs(new_variance - variance) > 2 * _ROUNDING * new_variance)
            same |= alike & (np.abs(new_effect - effect) <= slack)
            same |= np.isnan(new_effect) & np.isnan(effect)
            opposite |= alike & (np.abs(new_effect + effect) <= slack)
    return same, opposite
