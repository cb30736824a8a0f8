"""Reviews of one effect a row: pooled, moderated, nested or multivariate."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pdes._arrays import BLOCK, Floats, Mask
from pdes._models.calibrating.rows import rows_like
from pdes._models.calibrating.simulation import ENDS, NO_FIT, Simulation
from pdes._models.calibrating.true_effects import true_effects_of
from pdes._models.checks import refits
from pdes._models.solving.analysis import Analysis
from pdes._models.solving.random_terms import sampling_of
from pdes._pooling.dependent.blocks import Blocks, linked
from pdes._pooling.dependent.terms import Matrix, Within, diagonal
from pdes._pooling.independent.subsets import Effects, by_group, pool_subsets
from pdes._problems import InputError


class OfEffects(Simulation):
    """The fitted coefficients are the truth, and each review is fitted as this one was."""

    def __init__(self, analysis: Analysis) -> None:
        whole, group = analysis.share or (analysis, None)
        _refuse_unfit(whole)
        self._analysis = replace(whole, studies=whole.studies.only(np.ones(whole.k, dtype=bool)))
        self._matrix, self._true = whole.matrix, true_effects_of(whole)
        self.level, self.tau2 = whole.model.level, self._true.tau2
        self.least_variance = self._true.least_variance
        self._terms = np.eye(whole.matrix.shape[1])
        coefficients = whole.at(self._terms)["estimate"]
        self._fitted, self._predictors = whole.matrix @ coefficients, self._true.predictors
        self.terms = [""] if whole.design is None else list(whole.design.names)
        if group is not None:
            self._terms = self._predictors = self._terms[[group]]
            self.terms = [self.terms[group]]
        elif whole.design is not None and whole.dependence.outcomes is None:
            self._terms = np.vstack([self._terms, whole.matrix[whole.percent.argmax()]])
            self.terms.append("the fitted value of the heaviest row")
        self.truth, self.predicted = self._terms @ coefficients, self._predictors @ coefficients
        correlated = self._error_root is not None
        self._rows = rows_like(self._analysis.studies, whole.model, self._fitted, correlated)
        self.most_tau2, self.notes = self._rows.most_tau2, [*self._rows.notes, *self._true.notes]
        if whole.studies.details.values("aggregated"):
            self.notes.append(
                "Combining rows drops statistics that could have been drawn. For the bias of small "
                "studies or rare events, calibrate a fit of the rows as they were."
            )
        self._all_at_once = whole.design is None and not whole.dependence
        if self._all_at_once:
            self.batch = max((BLOCK // 4 if whole.model.on_counts else 4 * BLOCK) // whole.k, 1)

    def tau2_limits(self) -> tuple[float, float]:
        return self._true.limits()

    @cached_property
    def _error_root(self) -> Matrix | None:
        """A root of the correlations of the sampling errors, if they have any."""
        analysis = self._analysis
        if not analysis.dependence.modelled:
            return None
        sampling = sampling_of(analysis.studies, analysis.dependence)[0]
        if (codes := linked(sampling)).max() + 1 == analysis.k:
            return None
        blocks, sd = Blocks(codes), np.sqrt(sampling.diagonal())
        entries = Within(sampling).entries(blocks.rows, blocks.columns)
        return blocks.root(entries / sd[blocks.rows] / sd[blocks.columns])

    def intervals(self, tau2: float, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        true = self._fitted + self._true.draw(tau2, rng, count)
        errors = rng.standard_normal(true.size)
        if self._error_root is not None:
            errors = self._error_root @ errors
        data, usable = self._rows.draw(true, errors, rng)
        if self._all_at_once:
            rows = np.flatnonzero(usable)
            batches = by_group(rows // self._analysis.k, count)
            pooled = pool_subsets(data.take(rows), batches, count, self._analysis.model)
            ends = np.array([pooled[name] for name in ENDS]).T[..., None]
            return ends[:, :2], ends[:, 2:]
        terms, rows = len(self._terms), np.vstack([self._terms, self._predictors])
        try:
            review = self._refitted(data, usable)
            found = review.at(rows, self._true.estimated_in(review, terms))
            ends = np.array([found[name] for name in ENDS])[None]
        except NO_FIT:
            ends = np.full((1, len(ENDS), len(rows)), np.nan)
        return ends[:, :2, :terms], ends[:, 2:, terms:]

    def _refitted(self, data: Effects, usable: Mask) -> Analysis:
        seen = self._analysis.studies
        studies = replace(seen, numbers=data)
        if seen.covariance is not None:
            # The correlations stay, and the variances are this review's.
            factors = diagonal(np.sqrt(data.variance / seen.data.variance))
            studies = replace(studies, covariance=(factors @ seen.covariance @ factors).tocsr())
        review = replace(self._analysis, studies=studies)
        vars(review)["matrix"] = self._matrix
        if usable.all():
            return review
        refits.refuse_too_few(review, usable)
        rest = review.only(usable)
        vars(rest)["matrix"] = self._matrix[usable]
        return rest


def _refuse_unfit(analysis: Analysis) -> None:
    if analysis.studies.filled:
        raise InputError("calibration needs the studies as they were, before trim and fill.")
    if analysis.dependence.sandwich is not None:
        raise InputError("This stored fit does not say what its clusters were. Fit it again.")
    if analysis.k <= analysis.matrix.shape[1]:
        raise InputError(
            f"calibration needs at least {analysis.matrix.shape[1] + 1} studies, and there "
            f"{'is 1' if analysis.k == 1 else f'are {analysis.k}'}."
        )
