"""The reasons not to take a fit at its word. Each says what is wrong, and what mends it."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import either
from pdes._arrays import Floats
from pdes._models.solving.analysis import Analysis
from pdes._pooling.bias.rarity import rare_events
from pdes._pooling.bias.weight_bias import UNWEIGHTED, biased
from pdes._pooling.estimates.inference import narrower_than_z

_FEW = 5


def cautions(analysis: Analysis, dofs: Floats) -> tuple[str, ...]:
    """Return every note of a fit. `dofs` are the degrees of freedom of its coefficients."""
    own = (*_on_size(analysis), *_on_the_test(analysis, dofs), *_on_weights(analysis))
    return tuple(dict.fromkeys((*analysis.studies.notes, *analysis.solved.notes, *own)))


def _on_size(analysis: Analysis) -> Iterator[str]:
    k, model = analysis.k, analysis.model
    if analysis.share is not None:
        return
    if k == 1:
        yield "One study pools to itself, with a normal interval and no heterogeneity figures."
    if k == 1 or not model.random:
        return
    if k < _FEW and model.test == "z" and not analysis.dependence:
        yield (
            "With fewer than 5 studies tau² is poorly estimated; the z interval may be too narrow. "
            f"Try {either('test', 't' if model.method == 'one_stage' else 'knha_bounded')}."
        )
    if analysis.design is None and analysis.studies.count <= _FEW:
        yield (
            "From so few studies the prediction interval is not reliable: it takes tau² as known, "
            "and is often too narrow."
        )


def _on_the_test(analysis: Analysis, dofs: Floats) -> Iterator[str]:
    solved, model = analysis.solved, analysis.model
    solution, robust = solved.estimator.solution, solved.estimator.robust is not None
    bounded = either("test", "knha_bounded")
    if solved.spread.q < 1e-20 and analysis.share is None and (model.test == "knha" or robust):
        cause = "The effects do not vary" if analysis.design is None else "The fit is exact"
        yield f"{cause}, so this test's SE is zero: use {bounded}, or the z test."
    elif narrower_than_z(np.array([solution.scale]), np.array([solution.dof]), model.level)[0]:
        yield (
            "The Knapp–Hartung interval is narrower than the z interval, because the effects agree "
            f"more closely than chance would have them. Use {bounded}."
        )
    if robust and np.isnan(dofs).any():
        yield "One cluster has nearly all the weight, so there is no robust test or interval."
    if robust and (dofs < 4).any():
        which = "The robust test has" if len(dofs) == 1 else "Some robust tests have"
        yield f"{which} under 4 degrees of freedom, where a p-value is not reliable."


def _on_weights(analysis: Analysis) -> Iterator[str]:
    data, method, one = (
        analysis.studies.data,
        analysis.model.method,
        np.zeros(analysis.k, dtype=int),
    )
    if method == "peto" and analysis.k > 1:
        yield from _on_peto(analysis)
    if method in UNWEIGHTED:
        return
    mean, tau2 = np.nansum(analysis.percent * data.effect) / 100, analysis.solved.spread.tau2
    matters = not analysis.dependence and biased(data, one, np.array([mean]), np.array([tau2]))[0]
    mend = f" Use {either('method', 'one_stage')}." * bool(matters)
    if rare_events(data, one, 1)[0]:
        what = (
            "The proportions are near 0 or 1"
            if analysis.studies.scale.is_proportion
            else "Events are rare"
        )
        mend += f" For a common effect, use {either('method', 'mh')}." * bool(
            analysis.studies.records[0].mantel_haenszel
        )
        yield (
            f"{what}, so each study's inverse-variance weight depends on its own result, and the "
            f"estimate is biased.{mend}"
        )
    elif matters:
        yield (
            "The studies are small, so each one's inverse-variance weight depends on its own "
            f"result. The bias to expect from that is not small beside the SE.{mend}"
        )


def _on_peto(analysis: Analysis) -> Iterator[str]:
    counts = analysis.studies.data.counts
    unequal = (
        counts is not None and (np.abs(np.log(counts[1] / counts[3])) > np.log(2)).mean() > 0.5
    )
    if unequal or abs(analysis.pooled.estimate) > 1:
        cause = "groups differ this much in size" if unequal else "the effect is this large"
        yield f"Peto's odds ratio is biased where {cause}. Compare {either('method', 'mh')}."
