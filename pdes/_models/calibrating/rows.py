"""The rows of a table, drawn again at given true effects, and computed as they were."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._effects import standardized
from pdes._measures.measure import CountLikelihood
from pdes._models.calibrating.counts import Arms
from pdes._models.calibrating.simulation import AS_NORMAL
from pdes._models.inputs.studies import Studies
from pdes._pooling.estimates.inference import Model
from pdes._pooling.exact.study_likelihoods import NORMAL
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError, counted
from pdes._routes.back import own_likelihoods, tallies


class NormalRows:
    """Effects with known variances. Subclasses put some rows' own statistics in their place."""

    most_tau2 = np.inf

    def __init__(self, studies: Studies) -> None:
        self.studies, self.data = studies, studies.data
        self.notes = [AS_NORMAL]

    def draw(self, true: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        """Return one review after another, for each row of true effects; and the usable rows."""
        variance = np.tile(self.data.variance, len(true))
        effect = true.ravel() + np.sqrt(variance) * rng.standard_normal(true.size)
        likelihoods = None
        if self.data.likelihoods is not None:
            zero = np.zeros(true.size)
            likelihoods = np.array([zero + NORMAL, effect, variance, zero, zero])
        return Effects(effect, variance, likelihoods=likelihoods), np.isfinite(effect)

    def _note_others(self, own: Mask) -> None:
        if others := int((~own).sum()):
            self.notes.append(_on_normal_rows(others))


class StandardizedRows(NormalRows):
    """Each row's noncentral t, and the effect and variance that follow from it."""

    def __init__(self, studies: Studies, kinds: list[own_likelihoods.Standardizing]) -> None:
        super().__init__(studies)
        self._kinds = kinds
        self.notes = ["Each study's mean difference and SD were drawn, from normal participants."]
        self._note_others(np.logical_or.reduce([kind.rows for kind in kinds]))

    def draw(self, true: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        data = super().draw(true, rng)[0]
        for kind in self._kinds:
            rows, own = np.tile(kind.rows, len(true)), kind.statistic
            k, f, size, scale = (
                np.tile(x, len(true)) for x in (own.k, own.f, own.size, kind.scale)
            )
            b = rng.normal(true.ravel()[rows], np.sqrt(scale)) / np.sqrt(rng.chisquare(f) / f)
            statistic = standardized.Standardized(b, k, f, size)
            again = standardized.estimate(statistic, level=0.95, ci="normal", **kind.options)
            data.effect[rows], data.variance[rows] = again.effect, again.variance
            if data.likelihoods is not None and self.data.likelihoods is not None:
                data.likelihoods[:, rows] = np.tile(self.data.likelihoods[:, kind.rows], len(true))
                data.likelihoods[1, rows] = b
        return data, np.isfinite(data.effect + data.variance)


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

    def draw(self, true: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        data, own = super().draw(true, rng)[0], np.tile(self._own, len(true))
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


def rows_like(studies: Studies, model: Model, fitted: Floats) -> NormalRows:
    """Return the way to draw a table's rows, all of which are pooled, about their fitted values."""
    rows = NormalRows(studies)
    if len(studies.measures) == 1 and studies.records[0].family.counted:
        if np.isfinite(counts := _own_counts(studies, model)).all(axis=0).any():
            return CountedRows(studies, model, counts, fitted)
        rows.notes.append(_on_normal_rows(len(fitted)))
    elif studies.measures:
        table, prefix = studies.table, studies.prefix
        codes, measures = table.output.measures(prefix)
        kinds = own_likelihoods.standardizings(
            table, studies.data, codes, measures, studies.details, prefix
        )
        return StandardizedRows(studies, kinds) if kinds else rows
    return rows


def _own_counts(studies: Studies, model: Model) -> Floats:
    """Return the counts that the fit rests on; NaN in a row whose numbers are not theirs."""
    data = studies.data
    if data.likelihoods is not None and data.counts is not None:
        return np.where(data.likelihoods[0] != NORMAL, data.counts, np.nan)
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


def _on_normal_rows(count: int) -> str:
    return (
        f"In {counted(count, 'row')}, the effect and its variance do not follow from statistics in "
        "the table. A normal effect was drawn there, which shows no bias."
    )
