"""The orchard plot: each group's effects, with its confidence and prediction intervals."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdes._arrays import Floats
from pdes._formatting import capital, decimals_for, percent, with_interval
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
)
from pdes._plots.legends import legend_below_marks
from pdes._plots.shapes import Orchard

# Beyond this many points in a group, they go into a file as one image.
_MOST_VECTORS = 2000
_GOLDEN = (5**0.5 - 1) / 2
_DOT: Any = {"facecolor": PALE, "edgecolor": GREY, "alpha": 0.55, "lw": 0.4}
_INTERVAL: Any = {"color": INK, "solid_capstyle": "butt"}


def draw(shape: Orchard, ax: Axes | None = None) -> Figure:
    """Return the figure."""
    trees, scale, level = shape.trees, shape.scale, percent(shape.level)
    names = [f"{textwrap.fill(printable(tree.name), 26)}\n{tree.size}" for tree in trees]
    ends = drawable(scale, np.array([tree.ends for tree in trees]))
    places = decimals_for(ends[:, 1], ends[:, 2])
    low, high = _range(shape)
    name_height = 0.17 * max(name.count("\n") + 2 for name in names)
    row = max(0.95 if len(trees) > 2 else 1.6, name_height)
    with one_panel(names, ax, (8, 1.3 + row * len(trees))) as axes:
        axes.set(xlabel=capital(scale.title), ylim=(len(trees) - 0.5, -0.5))
        most = max(np.quantile(tree.precision, 0.98) for tree in trees)
        beyond = 0
        for y, (tree, (estimate, *limits)) in enumerate(zip(trees, ends, strict=True)):
            inside = (low <= tree.effect) & (tree.effect <= high)
            effect = tree.effect[inside]
            beyond += int((~inside).sum())
            area = 4 + 130 * np.minimum(tree.precision[inside] / most, 1.5)
            points = drawable(scale, effect), y + _scatter(effect, high - low), area
            axes.scatter(*points, rasterized=len(effect) > _MOST_VECTORS, **_DOT)
            (confidence,) = axes.plot(limits[:2], [y, y], lw=4.5, **_INTERVAL)
            (prediction,) = axes.plot(limits[2:], [y, y], lw=1, **_INTERVAL)
            axes.plot([estimate], [y], "o", color=INK, markerfacecolor="white", markersize=7)
        set_ticks(axes.yaxis, range(len(trees)), names)
        axes.tick_params(axis="y", length=0)
        texts = [
            with_interval(estimate, lower, upper, places) for estimate, lower, upper, *_ in ends
        ]
        if ax is None:
            _numbers_beside(axes, texts)
        else:
            _numbers_within(ax, texts)
        if scale.compares:
            axes.axvline(float(scale.shown(0)), color=GREY, lw=0.7, zorder=0)
        left, right = drawable(scale, np.array([low, high]))
        # The names may yet take room from the user's Axes.
        inches = 4.2 if ax is None else 0.8 * inches_of(ax)[0]
        set_effect_axis(axes, "x", (left, right), log=scale.transform == "log", inches=inches)
        words = "Area: precision (1/SE)" + (f"; {beyond:,} off the axis" if beyond else "")
        dots = axes.scatter([], [], 50, label=words, **_DOT)
        confidence.set_label(f"{level} confidence interval")
        handles: list[Artist] = [dots, confidence]
        if not np.isnan(ends[:, 3]).all():
            prediction.set_label(f"{level} prediction interval")
            handles.append(prediction)
        if ax is None:
            axes.figure.legend(handles=handles, loc="outside lower center", ncols=3)
        else:
            legend_below_marks(ax, handles=handles)
        return figure_of(axes)


def _numbers_beside(axes: Axes, texts: list[str]) -> None:
    beside = axes.secondary_yaxis("right")
    set_ticks(beside.yaxis, range(len(texts)), texts)
    beside.tick_params(axis="y", length=0)
    beside.spines["right"].set_visible(False)
    axes.spines["left"].set_visible(False)


def _numbers_within(axes: Axes, texts: list[str]) -> None:
    """To the right of the user's Axes there may be another."""
    place = axes.get_yaxis_transform()
    for y, text in enumerate(texts):
        axes.text(0.99, y - 0.28, text, transform=place, ha="right", va="center", size="small")


def _range(shape: Orchard) -> tuple[float, float]:
    """Show every interval, but do not let a few wild effects squeeze the rest."""
    effects = np.concatenate([tree.effect for tree in shape.trees])
    ends = np.array([tree.ends for tree in shape.trees])
    core = np.r_[np.quantile(effects, [0.02, 0.98]), ends[np.isfinite(ends)]]
    core = np.r_[core, 0] if shape.scale.compares else core
    reach = np.ptp(core) / 2
    low = min(max(effects.min(), core.min() - reach), core.min())
    high = max(min(effects.max(), core.max() + reach), core.max())
    pad = 0.05 * (high - low) or 0.5
    return low - pad, high + pad


def _scatter(effect: Floats, span: float) -> Floats:
    """Return heights that spread the points most where they are densest, with no chance in it."""
    order = np.argsort(effect, kind="stable")
    ranked, near = effect[order], span / 25
    crowd = np.searchsorted(ranked, ranked + near) - np.searchsorted(ranked, ranked - near)
    heights = np.empty(len(effect))
    width = 0.8 * np.sqrt(crowd / max(crowd.max(initial=0), 4))
    heights[order] = width * ((np.arange(len(effect)) * _GOLDEN + 0.25) % 1 - 0.5)
    return heights
