"""The call that gave a table its effects, read back from what its rows record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdes._columns.outputs.details import DEFAULTS, Details, details_of
from pdes._measures.catalog import GIVEN, MEASURES, METHODS
from pdes._measures.measure import Measure
from pdes._routes import conversion
from pdes._routes.request import Request
from pdes._routes.routes import DESIGN_OPTIONS


@dataclass(frozen=True)
class FirstCall:
    """The call of `effects` that gave a table its effects, as the rows have recorded it."""

    measure: Measure
    options: dict[str, Any]
    # Naming the measure would set aside the export's own method of pooling.
    follows_revman: bool

    @classmethod
    def of(cls, request: Request) -> "FirstCall | None":
        """Return None if pdes computed no effects, or took them as they were given."""
        table = request.table
        measures = [MEASURES[name] for name in table.output.measures(request.prefix)[1]]
        if not measures or METHODS[GIVEN] in measures:
            return None
        details = details_of(table, request.prefix).take(np.arange(len(table.frame)))
        measure = _for_all_of(measures)
        options = options_that_gave(measure, details)
        if len(measures) > 1 and measure.in_other_designs:
            chosen = {name: value for one in measures for name, value in one.chosen_by.items()}
            taken = (*measure.options, *DESIGN_OPTIONS)
            options |= {name: chosen[name] for name in taken if name in chosen}
            options |= _recorded(DESIGN_OPTIONS, details)
        if len(assumed := details.values("assumed_r")) == 1:
            options["r"] = assumed[0]
        if conversion.NAMES & set(details.values("route")):
            options["convert"] = True
        return cls(measure, options, bool(details.values("method")))

    def lacks(self, asked: Iterable[str]) -> list[str]:
        """Return the options that its measure does not take."""
        taken = {*self.measure.options, *self.options, "r", "convert"}
        if self.measure.in_other_designs:
            taken |= set(DESIGN_OPTIONS)
        return [name for name in asked if name not in taken]

    def changed(self, asked: Mapping[str, Any]) -> tuple[str | None, dict[str, Any]]:
        """Return the method and the options of this call, but for those that are asked."""
        held = dict(self.options)
        # Each of these two sets the variance.
        if asked.get("as_published"):
            held.pop("variance", None)
        if "variance" in asked or "ci" in asked:
            held.pop("as_published", None)
        return None if self.follows_revman else self.measure.method, {**held, **asked}


def _for_all_of(measures: list[Measure]) -> Measure:
    """Return the measure that was asked for. Trials of several designs each name their own."""
    if len(measures) == 1:
        return measures[0]
    scales = {measure.scale for measure in measures}
    on_scale = [other for other in MEASURES.values() if other.scale in scales]
    return next((one for one in (*measures, *on_scale) if one.in_other_designs), measures[0])


def _recorded(names: Sequence[str], details: Details) -> dict[str, Any]:
    """Return the options that were set to one value. A row that had no use for one has none."""
    options = {}
    for name in names:
        values = [value for value in details.values(name) if value != DEFAULTS.get(name)]
        if len(values) == 1:
            options[name] = values[0]
    return options


def options_that_gave(measure: Measure, details: Details) -> dict[str, Any]:
    """Return the options of a measure's method that bear on the effects and their variances."""
    options = _recorded([name for name in measure.options if name not in ("r", "ci")], details)
    if options.get("as_published"):
        options.pop("variance", None)
    return {**options, **measure.chosen_by}
