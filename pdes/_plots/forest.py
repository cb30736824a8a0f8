"""A table of text beside a panel of intervals, laid out in inches from the measured text."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pdes._plots.canvas import (
    GREY,
    INK,
    LOG_RANGE,
    PALE,
    drawing,
    printable,
    set_effect_axis,
    text_width,
)
from pdes._plots.shapes import Axis, Forest, Line

_ROW, _TEXT_LINE, _GAP, _MARGIN, _PANEL = 0.22, 0.16, 0.18, 0.15, 2.9
_WRAP = 90
_SPANNING = ("heading", "remark")


def draw(shape: Forest) -> Figure:
    """Return the figure."""
    head, axis = Line("pooled", shape.headers[0], shape.headers[1:]), shape.axis
    lines = [_wrapped(line) for line in (head, *shape.lines)]
    texts = [text for line in lines for text in (line.label, *line.cells)]
    with drawing([*texts, axis.title, *(axis.favours or ())]) as figure:
        edges = _column_edges(lines)
        limits = axis.limits or _limits(lines, axis)
        left = edges[-1] + 2 * _GAP
        below = _captions(axis, limits, left)
        width = max([left + _PANEL + 0.4, *(x + w / 2 + _MARGIN for _, x, w, _ in below)])
        tops = _MARGIN + np.cumsum([0, *map(_height, lines)])
        floor = tops[-1] + 0.05
        height = floor + max(drop for *_, drop in below) + _ROW / 2 + _MARGIN
        figure.set_size_inches(width, height)

        def write(text: str, x: float, y: float, align: str, bold: bool = False) -> None:
            if text:
                weight = "bold" if bold else "normal"
                figure.text(x / width, 1 - y / height, text, ha=align, va="center", weight=weight)

        middles = (tops[:-1] + tops[1:]) / 2
        for line, y in zip(lines, middles, strict=True):
            write(line.label, _MARGIN, y, "left", line.bold)
            for cell, edge in zip(line.cells, edges[1:], strict=False):
                write(cell, edge, y, "right", line.bold)
        for text, x, _, drop in below:
            write(text, x, floor + drop, "center")
        rule = np.array([_MARGIN, left + _PANEL]) / width, [1 - tops[1] / height] * 2
        figure.add_artist(Line2D(*rule, color=INK, linewidth=0.8))

        box = (left / width, 1 - floor / height, _PANEL / width, (floor - tops[1]) / height)
        panel = figure.add_axes(box, ylim=(floor, tops[1]), yticks=[])
        panel.spines["left"].set_visible(False)
        set_effect_axis(panel, "x", limits, log=axis.log, inches=_PANEL)
        for value, style in ((axis.null, "-"), (axis.reference, ":")):
            if value is not None and limits[0] <= value <= limits[1]:
                panel.axvline(value, color=GREY, linewidth=0.8, linestyle=style, zorder=1)
        heaviest = max((line.weight for line in lines if line.weight > 0), default=np.nan)
        for line, y in zip(lines, middles, strict=True):
            if not np.isnan(line.low + line.high):
                _mark(panel, line, y, limits, heaviest)
        return figure


def _height(line: Line) -> float:
    breaks = max(text.count("\n") for text in (line.label, *line.cells))
    return _ROW / 2 if line.kind == "gap" else _ROW + _TEXT_LINE * breaks


def _wrapped(line: Line) -> Line:
    def wrap(text: str, width: int) -> str:
        return "\n".join(textwrap.wrap(printable(text), width))

    return replace(line, label=wrap(line.label, _WRAP), cells=[wrap(c, 44) for c in line.cells])


def _column_edges(lines: Sequence[Line]) -> list[float]:
    """Return the right edge of each column. Headings and remarks run across the columns."""
    widths, across = np.zeros(1 + len(lines[0].cells)), 0.0
    for line in lines:
        own = [text_width(text, bold=line.bold) for text in (line.label, *line.cells)]
        if line.kind in _SPANNING:
            across = max(across, own[0])
        else:
            widths[: len(own)] = np.maximum(widths[: len(own)], own)
    widths[1:] += _GAP
    widths[0] += max(across - widths.sum(), 0)
    return list(_MARGIN + np.cumsum(widths))


def _limits(lines: Sequence[Line], axis: Axis) -> tuple[float, float]:
    """Show every estimate, but do not let one very wide interval squeeze the rest."""
    with np.errstate(all="ignore"):
        values = np.array(
            [(line.estimate, *(line.outer or (line.low, line.high))) for line in lines]
        )
        inner = [
            v
            for line in lines
            if line.kind in ("pooled", "comparable")
            for v in (line.low, line.high)
        ]
        core = np.r_[values[:, 0], inner, [] if axis.null is None else [axis.null]]
        if axis.log:
            values, core = np.clip(np.log(values), *LOG_RANGE), np.clip(np.log(core), *LOG_RANGE)
    core, ends = core[np.isfinite(core)], values[np.isfinite(values[:, 1:]).all(axis=1), 1:]
    if not ends.size:
        core = np.r_[core, 0.0]
        ends = np.array([[core.min(), core.max()]])
    reach = max(np.ptp(core), 1.5 * np.median(ends[:, 1] - ends[:, 0]))
    low = min(max(ends.min(), core.min() - reach), core.min())
    high = max(min(ends.max(), core.max() + reach), core.max())
    pad = 0.05 * (high - low) or 0.5
    low, high = low - pad, high + pad
    return (float(np.exp(low)), float(np.exp(high))) if axis.log else (low, high)


def _captions(
    axis: Axis, limits: tuple[float, float], left: float
) -> list[tuple[str, float, float, float]]:
    """Return the texts below the panel: each with its centre, width and distance from the axis."""
    found, drop = [], 0.38
    if axis.favours:
        to_line: Any = np.log if axis.log else float
        share = 0.5
        if axis.null is not None:
            low, high = map(to_line, limits)
            share = float(np.clip((to_line(axis.null) - low) / (high - low), 0, 1))
        for text, side in zip(axis.favours, (-1, 1), strict=True):
            text = "\n".join(textwrap.wrap(printable(text), 30))
            size, extra = text_width(text), _TEXT_LINE * text.count("\n")
            found.append(
                (text, left + share * _PANEL + side * (size / 2 + 0.14), size, 0.38 + extra / 2)
            )
            drop = max(drop, 0.38 + extra + _ROW)
    for text in filter(None, (axis.title, axis.legend)):
        size = text_width(text)
        found.append(
            (
                text,
                min(left + _PANEL / 2, max(left + _PANEL - size / 2, size / 2 + _MARGIN)),
                size,
                drop,
            )
        )
        drop += _ROW
    return found


def _mark(panel: Axes, line: Line, y: float, limits: tuple[float, float], heaviest: float) -> None:
    def span(ends: tuple[float, float], zorder: int = 2, **style: Any) -> None:
        panel.plot(np.clip(ends, *limits), [y, y], solid_capstyle="butt", zorder=zorder, **style)

    def point(x: float, marker: str, size: float, face: str = INK) -> None:
        style = {"markerfacecolor": face, "markeredgecolor": INK, "markeredgewidth": 0.6}
        panel.plot([x], [y], marker=marker, markersize=size, clip_on=False, zorder=3, **style)  # type: ignore[arg-type]

    low, high = line.outer or (line.low, line.high)
    if line.kind == "pooled":
        corners = [line.low, line.estimate, line.high, line.estimate]
        panel.fill(corners, y + np.array([0, -0.075, 0, 0.075]), color=INK, lw=0.5, zorder=3)
    elif line.kind == "prediction":
        span((low, high), color=GREY, linewidth=3)
    elif line.kind == "comparable":
        span((low, high), color=GREY, linewidth=0.8)
        span((line.low, line.high), color=INK, linewidth=4.5)
        panel.plot([line.guide] * 2, [y - 1.4 * _ROW, y + 0.4 * _ROW], ":", color=INK, lw=0.9)
    else:
        # Over a study's square, which would hide a short interval.
        span((low, high), color=INK, linewidth=0.9, zorder=4 if line.kind == "study" else 2)
    if line.kind not in ("pooled", "prediction") and limits[0] <= line.estimate <= limits[1]:
        size = (
            5
            if np.isnan(line.weight / heaviest)
            else max(10 * np.sqrt(max(line.weight, 0) / heaviest), 2)
        )
        face = PALE if line.kind == "study" else "white"
        point(line.estimate, "o" if line.kind == "comparable" else "s", size, face)
    if low < limits[0]:
        point(limits[0], "<", 5)
    if high > limits[1]:
        point(limits[1], ">", 5)
