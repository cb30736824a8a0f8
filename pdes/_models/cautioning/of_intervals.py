"""The cautions on how often a fit's intervals cover. They follow the studies' variances."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import argument, either
from pdes._models.cautioning.subjects import Caution, Fits

_FEW = 5
_BRIEF = "a 95% interval may cover 90% or less"
_CAUSE = (
    "With so few {}, or such unequal ones, tau² is poorly estimated, and a 95% confidence interval "
    "of this kind may cover the truth 90% of the time, or far less."
)
_NO_OPTION = f"{_CAUSE.format('independent levels')} No option mends that: see calibration()."


def low_coverage(fits: Fits) -> Iterator[Caution]:
    short = fits.verdicts.get("falls_short")
    if short is None or not short.any():
        return
    if fits.dependence.robust:
        # Robust errors have cautions of their own, but do not allow for related levels.
        if fits.dependence.related:
            yield Caution(short, _BRIEF, _NO_OPTION)
        return
    if fits.dependence.layered:
        yield Caution(short, f"{_BRIEF}: add cluster=", _on_clusters(fits))
        return
    cause = _CAUSE.format("studies")
    if fits.model.method != "one_stage":
        words = f"{cause} For one that allows for that, use {either('test', 'fiducial')}."
        yield Caution(short, f"{_BRIEF}: use {argument('test', 'fiducial')}", words)
        return
    even_by_t = short & fits.verdicts["t_falls_short"]
    words = f"{cause} For one that allows for that, use {either('test', 't')}."
    yield Caution(short & ~even_by_t, f"{_BRIEF}: use {argument('test', 't')}", words)
    by_t = f" {either('test', 't')} mends only a part of that." if fits.model.test == "z" else ""
    if fits.kind == "diagnostic":
        yield Caution(even_by_t, _BRIEF, f"{cause}{by_t} calibration() says how much.")
        return
    yield Caution(
        even_by_t,
        f"{_BRIEF}: compare method='reml' with test='fiducial'",
        f"{cause}{by_t} Compare {either('method', 'reml')} with {either('test', 'fiducial')}, "
        "which allows for that, but is biased by rare events. calibration() measures both.",
    )


def _on_clusters(fits: Fits) -> str:
    if not fits.levels:
        return _NO_OPTION
    name, count = min(fits.levels.items(), key=lambda level: level[1])
    test = "" if fits.model.test in ("z", "t") else f", with {either('test', 'z')}"
    if fits.dependence.strict:
        test = f", in pool({argument('nested', name)})"
    return (
        f"{_CAUSE.format(f'clusters ({count} of {name!r})')} For one that allows for that, add "
        f"{either('cluster', name)}{test}."
    )


def narrow_prediction(fits: Fits) -> Iterator[Caution]:
    model = fits.model
    if not model.random or fits.moderated or model.test == "fiducial":
        return
    if fits.kind == "diagnostic":
        words = "With fewer than 5 studies, the variances and the regions are not reliable."
        yield Caution(fits.k < _FEW, "the variances and the regions are not reliable", words)
    elif (
        model.method != "one_stage" and not fits.dependence and "narrow_prediction" in fits.verdicts
    ):
        yield Caution(
            fits.verdicts["narrow_prediction"],
            "the prediction interval is much too narrow: use test='fiducial'",
            "The prediction interval takes tau² as known. One that allows for its error is much "
            f"wider here: use {either('test', 'fiducial')}.",
        )
    elif not fits.shares_tau2:
        # Where there is no fiducial one to compare with, or it is costly, the design has to tell.
        is_unsure = fits.verdicts.get("falls_short", np.zeros(1, bool)) | (fits.studies <= _FEW)
        words = (
            "With so few studies, or such unequal ones, the prediction interval is not reliable: "
            "it takes tau² as known, and is often too narrow."
        )
        if not (model.method == "one_stage" or fits.dependence.layered or fits.dependence.robust):
            words += f" Use {either('test', 'fiducial')}."
        brief = "the prediction interval is not reliable"
        yield Caution((fits.spare > 0) & is_unsure, brief, words)


def estimate_outside(fits: Fits) -> Iterator[Caution]:
    advice = (
        "" if fits.kind == "network" else f", or take tau² from Q with {either('method', 'pm')}"
    )
    yield Caution(
        fits.verdicts.get("misses_estimate", np.zeros(1, dtype=bool)),
        "the estimate is outside its fiducial interval: try method='pm'",
        "An estimate lies outside its fiducial interval. It rests on one value of tau², and the "
        f"interval on all that Q allows, most of which weight the studies otherwise. Go by the "
        f"interval{advice}.",
    )
