"""Effects that a multiverse computes again keep their declared columns, directions and options."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._columns.output_names import DETAILS, REVERSED
from pdes._columns.outputs.details import Details, details_of
from pdes._columns.roles import ROLES, checked_map, only_roles
from pdes._columns.table import Columns
from pdes._columns.values import blank
from pdes._measures.catalog import GIVEN
from pdes._problems import InputError
from pdes._routes.earlier_result import keeps_result
from pdes._routes.effects import effects
from pdes._routes.first_call import FirstCall
from pdes._routes.request import Request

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
        if request.table.output.measures(request.prefix)[1]:
            yield "The table's effects were given ones. The choices read its columns afresh."
        return
    method, asked = first.measure.method, [name for name in again[0] if name != "measure"]
    if not all(chosen.get("measure") for chosen in again) and (foreign := first.lacks(asked)):
        yield (
            f"{method} does not take {option(foreign[0])}, so the effects were computed in the "
            f"measure that suits the columns. Choose one with {option('measure')}."
        )
    # Where the correlation is a choice, each row is held to the one that it had.
    assumed = details_of(request.table, request.prefix).values("assumed_r") if "r" in asked else []
    calls = [first.options | {"r": r} for r in assumed] or [first.options]
    if not _gives_the_same(request, method, calls):
        yield (
            "The effects were computed again, and they differ from those in the table. That "
            f"follows an edit, tables stacked from several calls, or {option('columns')} that was "
            "not given here."
        )
    elif any(chosen.get("measure") for chosen in again):
        for name in (name for name in first.options if name not in asked):
            without = [{key: call[key] for key in call if key != name} for call in calls]
            if not _gives_the_same(request, method, without):
                yield (
                    f"With {option('measure')}, each measure starts from its defaults. To keep the "
                    f"table's {option(name, first.options[name])}, give it here too."
                )


def _gives_the_same(request: Request, method: str, calls: list[dict[str, Any]]) -> bool:
    """Whether one of the calls gives each row's effect and variance, to within their rounding."""
    names = f"{request.prefix}effect", f"{request.prefix}variance"
    effect, variance = map(request.table.numbers, names)
    same = np.zeros(len(effect), dtype=bool)
    for options in calls:
        with warnings.catch_warnings(), suppress(ValueError):
            warnings.simplefilter("ignore", UserWarning)
            again = Columns(effects(_as_before(replace(request, reverse=False)), method, options))
            new_effect, new_variance = map(again.numbers, names)
            close = np.abs(new_effect - effect) <= _ROUNDING * np.sqrt(new_variance)
            close &= ~(np.abs(new_variance - variance) > 2 * _ROUNDING * new_variance)
            same |= close | np.isnan(new_effect) & np.isnan(effect)
    return bool(same.all())
