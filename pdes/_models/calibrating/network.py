"""Networks of many treatments."""

from dataclasses import replace

import numpy as np

from pdes._arrays import Floats
from pdes._formatting import name_text
from pdes._measures.catalog import MEASURES
from pdes._models.calibrating.counts import Arms
from pdes._models.calibrating.simulation import AS_NORMAL, ENDS, IF_NOT_COMMON, NO_FIT, Simulation
from pdes._models.networks.evidence import Evidence, StudyArms
from pdes._pooling.dependent.blocks import Blocks
from pdes._pooling.estimates.inference import Model
from pdes._pooling.networks import contrasts
from pdes._pooling.networks.consistency import Consistency
from pdes._pooling.networks.contrasts import Contrasts
from pdes._problems import InputError


class OfNetwork(Simulation):
    """A consistent network, in which the fitted effects are the truth."""

    def __init__(self, evidence: Evidence, fit: Consistency, model: Model, reference: int) -> None:
        if not fit.dof:
            raise InputError("calibration needs a comparison that is made twice, or a loop.")
        self._fit, self._model, self._arms = fit, model, evidence.arms
        self._measure, self._effects = MEASURES[evidence.measure], fit.league[0][:, reference]
        self._pairs = first, second = fit.judged_pairs(reference)
        self.level, self.tau2 = model.level, fit.tau2
        self.least_variance = float(fit.contrasts.every_pair()[3].min())
        names = list(map(name_text, evidence.treatments))
        self.terms = [f"{names[a]} against {names[b]}" for a, b in zip(first, second, strict=True)]
        self.truth = self.predicted = self._effects[first] - self._effects[second]
        self.notes = [AS_NORMAL]
        if (arms := self._arms) is not None and self._measure.family.counted:
            fitted, scale = arms.signs * self._effects[arms.treatment], self._measure.scale
            self._counts = Arms(self._measure, scale, arms.study, arms.events, arms.sizes, fitted)
            self.most_tau2, self.notes = self._counts.most_tau2, self._counts.notes
        elif arms is not None:
            self.notes = ["Each arm's mean and SD were drawn, from normal participants."]
        if not model.random:
            self.tau2 = np.nan
            self.notes.append(IF_NOT_COMMON)

    def tau2_limits(self) -> tuple[float, float]:
        low, high = self._fit.tau2_limits(self.level).tolist()
        return low if self._model.random else 0.0, high

    def intervals(self, tau2: float, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        try:
            arms = self._arms
            drawn = self._normal(tau2, rng) if arms is None else self._from_arms(arms, tau2, rng)
            fit = Consistency(drawn, self._fit.method)
            found = fit.compared(*self._pairs, self._model)
            ends = np.array([found[name] for name in ENDS])[None]
        except NO_FIT:
            ends = np.full((1, len(ENDS), len(self.terms)), np.nan)
        return ends[:, :2], ends[:, 2:]

    def _normal(self, tau2: float, rng: np.random.Generator) -> Contrasts:
        seen = self._fit.contrasts
        blocks = Blocks(seen.study)
        between = np.where(blocks.rows == blocks.columns, tau2, tau2 / 2)
        root = blocks.root(seen.covariance(blocks.rows, blocks.columns) + between)
        fitted = self._effects[seen.treatment] - self._effects[seen.baseline]
        return replace(seen, effect=fitted + root @ rng.standard_normal(len(fitted)))

    def _from_arms(self, arms: StudyArms, tau2: float, rng: np.random.Generator) -> Contrasts:
        true = arms.signs * rng.normal(self._effects[arms.treatment], np.sqrt(tau2 / 2))
        if self._measure.family.counted:
            drawn = (self._counts.draw(true, rng), self._counts.sizes)
            values = dict(zip(self._measure.family.arm_roles, drawn, strict=True))
        else:
            n = np.maximum(arms.sizes, 2)
            sd = np.sqrt(rng.chisquare(n - 1) / (n - 1))
            values = {"mean": rng.normal(true, n**-0.5), "sd": sd, "n": n}
        assert self._measure.of_arms is not None
        found = self._measure.of_arms(values, arms.study, arms.continuity)
        kept = np.isfinite(found.value + found.variance)
        kept &= arms.keeps_empty | ~np.asarray(found.empty)
        kept &= np.bincount(arms.study, kept)[arms.study] > 1
        study = np.unique(arms.study[kept], return_inverse=True)[1]
        shared = np.broadcast_to(found.shared, kept.shape)[kept]
        drawn_again = contrasts.of_arms(
            study,
            arms.treatment[kept],
            (arms.signs * found.value)[kept],
            found.variance[kept],
            shared,
        )
        if not kept.all():
            each = np.eye(len(self._effects))
            links = each[drawn_again.treatment] - each[drawn_again.baseline]
            if np.linalg.matrix_rank(links) < len(each) - 1:
                raise InputError("The network is in several parts.")
        return drawn_again
