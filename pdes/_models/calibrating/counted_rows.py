"""Rows of counts, which are drawn and computed as they were."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._measures.measure import CountLikelihood
from pdes._models.calibrating.counts import Arms
from pdes._models.calibrating.normal_rows import NormalRows
from pdes._models.inputs.studies import Studies
from pdes._pooling.estimates.inference import Model
from pdes._pooling.exact.study_likelihoods import NORMAL
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError
from pdes._routes.back import tallies


class CountedRows(NormalRows):
    """Each row's counts, and what the fit's method makes of them."""

    def __init__(self, studies: Studies, model: Model, counts: Floats, fitted: Floats) -> None:
        super().__init__(studies)
        self._model, self._measure = model, studies.records[0]
        own = np.asarray(np.isfinite(counts).all(axis=0))
        self._own, self._groups = own, len(counts) // 2
        events, sizes = (counts[side::2, own].T.ravel() for side in (0, 1))
        study = np.repeat(np.arange(own.sum()), self._groups)
        self._arms = Arms(
            self._measure, studies.scale, study, events, sizes, self._by_arm(fitted[None])[0]
        )
        self.most_tau2, self.notes = self._arms.most_tau2, self._arms.notes
        self._note_others(own)

    def _by_arm(self, true: Floats) -> Floats:
        arms: Floats = true[:, self._own, None] * np.array([1, 0][: self._groups])
        return arms.reshape(len(true), -1)

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        data, own = super().draw(true, errors, rng)[0], np.tile(self._own, len(true))
        events = self._arms.draw(self._by_arm(true), rng)
        counts = np.full((2 * self._groups, true.size), np.nan)
        counts[0::2, own] = events.reshape(-1, self._groups).T
        counts[1::2, own] = np.tile(self._arms.sizes, len(true)).reshape(-1, self._groups).T
        details = self.studies.details.take(np.tile(np.flatnonzero(self._own), len(true)))
        again = tallies.effects_of(counts[:, own], self._measure.name, details)
        data.effect[own], data.variance[own] = again[0], np.where(again[1] > 0, again[1], np.nan)
        usable = np.isfinite(data.effect + data.variance)
        if data.likelihoods is not None:
            assert isinstance(self._measure.likelihood, CountLikelihood)
            data.likelihoods[:, own], empty = self._measure.likelihood.rows(counts[:, own])
            usable[own] = ~empty
        if self._model.method in ("mh", "mh_random"):
            rule = self.data.mantel_haenszel
            has_weight = rule.weights(counts) + rule.weights(counts[[2, 3, 0, 1]]) != 0
            as_in_revman = self.studies.details.values("method") == ["mh"]
            needs_effect = as_in_revman or self._model.method == "mh_random"
            usable = has_weight & (usable | (not needs_effect))
            counts = rule.as_in_revman(counts) if as_in_revman else counts
        return replace(data, counts=counts, counting=self._measure.counting), usable


def own_counts(studies: Studies, model: Model) -> Floats:
    """Return the counts that the fit rests on; NaN in a row whose numbers are not theirs."""
    data = studies.data
    if data.likelihoods is not None and data.counts is not None:
        return np.where(data.likelihoods[0] != NORMAL, data.counts, np.nan)
    if model.method == "peto" and data.counts is not None:
        # The effects were worked out from these very counts.
        return data.counts
    # Without the effects, a sign that was changed by hand is not seen, but none is refused.
    for effect in (data.effect, np.nan * data.effect):
        with suppress(InputError):
            tally = tallies.read_tallies(
                studies.table,
                studies.measures[0],
                studies.details,
                effect,
                {},
                "coerce",
                studies.prefix,
            )
            is_own = tallies.gives(tally.effect, tally.variance, data) | (model.method == "mh")
            return np.where(is_own, tally.counts, np.nan)
    return np.full((2, len(data.effect)), np.nan) if data.counts is None else data.counts
