"""Legends for the user's Axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from pdes._plots.canvas import inches_of

_INNER_LEGEND: Any = {"fontsize": "x-small", "frameon": True, "edgecolor": "none"}


def inner_legend(axes: Axes, loc: Any, **options: Any) -> Legend:
    """Add a small legend within an Axes, where it takes no room from its neighbours."""
    legend = axes.legend(loc=loc, **_INNER_LEGEND, **options)
    legend.set_in_layout(False)
    return legend


def legend_below_marks(axes: Axes, **options: Any) -> None:
    """Add a legend within an Axes, and lengthen the y axis so that it covers nothing."""
    width, height = inches_of(axes)
    for columns in (3, 2, 1):
        legend = inner_legend(axes, "lower center", ncols=columns, columnspacing=1, **options)
        # Before they are measured, which would read them as formulas.
        for text in legend.get_texts():
            text.set_parse_math(False)
        box = legend.get_window_extent()
        if box.width / axes.figure.dpi < 0.95 * width:
            break
    share = min((box.height / axes.figure.dpi + 0.1) / height, 0.5)
    to_line = axes.yaxis.get_transform()
    bottom, top = to_line.transform(np.array(axes.get_ylim()))
    lowered = top + (bottom - top) / (1 - share)
    axes.set_ylim(bottom=to_line.inverted().transform(np.array([lowered]))[0])
