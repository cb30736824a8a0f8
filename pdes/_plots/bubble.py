"""Effects against a moderator, with the fitted line."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pdes._plots.canvas import (
    GREY,
    INK,
    PALE,
    drawable,
    figure_of,
    inches_of,
    one_panel,
    printable,
    set_effect_axis,
    set_ticks,
    text_width,
)
from pdes._plots.legends import legend_below_marks
from pdes._plots.shapes import Bubbles

_LETTERS_AN_INCH = 13
_STYLES = (("o", "-"), ("s", "--"), ("^", ":"), ("D", "-."))
_BUBBLE: Any = {"facecolor": PALE, "edgecolor": INK, "alpha": 0.7, "lw": 0.6, "zorder": 2}


def draw(shape: Bubbles, ax: Axes | None = None) -> Figure:
    """Return the figure."""
    series, scale = shape.series, shape.scale
    letters = 75 if ax is None else max(int(_LETTERS_AN_INCH * inches_of(ax)[0]), 20)
    moderator = textwrap.fill(printable(shape.moderator), letters)
    caption = textwrap.fill(printable(shape.caption), letters)
    levels = [textwrap.fill(printable(level), 16) for level in shape.levels]
    names = [textwrap.fill(printable(one.name), 36) for one in series]
    texts = [moderator, caption, *levels, *names]
    with one_panel(texts, ax, (6.2, 4.6)) as axes:
        figure = figure_of(axes)
        levels_width = len(levels) * (max(map(text_width, levels), default=0) + 0.15)
        if ax is None:
            figure.set_figwidth(max(6.2, levels_width + 1.2))
        elif levels_width > inches_of(ax)[0]:
            ax.tick_params(axis="x", labelrotation=90)
        axes.set(xlabel=moderator, ylabel=textwrap.fill(scale.title.capitalize(), 36))
        axes.set_title(caption, fontsize="medium", color=GREY)
        heaviest = max(one.weight.max() for one in series)
        for number, (one, name) in enumerate(zip(series, names, strict=True)):
            marker, dashes = _STYLES[number]
            estimate, low, high = drawable(scale, one.fitted)
            area = 8 + 320 * one.weight / heaviest
            effect = drawable(scale, one.effect)
            axes.scatter(one.x, effect, area, marker=marker, clip_on=False, **_BUBBLE)
            if levels:
                beside = one.grid + 0.2 + 0.06 * number
                axes.vlines(beside, low, high, color=INK)
                axes.plot(beside, estimate, marker, color=INK, markersize=4)
            else:
                axes.fill_between(one.grid, low, high, color=INK, alpha=0.09, lw=0, zorder=1)
                axes.plot(one.grid, estimate, dashes, color=INK, lw=1.3)
            axes.plot([], [], dashes, marker=marker, color=INK, markerfacecolor=PALE, label=name)
        if levels:
            set_ticks(axes.xaxis, range(len(levels)), levels)
            axes.set_xlim(-0.5, len(levels) - 0.4)
        elif all((one.x % 1 == 0).all() for one in series):
            bins: Any = 8 if ax is None else "auto"
            axes.xaxis.set_major_locator(MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))
            axes.ticklabel_format(axis="x", useOffset=False)
        if scale.compares:
            axes.axhline(float(scale.shown(0)), color=GREY, lw=0.7, zorder=0)
        values = np.concatenate([np.r_[one.effect, one.fitted.ravel()] for one in series])
        least, most = np.nanmin(values), np.nanmax(values)
        pad = 0.08 * (most - least) or 0.5
        bottom, top = drawable(scale, np.array([least - pad, most + pad]))
        if scale.is_proportion:
            # Near 0 and 1 a margin on the analysis scale is none on the page.
            bottom, top = bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom)
        inches = 3 if ax is None else inches_of(ax)[1]
        set_effect_axis(axes, "y", (bottom, top), log=scale.transform == "log", inches=inches)
        if len(series) > 1:
            if ax is None:
                figure.legend(loc="outside lower center", ncols=2, handlelength=3.5)
            else:
                legend_below_marks(ax, handlelength=3.5)
        return figure
