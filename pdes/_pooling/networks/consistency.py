"""The consistency model of a network, with one τ², and what is worked out from it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from pdes._arrays import Floats, Integers, Mask
from pdes._pooling.dependent.blocks import Blocks
from pdes._pooling.dependent.independent_parts import rotated
from pdes._pooling.dependent.mixed import MixedModel
from pdes._pooling.dependent.parameters import Variances
from pdes._pooling.dependent.terms import Within
from pdes._pooling.estimates import undercoverage
from pdes._pooling.estimates.fiducial import Fiducial
from pdes._pooling.estimates.inference import Model, wald
from pdes._pooling.independent import tau2_distribution
from pdes._pooling.independent.likelihood import Moderated
from pdes._pooling.independent.tau2 import q_profile
from pdes._pooling.networks.contrasts import Contrasts

# With this share of its evidence direct, a comparison has too little that is indirect to test.
_ALL_DIRECT = 0.9995


class Inconsistency(NamedTuple):
    """A χ² test that the designs agree, given `tau2`, the variance within designs."""

    statistic: float
    dof: int
    p_value: float
    tau2: float


@dataclass(frozen=True)
class Consistency:
    """A fitted network. Treatment 0 has an effect of zero."""

    contrasts: Contrasts
    method: str

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self.contrasts.study)

    @cached_property
    def _sampling(self) -> Floats:
        return self.contrasts.covariance(self._blocks.rows, self._blocks.columns)

    @property
    def _between(self) -> Floats:
        """A study's true effects share its baseline, so they correlate at ½."""
        return np.where(self._blocks.rows == self._blocks.columns, 1, 0.5)

    @cached_property
    def _problem(self) -> tuple[MixedModel, Floats]:
        contrasts, blocks = self.contrasts, self._blocks
        each = np.eye(contrasts.treatments)[:, 1:]
        basis, triangle = np.linalg.qr(each[contrasts.treatment] - each[contrasts.baseline])
        term = Within(blocks.matrix(self._between))
        sampling = blocks.matrix(self._sampling)
        model = MixedModel(contrasts.effect, sampling, [term], basis, reml=self.method != "ml")
        return model, each @ np.linalg.inv(triangle)

    @property
    def dof(self) -> int:
        """The degrees of freedom of Q."""
        return int(self._problem[0].dof)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """Cochran's Q, and the typical sampling variance: the τ² that would double Q."""
        model = self._problem[0]
        if not self.dof:
            return np.nan, np.nan
        common = model.at(np.zeros(1))
        return common.squares, float(model.unit * self.dof / common.traces(restricted=True)[0])

    @cached_property
    def tau2(self) -> float:
        """By likelihood, or by the moments of Q (Jackson et al. 2012). NaN with no replication."""
        (q, typical), model = self.moments, self._problem[0]
        if not self.dof or self.method in ("dl", "common"):
            return float(np.maximum(q / max(self.dof, 1) - 1, 0) * typical * (self.method == "dl"))
        return float(np.expm1(model.maximum(Variances(np.eye(1)))[0]) * model.unit)

    @cached_property
    def league(self) -> tuple[Floats, Floats]:
        """Each row's treatment against each column's, and the SE."""
        model, to_effects = self._problem
        fitted = model.at(np.nan_to_num([self.tau2]))
        effects, c = to_effects @ fitted.coefficients, to_effects @ fitted.covariance @ to_effects.T
        variance = np.maximum(np.add.outer(np.diag(c), np.diag(c)) - 2 * c, 0)
        return np.subtract.outer(effects, effects), np.sqrt(variance)

    def compared(self, first: Integers, second: Integers, model: Model) -> dict[str, Floats]:
        """Return the estimate, the test and the intervals of some treatments against others."""
        estimate, se = (table[first, second] for table in self.league)
        scale, dof = self.scale_and_dof(model)
        se = se * np.sqrt(scale)
        tau2 = np.where(first == second, 0, self.tau2 if model.random else np.nan)
        columns = wald(estimate, se, np.full(len(se), dof), tau2, model.level)
        if model.test == "fiducial" and self.dof:
            fiducial = self._fiducial
            effects, c = fiducial.coefficients, fiducial.covariance
            variance = c[:, first, first] + c[:, second, second] - 2 * c[:, first, second]
            mean = effects[:, first] - effects[:, second]
            limits = fiducial.limits(mean, variance, model.level)
            return columns | {n: np.where(first == second, columns[n], limits[n]) for n in limits}
        if self.dof:
            by_t = wald(estimate, se, np.full(len(se), float(self.dof)), tau2, model.level)
            columns |= {name: by_t[name] for name in ("pi_low", "pi_high")}
        return columns

    def scale_and_dof(self, model: Model) -> tuple[float, float]:
        """Return Knapp and Hartung's factor on the variances, and the test's dof."""
        is_scaled = model.test in ("knha", "knha_bounded")
        squares = self._problem[0].at(np.nan_to_num([self.tau2])).squares if is_scaled else 0
        scale, dof = model.scale_and_dof(np.array(squares), np.array(self.dof))
        return float(scale), float(dof)

    @cached_property
    def _independent(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The same model as a regression of independent rows, and its way to the effects."""
        model, to_effects = self._problem
        columns = np.column_stack([model.effect, model.basis])
        variance, columns = rotated(self._blocks, self._sampling, self._between, columns)
        basis, triangle = np.linalg.qr(columns[:, 1:])
        return columns[:, 0], variance, basis, to_effects @ np.linalg.inv(triangle)

    @cached_property
    def _fiducial(self) -> Fiducial:
        """Its coefficients are the treatments' effects."""
        effect, variance, basis, to_effects = self._independent
        fiducial = tau2_distribution.of_regression(effect, variance, basis)
        covariance = to_effects @ fiducial.covariance @ to_effects.T
        effects = fiducial.coefficients @ to_effects.T
        return replace(fiducial, coefficients=effects, covariance=covariance)

    def tau2_limits(self, level: float) -> Floats:
        """Return the Q-profile limits of τ²."""
        return q_profile(*Moderated.build(*self._independent[:3]), level)[:, 0]

    def judged_pairs(self, reference: int) -> tuple[Integers, Integers]:
        """Return each treatment with the reference, then the other pairs that studies compare."""
        others = np.delete(np.arange(self.contrasts.treatments), reference)
        low, high = np.unique(self.contrasts.every_pair()[:2], axis=1)
        further = (low != reference) & (high != reference)
        return np.r_[others, high[further]], np.r_[0 * others + reference, low[further]]

    def verdicts(self, reference: int, model: Model) -> dict[str, Mask]:
        """Say whether the interval of some such pair may cover too seldom."""
        if not self.dof or not model.random or model.test == "fiducial":
            return {}
        _, variance, basis, to_effects = self._independent
        first, second = self.judged_pairs(reference)
        design = undercoverage.of_design(variance, basis, to_effects[first] - to_effects[second])
        return undercoverage.on_designs([design], model, self.scale_and_dof(model)[1])

    def p_scores(self) -> Floats:
        """The mean certainty that each treatment is above another (Rücker and Schwarzer 2015)."""
        estimate, se = self.league
        above = scipy.special.ndtr(estimate / (se + np.eye(len(se))))
        scores: Floats = (above.sum(axis=1) - 0.5) / (len(se) - 1)
        return scores

    def within_designs(self, tau2: float = 0) -> tuple[float, int, float]:
        """Return Q among studies of the same treatments (Krahn et al. 2013), and its dof.

        The third number is what each unit of τ² adds to the mean of that Q.
        """
        contrasts, q, dof, slope = self.contrasts, 0.0, 0, 0.0
        stacks = self._blocks.stacks(self._sampling)
        for rows, stack in zip(self._blocks.members, stacks, strict=True):
            arms = np.column_stack([contrasts.baseline[rows[:, 0]], contrasts.treatment[rows]])
            design = np.unique(arms, axis=0, return_inverse=True)[1].ravel()
            between = (1 + np.eye(rows.shape[1])) / 2
            weights, y = np.linalg.inv(stack + tau2 * between), contrasts.effect[rows][..., None]
            total, weighted = (_by(design, part) for part in (weights, weights @ y))
            residuals = y - np.linalg.solve(total, weighted)[design]
            q += float((residuals * (weights @ residuals)).sum())
            dof += (len(rows) - len(total)) * rows.shape[1]
            fitted = np.linalg.solve(total, _by(design, weights @ between @ weights))
            slope += float((weights * between).sum() - np.einsum("dii", fitted).sum())
        return q if dof else 0.0, dof, slope

    @cached_property
    def inconsistency(self) -> Inconsistency:
        """The design-by-treatment test, at the moment estimate of τ² within designs."""
        q, within_dof, slope = self.within_designs()
        tau2 = max(q - within_dof, 0) / slope if within_dof else 0.0
        if not (dof := self.dof - within_dof):
            return Inconsistency(0.0, 0, np.nan, tau2)
        total = self._problem[0].at(np.array([tau2])).squares
        statistic = max(total - self.within_designs(tau2)[0], 0)
        return Inconsistency(statistic, dof, float(scipy.special.chdtrc(dof, statistic)), tau2)

    def split(self) -> dict[str, Floats]:
        """Direct evidence, and indirect by back-calculation (König et al. 2013), for each pair."""
        first, second, effect, variance = self.contrasts.every_pair()
        size = self.contrasts.treatments
        pairs, codes = np.unique(first * size + second, return_inverse=True)
        weights = 1 / (variance + np.nan_to_num(self.tau2))
        first, second = np.divmod(pairs, size)
        spread = 1 / np.bincount(codes, weights)
        direct = np.bincount(codes, weights * effect) * spread
        network, se = (table[first, second] for table in self.league)
        share = np.minimum(se**2 / spread, 1)
        rest = np.where(share < _ALL_DIRECT, 1 - share, np.nan)
        indirect = (network - share * direct) / rest
        z = (direct - indirect) / np.sqrt(spread + se**2 / rest)
        return {
            "arm1": first,
            "arm2": second,
            "k": np.bincount(codes),
            "network": network,
            "direct": direct,
            "direct_se": np.sqrt(spread),
            "indirect": indirect,
            "indirect_se": se / np.sqrt(rest),
            "direct_share": share,
            "p_value": 2 * scipy.special.ndtr(-np.abs(z)),
        }


def _by(codes: Integers, values: Floats) -> Floats:
    total = np.zeros((codes.max() + 1, *values.shape[1:]))
    np.add.at(total, codes, values)
    return total
