"""A table of text beside a panel of intervals, laid out in inches from the measured text."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from pdes._arrays import Floats
from pdes._plots.canvas import (
    GREY,
    INK,
    LOG_RANGE,
    PALE,
    figure_of,
    figure_or_axes,
    printable,
    set_effect_axis,
    text_width,
)
from pdes._plots.lights import Lights
from pdes._plots.shapes import Axis, Forest, Line, Panels
from pdes._plots.sheet import Sheet

_ROW, _TEXT_LINE, _GAP, _MARGIN = 0.22, 0.16, 0.18, 0.15
_WRAP = 90
_SPANNING = ("heading", "remark")


def draw(shape: Forest, ax: Axes | None = None) -> Figure:
    """Return the figure."""
    parts = [shape] if shape.beside is None else [shape, shape.beside]
    tables = [_table(part) for part in parts]
    texts = [text for lines in tables for line in lines for text in (line.label, *line.cells)]
    texts += [shape.axis.title, *(shape.axis.favours or ()), shape.title, *shape.domains]
    with figure_or_axes(texts, ax) as parent:
        blocks, right = [], 0.0
        for part, lines in zip(parts, tables, strict=True):
            blocks.append(_Block.at(right, lines, part.axis))
            right = blocks[-1].left + part.axis.inches
        captions = [caption for block in blocks for caption in block.captions]
        lights = Lights(shape.domains, tables[0], right + 2 * _GAP)
        ends = (caption.centre + caption.width / 2 + _MARGIN for caption in captions)
        width = max(right + 0.4, lights.right + _MARGIN, *ends)
        title = _fitted(printable(shape.title), width - 2 * _MARGIN)
        top = _MARGIN + (_ROW * (title.count("\n") + 1.5) if title else 0)
        heights = np.max([list(map(_height, lines)) for lines in tables], axis=0)
        heights[0] = max(heights[0], lights.header_height)
        tops = top + np.cumsum([0, *heights])
        floor = tops[-1] + 0.05
        middles = (tops[:-1] + tops[1:]) / 2
        middles[0] = tops[1] - _height(tables[0][0]) / 2
        below = max(caption.drop for caption in captions) + _ROW / 2
        key_height = _ROW if shape.domains else 0
        height = floor + below + key_height + _MARGIN
        sheet = Sheet(parent, width, height)
        sheet.write(title, _MARGIN, (_MARGIN + top - _ROW / 2) / 2, ha="left", weight="bold")
        rule = [(_MARGIN, tops[1]), (max(right, lights.right), tops[1])]
        sheet.line(rule, color=INK, linewidth=0.8)
        for block in blocks:
            _draw_block(sheet, block, middles, (tops[1], floor), shape.color)
        lights.draw(sheet, middles, tops[1], floor + below + _ROW / 2)
        sheet.finish()
        return figure_of(parent)


def draw_panels(shape: Panels) -> Figure:
    """Return the figure of several forest plots."""
    tables = [_table(part) for part in shape.forests]
    every = [line for lines in tables for line in lines]
    texts = [text for line in every for text in (line.label, *line.cells)]
    with figure_or_axes([*texts, *(part.axis.title for part in shape.forests)], None) as parent:
        edges, top, placed = _column_edges(every), _MARGIN, []
        for part, lines in zip(shape.forests, tables, strict=True):
            block = _Block(lines, part.axis, edges, edges[-1] + 2 * _GAP, _limits(lines, part.axis))
            tops = top + np.cumsum([0, *map(_height, lines)])
            placed.append((block, tops))
            top = tops[-1] + max(caption.drop for caption in block.captions) + 1.5 * _ROW
        right = max(block.left + block.axis.inches for block, _ in placed)
        sheet = Sheet(parent, right + 0.4, top)
        for block, tops in placed:
            sheet.line([(_MARGIN, tops[1]), (right, tops[1])], color=INK, linewidth=0.8)
            _draw_block(sheet, block, (tops[:-1] + tops[1:]) / 2, (tops[1], tops[-1] + 0.05), None)
        return figure_of(parent)


def _draw_block(
    sheet: Sheet, block: "_Block", middles: Floats, ends: tuple[float, float], color: Any
) -> None:
    """`ends` are the top and the floor of its panel."""
    for caption in block.captions:
        sheet.write(caption.text, caption.centre, ends[1] + caption.drop, weight="normal")
    for line, y in zip(block.lines, middles, strict=True):
        weight = "bold" if line.bold else "normal"
        sheet.write(line.label, _MARGIN, y, ha="left", weight=weight)
        for cell, edge in zip(line.cells, block.edges[1:], strict=False):
            sheet.write(cell, edge, y, ha="right", weight=weight)
    _draw_panel(sheet.panel(block.left, block.axis.inches, *ends), block, middles, color)


@dataclass(frozen=True)
class _Caption:
    """A text below a panel, in inches. `drop` is its distance from the axis."""

    text: str
    centre: float
    width: float
    drop: float


@dataclass(frozen=True)
class _Block:
    """A table and its panel, with their places in inches from the left."""

    lines: Sequence[Line]
    axis: Axis
    edges: list[float]
    left: float
    limits: tuple[float, float]

    @classmethod
    def at(cls, start: float, lines: Sequence[Line], axis: Axis) -> "_Block":
        edges = [start + edge for edge in _column_edges(lines)]
        limits = axis.limits or _limits(lines, axis)
        return cls(lines, axis, edges, edges[-1] + 2 * _GAP, limits)

    @property
    def captions(self) -> list[_Caption]:
        return _captions(self.axis, self.limits, self.left)


def _table(shape: Forest) -> list[Line]:
    """Return the header, which is bold as a pooled line is, and then the lines."""
    header = Line("pooled", shape.headers[0], shape.headers[1:])
    return [_wrapped(line) for line in (header, *shape.lines)]


def _fitted(title: str, inches: float) -> str:
    letters = len(title) * inches / max(text_width(title, bold=True), 0.01)
    return textwrap.fill(title, max(int(0.9 * letters), 10))


def _draw_panel(panel: Axes, block: _Block, middles: Floats, color: Any) -> None:
    axis, limits = block.axis, block.limits
    panel.spines["left"].set_visible(False)
    set_effect_axis(panel, "x", limits, log=axis.log, inches=axis.inches)
    for value, style in ((axis.null, "-"), (axis.reference, ":")):
        if value is not None and limits[0] <= value <= limits[1]:
            panel.axvline(value, color=GREY, linewidth=0.8, linestyle=style, zorder=1)
    heaviest = max((line.weight for line in block.lines if line.weight > 0), default=np.nan)
    for line, y in zip(block.lines, middles, strict=True):
        if not np.isnan(line.low + line.high):
            _mark(panel, line, y, limits, heaviest, color)


def _height(line: Line) -> float:
    breaks = max(text.count("\n") for text in (line.label, *line.cells))
    return _ROW / 2 if line.kind == "gap" else _ROW + _TEXT_LINE * breaks


def _wrapped(line: Line) -> Line:
    def wrap(text: str, width: int) -> str:
        parts = printable(text).split("\n")
        return "\n".join(row for part in parts for row in textwrap.wrap(part, width))

    return replace(line, label=wrap(line.label, _WRAP), cells=[wrap(c, 44) for c in line.cells])


def _column_edges(lines: Sequence[Line]) -> list[float]:
    """Return the right edge of each column. Headings and remarks run across the columns."""
    widths, across = np.zeros(1 + len(lines[0].cells)), 0.0
    for line in lines:
        needed = [text_width(text, bold=line.bold) for text in (line.label, *line.cells)]
        if line.kind in _SPANNING:
            across = max(across, needed[0])
        else:
            widths[: len(needed)] = np.maximum(widths[: len(needed)], needed)
    widths[1:] += _GAP
    widths[0] += max(across - widths.sum(), 0)
    return list(_MARGIN + np.cumsum(widths))


def _limits(lines: Sequence[Line], axis: Axis) -> tuple[float, float]:
    """Show every estimate, but do not let one very wide interval squeeze the rest."""
    with np.errstate(all="ignore"):
        values = np.array(
            [(line.estimate, *(line.outer or (line.low, line.high))) for line in lines]
        )
        results = [line for line in lines if line.kind in ("pooled", "comparable")]
        inner = [end for line in results for end in (line.low, line.high)]
        core = np.r_[values[:, 0], inner, [] if axis.null is None else [axis.null]]
        if axis.log:
            values = np.clip(np.log(values), *LOG_RANGE)
            core = np.clip(np.log(core), *LOG_RANGE)
    core = core[np.isfinite(core)]
    ends = values[np.isfinite(values[:, 1:]).all(axis=1), 1:]
    if not ends.size:
        core = np.r_[core, 0.0]
        ends = np.array([[core.min(), core.max()]])
    reach = max(np.ptp(core), 1.5 * np.median(ends[:, 1] - ends[:, 0]))
    low = min(max(ends.min(), core.min() - reach), core.min())
    high = max(min(ends.max(), core.max() + reach), core.max())
    pad = 0.05 * (high - low) or 0.5
    low, high = low - pad, high + pad
    return (float(np.exp(low)), float(np.exp(high))) if axis.log else (low, high)


def _captions(axis: Axis, limits: tuple[float, float], left: float) -> list[_Caption]:
    """Return the texts below the panel."""
    captions, drop = [], 0.38
    if axis.favours:
        to_line: Any = np.log if axis.log else float
        share = 0.5
        if axis.null is not None:
            low, high = map(to_line, limits)
            share = float(np.clip((to_line(axis.null) - low) / (high - low), 0, 1))
        for text, side in zip(axis.favours, (-1, 1), strict=True):
            text = "\n".join(textwrap.wrap(printable(text), 30))
            size, extra = text_width(text), _TEXT_LINE * text.count("\n")
            centre = left + share * axis.inches + side * (size / 2 + 0.14)
            captions.append(_Caption(text, centre, size, 0.38 + extra / 2))
            drop = max(drop, 0.38 + extra + _ROW)
    titles = textwrap.wrap(printable(axis.title), 70)
    for text in filter(None, (*titles, axis.legend)):
        size = text_width(text)
        # A text wider than the panel ends where the panel does, if the margin lets it.
        flush_right = max(left + axis.inches - size / 2, size / 2 + _MARGIN)
        centre = min(left + axis.inches / 2, flush_right)
        captions.append(_Caption(text, centre, size, drop))
        drop += _ROW
    return captions


def _mark(
    panel: Axes, line: Line, y: float, limits: tuple[float, float], heaviest: float, color: Any
) -> None:
    def span(ends: tuple[float, float], zorder: int = 2, **style: Any) -> None:
        panel.plot(np.clip(ends, *limits), [y, y], solid_capstyle="butt", zorder=zorder, **style)

    def point(x: float, marker: str, size: float, face: Any = INK) -> None:
        style = {"markerfacecolor": face, "markeredgecolor": INK, "markeredgewidth": 0.6}
        panel.plot([x], [y], marker=marker, markersize=size, clip_on=False, zorder=3, **style)

    low, high = line.outer or (line.low, line.high)
    if line.kind == "pooled":
        corners = [line.low, line.estimate, line.high, line.estimate]
        panel.fill(
            corners, y + np.array([0, -0.075, 0, 0.075]), color=color or INK, lw=0.5, zorder=3
        )
    elif line.kind == "prediction":
        span((low, high), color=GREY, linewidth=3)
    elif line.kind == "comparable":
        span((low, high), color=GREY, linewidth=0.8)
        span((line.low, line.high), color=color or INK, linewidth=4.5)
        panel.plot([line.guide] * 2, [y - 1.4 * _ROW, y + 0.4 * _ROW], ":", color=INK, lw=0.9)
    else:
        # Over a study's square, which would hide a short interval.
        span((low, high), color=INK, linewidth=0.9, zorder=4 if line.kind == "study" else 2)
    if line.kind not in ("pooled", "prediction") and limits[0] <= line.estimate <= limits[1]:
        share = line.weight / heaviest
        size = 5 if np.isnan(share) else max(10 * np.sqrt(max(share, 0)), 2)
        # A pale square lets a short interval show through.
        pale = to_rgba(color, 0.45) if color else PALE
        face = pale if line.kind == "study" else "white"
        point(line.estimate, "o" if line.kind == "comparable" else "s", size, face)
    if low < limits[0]:
        point(limits[0], "<", 5)
    if high > limits[1]:
        point(limits[1], ">", 5)
