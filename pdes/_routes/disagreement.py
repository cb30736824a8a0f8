"""Rows that report their result in two ways which do not agree."""

from collections.abc import Iterator

import numpy as np

from pdes._columns.table import Columns
from pdes._measures.catalog import METHODS
from pdes._options.values import ColumnMap
from pdes._preparation.mistakes import Finding
from pdes._problems import InputError
from pdes._routes import routes, stored
from pdes._routes.plan import make_plans
from pdes._routes.route import run
from pdes._routes.statistics import STATISTICS

# Rounding in print stays within this many SEs, and this share of the effect.
_SES, _SHARE = 0.3, 0.05
# These estimate the same thing in another way, and may well differ.
_OTHER_ESTIMATES = (routes.CHANGE, routes.CROSSOVER, routes.SCORE)


def disagreements(table: Columns, given: ColumnMap) -> Iterator[Finding]:
    """Compare each route that a row has with the first."""
    try:
        (plan, *more) = make_plans(table, None, given, {}, ())
        measure = plan.choice.measure
        ways = routes.own_routes(table, measure, given, {}, strict=False)
    except InputError:
        return
    # If many stored effects differ, they are on another measure.
    if not METHODS[measure].is_ready_made and (plan.use_stored or len(table.frame) < 4):
        ways += stored.standing_in(table, given, measure, {})
    ways = [way for way in ways if way.name not in _OTHER_ESTIMATES]
    if more or plan.follows_revman or len(ways) < 2:
        return
    first = run(table, ways, 0.95)
    effect, se = first.estimates.effect, np.sqrt(first.estimates.variance)
    for way in ways[1:]:
        other = run(table, [way], 0.95).estimates.effect
        differs = np.abs(other - effect) > _SES * se + _SHARE * np.abs(effect)
        if way.name == STATISTICS["p"]:
            # A p of 0.001 is often printed for any smaller one.
            differs &= ~((np.abs(other) > 3 * se) & (effect / np.where(other, other, 1) > 1))
        for row in np.flatnonzero(differs):
            taken = ways[first.taken[row]]
            words = [one.name.removeprefix("from ") for one in (taken, way)]
            reason = f"the effect is {effect[row]:.3g} from {words[0]}, and {other[row]:.3g} "
            reason += f"from {words[1]}"
            roles = [one.positions[role] for one in (taken, way) for role in one.form.required]
            look_at = ", ".join(table.names[at] for at in dict.fromkeys(roles))
            yield Finding(int(row), "routes_disagree", reason, look_at)
