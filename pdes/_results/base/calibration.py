"""How often a fit's intervals cover, as a table that can also plot and describe itself."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsIndex

import numpy as np
import pandas as pd

from pdes._formatting import percent, rounded
from pdes._models.calibrating.simulation import Simulation, coverage_of
from pdes._options.fields import check_options
from pdes._options.report import Calibrating
from pdes._plots.figures import draw
from pdes._plots.shapes import Coverages
from pdes._reports.description import Section
from pdes._results.base.references import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = ("coverage", "prediction_coverage")
_NORMAL = "True effects were drawn as normal, about the fitted ones."


class _Run(NamedTuple):
    """What was simulated. It is stored by its names."""

    level: float
    estimate: float
    draws: int
    seed: int
    notes: tuple[str, ...]
    # Whose intervals they are, where a report has others too.
    subject: str = ""


class Calibration(pd.DataFrame):
    """A DataFrame of `coverage` and `prediction_coverage` by `tau2`. Its parts are plain ones."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was simulated, and what was not counted."""
        return _run_of(self).notes

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":  # type: ignore[override]
        """Return both coverages against τ, with the error of the simulation."""
        return draw(_shape_of(self), ax)

    def __repr__(self) -> str:
        return "\n".join([repr(pd.DataFrame(self)), *self.notes])

    def _repr_html_(self) -> str:
        return f"{self.to_html()}<p>{escape(' '.join(self.notes))}</p>"

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return restore, (pd.DataFrame(self), _run_of(self)._asdict())

    def __copy__(self, deep: bool = True) -> "Calibration":
        return restore(pd.DataFrame(self, copy=True), _run_of(self)._asdict())

    def __deepcopy__(self, memo: object = None) -> "Calibration":
        return self.__copy__()


def of_all_groups(table: Calibration) -> Calibration:
    """Return a calibration that says that it is not of any one subgroup."""
    run = _run_of(table)
    note = "A group's own interval may cover less: each group's fit has a calibration() too."
    run = run._replace(subject=" of all groups together", notes=(*run.notes, note))
    return restore(pd.DataFrame(table), run._asdict())


def _run_of(table: Calibration) -> _Run:
    run: _Run = vars(table)["_run"]
    return run


def _shape_of(table: Calibration) -> Coverages:
    confidence, prediction = (table[name].to_numpy() for name in _COLUMNS)
    run = _run_of(table)
    return Coverages(
        table.index.to_numpy(), confidence, prediction, run.level, run.estimate, run.draws
    )


def sentence_of(table: Calibration) -> str:
    """Return the result as a report gives it."""
    run = _run_of(table)
    spans = [_span(100 * table[name], "{:.0f}%".format) for name in _COLUMNS]
    tau2 = (
        _span(table.index, rounded) if table.index.nunique() > 1 else f"= {rounded(table.index[0])}"
    )
    text = (
        f"In reviews simulated with these studies' sizes and τ² {tau2}, "
        f"the {percent(run.level)} confidence interval{run.subject} covered the truth {spans[0]} "
        "of the time"
    )
    return f"{text}, and the prediction interval {spans[1]}." if spans[1] else f"{text}."


def section_of(table: Calibration) -> Section:
    """Return its part of a page."""
    rows = [
        [rounded(tau2), *("" if np.isnan(x) else f"{100 * x:.1f}%" for x in shares)]
        for tau2, shares in zip(table.index, table.to_numpy(), strict=True)
    ]
    run = _run_of(table)
    how = (
        f"The coverage of the intervals was found by simulating {run.draws:,} reviews at each "
        f"value of τ² (seed {run.seed}), with normal true effects, and fitting each as this one was"
    )
    header = ["τ²", "Confidence interval", "Prediction interval"]
    width = 3 if any(row[2] for row in rows) else 2
    return Section(
        "How often the intervals cover",
        [sentence_of(table), " ".join(table.notes)],
        [row[:width] for row in (header, *rows)],
        _shape_of(table),
        [say(how)],
    )


def _span(values: Any, text: Any) -> str:
    if np.isnan(values).all():
        return ""
    low, high = text(np.nanmin(values)), text(np.nanmax(values))
    return str(low) if low == high else f"from {low} to {high}"


def restore(table: pd.DataFrame, run: dict[str, Any]) -> Calibration:
    """Make a calibration of its table, and of what was simulated."""
    calibration = Calibration(table)
    vars(calibration)["_run"] = _Run(**run)
    return calibration


restore.__module__, restore.__qualname__ = "pdes", "_restore_calibration"


def calibrate(
    simulation: Simulation, tau2: float | Sequence[float] | None, draws: int, seed: int
) -> Calibration:
    """Check the options, and run a simulation."""
    check_options(Calibrating, {"tau2": tau2, "draws": draws, "seed": seed})
    values = None if tau2 is None else np.ravel(np.array(tau2, dtype=float))
    found = coverage_of(simulation, values, int(draws), int(seed))
    columns = dict(zip(_COLUMNS, (found.confidence, found.prediction), strict=True))
    run = _Run(simulation.level, simulation.tau2, int(draws), int(seed), (_NORMAL, *found.notes))
    return restore(pd.DataFrame(columns, pd.Index(found.tau2, name="tau2")), run._asdict())
