"""A network's treatments on a circle, with their names outside it."""

import textwrap
from itertools import pairwise

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pdes._arrays import Floats
from pdes._plots.canvas import GREY, INK, PALE, drawing, printable, text_width
from pdes._plots.shapes import Graph

# All in inches.
_LARGEST, _TEXT_LINE, _MARGIN = 0.2, 0.16, 0.15


def draw(shape: Graph) -> Figure:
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
    with drawing(labels) as figure:
        ends = anchors[:, 0] + np.where(right, 1, -1) * list(map(text_width, labels))
        half = max(radius + _LARGEST, text_width(caption) / 2)
        xlim = min(ends.min(), -half) - _MARGIN, max(ends.max(), half) + _MARGIN
        top = max((np.abs(anchors[:, 1]) + heights / 2).max(), 0.5) + _MARGIN
        figure.set_size_inches(xlim[1] - xlim[0], 2 * top + 0.3)
        axes = figure.add_axes(
            (0, 0, 1, 1), xlim=xlim, ylim=(-top - 0.3, top), xticks=[], yticks=[]
        )
        axes.set_axis_off()
        places = radius * directions
        widths = studies * min(7 / studies.max(), 1.2)
        lines = list(np.stack([places[first], places[second]], axis=1))
        axes.add_collection(LineCollection(lines, linewidths=np.maximum(widths, 0.4), color=GREY))
        axes.scatter(places[:, 0], places[:, 1], (144 * sizes) ** 2, PALE, edgecolors=INK, zorder=3)
        for label, (x, y), on_right in zip(labels, anchors, right, strict=True):
            axes.text(x, y, label, ha="left" if on_right else "right", va="center")
        axes.text(0, -top - 0.1, caption, ha="center", va="center", color=GREY)
        return figure


def _apart(middles: Floats, heights: Floats) -> Floats:
    """Push names away from the one nearest the equator, until none overlaps the next."""
    order, placed = np.argsort(middles), middles.copy()
    start = int(np.abs(middles[order]).argmin())
    for sign, run in ((1, order[start:]), (-1, order[start::-1])):
        for before, at in pairwise(run):
            least = sign * placed[before] + (heights[before] + heights[at]) / 2
            placed[at] = sign * max(sign * placed[at], least)
    return placed
