"""The reasons not to take a fit at its word. Each says what is wrong, and what mends it."""

from collections.abc import Iterator

import numpy as np

from pdes._advice import either
from pdes._arrays import Floats
from pdes._models.analysis import Analysis
from pdes._pooling.inference import narrower_than_z
from pdes._pooling.mantel_haenszel import SCALES
from pdes._pooling.rarity import rare_events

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
            f"Try {either('test', 'knha_bounded')}."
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
    counts, scale = analysis.studies.data.counts, analysis.studies.data.scale
    if counts is None or analysis.model.method == "mh":
        return
    if rare_events(counts, scale, np.zeros(analysis.k, dtype=int), 1)[0]:
        what = "The proportions are near 0 or 1" if "proportion" in scale else "Events are rare"
        mend = f" For a common effect, use {either('method', 'mh')}." if scale in SCALES else ""
        yield (
            f"{what}, so each study's inverse-variance weight depends on its own result, and the "
            f"estimate is biased.{mend}"
        )
