"""The summary ROC plot."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdes._arrays import Floats
from pdes._formatting import percent
from pdes._plots.canvas import GREY, INK, PALE, figure_of, one_panel
from pdes._plots.legends import inner_legend
from pdes._plots.shapes import Roc


def draw(shape: Roc, ax: Axes | None = None) -> Figure:
    """Return the figure."""

    def placed(points: Floats) -> tuple[Floats, Floats]:
        return 1 - points[..., 1], points[..., 0]

    with one_panel([], ax, (5.4, 5.4)) as axes:
        axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        axes.plot([0, 1], [0, 1], color=PALE, lw=0.7)
        area = 10 + 200 * shape.sizes / shape.sizes.max(initial=1)
        level = percent(shape.level)
        style: Any = {"facecolor": PALE, "edgecolor": GREY, "alpha": 0.6, "lw": 0.6}
        axes.scatter(*placed(shape.studies), area, label="Studies, by size", **style)
        axes.plot(*placed(shape.summary), "D", color=INK, markersize=5, label="Summary")
        axes.plot(*placed(shape.confidence), color=INK, lw=1, label=f"{level} confidence region")
        words = f"{level} prediction region"
        axes.plot(*placed(shape.prediction), "--", color=INK, lw=1, label=words)
        if len(shape.curve):
            axes.plot(*placed(shape.curve), ":", color=INK, lw=1.3, label="Summary curve")
        if ax is None:
            axes.legend(loc="lower right", frameon=True, edgecolor="none")
        else:
            inner_legend(ax, "lower right", markerscale=0.8)
        return figure_of(axes)
