"""Rows drawn as normal effects, which other ways of drawing start from."""

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._models.calibrating.simulation import AS_NORMAL
from pdes._models.inputs.studies import Studies
from pdes._pooling.exact.study_likelihoods import NORMAL
from pdes._pooling.independent.subsets import Effects
from pdes._problems import counted


class NormalRows:
    """Effects with known variances. Subclasses put some rows' own statistics in their place."""

    most_tau2 = np.inf

    def __init__(self, studies: Studies) -> None:
        self.studies, self.data = studies, studies.data
        self.notes = [AS_NORMAL]

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        """Return one review after another, for each row of true effects; and the usable rows.

        `errors` are standard normal, with one for each true effect.
        """
        variance = np.tile(self.data.variance, len(true))
        effect = true.ravel() + np.sqrt(variance) * errors
        likelihoods = None
        if self.data.likelihoods is not None:
            zero = np.zeros(true.size)
            likelihoods = np.array([zero + NORMAL, effect, variance, zero, zero])
        return Effects(effect, variance, likelihoods=likelihoods), np.isfinite(effect)

    def _note_others(self, own: Mask) -> None:
        if others := int((~own).sum()):
            self.notes.append(_on_others(others))


def _on_others(count: int) -> str:
    return (
        f"In {counted(count, 'row')}, the effect and its variance could not be worked out again. A "
        "normal effect was drawn there, which shows no bias."
    )
