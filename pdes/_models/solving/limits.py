"""The sizes beyond which a mixed model is refused, since it would take over a minute."""

import numpy as np

from pdes._advice import option
from pdes._arrays import Integers
from pdes._models.inputs.dependence import Outcomes
from pdes._problems import InputError

MOST_OUTCOMES, MOST_UNSTRUCTURED, MOST_OUTCOME_ROWS = 40, 12, 100_000
MOST_OUTCOME_WORK = 800_000_000
MOST_RELATED_LEVELS, MOST_RELATED_CELLS = 1000, 10_000_000


def check_outcomes(outcomes: Outcomes, studies: Integers, coefficients: int) -> None:
    """Refuse too many outcomes, or too many rows for so many. `studies` are the rows' own."""
    size, rows, structure = len(outcomes.levels), len(studies), outcomes.structure
    start = f"Column {outcomes.column!r} has {size:,} outcomes"
    instead = (
        f"Pool them with {option('nested', outcomes.study)} and "
        f"{option('crossed', outcomes.column)}, or each by itself."
    )
    if size > MOST_OUTCOMES:
        raise InputError(f"{start}, and the limit is {MOST_OUTCOMES}. {instead}")
    if structure == "unstructured" and size > MOST_UNSTRUCTURED:
        raise InputError(
            f"{start}, and an unstructured covariance takes up to {MOST_UNSTRUCTURED}. Use "
            f"{option('structure', 'compound')}."
        )
    # Each step goes through every pair of outcomes, and a search has steps for each parameter.
    pairs = size * (size + 1) // 2
    parameters = {"unstructured": pairs, "diagonal": size}.get(structure, 2)
    cells = (np.bincount(studies).astype(float) ** 2).sum() + rows * coefficients
    work = pairs * cells * (parameters + 10)
    most = min(int(rows * MOST_OUTCOME_WORK / work), MOST_OUTCOME_ROWS)
    if rows > most:
        raise InputError(
            f"{start}, in {rows:,} rows. With {option('structure', structure)}, {coefficients} "
            f"coefficients and studies of these sizes, the limit is {most:,} rows. {instead}"
        )


def check_related(levels: int, rows: int) -> None:
    """Refuse too many levels. Those of related and of crossed columns are solved as one matrix."""
    if levels > MOST_RELATED_LEVELS or levels * rows > MOST_RELATED_CELLS:
        raise InputError(
            f"The model has {levels:,} related or crossed levels, in {rows:,} rows. With "
            f"{option('related')}, the limit is {MOST_RELATED_LEVELS:,} levels, and "
            f"{MOST_RELATED_CELLS:,} for levels times rows. Use {option('crossed')} alone, or fit "
            "parts of the table."
        )
