"""Regressions on a study's size, with a measure of size that is not tied to its effect."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._cells import to_floats
from pdes._columns.outputs.details import as_computed
from pdes._models.inputs.dependence import codes_of
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Test
from pdes._pooling.dependent.robust import sandwich
from pdes._pooling.estimates.estimator import Estimator
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.least_squares import solve
from pdes._pooling.independent.likelihood import Moderated
from pdes._pooling.independent.tau2 import heterogeneity
from pdes._problems import InputError
from pdes._routes.back.own_likelihoods import scale_factors, standardizings


@dataclass(frozen=True)
class Line:
    """What is regressed on what. `variance` gives the weights; a row with NaN is not used."""

    name: str
    words: str
    y: Floats
    x: Floats
    variance: Floats
    works: tuple[str, ...] = ()
    # Whether `x` is the SE itself, to which some effects are tied.
    on_se: bool = False
    test: Test = "knha"


def untied_variance(studies: Studies) -> Floats | None:
    """Return the part of each variance that depends on the study's size alone, if it is known."""
    data, bias_test = studies.data, studies.records[0].bias_test
    table = studies.table.over(studies.table.frame.iloc[studies.rows])
    if bias_test == "correlation":
        untied: Floats = data.variance / (1 - data.effect**2) ** 2
        return untied
    if bias_test != "standardized":
        return None
    codes, measures = table.output.measures(studies.prefix)
    k = scale_factors(
        standardizings(table, data, codes, measures, studies.details, studies.prefix), len(codes)
    )[1]
    k = np.where(np.isnan(k), np.minimum(_from_sizes(studies), data.variance), k)
    # A row with only an effect keeps its own variance.
    return None if np.isnan(k).all() else np.where(np.isnan(k), data.variance, k)


def _from_sizes(studies: Studies) -> Floats:
    sizes = np.full((2, len(studies.rows)), np.nan)
    for rows, table in as_computed(studies.table, studies.details):
        sizes[:, rows] = table.roles.group_sizes()[:, studies.rows[rows]]
    total: Floats = (1 / np.where(sizes > 0, sizes, np.nan)).sum(axis=0)
    return total


def _scaled(untied: Floats, variance: Floats) -> Floats:
    """Bring what is only proportional to the variances to their size, so that τ² can be added."""
    ratios = (variance / untied)[np.isfinite(variance / untied)]
    return untied * np.median(ratios) if len(ratios) else untied


def _counts_of_rates(studies: Studies) -> Floats:
    roles = ["events1", "time1", "events2", "time2"]
    counts = np.full((4, len(studies.rows)), np.nan)
    for rows, table in as_computed(studies.table, studies.details):
        found = table.roles.candidates(roles)
        if all(len(found.get(role, ())) == 1 for role in roles):
            columns = [to_floats(table.at(found[role][0]))[0] for role in roles]
            counts[:, rows] = np.array(columns)[:, studies.rows[rows]]
    return counts


def _of_a_difference(studies: Studies) -> Line | None:
    """A difference of risks or rates is weighted by its variance at the study's overall risk."""
    family, data = studies.records[0].family, studies.data
    if not (family.counted and family.independent) or studies.scale.transform != "none":
        return None
    counts = _counts_of_rates(studies) if family.timed else data.counts
    if counts is None or np.isfinite(counts).all(axis=0).mean() <= 0.5:
        return None
    events, size = counts[0::2].sum(axis=0), counts[1::2].sum(axis=0)
    risk = (events + 0.5) / (size if family.timed else size + 1)
    variance = (risk if family.timed else risk * (1 - risk)) * (1 / counts[1::2]).sum(axis=0)
    words = "the effect on the inverse of the study's size"
    # These weights still lean a little on the effect, which the bound makes up for.
    return Line("The test on size", words, data.effect, 1 / size, variance, test="knha_bounded")


def with_heterogeneity(line: Line) -> Line:
    """Add the variance between studies that the line leaves, by REML, to each row's own."""
    rows = np.isfinite(line.y + line.x + line.variance)
    y, x, variance = line.y[rows], line.x[rows], line.variance[rows]
    if len(y) < 3 or not np.ptp(x):
        return line
    basis = np.linalg.qr(np.column_stack([np.ones(len(x)), x]))[0]
    model, moments = Moderated.build(y, variance, basis)
    with np.errstate(all="ignore"):
        tau2 = heterogeneity(model, moments, "reml").tau2 * moments.unit
    return replace(line, variance=line.variance + tau2)


def asymmetry_line(studies: Studies) -> Line:
    """Return the regression that holds its level for this measure."""
    data, scale, counts = studies.data, studies.scale, studies.data.counts
    if (k := untied_variance(studies)) is not None:
        words = "the effect on the part of its SE that depends on the sample size alone"
        name, works = "Pustejovsky and Rodgers' test", ("Pustejovsky 2019",)
        return Line(name, words, data.effect, np.sqrt(k), k, works)
    bias_test = studies.records[0].bias_test
    if (line := _of_a_difference(studies)) is not None:
        return line
    if (
        bias_test == "counts"
        and counts is not None
        and np.isfinite(counts).all(axis=0).mean() > 0.5
    ):
        events, size = counts[0::2].sum(axis=0), counts[1::2].sum(axis=0)
        timed = studies.records[0].family.timed
        if len(counts) == 2:
            words = f"the raw {scale.title} on the inverse of the study's size"
            mean = np.nanmean(events / size)
            spread = (mean if timed else mean * (1 - mean)) or 1
            return Line("The test on size", words, events / size, 1 / size, spread / size)
        information = events if timed else events * (size - events) / size
        variance = _scaled(1 / np.where(information > 0, information, np.nan), data.variance)
        words = "the effect on the inverse of the study's size"
        return Line("Peters' test", words, data.effect, 1 / size, variance, ("Peters 2006",))
    # A tied effect whose own test lacks what it needs still has the groups' sizes to go by.
    on_sizes = bias_test == "group_sizes" or (bias_test != "se" and scale.tied)
    if on_sizes and np.isfinite(untied := _from_sizes(studies)).all():
        words = "the effect on √(1/n₁ + 1/n₂)"
        return Line(
            "The test on size", words, data.effect, np.sqrt(untied), _scaled(untied, data.variance)
        )
    se = np.sqrt(data.variance)
    words = "the effect on its SE"
    return Line("Egger's test", words, data.effect, se, data.variance, ("Egger 1997",), on_se=True)


def clusters_for(analysis: Analysis) -> tuple[Hashable, Integers] | None:
    """Return the studies of dependent rows, whether or not the fit allowed for them."""
    studies, dependence = analysis.studies, analysis.dependence
    names = dependence.study_columns if dependence.cluster is None else [dependence.cluster]
    if names:
        return names[0], codes_of(studies, (names[0],))
    if studies.identity is not None and studies.count < analysis.k:
        return studies.identity.column, studies.identity.codes[studies.rows]
    if studies.covariance is not None:
        from pdes._pooling.dependent.blocks import linked  # slow to import

        return "the covariance's blocks", linked(studies.covariance[studies.rows][:, studies.rows])
    return next(((name, codes_of(studies, (name,))) for name in dependence.columns), None)


def fit_line(
    line: Line, clusters: Integers | None, level: float
) -> tuple[dict[str, Floats], Integers]:
    """Return the intercept and the slope, by weighted least squares, and the rows used."""
    rows = np.flatnonzero(np.isfinite(line.y + line.x + line.variance))
    y, x, variance = line.y[rows], line.x[rows], line.variance[rows]
    units = len(rows) if clusters is None else len(np.unique(clusters[rows]))
    if units < 3:
        raise InputError(f"{line.name} needs at least 3 studies, and there are {units}.")
    if np.ptp(x) <= 1e-9 * x.max():
        raise InputError(f"{line.name} needs studies that differ in size.")
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(len(x)), x]))
    # Measured from one of them, identical effects leave a slope of exactly zero.
    solution = solve(y - y[0], basis, 1 / variance, Model("common", line.test, level))
    robust = None
    if clusters is not None:
        residuals = y - y[0] - basis @ solution.coefficients
        robust = sandwich(
            residuals, basis, variance, np.unique(clusters[rows], return_inverse=True)[1]
        )
    shifted = replace(solution, coefficients=solution.coefficients + y[0] * triangle[:, 0])
    first, second = (
        Estimator(np.linalg.inv(triangle), fitted, robust).evaluate(np.eye(2), np.nan, level)
        for fitted in (shifted, solution)
    )
    return {name: np.array([first[name][0], second[name][1]]) for name in first}, rows


def is_dominated(line: Line, rows: Integers) -> bool:
    """Whether one study has most of the precision, so that a slight τ² matters and goes unseen."""
    weights = 1 / line.variance[rows]
    return bool(weights.max() > weights.sum() / 2)


def jackknife_se(line: Line, rows: Integers) -> float:
    """Return the slope's HC3 error, which does not trust the weights."""
    y, x, w = line.y[rows], line.x[rows], 1 / line.variance[rows]
    x, y = x - w @ x / w.sum(), y - w @ y / w.sum()
    squares = w @ x**2
    residuals, leverage = y - x * (w @ (x * y)) / squares, w / w.sum() + w * x**2 / squares
    with np.errstate(all="ignore"):
        return float(np.linalg.norm(w * x * residuals / (1 - leverage)) / squares)
