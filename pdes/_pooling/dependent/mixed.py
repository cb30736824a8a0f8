"""The mixed model y ~ N(Xβ, V + Σ φⱼAⱼ), by restricted or full maximum likelihood.

It works in units of the harmonic mean of the sampling variances, and on an orthonormal basis of the
design, so that no unit matters. What it returns is in the user's units.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from pdes._arrays import Floats, Integers
from pdes._pooling.dependent.marginal import Inverse, Marginal
from pdes._pooling.dependent.parameters import LARGEST, Parameters
from pdes._pooling.dependent.terms import Matrix, Term
from pdes._pooling.search.descent import minimum

# With more rows than this, the likelihood is searched from its best start alone.
_FEW_ROWS = 300
# Unless some rows are this much more precise than most, which can make a peak of their own.
_UNEVEN = 8


class MixedModel:
    """Effects, their design, and the terms of their covariance."""

    def __init__(
        self, effect: Floats, sampling: Matrix, terms: Sequence[Term], basis: Floats, *, reml: bool
    ) -> None:
        variance = sampling.diagonal()
        self.unit = float(variance.min() / np.mean(variance.min() / variance))
        self.effect, self.basis, self.reml = effect, basis, reml
        self.marginal = Marginal(sampling / self.unit, terms)
        self.origin = basis.T @ effect
        self.y = (effect - basis @ self.origin) / np.sqrt(self.unit)
        self.dof = basis.shape[0] - basis.shape[1]
        self.is_uneven = bool(np.median(variance) > _UNEVEN * variance.min())

    def at(self, variances: Floats) -> "Fitted":
        """Return the generalized least-squares fit at some multipliers."""
        return Fitted(self, variances / self.unit)

    def variance_of(self, weights: Floats, variances: Floats) -> float:
        """Return the variance of a weighted sum of the effects, at some multipliers."""
        return float(weights @ self.marginal.times(variances / self.unit, weights)) * self.unit

    def _deviance(self, parameters: Parameters, point: Floats) -> tuple[float, Floats]:
        multipliers, slopes = parameters.multipliers(point)
        fitted = Fitted(self, multipliers)
        if fitted.squares < -1e-6:
            # No sum of squares is negative: variances so far apart have left no correct digit.
            return np.nan, 0 * point
        return fitted.deviance, fitted.gradient(slopes)

    def maximum(self, parameters: Parameters, near: Floats | None = None) -> Floats:
        """Return the best parameters. `near` are those of nearly the same rows."""
        typical = np.median(self.marginal.sampling.diagonal())
        spread = self.y @ self.y / max(self.dof, 1)
        starts = parameters.starts(max(spread - typical, spread / 5, 0.1))
        if len(self.y) > _FEW_ROWS // 3 and near is not None and len(near) == len(starts[0]):
            starts = [near, *starts] if self.is_uneven else [near]
        elif len(self.y) > _FEW_ROWS and not self.is_uneven:
            with np.errstate(all="ignore"):
                heights = [Fitted(self, parameters.multipliers(at)[0]).deviance for at in starts]
            starts = [starts[np.argsort(heights)[0]]]
        return minimum(lambda at: self._deviance(parameters, at), starts, parameters.bounds)[0]

    def profile(self, parameters: Parameters, best: Floats, which: int, level: float) -> Floats:
        """Return the profile-likelihood limits of one variance."""
        from scipy.optimize import brentq  # slow to import

        least = self._deviance(parameters, best)[0]
        reach = np.sqrt(scipy.special.chdtri(1, 1 - level))

        def excess(value: float) -> float:
            bounds, start = parameters.bounds, best.copy()
            bounds[which] = start[which] = value
            deviance = minimum(lambda at: self._deviance(parameters, at), [start], bounds)[1]
            return float(np.sqrt(max(deviance - least, 0)) - reach)

        low = brentq(excess, 0, best[which], xtol=1e-7) if best[which] and excess(0) > 0 else 0
        near, step = best[which], 1.0
        while excess(near + step) < 0:
            near, step = near + step, 2 * step
            if near > min(best[which] + 14, LARGEST):
                return np.array([np.expm1(low) * self.unit, np.inf])
        limits: Floats = np.expm1([low, brentq(excess, near, near + step, xtol=1e-7)]) * self.unit
        return limits


class Fitted:
    """The fit at some multipliers, which are given in the model's units."""

    def __init__(self, model: MixedModel, multipliers: Floats) -> None:
        self.model, self.inverse = model, Inverse(model.marginal, multipliers)
        solved = self.inverse.times(np.column_stack([model.basis, model.y]))
        self._weighted, information = solved[:, :-1], model.basis.T @ solved[:, :-1]
        root = np.linalg.cholesky(information)
        self._spread = np.linalg.inv(root).T
        self._shift = self._spread @ (self._spread.T @ (self._weighted.T @ model.y))
        self._py = solved[:, -1] - self._weighted @ self._shift
        # y'Py, the generalized Q.
        self.squares = float(self._py @ (model.y - model.basis @ self._shift))
        restriction = 2 * np.log(np.diag(root)).sum() if model.reml else 0
        self.deviance = float(self.inverse.log_determinant + restriction + self.squares)

    def traces(self, *, restricted: bool) -> Floats:
        """Return tr PAⱼ for each term, or if not `restricted` tr M⁻¹Aⱼ."""
        traces = self.inverse.traces()
        return traces - self._forms(self._weighted @ self._spread) if restricted else traces

    def gradient(self, slopes: Floats) -> Floats:
        """Return the deviance's slope in each parameter, from the multipliers' slopes in them."""
        sides = self._py
        if self.model.reml:
            sides = np.column_stack([sides, self._weighted @ self._spread])
        moving = np.flatnonzero(slopes.any(axis=1))
        in_multipliers = self.inverse.traces()[moving] - self._forms(sides, moving)
        gradient: Floats = in_multipliers @ slopes[moving]
        return gradient

    def _forms(self, sides: Floats, which: Integers | None = None) -> Floats:
        terms = self.model.marginal.terms
        chosen = terms if which is None else [terms[j] for j in which]
        return np.array([(sides * term.times(sides)).sum() for term in chosen])

    def true_variances(self) -> Floats:
        """Return the variance of each row's true effect."""
        rows, terms = np.arange(len(self._py)), self.model.marginal.terms
        variances: Floats = self.variances @ [term.entries(rows, rows) for term in terms]
        return variances

    @property
    def log_determinant(self) -> float:
        """ln|M|."""
        return float(self.inverse.log_determinant + len(self._py) * np.log(self.model.unit))

    @property
    def variances(self) -> Floats:
        """The multipliers."""
        return self.inverse.variances * self.model.unit

    @property
    def coefficients(self) -> Floats:
        """β, on the basis."""
        beta: Floats = self.model.origin + self._shift * np.sqrt(self.model.unit)
        return beta

    @property
    def covariance(self) -> Floats:
        """(X'M⁻¹X)⁻¹."""
        covariance: Floats = self._spread @ self._spread.T * self.model.unit
        return covariance

    @property
    def log_likelihood(self) -> float:
        """With every constant. REML's includes ½ ln|X'X|, as Harville's (1974) does."""
        count = self.model.dof if self.model.reml else len(self.model.y)
        return float(-(self.deviance + count * np.log(2 * np.pi * self.model.unit)) / 2)

    @cached_property
    def weights(self) -> Floats:
        """M⁻¹1, in any unit. Without moderators, β is the mean with these weights."""
        return self.inverse.times(np.ones(len(self.model.y)))

    @property
    def hat(self) -> Floats:
        """Each row's leverage."""
        hat: Floats = (self.model.basis @ self._spread * (self._weighted @ self._spread)).sum(1)
        return hat

    def predictions(self, scale: float) -> tuple[Floats, Floats]:
        """Return each row's best linear unbiased prediction y − VPy, and its SE.

        `scale` is Knapp and Hartung's factor on the covariance of the coefficients.
        """
        v, root = self.model.marginal.sampling, np.sqrt(self.model.unit)
        from_coefficients = ((v @ self._weighted @ self._spread) ** 2).sum(axis=1)
        variance = np.maximum(v.diagonal() - self.inverse.explained(), 0)
        error = np.sqrt(variance + scale * from_coefficients)
        return self.model.effect - root * (v @ self._py), root * error

    def whiten(self, other: Floats) -> Floats:
        """Return a vector or matrix, transformed so that its errors are standard normal."""
        white = self.inverse.whiten(np.reshape(other, (len(other), -1)))
        whitened: Floats = white.reshape(other.shape) / np.sqrt(self.model.unit)
        return whitened


def unseen(terms: Sequence[Term], basis: Floats) -> list[int]:
    """Return the terms that have no trace in the residuals."""
    probes = _residual(np.random.default_rng(0).standard_normal((len(basis), 3)), basis)
    sizes = (np.linalg.norm(_residual(term.times(probes), basis)) for term in terms)
    return [j for j, size in enumerate(sizes) if size < 1e-7 * np.sqrt(len(basis))]


def _residual(values: Floats, basis: Floats) -> Floats:
    residuals: Floats = values - basis @ (basis.T @ values)
    return residuals


def confounded(terms: Sequence[Term], basis: Floats) -> list[list[int]]:
    """Return the sets of terms that residuals cannot tell apart. A term alone has no trace in them.

    Matrices are linearly dependent if their products with a few random vectors are.
    """
    probes = _residual(
        np.random.default_rng(0).standard_normal((len(basis), 3 + len(terms))), basis
    )
    sets: list[list[int]] = []
    kept: dict[int, Floats] = {}
    for j, term in enumerate(terms):
        image = _residual(term.times(probes), basis).ravel()
        if (size := np.linalg.norm(image)) < 1e-7 * np.sqrt(len(basis)):
            sets.append([j])
            continue
        earlier = np.reshape(list(kept.values()), (len(kept), image.size)).T
        mix = np.linalg.lstsq(earlier, image / size, rcond=None)[0]
        if np.linalg.norm(image / size - earlier @ mix) < 1e-7:
            sets.append([*(i for i, part in zip(kept, mix, strict=True) if abs(part) > 1e-6), j])
        else:
            kept[j] = image / size
    return sets
