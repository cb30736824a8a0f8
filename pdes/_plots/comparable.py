"""Pairs of comparable intervals, each over its conventional one."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdes._cells import flag, to_floats
from pdes._columns.table import Columns
from pdes._formatting import decimals_for, name_text, p_text, with_interval
from pdes._measures.records.compared import COMPARED
from pdes._plots import figures
from pdes._plots.shapes import Axis, Forest, Line
from pdes._problems import InputError

_STEMS = ("estimate", "comparable_low", "comparable_high", "conventional_low", "conventional_high")


def draw(
    frame: pd.DataFrame, label: Hashable | None, prefix: str, ax: Axes | None = None
) -> Figure:
    """Draw the result of `comparable_ci`."""
    table = Columns(frame)
    present = table.output.measures(prefix)[1]
    kinds = [kind for kind, measure in COMPARED.items() if measure.name in present]
    if not kinds:
        raise InputError(
            "There is no comparison to plot. Use df.es.comparable_ci(...).es.plot_comparable()."
        )
    sides = np.array(
        [[to_floats(table.named(prefix + stem + s, "prefix"))[0] for stem in _STEMS] for s in "12"]
    )
    p = to_floats(table.named(f"{prefix}p_value", "prefix"))[0]
    separated = to_floats(table.named(f"{prefix}separated", "prefix"), flag)[0]
    decimals = decimals_for(sides[:, 1].ravel(), sides[:, 2].ravel())

    if f"{prefix}label1" in table.names:
        names = [list(map(name_text, table.named(f"{prefix}label{s}", "prefix"))) for s in "12"]
        families = frame.iloc[:, : table.names.index(f"{prefix}label1")].to_numpy()
        titles = [name_text(tuple(keys)) for keys in families]
    else:
        names = [[f"Group {s}"] * len(frame) for s in "12"]
        titles = list(map(name_text, table.studies.names(label)))
    if label is not None:
        titles = list(map(name_text, table.studies.names(label)))

    lines = []
    for row, title in enumerate(titles):
        verdict = "Separated" if separated[row] == 1 else "Not separated"
        verdict = "Not compared" if np.isnan(separated[row]) else f"{verdict} ({p_text(p[row])})"
        lines.append(Line("heading", f"{title}: {verdict.lower()}" if title else verdict))
        lower_side = int(sides[1, 0, row] < sides[0, 0, row])
        for side in (0, 1):
            estimate, low, high, *outer = sides[side, :, row]
            lines.append(
                Line(
                    "comparable",
                    names[side][row],
                    [with_interval(estimate, low, high, decimals)],
                    estimate,
                    low,
                    high,
                    outer=(outer[0], outer[1]),
                    guide=sides[lower_side, 2, row] if side else np.nan,
                )
            )
        lines.append(Line("gap"))
    title = kinds[0].capitalize()
    axis = Axis(title, legend="Thick: comparable interval. Thin: conventional interval.")
    shape = Forest(["Comparison", "Estimate [comparable interval]"], lines[:-1], axis)
    return figures.draw(shape, ax)
