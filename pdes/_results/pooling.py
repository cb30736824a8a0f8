"""Making a fit from studies."""

from collections.abc import Hashable

import numpy as np

from pdes._advice import option
from pdes._arrays import Floats
from pdes._columns.problems import InputError
from pdes._models.studies import Studies
from pdes._pooling import mantel_haenszel
from pdes._pooling.inference import Model, wald
from pdes._pooling.least_squares import solve
from pdes._pooling.robust import sandwich
from pdes._pooling.subsets import pool_all
from pdes._results.fit import Clusters, Fit


def fit_studies(studies: Studies, model: Model, cluster: Hashable | None = None) -> Fit:
    """Pool the studies."""
    studies, clusters = robust_clusters(studies, model, cluster)
    if model.method == "mh_random":
        data = studies.data
        studies = studies.without(~np.isfinite(data.effect + 1 / data.variance), "missing effect")
    data = studies.data
    found = pool_all(data, model)
    if np.isnan(found["estimate"]):
        cause = "one group has no events, or no non-events, in any study"
        raise InputError(
            f"There is no Mantel–Haenszel estimate: {cause}."
            if model.method == "mh"
            else "The effects or variances are too extreme to be pooled."
        )
    if data.counts is not None and model.method == "mh":
        weights = mantel_haenszel.weights(data.counts, data.scale)
    else:
        variances = data.variance + np.nan_to_num(found["tau2"])
        weights, design = 1 / variances, np.ones((len(variances), 1))
        # Measured from one of the effects, identical ones leave residuals of exactly zero.
        origin = data.effect[weights.argmax()]
        fit = solve(data.effect - origin, design, weights, model)
        estimate, variance, dof = origin + fit.coefficients[0], fit.covariance[0, 0], fit.dof
        if clusters is not None:
            robust = sandwich(data.effect - estimate, design, variances, clusters.codes)
            variance, dof = robust.covariance[0, 0], robust.dof(np.ones((1, 1)))
        tau2 = found["tau2"] if model.random else np.nan
        found |= inference(estimate, np.sqrt(variance), dof, tau2, model.level)
    notes = (*studies.notes, *cautions(found, model, clusters))
    if data.counts is not None and model.method == "mh" and _has_zero_cell(data.counts):
        notes += ("The pooled estimate uses the counts as they are, with nothing added to zeros.",)
    elif model.method == "mh" and data.counts is not None and (data.counts % 1 == 0.5).any():
        notes += ("As in RevMan, 0.5 was added to each cell of a study with a zero.",) * (
            studies.details.values("method") == ["mh"]
        )
    return Fit(
        **found,  # type: ignore[arg-type]
        notes=notes,
        _studies=studies,
        _model=model,
        _weights=weights,
        _clusters=clusters,
    )


def _has_zero_cell(counts: Floats) -> bool:
    events, sizes = counts[0::2], counts[1::2]
    return bool(((events == 0) | (events == sizes)).any())


def inference(
    estimate: float, se: float, dof: float, tau2: float, level: float
) -> dict[str, float]:
    """Return the test and the intervals of one estimate."""
    columns: Floats = np.array([[estimate], [se], [dof], [tau2]])
    found = wald(columns[0], columns[1], columns[2], columns[3], level)
    return {name: float(values[0]) for name, values in found.items()} | {"dof": dof}


def read_clusters(studies: Studies, name: Hashable) -> tuple[Studies, Clusters]:
    """Return the studies that have a cluster, and their clusters."""
    studies, codes, values = studies.grouped(name, "cluster")
    if len(values) < 2:
        raise InputError(f"Column {name!r} has one cluster, and at least two are needed.")
    return studies, Clusters(name, codes)


def robust_clusters(
    studies: Studies, model: Model, name: Hashable | None
) -> tuple[Studies, Clusters | None]:
    """As `read_clusters`, for the `cluster=` option."""
    if name is None:
        return studies, None
    if model.on_counts or model.test != "z":
        raise ValueError(
            f"{option('cluster')} has its own t test, so it goes with neither "
            f"{option('test', 'knha')} nor {option('method', 'mh')}."
        )
    return read_clusters(studies, name)


def cautions(found: dict[str, float], model: Model, clusters: Clusters | None) -> list[str]:
    """Return the reasons not to take a fit at its word."""
    k, by_z = found["k"], model.test == "z" and clusters is None
    notes = {
        "One study pools to itself, with a normal interval and no heterogeneity figures.": k == 1,
        "With fewer than 5 studies tau² is poorly estimated; the z interval may be too narrow.": (
            model.random and 1 < k < 5 and by_z
        ),
        "The effects do not vary, so this test's SE is zero: use test='knha_bounded' or 'z'.": (
            found["se"] == 0
        ),
        "The robust test has under 4 degrees of freedom, where its p-value is not reliable.": (
            clusters is not None and found["dof"] < 4
        ),
        "One cluster has nearly all the weight, so there is no robust test or interval.": bool(
            np.isnan(found["dof"])
        ),
    }
    return [note for note, applies in notes.items() if applies]
