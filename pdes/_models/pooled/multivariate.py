"""Several outcomes a study: their design, and the covariance of their true effects."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import either, option
from pdes._columns.headers.text import header_text
from pdes._columns.values import Column
from pdes._formatting import name_text
from pdes._models.inputs.dependence import Outcomes, codes_of
from pdes._models.inputs.moderators import coded, read_design
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Structure
from pdes._problems import InputError, listing

# A hyphen after a letter, as in "week-3", is no sign.
_NUMBER = re.compile(r"(?:(?<!\w)[-−])?\d+(?:[.,]\d+)?")


def with_outcomes(
    analysis: Analysis,
    study: Hashable,
    outcome: Hashable,
    structure: Structure,
    moderators: Hashable | Sequence[Hashable] | None,
) -> Analysis:
    """Return the analysis with a mean, and any slopes, for each outcome."""
    studies, _, levels = analysis.studies.grouped(study, "study")[0].grouped(outcome, "outcome")
    if len(levels) < 2:
        raise InputError(f"Column {outcome!r} has one outcome. Use pool().")
    if structure == "ar1":
        levels = _in_order_of_time(studies.column(outcome, "outcome"), levels)
    within = (header_text(outcome), levels)
    studies, design = read_design(studies, moderators, None, intercept=False, within=within)
    notes = []
    if not analysis.dependence.modelled and not analysis.studies.details.values("aggregated"):
        notes.append(
            "A study's sampling errors were taken as independent, which holds only if its outcomes "
            f"come from different participants. Otherwise pass {either('rho', 0.5)}."
        )
    if codes_of(studies, (study, outcome)).max() + 1 < len(studies.rows):
        notes.append("Rows with the same study and outcome were taken to have one true effect.")
    if structure == "ar1":
        order = ", ".join(map(str, levels))
        notes.append(f"The outcomes were taken as equally spaced, in the order {order}.")
    dependence = replace(analysis.dependence, outcomes=Outcomes(study, outcome, levels, structure))
    return replace(
        analysis, studies=studies.noting(tuple(notes)), design=design, dependence=dependence
    )


def _in_order_of_time(column: Column, levels: list[Any]) -> list[Any]:
    """Order texts such as "week 12" by their numbers, or refuse those whose order is not known."""
    dtype = column.dtype
    if not any(isinstance(level, str) for level in levels):
        return levels
    texts = list(map(name_text, levels))
    if isinstance(dtype, pd.CategoricalDtype) and (dtype.ordered or texts != sorted(texts)):
        return levels
    numbers = [_NUMBER.findall(text) for text in texts]
    units = {re.sub(r"s\b|[\W_]", "", _NUMBER.sub(" ", text.casefold())) for text in texts}
    if len(units) == 1 and all(len(found) == 1 for found in numbers):
        times = [float(found[0].replace(",", ".").replace("−", "-")) for found in numbers]
        if len(set(times)) == len(times):
            return [levels[at] for at in np.argsort(times)]
    # The order of two makes no difference, and the alphabet's will do if it is the table's too.
    if len(levels) == 2 or column.unique().tolist() == levels:
        return levels
    raise InputError(
        f"{option('structure', 'ar1')} needs the order of the outcomes, and column "
        f"{column.name!r} does not tell it: {listing(levels, 8)}. Give the times as numbers, or as "
        "an ordered categorical."
    )


def between_outcomes(analysis: Analysis) -> tuple["pd.Series[float]", pd.DataFrame, list[str]]:
    """Return the variances and the correlations of the true effects, and notes on them."""
    outcomes, studies = analysis.dependence.outcomes, analysis.studies
    assert outcomes is not None
    size = len(outcomes.levels)
    notes = []
    covariance = np.zeros((size, size))
    covariance[np.tril_indices(size)] = list(analysis.solved.components.values())
    covariance += np.tril(covariance, -1).T
    # The search nears a variance of zero without reaching it.
    tau2 = np.diag(covariance) * (np.diag(covariance) > 1e-10 * studies.data.variance.min())
    sd = np.sqrt(np.where(tau2 > 0, tau2, np.nan))
    correlation = np.clip(covariance / sd / sd[:, None], -1, 1)
    reported = np.zeros((analysis.k, size))
    outcome = coded(studies.column(outcomes.column, "outcome"), outcomes.levels).astype(int)
    reported[codes_of(studies, (outcomes.study,)), outcome] = 1
    apart = reported.T @ reported == 0
    if outcomes.structure == "diagonal":
        correlation = np.zeros((size, size))
    elif outcomes.structure == "unstructured" or apart.sum() == size * (size - 1):
        correlation[apart] = np.nan
    np.fill_diagonal(correlation, 0)
    if (tau2 == 0).any() and outcomes.structure != "diagonal":
        notes.append("An outcome with a variance of zero has no correlation.")
    if (np.abs(correlation) > 1 - 1e-6).any():
        notes.append("A correlation is at its limit of ±1, as is common with few studies.")
    np.fill_diagonal(correlation, 1)
    index = pd.Index(outcomes.levels, name=outcomes.column, tupleize_cols=False)
    return pd.Series(tau2, index, name="tau2"), pd.DataFrame(correlation, index, index), notes
