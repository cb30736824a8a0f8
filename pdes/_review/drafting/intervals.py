"""The test that suits an analysis, and the comment that says why."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdes._arrays import Integers
from pdes._models.cautioning import of_weights
from pdes._models.cautioning.cautions import rows_of
from pdes._models.cautioning.subjects import Fits
from pdes._models.solving.analysis import Analysis
from pdes._options.values import Test
from pdes._pooling.independent.subsets import by_group, pool_subsets


class Suited(NamedTuple):
    """A value of `test`, and its reason."""

    test: Test
    reason: str


FOR_UNKNOWN_ROWS = Suited(
    "fiducial",
    "Until the rows are settled, test is the fiducial one, which allows for few or unequal "
    "studies.",
)
FOR_NESTED_ROWS = Suited(
    "z",
    "The z test can cover too seldom with few or unequal studies. If you nest them, name the same "
    'column as cluster too; if you do not, write test = "fiducial".',
)
FOR_ACCURACY = Suited(
    "t", "The t test is drafted since z covers too seldom with few studies. With many, they agree."
)
_ON_BIAS = (
    " But the studies are small or their events rare, so this method is biased, and its interval "
    'may miss with any test. Compare method = "one_stage" with test = "t", if the measure has it.'
)


def suited_to(analysis: Analysis, codes: Integers | None) -> Suited:
    """Judge a random-effects fit by z, or each group of its rows."""
    codes = np.zeros(analysis.k, dtype=int) if codes is None else codes
    count = int(codes.max()) + 1
    batches = by_group(codes, count)
    pooled = pool_subsets(analysis.studies.data, batches, count, analysis.model, judged=True)
    short = int(pooled["falls_short"].sum())
    rows = replace(rows_of(analysis.studies, "pool_by", analysis.model, True, codes), count=count)
    fits = Fits.of_subsets(rows, analysis.studies.data, pooled)
    on_bias = (*of_weights.misleading_weights(fits), *of_weights.biased_proportions(fits))
    bias = _ON_BIAS if any(caution.applies.any() for caution in on_bias) else ""
    if analysis.k == count:
        return Suited("z", "With one study, there is only the z test.")
    if not short:
        return Suited(
            "z", f"These studies are many and even enough for z to take tau² as known.{bias}"
        )
    where = f" in {short:,} of the {count:,} analyses" if count > 1 else ""
    return Suited(
        "fiducial",
        f"The studies are so few or so unequal that a 95% z interval may cover 90% or less{where}. "
        "The fiducial one allows for that, and is wider. For the numbers of metafor or RevMan, "
        f'write "z".{bias}',
    )
