"""Effects against a moderator, with the fitted line."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pdes._plots.canvas import (
    GREY,
    INK,
    PALE,
    drawable,
    drawing,
    printable,
    set_effect_axis,
    text_width,
)
from pdes._plots.shapes import Bubbles

_STYLES = (("o", "-"), ("s", "--"), ("^", ":"), ("D", "-."))
_BUBBLE: Any = {"facecolor": PALE, "edgecolor": INK, "alpha": 0.7, "lw": 0.6, "zorder": 2}


def draw(shape: Bubbles) -> Figure:
    """Return the figure."""
    series, scale = shape.series, shape.scale
    moderator = textwrap.fill(printable(shape.moderator), 75)
    caption = textwrap.fill(printable(shape.caption), 75)
    levels = [textwrap.fill(printable(level), 16) for level in shape.levels]
    names = [textwrap.fill(printable(one.name), 36) for one in series]
    texts = [moderator, caption, *levels, *names]
    with drawing(texts, layout="constrained") as figure:
        needed = len(levels) * (max(map(text_width, levels), default=0) + 0.15) + 1.2
        figure.set_size_inches(max(6.2, needed), 4.6)
        axes = figure.add_subplot(
            xlabel=moderator, ylabel=textwrap.fill(scale.title.capitalize(), 36)
        )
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
            axes.set_xticks(range(len(levels)), levels)
            axes.set_xlim(-0.5, len(levels) - 0.4)
        elif all((one.x % 1 == 0).all() for one in series):
            axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
            axes.ticklabel_format(axis="x", useOffset=False)
        if scale.has_null:
            axes.axhline(float(scale.shown(0)), color=GREY, lw=0.7, zorder=0)
        values = np.concatenate([np.r_[one.effect, one.fitted.ravel()] for one in series])
        least, most = np.nanmin(values), np.nanmax(values)
        pad = 0.08 * (most - least) or 0.5
        bottom, top = drawable(scale, np.array([least - pad, most + pad]))
        if scale.title == "proportion":
            # Near 0 and 1 a margin on the analysis scale is none on the page.
            bottom, top = bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom)
        set_effect_axis(axes, "y", (bottom, top), log=scale.transform == "log", inches=3)
        if len(series) > 1:
            figure.legend(loc="outside lower center", ncols=2, handlelength=3.5)
        return figure
