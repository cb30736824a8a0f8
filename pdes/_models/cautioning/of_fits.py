"""The cautions on a fit. Each says what is wrong, and which option mends it."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import either
from pdes._arrays import Floats, Mask
from pdes._effects.proportions import from_double_arcsine
from pdes._models.cautioning.subjects import Caution, Fits
from pdes._pooling.estimates.inference import narrower_than_z

_EXACT = 1e-20


def one_study(fits: Fits) -> Iterator[Caution]:
    alone = (fits.k == 1) & (fits.kind != "network") & (not fits.shares_tau2)
    words = "One study pools to itself, with a normal interval and no heterogeneity figures."
    yield Caution(alone, "one study, so no heterogeneity figures", words)
    yield Caution(alone & (fits.model.test != "z"), "one study, so the z test was used", "")


def zero_error(fits: Fits) -> Iterator[Caution]:
    cause = "The fit is exact" if fits.moderated else "The effects do not vary"
    yield Caution(
        _has_no_error(fits),
        "the effects are identical, so the Knapp–Hartung SE is zero",
        f"{cause}, so this test's SE is zero: use {either('test', 'knha_bounded')}, or the z test.",
    )


def _has_no_error(fits: Fits) -> Mask:
    from_residuals = fits.model.test == "knha" or len(fits.robust_dofs) > 0
    marked: Mask = (fits.q < _EXACT) & (from_residuals and not fits.shares_tau2)
    return marked


def narrow_knapp_hartung(fits: Fits) -> Iterator[Caution]:
    yield Caution(
        narrower_than_z(fits.factor, fits.dof, fits.model.level) & ~_has_no_error(fits),
        "the Knapp–Hartung interval is narrower than the z interval: use test='knha_bounded'",
        "The Knapp–Hartung interval is narrower than the z interval, because the effects agree "
        f"more closely than chance would have them. Use {either('test', 'knha_bounded')}.",
    )


def dominant_cluster(fits: Fits) -> Iterator[Caution]:
    if np.isnan(fits.robust_dofs).any():
        words = "One cluster has nearly all the weight, so there is no robust test or interval."
        if len(fits.robust_dofs) > 1:
            words = (
                "One cluster has nearly all the weight in some coefficients, as in a level that "
                "only one cluster has, so those have no robust test or interval."
            )
        yield Caution(np.ones(1, dtype=bool), "one cluster has nearly all the weight", words)


def few_clusters(fits: Fits) -> Iterator[Caution]:
    if (fits.robust_dofs < 4).any():
        which = "The robust test has" if len(fits.robust_dofs) == 1 else "Some robust tests have"
        words = f"{which} under 4 degrees of freedom, where a p-value is not reliable."
        yield Caution(
            np.ones(1, dtype=bool), "the robust test has under 4 degrees of freedom", words
        )


def unequal_sizes(fits: Fits) -> Iterator[Caution]:
    """The harmonic mean is near the least size, though the estimate may be of the greatest."""
    if (sizes := fits.sizes) is None:
        return
    count = len(fits.k)
    weights = 1 / (fits.data.variance + np.nan_to_num(fits.tau2)[fits.reviews])

    def shown(weights: Floats) -> Floats:
        totals = (np.bincount(fits.reviews, part, count) for part in (weights, weights / sizes))
        return from_double_arcsine(fits.estimate, np.divide(*totals))

    with np.errstate(all="ignore"):
        plain, weighted = shown(np.ones(len(sizes))), shown(weights)
    larger = np.fmax(np.fmin(plain, 1 - plain), np.fmin(weighted, 1 - weighted))
    yield Caution(
        np.abs(plain - weighted) > 0.2 * larger + 1e-12,
        "the sizes are too unequal for the double arcsine: use the logit, with method='one_stage'",
        "The double arcsine is shown through the harmonic mean of the sample sizes, which differ "
        f"so much here that the proportion shown is not reliable. Use {either('scale', 'logit')}, "
        f"with {either('method', 'one_stage')}.",
    )


def peto_bias(fits: Fits) -> Iterator[Caution]:
    if fits.model.method != "peto":
        return
    unequal = np.zeros(len(fits.k), dtype=bool)
    if (counts := fits.data.counts) is not None:
        lopsided = np.abs(np.log(counts[1] / counts[3])) > np.log(2)
        unequal = np.bincount(fits.reviews, lopsided, len(fits.k)) > fits.k / 2
    large = ~unequal & (np.abs(fits.estimate) > 1)
    causes = {"groups differ this much in size": unequal, "the effect is this large": large}
    for cause, marked in causes.items():
        start = f"Peto's odds ratio is biased where {cause}"
        words = f"{start}. Compare {either('method', 'mh')}."
        yield Caution(marked & (fits.k > 1), f"{start}: compare method='mh'", words)
