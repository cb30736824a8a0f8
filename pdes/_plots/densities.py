"""Priors beside posteriors."""

from matplotlib.figure import Figure

from pdes._plots.canvas import GREY, INK, PALE, drawing, set_effect_axis
from pdes._plots.shapes import Densities


def draw(shape: Densities) -> Figure:
    """Return the figure."""
    titles = [panel.axis.title for panel in shape.panels]
    with drawing(titles, figsize=(7.6, 3.2), layout="constrained") as figure:
        for axes, panel in zip(figure.subplots(1, len(titles)), shape.panels, strict=True):
            inside = (panel.interval[0] <= panel.x) & (panel.x <= panel.interval[1])
            axes.plot(panel.x, panel.posterior, color=INK, lw=1.3, label="Posterior")
            axes.plot(panel.x, panel.prior, "--", color=GREY, lw=1, label="Prior")
            words = shape.interval_name
            axes.fill_between(panel.x[inside], panel.posterior[inside], color=PALE, label=words)
            if (null := panel.axis.null) is not None:
                axes.axvline(null, color=GREY, lw=0.7)
            axes.set(xlabel=panel.axis.title, yticks=[], ylim=(0, None))
            axes.spines["left"].set_visible(False)
            set_effect_axis(axes, "x", (panel.x[0], panel.x[-1]), log=panel.axis.log, inches=3.4)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        return figure
