"""A network's treatments on a circle, with their names outside it."""

import textwrap
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pdes._arrays import Floats
from pdes._plots.canvas import GREY, INK, PALE, figure_of, figure_or_axes, printable, text_width
from pdes._plots.shapes import Graph
from pdes._plots.zoom import Zoom

# All in inches.
_LARGEST, _TEXT_LINE, _MARGIN = 0.2, 0.16, 0.15


def draw(shape: Graph, ax: Axes | None = None) -> Figure:
    """Return the figure."""
    count = len(shape.names)
    first, second, studies = shape.edges.T
    labels = [textwrap.fill(printable(name), 30) for name in shape.names]
    # A quarter step keeps every node off the top and the bottom, so each name has a side.
    angles = 2 * np.pi * (np.arange(count) + (0.25 if count % 2 else 0.5)) / count
    directions = np.c_[np.sin(angles), np.cos(angles)]
    radius = max(1.5, 0.08 * count)
    sizes = np.maximum(_LARGEST * np.sqrt(shape.sizes / shape.sizes.max()), 0.03)
    anchors = directions * (radius + sizes + 0.09)[:, None]
    heights = 0.04 + _TEXT_LINE * np.array([label.count("\n") + 1 for label in labels])
    right = directions[:, 0] > 0
    anchors[:, 1] += directions[:, 1] * heights / 2
    for side in (right, ~right):
        anchors[side, 1] = _apart(anchors[side, 1], heights[side])
    caption = f"Area: {shape.unit}, up to {shape.sizes.max():,.0f}. "
    caption += f"Width: studies, up to {studies.max():,}."
    with figure_or_axes(labels, ax) as parent:
        ends = anchors[:, 0] + np.where(right, 1, -1) * list(map(text_width, labels))
        half = max(radius + _LARGEST, text_width(caption) / 2)
        xlim = min(ends.min(), -half) - _MARGIN, max(ends.max(), half) + _MARGIN
        top = max((np.abs(anchors[:, 1]) + heights / 2).max(), 0.5) + _MARGIN
        width, height = xlim[1] - xlim[0], 2 * top + 0.3
        if isinstance(parent, Figure):
            parent.set_size_inches(width, height)
            axes = parent.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
        else:
            axes = parent
            axes.set_aspect("equal")
        axes.set(xlim=xlim, ylim=(-top - 0.3, top))
        axes.set_axis_off()
        earlier = set(axes.get_children())
        places = radius * directions
        widths = studies * min(7 / studies.max(), 1.2)
        lines = list(np.stack([places[first], places[second]], axis=1))
        axes.add_collection(LineCollection(lines, linewidths=np.maximum(widths, 0.4), color=GREY))
        axes.scatter(places[:, 0], places[:, 1], (144 * sizes) ** 2, PALE, edgecolors=INK, zorder=3)
        for label, (x, y), on_right in zip(labels, anchors, right, strict=True):
            axes.text(x, y, label, ha="left" if on_right else "right", va="center")
        axes.text(0, -top - 0.1, caption, ha="center", va="center", color=GREY)
        if ax is not None:
            added = [artist for artist in ax.get_children() if artist not in earlier]
            ax.add_artist(Zoom(ax, added, width, height))
        return figure_of(parent)


def _apart(middles: Floats, heights: Floats) -> Floats:
    """Push names away from the one nearest the equator, until none overlaps the next."""
    order, placed = np.argsort(middles), middles.copy()
    start = int(np.abs(middles[order]).argmin())
    for sign, run in ((1, order[start:]), (-1, order[start::-1])):
        for before, at in pairwise(run):
            least = sign * placed[before] + (heights[before] + heights[at]) / 2
            placed[at] = sign * max(sign * placed[at], least)
    return placed
