"""The contour-enhanced funnel plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdes._distributions.central import normal_critical
from pdes._formatting import percent
from pdes._plots.canvas import (
    GREY,
    INK,
    drawable,
    figure_of,
    inches_of,
    one_panel,
    set_effect_axis,
)
from pdes._plots.legends import legend_below_marks
from pdes._plots.shapes import Funnel

_CONTOURS = (
    (0.99, "#e6e6e6", "0.01 < p < 0.05"),
    (0.95, "#c8c8c8", "0.05 < p < 0.10"),
    (0.90, "white", None),
)


def draw(shape: Funnel, ax: Axes | None = None) -> Figure:
    """Return the figure."""
    effect, se, filled = shape.effect, shape.se, shape.filled
    estimate, scale, level = shape.estimate, shape.scale, shape.level
    log = scale.transform == "log"
    place = np.exp if log else np.asarray
    depth = np.array([0, 1.08 * se.max()])
    reach = normal_critical(level) * depth
    spread = [effect.min(), effect.max(), estimate - reach[1], estimate + reach[1]]
    pad = 0.05 * np.ptp(spread)
    ends = np.array([min(spread) - pad, max(spread) + pad])
    limits = drawable(scale, ends) if log else ends
    title = scale.title.capitalize()
    if scale.analysis_name and not log:
        title += f" ({scale.analysis_name} scale)"

    with one_panel([title], ax, (6, 4.8)) as axes, np.errstate(over="ignore"):
        axes.set(ylim=depth[::-1], xlabel=title)
        axes.set_ylabel("Standard error of the log" if log else "Standard error")
        inches = 5 if ax is None else inches_of(ax)[0]
        set_effect_axis(axes, "x", (limits[0], limits[1]), log=log, inches=inches)
        if shape.contours and scale.compares:
            for contour, shade, label in _CONTOURS:
                edge = normal_critical(contour) * depth
                axes.fill_betweenx(depth, place(-edge), place(edge), color=shade, lw=0, label=label)
        axes.plot(place([estimate] * 2), depth, color=INK, lw=0.9, label="Pooled estimate")
        outline = place(estimate + np.array([-reach[1], 0, reach[1]]))
        words = f"{percent(level)} limits with no heterogeneity"
        axes.plot(outline, depth[[1, 0, 1]], "--", color=GREY, lw=0.9, label=words)
        for rows, face, words in ((~filled, INK, "Studies"), (filled, "white", "Filled studies")):
            if rows.any():
                points = place(effect[rows]), se[rows]
                axes.scatter(*points, s=22, facecolor=face, edgecolor=INK, zorder=3, label=words)
        if ax is None:
            axes.figure.legend(loc="outside lower center", ncols=3, columnspacing=1.2)
        else:
            legend_below_marks(ax)
        return figure_of(axes)
