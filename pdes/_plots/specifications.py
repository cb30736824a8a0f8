"""The specification curve: every estimate in order, over the choices that gave it."""

import numpy as np
from matplotlib.figure import Figure

from pdes._formatting import capital, percent
from pdes._plots.canvas import GREY, INK, PALE, drawable, drawing, printable, set_effect_axis
from pdes._plots.shapes import Specifications
from pdes._problems import shorten


def draw(shape: Specifications) -> Figure:
    """Return the figure."""
    order = np.argsort(shape.ends[:, 0], kind="stable")
    ends, scale = shape.ends[order], shape.scale
    x = 1 + np.arange(len(order))
    clear = ((ends[:, 1] > 0) | (ends[:, 2] < 0)) & scale.compares
    names = [shorten(printable(f"{choice}: {value}"), 45) for choice, value, _ in shape.rows]
    below = 0.19 * len(names) + 0.1
    size = float(np.clip(350 / len(x), 0.8, 4))
    with drawing(names, figsize=(8, 4 + below), layout="constrained") as figure:
        top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[3, below])
        shown, level = drawable(scale, ends), percent(shape.level)
        kinds = [(clear, INK, f"{level} CI excludes no effect"), (~clear, PALE, "It includes it")]
        if not scale.compares:
            kinds = [(~clear, GREY, f"{level} CI")]
        for rows, color, words in kinds:
            top.vlines(x[rows], shown[rows, 1], shown[rows, 2], color, lw=size / 4, label=words)
        top.plot(x, shown[:, 0], "o", color=INK, markersize=size)
        values = ends[np.isfinite(ends)]
        if scale.compares:
            values = np.append(values, 0)
        pad = 0.05 * np.ptp(values) or 0.5
        low, high = drawable(scale, np.array([values.min() - pad, values.max() + pad]))
        set_effect_axis(top, "y", (low, high), log=scale.transform == "log", inches=2.8)
        top.set_ylabel(capital(scale.title) if len(scale.title) < 32 else scale.short)
        if scale.compares:
            top.axhline(float(scale.shown(0)), color=GREY, lw=0.7)
        choices = list(dict.fromkeys(choice for choice, *_ in shape.rows))
        for y, (choice, _, used) in enumerate(shape.rows):
            if choices.index(choice) % 2 == 0:
                bottom.axhspan(y - 0.5, y + 0.5, color="#f0f0f0", lw=0)
            bottom.vlines(x[used[order]], y - 0.3, y + 0.3, INK, lw=size / 2)
        bottom.set_yticks(range(len(names)), names)
        bottom.set(ylim=(len(names) - 0.5, -0.5), xlim=(0, len(x) + 1), xticks=[])
        bottom.set_xlabel(f"{len(x):,} analyses, in order of their estimate")
        figure.legend(loc="outside upper center", ncols=2)
        return figure
