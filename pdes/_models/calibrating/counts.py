"""Counts of events, drawn for the arms of some studies at given true effects."""

from functools import cached_property

import numpy as np
import scipy

from pdes._arrays import Floats, Integers
from pdes._distributions.roots import solve_increasing
from pdes._measures.measure import Measure
from pdes._measures.scales import Scale

# A risk is kept this far from 0 and 1, and a study to this many expected events.
_MARGIN, _MOST_EVENTS = 1e-6, 1e15


class Arms:
    """Arms in order of study. `fitted` is each one's effect, from any origin in its study.

    A study keeps its size and its overall risk or rate. A lone arm's effect is its risk itself.
    """

    def __init__(
        self,
        measure: Measure,
        scale: Scale,
        study: Integers,
        events: Floats,
        sizes: Floats,
        fitted: Floats,
    ) -> None:
        self._timed, self._scale = measure.family.timed, scale
        self._link = "logit" if scale.ratio == "odds" else scale.transform
        self._study, self._events, self._fitted = study, events, fitted
        self._starts = np.flatnonzero(np.r_[True, np.diff(study) > 0])
        self._compares = scale.compares
        # A cluster trial counts for fewer participants, and seldom a whole number of them.
        self.sizes = sizes if self._timed else np.maximum(np.round(sizes), 1)

    @property
    def most_tau2(self) -> float:
        """The τ² beyond which many studies would be all or nothing."""
        if self._link in ("log", "logit"):
            return 9.0
        return np.inf if self._timed else 0.25

    @property
    def notes(self) -> list[str]:
        """What a reader should know of the draws."""
        if self._compares:
            kept = "rate" if self._timed else "risk"
            words = f"Counts were drawn, with each study's own sizes and overall {kept}."
            if self._link == "none" or (self._link == "log" and not self._timed):
                words += (
                    f" Where a true effect did not fit that {kept}, both arms were moved to fit."
                )
            return [words]
        cut = "" if self._link in ("log", "logit") else " True proportions were cut off at 0 and 1."
        return [f"Counts were drawn, with each study's own size.{cut}"]

    def _total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _centred(self, effects: Floats) -> Floats:
        return effects - (self._total(effects) / np.bincount(self._study))[..., self._study]

    def _risk(self, value: Floats) -> Floats:
        is_logit = self._link == "logit"
        return np.asarray(scipy.special.expit(value)) if is_logit else self._scale.shown(value)

    @cached_property
    def _baselines(self) -> Floats:
        """What gives each study its overall risk, at the fitted effects.

        That risk is drawn toward the review's, by at most one event, so that it is never zero.
        """
        events, sizes = self._total(self._events), self._total(self.sizes)
        overall = (events.sum() + 0.5) / (sizes.sum() + (not self._timed))
        rarer, fewer = overall, events
        if not self._timed:
            rarer, fewer = min(overall, 1 - overall), np.clip(sizes - events, 0, events)
        added = np.minimum(1 / rarer, sizes / (fewer + 1))
        risk = (events + added * overall) / (sizes + added)
        risk = risk if self._timed else np.minimum(risk, 1 - _MARGIN)
        offsets = self._centred(self._fitted)

        def excess(baselines: Floats, studies: Integers) -> Floats:
            every = np.zeros(len(sizes))
            every[studies] = baselines
            expected = self._total(self.sizes * self._risk(every[self._study] + offsets))
            gaps: Floats = (expected / sizes / risk - 1)[studies]
            return gaps

        forth = {"logit": scipy.special.logit, "log": np.log, "none": np.asarray}
        return solve_increasing(excess, forth[self._link](risk))

    def draw(self, effects: Floats, rng: np.random.Generator) -> Floats:
        """Return events for each row of true effects."""
        values = effects
        if self._compares:
            values = self._within_bounds(self._baselines[self._study] + self._centred(effects))
        if self._timed:
            expected = np.clip(self._risk(values) * self.sizes, 0, _MOST_EVENTS)
            return np.asarray(rng.poisson(expected), dtype=float)
        risks = np.clip(self._risk(values), 0, 1)
        return np.asarray(rng.binomial(self.sizes.astype(np.int64), risks), dtype=float)

    def _within_bounds(self, values: Floats) -> Floats:
        """Move a study's arms together, so that their risks are possible and its effect is kept."""
        if self._link != "logit" and not self._timed:
            top = np.log(1 - _MARGIN) if self._link == "log" else 1 - _MARGIN
            highest = np.maximum.reduceat(values, self._starts, axis=-1)
            values = values - np.maximum(highest - top, 0)[..., self._study]
        if self._link == "none":
            lowest = np.minimum.reduceat(values, self._starts, axis=-1)
            values = values - np.minimum(lowest, 0)[..., self._study]
        return values
