"""The cautions on bias from weights, or transforms, that depend on each study's own result."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import either
from pdes._arrays import Mask
from pdes._measures.catalog import MEASURES
from pdes._models.cautioning.subjects import Caution, Fits
from pdes._pooling.bias import weight_bias
from pdes._pooling.bias.rarity import rare_events

_USE_LOGIT = f" Use {either('scale', 'logit')}, with {either('method', 'one_stage')}."
# Each remedy, in brief and in full.
_USE_ONE_STAGE = "use method='one_stage'", f"Use {either('method', 'one_stage')}."
_COMPARE_ONE_STAGE = (
    "compare method='one_stage'",
    f"Compare {either('method', 'one_stage')}, which has no such bias, but whose interval is too "
    "narrow for studies this unequal. calibration() measures both.",
)
_ON_ONE_ROW = (
    "compare method='one_stage' on one row a study",
    f"For dependent rows no option mends it: compare {either('method', 'one_stage')} on one row a "
    "study.",
)
_USE_FISHER = (
    "use Fisher's z",
    "Fisher's z has no such weights: it is the default scale of correlation(). For partial "
    "correlations, pool arctanh(r) as given effects.",
)
_OTHER_MEASURE = (
    "compare method='one_stage', on a measure that has it",
    f"Compare {either('method', 'one_stage')}, on one row a study and a measure that has it, such "
    "as Hedges' g.",
)


def misleading_weights(fits: Fits) -> Iterator[Caution]:
    """Rare events, and small studies. Where both hold, one review has one note for the two."""
    data = fits.data
    if fits.model.method in weight_bias.UNWEIGHTED:
        return
    rare, small = rare_events(data, fits.reviews, len(fits.k)), _are_too_small(fits)
    if not (rare | small).any():
        return
    on_small, remedies = "inverse-variance weights bias this estimate", _remedies(fits, small)
    for marked, (brief, advice) in remedies:
        yield Caution(
            marked & ~rare,
            f"{on_small}: {brief}",
            "The studies are small, so each one's inverse-variance weight depends on its own "
            f"result. The bias to expect from that is not small beside the SE. {advice}",
        )
    if (counting := data.counting) is None:
        return
    is_proportion = MEASURES[counting.measure].scale.is_proportion
    cause = (
        "The proportions are near 0 or 1" if is_proportion else "Events are rare or nearly certain"
    )
    words = (
        f"{cause}, so each study's inverse-variance weight depends on its own result, and the "
        "estimate is biased."
    )
    use_mh, otherwise = "", ""
    if not fits.dependence and fits.kind != "network":
        if counting.mantel_haenszel:
            use_mh = f" For a common effect, use {either('method', 'mh')}."
        elif counting.has_likelihood and not fits.are_clustered:
            otherwise = f" Compare {either('method', 'one_stage')}."
        elif is_proportion and not fits.are_clustered:
            otherwise = _USE_LOGIT
    on_rare = "events are rare or nearly certain, which biases inverse-variance weights"
    yield Caution(rare & ~small, on_rare, words + use_mh + otherwise)
    for marked, (brief, advice) in remedies:
        yield Caution(rare & marked, f"{on_rare}; {on_small}: {brief}", f"{words} {advice}{use_mh}")


def _are_too_small(fits: Fits) -> Mask:
    if fits.kind == "network":
        return fits.verdicts.get("too_small", np.zeros(1, dtype=bool))
    return np.isfinite(fits.estimate) & weight_bias.biased(
        fits.data, fits.reviews, fits.estimate, fits.tau2, fits.bias_test, fits.dependent_se
    )


def _remedies(fits: Fits, small: Mask) -> list[tuple[Mask, tuple[str, str]]]:
    if fits.kind == "network":
        return [
            (small, ("see calibration()", "No option mends it in a network: see calibration()."))
        ]
    if fits.are_clustered:
        return [(small, ("no option mends that", "No option mends it for cluster trials."))]
    if fits.data.dof is None and fits.data.counting is None:
        return [(small, _USE_FISHER if fits.bias_test == "correlation" else _OTHER_MEASURE)]
    if fits.dependence:
        return [(small, _ON_ONE_ROW)]
    dominated = weight_bias.too_unequal_for_one_stage(fits.data, fits.reviews, small)
    brief, advice = _USE_ONE_STAGE
    if fits.model.test not in ("z", "t"):
        advice = f"{advice[:-1]}, with {either('test', 't')}."
    return [(small & ~dominated, (brief, advice)), (dominated, _COMPARE_ONE_STAGE)]


def biased_proportions(fits: Fits) -> Iterator[Caution]:
    """The scales of a proportion that have no one-stage model."""
    data = fits.data
    if data.counting is None or data.counting.has_likelihood or fits.dependence:
        return
    scale = MEASURES[data.counting.measure].scale
    if not scale.is_proportion:
        return
    marked = weight_bias.biased_on_scale(data, scale.transform, fits.reviews, fits.tau2)
    yield Caution(
        marked & ~rare_events(data, fits.reviews, len(fits.k)),
        "few events or non-events bias this scale: use the logit, with method='one_stage'",
        "With so few events or non-events in a study, this scale has a bias that is not small "
        f"beside the SE.{_USE_LOGIT}",
    )
