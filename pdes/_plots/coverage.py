"""How often a fit's intervals cover, against τ."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdes._formatting import percent
from pdes._plots.canvas import GREY, INK, figure_of, one_panel
from pdes._plots.legends import legend_below_marks
from pdes._plots.shapes import Coverages


def draw(shape: Coverages, ax: Axes | None = None) -> Figure:
    """Return the figure."""
    order = np.argsort(shape.tau2)
    tau, shares = np.sqrt(shape.tau2[order]), 100 * shape.confidence[order]
    error = 1.96 * np.sqrt(shares * (100 - shares) / shape.draws)
    with one_panel([], ax, (6, 4)) as axes:
        axes.axhline(
            100 * shape.level, color=GREY, lw=0.8, label=f"{percent(shape.level)}, as stated"
        )
        axes.errorbar(tau, shares, error, color=INK, lw=0.7, ls="none")
        axes.plot(tau, shares, "o-", color=INK, lw=1.3, ms=4, label="Confidence interval")
        if not np.isnan(shape.prediction).all():
            words = "Prediction interval"
            axes.plot(
                tau, 100 * shape.prediction[order], "s--", color=GREY, lw=1, ms=4, label=words
            )
        if tau[0] <= np.sqrt(shape.estimate) <= tau[-1]:
            axes.axvline(np.sqrt(shape.estimate), color=GREY, lw=0.8, ls=":", label="Estimated τ")
        axes.set(xlabel="True τ, the SD of true effects", ylabel="Coverage (%)")
        axes.set_ylim(top=100.5)
        if ax is None:
            figure_of(axes).legend(loc="outside lower center", ncols=4, fontsize="small")
        else:
            legend_below_marks(ax)
        return figure_of(axes)
