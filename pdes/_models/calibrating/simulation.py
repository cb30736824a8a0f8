"""What each model's simulation gives, and the count of how often its intervals cover."""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pdes._arrays import Floats
from pdes._formatting import name_text, rounded
from pdes._problems import InputError

ENDS = ("ci_low", "ci_high", "pi_low", "pi_high")
# What keeps a simulated review from having a fit.
NO_FIT = (ValueError, ArithmeticError)
AS_NORMAL = (
    "Effects were drawn as normal, with their variances taken as known. That shows no bias, and no "
    "error in the variances: with small studies or rare events, the true coverage is lower."
)
IF_NOT_COMMON = "The model takes tau² to be 0. The other values show what happens if it is not."
_POINTS = 5
_QUIET_SECONDS = 2


class Simulation:
    """Reviews like one that was fitted. Each kind of model sets these attributes."""

    level: float
    # The estimated τ², which is NaN for a common effect; and the least sampling variance.
    tau2: float
    least_variance: float
    # The names and true values of what has a confidence interval, and of what is predicted.
    terms: list[Any]
    truth: Floats
    predicted: Floats
    notes: list[str]
    # The number of reviews that are drawn at once.
    batch = 1
    # Beyond this τ², counts would be all or nothing.
    most_tau2 = np.inf

    def tau2_limits(self) -> tuple[float, float]:
        """Return the interval for τ²."""
        raise NotImplementedError

    def intervals(self, tau2: float, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Return confidence and prediction limits by review, end and term; NaN with no fit."""
        raise NotImplementedError


@dataclass(frozen=True)
class Coverage:
    """For each τ², the share of confidence and of prediction intervals that covered."""

    tau2: Floats
    confidence: Floats
    prediction: Floats
    notes: list[str]


def coverage_of(simulation: Simulation, values: Floats | None, draws: int, seed: int) -> Coverage:
    """Run the simulation. Every τ² has the same random numbers, so the shares run smoothly."""
    notes = list(simulation.notes)
    if values is None:
        values, on_range = _default_range(simulation)
        notes += on_range
    rows = []
    with _progress(len(values) * draws) as bar, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for tau2 in values:
            counts = sum(_counts(simulation, tau2, draws, seed, bar), np.zeros(1))
            rows.append(counts)
    terms = len(simulation.terms)
    fitted, covered, predicted, caught = np.split(
        np.array(rows), np.cumsum([terms, terms, len(simulation.predicted)]), axis=1
    )
    if not fitted.any():
        raise InputError("No simulated review could be fitted, so there is no coverage to give.")
    with np.errstate(all="ignore"):
        shares, of_predictions = covered / fitted, caught / predicted
    if lost := int((draws - fitted.min(axis=1)).sum()):
        notes.append(
            f"{lost:,} of the {draws * len(values):,} simulated reviews gave no interval, and are "
            "not counted."
        )
    if terms > 1:
        worst = name_text(simulation.terms[int(np.nanargmin(np.fmin.reduce(shares, axis=0)))])
        notes.append(f"Each share is the lowest among {terms} estimates; the worst is {worst}.")
    confidence, prediction = (np.fmin.reduce(table, axis=1) for table in (shares, of_predictions))
    return Coverage(values, confidence, prediction, notes)


def _counts(
    simulation: Simulation, tau2: float, draws: int, seed: int, bar: Any
) -> Iterator[Floats]:
    """Yield, for each batch, the intervals that there are and those that cover, of both kinds."""
    rng = np.random.default_rng(seed)
    for start in range(0, draws, simulation.batch):
        count = min(simulation.batch, draws - start)
        with np.errstate(all="ignore"):
            confidence, prediction = simulation.intervals(tau2, rng, count)
            covers = (confidence[:, 0] <= simulation.truth) & (simulation.truth <= confidence[:, 1])
            # The chance that a new true effect falls inside is known, and need not be drawn.
            below = scipy.special.ndtr((prediction - simulation.predicted) / np.sqrt(tau2))
        inside = below[:, 1] - below[:, 0]
        parts = (~np.isnan(confidence[:, 0]), covers, ~np.isnan(inside), np.nan_to_num(inside))
        bar.update(count)
        yield np.concatenate([part.sum(axis=0) for part in parts])


def _default_range(simulation: Simulation) -> tuple[Floats, list[str]]:
    """Space the values evenly in ln(τ² + the least variance), in which coverage changes slowly."""
    (low, high), unit = simulation.tau2_limits(), simulation.least_variance
    notes = []
    estimate = float(np.nan_to_num(simulation.tau2))
    most = max(simulation.most_tau2, estimate, low)
    most = most if np.isfinite(most) or np.isfinite(high) else 1000 * (unit + estimate)
    if high > most:
        high = most
        notes.append(
            f"The interval for tau² goes beyond {rounded(most)}, which was the most tried."
        )
    elif high < unit / 1e6:
        high = min(10 * unit, most)
        notes.append(
            f"The interval for tau² ends at 0, so values up to {rounded(high)} were tried."
        )
    values = unit * np.expm1(np.linspace(np.log1p(low / unit), np.log1p(high / unit), _POINTS))
    values[[0, -1]] = low, high
    return np.unique(values), notes


def _progress(total: int) -> Any:
    """Return a bar that shows only on a terminal or in a notebook, and only if the work is slow."""
    from tqdm import tqdm  # slow to import

    is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    looks = {"desc": "Calibrating", "unit": " reviews", "leave": False}
    return tqdm(total=total, delay=_QUIET_SECONDS, disable=not is_watched, **looks)
