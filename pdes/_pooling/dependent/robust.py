"""Cluster-robust inference: the CR2 sandwich, with Satterthwaite's and Hotelling's dof.

The formulas are those of Tipton and Pustejovsky (2015), with the fitted variances Φ as the working
model. Everything is done on the design whitened so that X'Φ⁻¹X = I, and one cluster at a time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdes._arrays import BLOCK, Floats, Integers, blocks

# Up to this many rows, a cluster's own square matrix is cheaper than the integral.
_DENSE_UP_TO = 300
_SINGULAR = 1e-10
# The share of a contrast's variance that the sandwich may leave out.
_MISSED = 0.02


@dataclass(frozen=True)
class Sandwich:
    """The robust covariance, and what the degrees of freedom of any contrast need."""

    covariance: Floats
    whitener: Floats  # R⁻¹, where X'Φ⁻¹X = R'R
    # Stacks of equal-sized clusters: Φ^(−½)X·R⁻¹, and the same after the CR2 adjustment.
    stacks: list[tuple[Floats, Floats]]

    @cached_property
    def _unchecked(self) -> Floats:
        """The directions that one cluster alone determines. No residual shows their error."""
        axes = [np.zeros((0, self.whitener.shape[1]))]
        for plain, _ in self.stacks:
            for cluster in plain[(plain**2).sum(axis=(1, 2)) > 1 - _SINGULAR]:
                _, values, vectors = np.linalg.svd(cluster, full_matrices=False)
                axes.append(vectors[values**2 > 1 - _SINGULAR])
        return np.concatenate(axes)

    def _rests_on_one_cluster(self, directions: Floats) -> bool:
        """Whether the sandwich would miss a part of the variance of some contrast among these."""
        if not len(self._unchecked):
            return False
        return bool(np.linalg.norm(self._unchecked @ np.linalg.qr(directions)[0], 2) ** 2 > _MISSED)

    def dof(self, contrasts: Floats) -> float:
        """Return Hotelling's dof for the rows of `contrasts`; for one row, Satterthwaite's."""
        q, p = len(contrasts), self.whitener.shape[1]
        directions = self.whitener.T @ contrasts.T
        if self._rests_on_one_cluster(directions):
            return np.nan
        expected = np.zeros((q, q))
        for plain, adjusted in self.stacks:
            expected += _moments(plain, adjusted @ directions)[0].sum(axis=0)
        values, vectors = np.linalg.eigh(expected)
        if values[0] <= _SINGULAR * (directions**2).sum():
            return np.nan
        directions = directions @ vectors / np.sqrt(values)

        total, shared = 0.0, np.zeros((q * p, q * p))
        for plain, adjusted in self.stacks:
            cluster_terms, links = _moments(plain, adjusted @ directions)
            total += _wishart_spread(cluster_terms) - _wishart_spread(links @ links.swapaxes(1, 2))
            flat = links.reshape(len(links), -1)
            shared += flat.T @ flat
        pairs = shared.reshape(q, p, q, p)
        total += np.einsum("satb,tasb->", pairs, pairs) + (shared**2).sum()
        # Where one cluster has all but a millionth of the weight, the sum is lost to rounding.
        return float(q * (q + 1) / total) if total > 1e-12 * (shared**2).sum() else np.nan


def sandwich(residuals: Floats, design: Floats, variances: Floats, clusters: Integers) -> Sandwich:
    """Return the CR2 estimator for a fit with weights 1/`variances`."""
    root = np.sqrt(variances)
    whitened, triangle = np.linalg.qr(design / root[:, None])
    sizes = np.bincount(clusters)
    order, starts = np.argsort(clusters, kind="stable"), np.cumsum(sizes) - sizes
    p = design.shape[1]
    meat, stacks = np.zeros((p, p)), []
    for size in np.unique(sizes[sizes > 0]):
        members = starts[sizes == size]
        for block in blocks(len(members), 16 * BLOCK // max(size, p) ** 2):
            rows = order[members[block, None] + np.arange(size)]
            plain, phi = whitened[rows], variances[rows] / variances[rows].max(axis=1)[:, None]
            adjusted = (
                _adjust_by_eigenvalues(plain, phi)
                if size <= _DENSE_UP_TO
                else np.array(list(map(_adjust_by_integral, plain, phi)))
            )
            scores = np.einsum("jnp,jn->jp", adjusted, (residuals / root)[rows])
            meat += scores.T @ scores
            stacks.append((plain, adjusted))
    whitener = np.linalg.inv(triangle)
    return Sandwich(whitener @ meat @ whitener.T, whitener, stacks)


def _adjust_by_eigenvalues(plain: Floats, phi: Floats) -> Floats:
    """Return ΦB^(−½)U for a stack of clusters, where B = Φ(I − UU')Φ and U is `plain`."""
    root = np.eye(phi.shape[1]) - plain @ plain.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(root)
    kept = values > _SINGULAR
    # B's eigenvalues come from the SVD of its square root, which keeps the small ones accurate.
    root = phi[:, :, None] * vectors * np.sqrt(np.where(kept, values, 0))[:, None, :]
    vectors, values, _ = np.linalg.svd(root)
    inverse = np.divide(1, values, out=np.zeros_like(values), where=kept[:, ::-1])
    projected = inverse[:, :, None] * (vectors.swapaxes(1, 2) @ plain)
    adjusted: Floats = phi[:, :, None] * (vectors @ projected)
    return adjusted


def _adjust_by_integral(plain: Floats, phi: Floats) -> Floats:
    """The same for one large cluster, with no square matrix of its size.

    B^(−½) is (2/π)∫(B + t²)⁻¹dt, and B is diagonal but for a low rank: Woodbury's identity holds.
    """
    leverage, axes = np.linalg.eigh(plain.T @ plain)
    # A term that this cluster alone determines makes B singular; that direction is set aside.
    null = np.linalg.qr(plain @ axes[:, leverage > 1 - _SINGULAR] / phi[:, None])[0]
    target, low_rank = plain - null @ (null.T @ plain), phi[:, None] * plain
    ridge = (1 + 1e-12) * np.eye(plain.shape[1])
    step, total = 0.5, np.zeros_like(plain)
    for t in np.exp(np.arange(np.log(phi.min()) - 24, 22, step)):
        diagonal = 1 / (phi * phi + t * t)[:, None]
        scaled = diagonal * low_rank
        inner = np.linalg.solve(ridge - low_rank.T @ scaled, scaled.T @ target)
        total += t * (diagonal * target + scaled @ inner)
    adjusted: Floats = phi[:, None] * (total - null @ (null.T @ total)) * (2 * step / np.pi)
    return adjusted


def _moments(plain: Floats, loads: Floats) -> tuple[Floats, Floats]:
    """Return each cluster's expected term of the sandwich, and its link to the other clusters."""
    across = loads.swapaxes(1, 2)
    links = across @ plain
    return across @ loads - links @ links.swapaxes(1, 2), links


def _wishart_spread(matrices: Floats) -> float:
    return float((matrices**2).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum())
