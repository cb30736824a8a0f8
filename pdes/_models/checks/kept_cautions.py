"""The cautions of a fit that hold for what is built on it."""

from dataclasses import replace

import numpy as np

from pdes._models.cautioning import of_intervals, of_weights
from pdes._models.cautioning.cautions import notes_of
from pdes._models.cautioning.subjects import Fits
from pdes._models.solving.analysis import Analysis


def _fits(analysis: Analysis) -> Fits:
    return Fits.of_analysis(analysis, np.array([analysis.pooled.dof]))


def on_its_rows(analysis: Analysis) -> list[str]:
    """Return those on the table, for a check that allows for dependent rows by itself."""
    return [note for note in analysis.studies.notes if "as if independent" not in note]


def on_its_effects(analysis: Analysis) -> list[str]:
    """Return those for any other model that weights the same effects by their variances."""
    fits = replace(_fits(analysis), model=replace(analysis.model, method="reml"))
    cautions = (*of_weights.misleading_weights(fits), *of_weights.biased_proportions(fits))
    on_weights = [str(one.words) for one in cautions if one.applies[0]]
    return [*analysis.studies.notes, *on_weights]


def on_its_estimate(analysis: Analysis) -> list[str]:
    """Return those for anything that restates the estimate and its interval."""
    on_prediction = [one.words for one in of_intervals.narrow_prediction(_fits(analysis))]
    notes = notes_of(analysis, np.array([analysis.pooled.dof]))
    return [note for note in notes if note not in on_prediction]
