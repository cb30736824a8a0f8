"""How true effects vary about their fitted values, at a total variance of τ²."""

import numpy as np

from pdes._advice import either
from pdes._arrays import Floats
from pdes._models.calibrating.simulation import IF_NOT_COMMON
from pdes._models.inputs.dependence import codes_of
from pdes._models.inputs.moderators import coded
from pdes._models.pooled.multivariate import between_outcomes
from pdes._models.solving.analysis import Analysis
from pdes._models.solving.mixed import Mixed
from pdes._pooling.dependent.parameters import Variances
from pdes._pooling.dependent.terms import Grouping, square_root
from pdes._pooling.exact.study_likelihoods import rough
from pdes._pooling.independent.likelihood import Moderated
from pdes._pooling.independent.tau2 import q_profile


class TrueEffects:
    """Each row has one of its own."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, data = analysis, analysis.studies.data
        self.effect, self.variance = data.effect, data.variance
        if data.likelihoods is not None:
            self.effect, self.variance, _ = rough(data.likelihoods)
        self.tau2 = analysis.solved.spread.tau2 if analysis.model.random else np.nan
        self.least_variance = float(np.fmin.reduce(self.variance))
        # The rows of the design at which a new study is predicted.
        self.predictors = analysis.matrix.mean(axis=0, keepdims=True)
        self.notes = [] if analysis.model.random else [IF_NOT_COMMON]
        if analysis.dependence.robust and not analysis.dependence.layered:
            self.notes.append(
                "As in the model, the true effects of a cluster's rows were independent. To draw "
                f"them as related, fit with {either('nested', analysis.dependence.cluster)} too."
            )

    def limits(self) -> tuple[float, float]:
        """Return the interval for τ². A model without one has that of independent rows."""
        low, high = self.analysis.solved.tau2_ci()
        if not np.isnan(low + high):
            return low, high
        known = np.isfinite(self.effect + self.variance)
        if known.sum() <= self.analysis.matrix.shape[1]:
            return 0.0, 0.0
        basis = np.linalg.qr(self.analysis.matrix[known])[0]
        surface = Moderated.build(self.effect[known], self.variance[known], basis)
        low, high = q_profile(*surface, self.analysis.model.level)[:, 0].tolist()
        return low if self.analysis.model.random else 0.0, high

    def draw(self, tau2: float, rng: np.random.Generator, count: int) -> Floats:
        """Return a row for each review."""
        deviations: Floats = np.sqrt(tau2) * rng.standard_normal((count, self.analysis.k))
        return deviations

    def estimated_in(self, review: Analysis, terms: int) -> Floats | None:
        """Return a review's τ² for some terms and the `predictors`, unless it has only one."""
        return None


class Levels(TrueEffects):
    """Several levels. The one with the fewest groups, on which coverage hangs, is varied."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        solved = analysis.solved
        assert isinstance(solved, Mixed)
        assert isinstance(solved.part.parameters, Variances)
        self._terms, self._names = solved.part.terms, solved.part.names
        sizes = [term.count if isinstance(term, Grouping) else np.inf for term in self._terms]
        free = np.flatnonzero(solved.part.parameters.loadings.any(axis=1))
        self._varied = min(free, key=lambda at: sizes[at])
        self._others = np.array(list(solved.components.values()))
        self._others[self._varied] = 0
        self.notes.append(
            f"tau² is the total. The variance of {self._names[self._varied]!r} takes what the "
            "others leave of it; they keep their estimates, or shrink alike to fit."
        )

    def limits(self) -> tuple[float, float]:
        low, high = self.analysis.solved.components_ci()[self._names[self._varied]]
        return low + self._others.sum(), high + self._others.sum()

    def draw(self, tau2: float, rng: np.random.Generator, count: int) -> Floats:
        rest = self._others.sum()
        variances = self._others * (tau2 / rest if rest > tau2 else 1)
        variances[self._varied] = max(tau2 - rest, 0)
        deviations = np.zeros((count, self.analysis.k))
        for variance, term in zip(variances, self._terms, strict=True):
            if not isinstance(term, Grouping):
                deviations += super().draw(variance, rng, count)
                continue
            levels = rng.standard_normal((count, term.count))
            levels = levels if term.correlation is None else levels @ square_root(term.correlation)
            deviations += np.sqrt(variance) * levels[:, term.codes]
        return deviations


class Outcomes(TrueEffects):
    """Several outcomes a study, each with the variance τ², and with their fitted correlations."""

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        studies, outcomes = analysis.studies, analysis.dependence.outcomes
        assert outcomes is not None
        self._study = codes_of(studies, (outcomes.study,))
        self._outcome = coded(studies.column(outcomes.column, "outcome"), outcomes.levels).astype(
            int
        )
        root = square_root(np.nan_to_num(between_outcomes(analysis)[1].to_numpy()))
        self._root = root / np.linalg.norm(root, axis=0)
        self._levels = outcomes.levels
        members = (self._outcome == at for at in range(len(self._levels)))
        self.predictors = np.array([analysis.matrix[rows].mean(axis=0) for rows in members])
        self.notes.append("Every outcome had the variance tau², with the fitted correlations.")

    def draw(self, tau2: float, rng: np.random.Generator, count: int) -> Floats:
        each = rng.standard_normal((count, self._study.max() + 1, len(self._root))) @ self._root
        deviations: Floats = np.sqrt(tau2) * each[:, self._study, self._outcome]
        return deviations

    def estimated_in(self, review: Analysis, terms: int) -> Floats:
        variances = [review.solved.components[level, level] for level in self._levels]
        return np.concatenate([np.zeros(terms), variances])


def true_effects_of(analysis: Analysis) -> TrueEffects:
    """Return the kind that a model has."""
    if analysis.dependence.outcomes is not None:
        return Outcomes(analysis)
    return Levels(analysis) if analysis.dependence.layered else TrueEffects(analysis)
