"""Effects that a multiverse computes again keep their declared columns, measure and directions."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._columns.output_names import DETAILS, REVERSED
from pdes._columns.outputs.details import Details, details_of
from pdes._columns.roles import ROLES, checked_map
from pdes._columns.table import Columns
from pdes._measures.catalog import MEASURES
from pdes._measures.measure import Measure
from pdes._problems import InputError, warn
from pdes._routes.effects import effects
from pdes._routes.request import Request


def as_before(request: Request) -> Request:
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
        request = replace(request, columns=declared[0] | named, guess=False)
    if not request.reverse and flags in request.frame:
        return replace(request, reverse=flags)
    if request.reverse and table.output.reversed_rows(request.prefix).any():
        warn(
            f"Where the effects were computed again, {option('reverse')} took the place of the "
            "table's earlier reversal."
        )
    return request


def _first_call(request: Request) -> tuple[Measure, dict[str, Any]] | None:
    """Return the measure and the options that gave the table's effects, if there is one of each."""
    table = request.table
    measures = [MEASURES[name] for name in table.output.measures(request.prefix)[1]]
    details = details_of(table, request.prefix).take(np.arange(len(table.frame)))
    assumed = details.values("assumed_r")
    if len(measures) != 1 or measures[0].is_ready_made:
        return None
    options = options_that_gave(measures[0], details)
    return measures[0], options | ({"r": assumed[0]} if len(assumed) == 1 else {})


def warn_if_unlike(request: Request) -> None:
    """Tell the user if the table's columns, as they are read now, do not give its own effects."""
    if (first := _first_call(request)) is None:
        return
    (measure, options), table, name = first, request.table, f"{request.prefix}effect"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            again = effects(as_before(replace(request, reverse=False)), measure.method, options)
        except ValueError:
            return
    same = np.isclose(Columns(again).numbers(name), table.numbers(name), atol=1e-6, equal_nan=True)
    # Rows at several assumed correlations cannot be told from one call.
    assumed = details_of(table, request.prefix).rows("assumed_r") & ("r" not in options)
    if not (same | assumed).all():
        warn(
            "The choices computed the effects again, and the table's columns do not give those "
            f"that it holds. An edit is lost, and {option('columns')} or {option('convert')} "
            "must be given here too."
        )


def options_that_gave(measure: Measure, details: Details) -> dict[str, Any]:
    """Return the options of a measure's method, as all the rows have recorded them."""
    recorded = {name: details.values(name) for name in measure.options if name != "r"}
    held = {name: values[0] for name, values in recorded.items() if len(values) == 1}
    return {**held, **measure.chosen_by}


def with_measure_held(
    request: Request, method: str | None, asked: dict[str, Any]
) -> tuple[str | None, dict[str, Any]]:
    """Return the method and options to use: those of the table's effects, but for what is asked."""
    first = _first_call(request)
    if first is None or method not in (None, first[0].method) or not (method or asked):
        return method, asked
    measure, options = first
    foreign = [name for name in asked if name not in (*measure.options, "r", "convert")]
    if foreign and method is None:
        warn(
            f"{measure.method} does not take {option(foreign[0])}, so the effects were computed "
            f"in the measure that suits the columns. Choose one with {option('measure')}."
        )
        return None, asked
    return measure.method, options | asked
