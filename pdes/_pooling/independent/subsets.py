"""Many meta-analyses over subsets of one table: groups, all but one study, the first so many.

Subsets come in batches, each an array with one column of row positions a subset and −1 as padding.
A batch fits in the cache, so memory stays in proportion to the table.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdes._arrays import BLOCK, Floats, Integers, blocks
from pdes._pooling.estimates.fiducial import LIMITS
from pdes._pooling.estimates.inference import Model, wald
from pdes._pooling.exact.one_stage import Reviews
from pdes._pooling.exact.study_likelihoods import rough
from pdes._pooling.independent import tau2_distribution, trust
from pdes._pooling.independent.likelihood import Groups, Moments
from pdes._pooling.independent.mantel_haenszel import Rule
from pdes._pooling.independent.tau2 import about, from_q, heterogeneity, q_profile, typical_variance

STATISTICS = (
    *("estimate", "se", "ci_low", "ci_high", "p_value", "k"),
    *("tau2", "i2", "h2", "q", "q_p_value", "pi_low", "pi_high"),
)
# The rest follow from these.
_FITTED = ("estimate", "se", "scale", "dof", "tau2", "i2", "h2", "q", "q_p_value")
_BATCH = 2 * BLOCK

# Where a batch's results belong, and its row positions.
Batches = Iterable[tuple[Integers, Integers]]


@dataclass(frozen=True)
class Counting:
    """What some counts are of, as their measure's record has it."""

    measure: str
    # Whether the sizes are person-time, which sets no limit on events.
    timed: bool
    # Whether a study's variance depends on its events.
    tied: bool
    has_likelihood: bool
    mantel_haenszel: Rule | None


@dataclass(frozen=True)
class Effects:
    """The numbers that are pooled. Inverse-variance weights need only the first two."""

    effect: Floats
    variance: Floats
    counts: Floats | None = None
    counting: Counting | None = None
    # The degrees of freedom of standardized effects.
    dof: Floats | None = None
    # What `study_likelihoods` takes, for a one-stage model.
    likelihoods: Floats | None = None

    @property
    def mantel_haenszel(self) -> Rule:
        """The rule by which these counts are pooled."""
        assert self.counting is not None
        assert self.counting.mantel_haenszel is not None
        return self.counting.mantel_haenszel

    def take(self, rows: Integers) -> "Effects":
        """Return some of the studies."""
        counts, dof, likelihoods = (
            None if values is None else values[..., rows]
            for values in (self.counts, self.dof, self.likelihoods)
        )
        return Effects(
            self.effect[rows], self.variance[rows], counts, self.counting, dof, likelihoods
        )


def pool_subsets(
    data: Effects, batches: Batches, count: int, model: Model, *, judged: bool = False
) -> dict[str, Floats]:
    """Return the statistics of `count` subsets. One that is in no batch has k = 0 and NaN.

    If they are to be `judged`, the verdicts on their intervals are added.
    """
    averaged = {name: np.full(count, np.nan) for name in LIMITS if model.test == "fiducial"}
    pooled = {name: np.full(count, np.nan) for name in _FITTED}
    pooled |= {name: np.zeros(count, dtype=bool) for name in trust.VERDICTS if judged}
    pooled["k"] = np.zeros(count, dtype=np.int64)
    with np.errstate(all="ignore"):
        for places, rows in batches:
            fit = {"mh": _by_counts, "one_stage": _in_one_stage}.get(model.method, _by_variance)
            for name, values in fit(data, rows, model, judged).items():
                (averaged if name in LIMITS else pooled)[name][places] = values
            pooled["k"][places] = (rows >= 0).sum(axis=0)
        spread = pooled["tau2"] if model.random else np.full(count, np.nan)
        pooled |= wald(pooled["estimate"], pooled["se"], pooled["dof"], spread, model.level)
    # One study has no τ² to average over.
    return pooled | {n: np.where(pooled["k"] > 1, averaged[n], pooled[n]) for n in averaged}


def tau2_limits(data: Effects, batches: Batches, count: int, level: float) -> Floats:
    """Return the Q-profile limits of `count` subsets, and their typical variance; a row each."""
    limits = np.full((count, 3), np.nan)
    with np.errstate(all="ignore"):
        for places, rows in batches:
            groups, moments, _ = _as_groups(data.effect, data.variance, rows)
            limits[places, :2] = q_profile(groups, moments, level).T
            limits[places, 2] = typical_variance(groups, moments)
    return limits


def pool_all(data: Effects, model: Model) -> dict[str, float]:
    """Return the statistics of the whole table: the case of one subset."""
    batch = (np.zeros(1, dtype=int), np.arange(len(data.effect))[:, None])
    return {name: values.item() for name, values in pool_subsets(data, [batch], 1, model).items()}


def _as_groups(effect: Floats, variance: Floats, rows: Integers) -> tuple[Groups, Moments, Floats]:
    return Groups.build(effect[rows], np.where(rows >= 0, variance[rows], np.inf))


def _by_variance(data: Effects, rows: Integers, model: Model, judged: bool) -> dict[str, Floats]:
    groups, moments, origin = _as_groups(data.effect, data.variance, rows)
    if model.method == "mh_random":
        assert data.counts is not None
        counts = data.mantel_haenszel.as_in_revman(data.counts[:, rows])
        centre = data.mantel_haenszel.estimate(counts, rows >= 0)[0]
        spread = about(groups, moments, (centre - origin) / np.sqrt(moments.unit))
    else:
        spread = heterogeneity(groups, moments, model.method)
    tau2 = np.where(moments.dof > 0, spread.tau2, 0)
    mean, weight = groups.mean(tau2)
    squares = tau2 if model.test == "z" else groups.weighted_squares(tau2)
    scale, dof = model.scale_and_dof(squares, moments.dof)
    fitted = {
        "estimate": origin + mean * np.sqrt(moments.unit),
        "se": np.sqrt(scale * moments.unit / weight),
        "scale": scale,
        "dof": dof,
        **vars(replace(spread, tau2=spread.tau2 * moments.unit)),
    }
    if model.test == "fiducial":
        return fitted | tau2_distribution.of_groups(groups, moments, origin, model.level)
    return fitted | (trust.verdicts(groups, moments, model, fitted) if judged else {})


def _by_counts(data: Effects, rows: Integers, model: Model, judged: bool) -> dict[str, Floats]:
    assert data.counts is not None
    estimate, variance = data.mantel_haenszel.estimate(data.counts[:, rows], rows >= 0)
    estimate = np.where(np.isfinite(estimate + variance) & (variance > 0), estimate, np.nan)
    terms = (data.effect[rows] - estimate) ** 2 / data.variance[rows]
    counted = (rows >= 0) & np.isfinite(terms)
    dof = np.where(counted.sum(axis=0) > 1, counted.sum(axis=0) - 1, np.nan)
    return {
        "estimate": estimate,
        "se": np.sqrt(variance) + 0 * estimate,
        "dof": np.full_like(estimate, np.inf),
        **vars(from_q(np.where(counted, terms, 0).sum(axis=0) + 0 * dof, dof)),
    }


def _in_one_stage(data: Effects, rows: Integers, model: Model, judged: bool) -> dict[str, Floats]:
    assert data.likelihoods is not None
    codes, depth = np.nonzero(rows.T >= 0)
    studies, k = data.take(rows[depth, codes]), (rows >= 0).sum(axis=0)
    reviews = Reviews(data.likelihoods[:, rows[depth, codes]], np.ones((len(codes), 1)), codes)
    best, faults = reviews.maximum()
    estimate, tau = np.where(faults == 0, best.point.T, np.nan)
    hessian = best.hessian
    through_tau = np.where(tau == 0, 0, hessian[:, 0, 1] ** 2 / hessian[:, 1, 1])
    weights = np.nan_to_num(1 / studies.variance + 0 * studies.effect)
    effect, total = np.nan_to_num(studies.effect), reviews.total(weights)
    q = reviews.total(weights * (effect - (reviews.total(weights * effect) / total)[codes]) ** 2)
    dof = np.where((known := reviews.total(weights > 0)) > 1, known - 1, np.nan) + 0 * estimate
    typical = dof / (total - reviews.total(weights**2) / total)
    fitted = {
        "estimate": estimate,
        "se": (through_tau - hessian[:, 0, 0]) ** -0.5 + 0 * estimate,
        "dof": np.where((k > 1) & (model.test == "t"), k - 1, np.inf),
        **described(q + 0 * dof, dof, typical, np.where(k > 1, tau**2, np.nan)),
    }
    if not judged:
        return fitted
    variance = np.full(rows.shape, np.inf)
    variance[depth, codes] = rough(reviews.studies)[1]
    groups, moments, _ = Groups.build(np.zeros(rows.shape), variance)
    verdicts = trust.verdicts(groups, moments, model, fitted)
    return fitted | {name: marked & (faults == 0) for name, marked in verdicts.items()}


def described(q: Floats, dof: Floats, typical: Floats, tau2: Floats) -> dict[str, Floats]:
    """Return the heterogeneity figures for a τ² that does not come from Q."""
    h2 = 1 + tau2 / typical
    return {
        "tau2": tau2,
        "i2": 100 * (1 - 1 / h2),
        "h2": h2,
        "q": q,
        "q_p_value": scipy.special.chdtrc(dof, q),
    }


def by_group(codes: Integers, count: int) -> Iterator[tuple[Integers, Integers]]:
    """Batch the groups by size. Sizes within a factor of 1.2 share a batch, so batches are few."""
    sizes = np.bincount(codes, minlength=count)
    order = np.argsort(codes, kind="stable").astype(codes.dtype)
    return _batches(order, sizes)


def _batches(order: Integers, sizes: Integers) -> Iterator[tuple[Integers, Integers]]:
    starts = np.cumsum(sizes) - sizes
    classes = np.where(sizes > 0, np.ceil(np.log(np.maximum(sizes, 1)) / np.log(1.2)), -1)
    for size_class in np.unique(classes[sizes > 0]):
        members = np.flatnonzero(classes == size_class)
        depth = np.arange(sizes[members].max())[:, None]
        for block in blocks(len(members), _BATCH // len(depth)):
            groups = members[block]
            rows = order.take(starts[groups] + depth, mode="clip")
            yield groups, np.where(depth < sizes[groups], rows, -1)


def all_but_one(k: int) -> Iterator[tuple[Integers, Integers]]:
    """Batch the subsets that each lack one study."""
    depth = np.arange(k - 1)[:, None]
    for block in blocks(k, _BATCH // k):
        omitted = np.arange(k)[block]
        yield omitted, depth + (depth >= omitted)


def leading(k: int) -> Iterator[tuple[Integers, Integers]]:
    """Batch the subsets of the first 1, 2, … k studies."""
    for block in blocks(k, _BATCH // k):
        last = np.arange(k)[block]
        depth = np.arange(last[-1] + 1)[:, None]
        yield last, np.where(depth <= last, depth, -1)
