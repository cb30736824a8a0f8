"""The three-level model (Konstantopoulos 2011), by REML, from sums over each cluster.

Given the variance within clusters, the cluster means are an ordinary meta-analysis whose τ² is the
variance between clusters. So the search is in one dimension, with that fit inside it.
"""

from dataclasses import dataclass

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._pooling.likelihood import Groups
from pdes._pooling.tau2 import global_maximum, heterogeneity, score_ceiling


@dataclass(frozen=True)
class _Profile:
    """The likelihood in the variance within clusters, at the best variance between them."""

    y: Floats
    v: Floats
    clusters: Integers

    @property
    def cells(self) -> int:
        return self.y.size

    def take(self, problems: Integers) -> "_Profile":
        return self

    def at(self, within: float) -> tuple[float, float, float]:
        """Return the variance between clusters, y'PPy/tr P, and twice the log likelihood."""
        j = self.clusters
        w = 1 / (self.v + within)
        precision = np.bincount(j, w)
        means = np.bincount(j, w * self.y) / precision
        groups, moments, _ = Groups.build(means[:, None], 1 / precision[:, None])
        between = float((heterogeneity(groups, moments, "reml").tau2 * moments.unit)[0])

        weight = 1 / (1 / precision + between)
        gaps = means - weight @ means / weight.sum()
        share, deviation = w / precision[j], self.y - means[j]
        py = w * deviation + share * (weight * gaps)[j]
        trace = w @ (1 - share) + share**2 @ (weight * (1 - weight / weight.sum()))[j]
        logs = np.log(w).sum() + np.log(weight / precision).sum() - np.log(weight.sum())
        return between, py @ py / trace, logs - w @ deviation**2 - weight @ gaps**2

    def score_ratio(self, tau2: Floats, restricted: bool) -> Floats:
        return np.reshape([self.at(value)[1] for value in tau2.flat], tau2.shape)

    def log_likelihood(self, tau2: Floats, restricted: bool) -> Floats:
        return np.reshape([self.at(value)[2] for value in tau2.flat], tau2.shape)


def components(effect: Floats, variance: Floats, clusters: Integers) -> tuple[float, float]:
    """Return the variances between and within clusters, which are numbered from 0 with no gaps."""
    unit = variance.min()
    y, v = (effect - effect.mean()) / np.sqrt(unit), variance / unit
    profile = _Profile(y, v, clusters)
    dof_within = len(y) - clusters.max() - 1
    with np.errstate(all="ignore"):
        ceiling = score_ceiling(np.array([y @ y / dof_within]), np.array([v.max()]))
        within = float(global_maximum(profile, ceiling, restricted=True)[0])
        return float(profile.at(within)[0] * unit), float(within * unit)


def row_weights(variance: Floats, clusters: Integers, between: float, within: float) -> Floats:
    """Return V⁻¹1. A weighted mean with these weights is the generalized least-squares estimate."""
    w = 1 / (variance + within)
    weights: Floats = w / (1 + between * np.bincount(clusters, w))[clusters]
    return weights
