"""A table of a plan."""

from dataclasses import dataclass, field
from typing import Any

from pdes._review.expressions.scope import Scope
from pdes._review.plans.mistakes import Place


@dataclass
class Table:
    """A table's rows, and what it hands on to its analyses."""

    name: str
    scope: Scope
    notes: list[str]
    # Its `columns` and `arms`.
    keys: dict[str, Any]
    # Those of its conditions that name a pattern's field, and wait until an analysis has made it.
    conditions: list[tuple[Place, object]] = field(default_factory=list)
    orders: dict[str, tuple[Place, list[Any]]] = field(default_factory=dict)
    # Whether its estimates were headed as ratios, before they were stacked under another name.
    had_ratios: bool = False
    # The conditions that its rows have met, for the methods.
    applied: list[object] = field(default_factory=list)
