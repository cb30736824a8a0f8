"""Effects that a multiverse computes again keep their declared columns, measure and directions."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from pdes._advice import option
from pdes._columns.output_names import DETAILS, REVERSED
from pdes._columns.outputs.details import Details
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


def warn_if_unlike(request: Request) -> None:
    """Tell the user if the table's columns, as they are read now, do not give its own effects."""
    table, name = request.table, f"{request.prefix}effect"
    measures = [MEASURES[name] for name in table.output.measures(request.prefix)[1]]
    if len(measures) != 1 or measures[0].is_ready_made:
        return
    details = Details.of(table.get(request.prefix + DETAILS), len(table.frame))
    options = options_that_gave(measures[0], details)
    if assumed := details.values("assumed_r"):
        options["r"] = assumed[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            again = effects(as_before(replace(request, reverse=False)), measures[0].method, options)
        except ValueError:
            return
    if (np.abs(Columns(again).numbers(name) - table.numbers(name)) > 1e-6).any():
        warn(
            "The choices computed the effects again, from columns that do not give those of the "
            f"table. If they were named with {option('columns')}, name them here too."
        )


def options_that_gave(measure: Measure, details: Details) -> dict[str, Any]:
    """Return the options of a measure's method, as all the rows have recorded them."""
    recorded = {name: details.values(name) for name in measure.options if name != "r"}
    held = {name: values[0] for name, values in recorded.items() if len(values) == 1}
    return {**held, **measure.chosen_by}


def with_measure_held(request: Request, asked: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """Return the method and options of the table's one measure, if it takes what is asked."""
    names = request.table.output.measures(request.prefix)[1]
    if len(names) != 1 or not asked or not set(asked) <= set(MEASURES[names[0]].options):
        return None, asked
    measure = MEASURES[names[0]]
    return (
        (None, asked) if measure.is_ready_made else (measure.method, {**measure.chosen_by, **asked})
    )
