"""What each kind of plot shows, as plain data. Importing this does not load matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pdes._arrays import Floats, Integers, Mask
from pdes._measures.scales import Scale

# A bubble plot has this many kinds of marker and line.
MOST_SERIES = 4


Risk = Literal["low", "unclear", "moderate", "high", "serious", "critical", "none", ""]


class Shape:
    """A plot that is yet to be drawn."""


@dataclass(frozen=True)
class Line:
    """One line of the plot. Its numbers are on the scale that is shown."""

    kind: Literal[
        "study", "filled", "pooled", "prediction", "comparable", "heading", "remark", "gap"
    ]
    label: str = ""
    cells: Sequence[str] = ()
    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan
    weight: float = np.nan
    # A wider interval, drawn thin behind this one.
    outer: tuple[float, float] | None = None
    # Where a dotted guide runs from this line up to the one before.
    guide: float = np.nan
    # A risk of bias for each of the plot's domains.
    risks: Sequence[Risk] = ()

    @property
    def bold(self) -> bool:
        return self.kind in ("pooled", "heading")


@dataclass(frozen=True)
class Axis:
    """The panel's axis, on the scale that is shown."""

    title: str
    log: bool = False
    null: float | None = None
    reference: float | None = None
    limits: tuple[float, float] | None = None
    favours: tuple[str, str] | None = None
    legend: str = ""
    inches: float = 2.9


@dataclass(frozen=True)
class Forest(Shape):
    """`headers` has the title of the labels, then one for each of a line's cells."""

    headers: Sequence[str]
    lines: Sequence[Line]
    axis: Axis
    # A second table and panel, with as many lines, to the right.
    beside: "Forest | None" = None
    title: str = ""
    color: Any = None
    # The titles of the columns of traffic lights.
    domains: Sequence[str] = ()


@dataclass(frozen=True)
class Panels(Shape):
    """Forest plots one below the other, with the same columns and an axis each."""

    forests: Sequence[Forest]


@dataclass(frozen=True)
class Funnel(Shape):
    """Each effect against its standard error."""

    effect: Floats
    se: Floats
    filled: Mask
    estimate: float
    scale: Scale
    level: float
    contours: bool


@dataclass(frozen=True)
class Series:
    """Some studies, and the fit through them: its estimate and limits along `grid`."""

    name: str
    x: Floats
    effect: Floats
    weight: Floats
    grid: Floats
    fitted: Floats


@dataclass(frozen=True)
class Bubbles(Shape):
    """Effects against a moderator. With `levels`, x counts those categories."""

    series: Sequence[Series]
    moderator: str
    levels: Sequence[str]
    scale: Scale
    caption: str


@dataclass(frozen=True)
class Tree:
    """A group's effects, and its estimate, confidence limits and prediction limits."""

    name: str
    size: str
    effect: Floats
    precision: Floats
    ends: Floats


@dataclass(frozen=True)
class Orchard(Shape):
    """Each group's effects about its result. The numbers are on the analysis scale."""

    trees: Sequence[Tree]
    scale: Scale
    level: float


@dataclass(frozen=True)
class Roc(Shape):
    """Studies, a summary, two regions and a curve. A point is a sensitivity and a specificity."""

    studies: Floats
    sizes: Floats
    summary: Floats
    confidence: Floats
    prediction: Floats
    curve: Floats
    level: float


@dataclass(frozen=True)
class Graph(Shape):
    """Treatments, sized in some unit. An edge is two places among them, and a count of studies."""

    names: Sequence[str]
    sizes: Floats
    unit: str
    edges: Integers


@dataclass(frozen=True)
class Density:
    """One parameter's prior and posterior along `x`, and its interval."""

    x: Floats
    posterior: Floats
    prior: Floats
    interval: tuple[float, float]
    axis: Axis


@dataclass(frozen=True)
class Densities(Shape):
    """Some parameters, side by side."""

    panels: Sequence[Density]
    interval_name: str


@dataclass(frozen=True)
class Specifications(Shape):
    """Each analysis's estimate and limits. A row is a choice, a value, and the analyses with it."""

    ends: Floats
    rows: Sequence[tuple[str, str, Mask]]
    scale: Scale
    level: float


@dataclass(frozen=True)
class Coverages(Shape):
    """The shares of intervals that cover at each τ², out of some draws. `estimate` is of τ²."""

    tau2: Floats
    confidence: Floats
    prediction: Floats
    level: float
    estimate: float
    draws: int
