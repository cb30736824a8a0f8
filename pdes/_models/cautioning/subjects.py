"""What cautions are tested on: the rows of a table, and their fits.

Both hold one review or many, as arrays, so that one test serves every model.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.table import Columns
from pdes._measures.measure import BiasTest
from pdes._models.inputs.dependence import Dependence
from pdes._models.inputs.identity import Identity, identify
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.model import ModelName
from pdes._pooling.estimates.fiducial import misses_estimate
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.subsets import Effects
from pdes._pooling.independent.trust import VERDICTS


class Caution(NamedTuple):
    """The outcome of one test, with its words."""

    # Whether it applies, for each review.
    applies: Mask
    # For a cell of a table of many reviews.
    brief: str
    # For the notes of one review. They are worked out only if it applies.
    words: Callable[[], str] | str


@dataclass(frozen=True)
class PooledRows:
    """The rows in use, by position in a table, and the review that each is in."""

    table: Columns
    rows: Integers
    reviews: Integers
    count: int
    kind: ModelName
    model: Model
    identity: Identity | None
    # Whether each row is taken for a study of its own.
    independent: bool
    # The positions of the columns that the model allows for.
    used: frozenset[int] = frozenset()
    # The same rows with their effects, unless they are arms or 2 × 2 tables.
    studies: Studies | None = None
    # Each row's outcome, in a model that keeps the outcomes apart.
    outcomes: Integers | None = None
    # Whether the model groups the rows, though it may not be by study.
    grouped_otherwise: bool = False

    def __post_init__(self) -> None:
        # A caution changes no number, so it looks for the studies even under guess=False.
        if self.identity is None and not self.table.guesses:
            vars(self)["identity"] = identify(Columns(self.table.frame), None)

    def total(self, values: Floats | None = None) -> Integers:
        """Sum the rows' values in each review; with none, count the rows."""
        return np.bincount(self.reviews, values, self.count)

    def any(self, marked: Mask) -> Mask:
        """Mark the reviews that have a marked row."""
        return np.bincount(self.reviews[marked], minlength=self.count) > 0

    def any_in_table(self, marked: Mask) -> Mask:
        """Do the same for marks on all the table's rows. Most tables have none."""
        return self.any(marked[self.rows]) if marked.any() else np.zeros(self.count, dtype=bool)

    def distinct(self, codes: Integers) -> Integers:
        """Count the distinct codes in each review. A negative one is not counted."""
        known, size = codes >= 0, int(codes.max(initial=0)) + 1
        pairs = pd.unique(self.reviews[known].astype(np.int64) * size + codes[known])
        return np.bincount(pairs // size, minlength=self.count)

    @cached_property
    def study_counts(self) -> Integers:
        """The number of studies in each review, where a column names them."""
        assert self.identity is not None
        return self.distinct(self.identity.codes[self.rows])


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, kw_only=True)
class Fits:
    """The fits of some reviews by one model. Arrays have an entry a review, unless they say not."""

    kind: ModelName
    model: Model
    # The effects or contrasts that were pooled, and the review of each.
    data: Effects = field(default_factory=lambda: Effects(_nothing(), _nothing()))
    reviews: Integers = field(default_factory=lambda: np.zeros(0, dtype=int))
    k: Integers
    studies: Integers
    # The degrees of freedom that are left for tau².
    spare: Integers
    estimate: Floats = field(default_factory=lambda: np.full(1, np.nan))
    tau2: Floats = field(default_factory=lambda: np.full(1, np.nan))
    q: Floats = field(default_factory=lambda: np.full(1, np.nan))
    # Knapp and Hartung's factor on the variance, and the degrees of freedom of their test.
    factor: Floats = field(default_factory=lambda: np.ones(1))
    dof: Floats = field(default_factory=lambda: np.full(1, np.inf))
    # Those of each coefficient of a single review, if its errors are robust.
    robust_dofs: Floats = field(default_factory=_nothing)
    dependence: Dependence = field(default_factory=Dependence)
    # The number of levels of each outermost or crossed column that has a variance.
    levels: Mapping[Hashable, int] = field(default_factory=dict)
    # Those of `trust.VERDICTS` that could be given; for a fiducial fit, "misses_estimate"; and
    # for a network, whether its studies are "too_small".
    verdicts: Mapping[str, Mask] = field(default_factory=dict)
    # Each effect's sample size, if the estimate is shown through them.
    sizes: Floats | None = None
    # That of the effects' measure.
    bias_test: BiasTest = "se"
    # Whether every row is a cluster trial, and so has no likelihood of its own.
    are_clustered: bool = False
    # The SE of the weighted mean, in a model of dependent rows.
    dependent_se: Floats | None = None
    moderated: bool = False
    # Whether it is one group of a model with one tau², which has its own cautions.
    shares_tau2: bool = False

    @classmethod
    def of_analysis(cls, analysis: Analysis, dofs: Floats) -> "Fits":
        """Describe one solved model. `dofs` are the degrees of freedom of its coefficients."""
        studies, solved, outcomes = analysis.studies, analysis.solved, analysis.dependence.outcomes
        units, count = analysis.k, studies.count
        if outcomes is not None:
            units = count = studies.column(outcomes.study, "study").nunique()
        verdicts = solved.verdicts()
        if solved.estimator.fiducial is not None:
            mean = analysis.design is None
            coefficients = (
                vars(analysis.pooled) if mean else analysis.at(np.eye(analysis.matrix.shape[1]))
            )
            verdicts["misses_estimate"] = np.array([np.any(misses_estimate(coefficients))])
        return cls(
            kind=analysis.specification.kind or "pool",
            model=analysis.model,
            data=studies.data,
            reviews=np.zeros(analysis.k, dtype=int),
            k=np.array([analysis.k]),
            studies=np.array([count]),
            spare=np.array([units - 1]),
            estimate=np.array([np.nansum(analysis.percent * studies.data.effect) / 100]),
            tau2=np.array([solved.spread.tau2]),
            q=np.array([solved.spread.q]),
            factor=np.array([solved.estimator.solution.scale]),
            dof=np.array([solved.estimator.solution.dof]),
            robust_dofs=_nothing() if solved.estimator.robust is None else dofs,
            dependence=analysis.dependence,
            levels=_levels(analysis),
            verdicts=verdicts,
            sizes=studies.sizes,
            bias_test=studies.records[0].bias_test,
            are_clustered=_are_clustered(studies),
            dependent_se=_se_of_mean(analysis) if analysis.dependence.modelled else None,
            moderated=analysis.design is not None,
            shares_tau2=analysis.share is not None,
        )

    @classmethod
    def of_subsets(cls, rows: PooledRows, data: Effects, pooled: Mapping[str, Floats]) -> "Fits":
        """Describe what `pool_subsets` gave for some rows, whose effects are `data`."""
        verdicts = {name: pooled[name] for name in VERDICTS}
        if rows.model.test == "fiducial":
            verdicts["misses_estimate"] = misses_estimate(pooled)
        return cls(
            kind=rows.kind,
            model=rows.model,
            data=data,
            reviews=rows.reviews,
            k=pooled["k"],
            studies=pooled["k"] if rows.identity is None else rows.study_counts,
            spare=pooled["k"] - 1,
            estimate=pooled["estimate"],
            tau2=pooled["tau2"],
            q=pooled["q"],
            factor=pooled["scale"],
            dof=pooled["dof"],
            verdicts=verdicts,
            sizes=None if rows.studies is None else rows.studies.sizes,
            bias_test="se" if rows.studies is None else rows.studies.records[0].bias_test,
            are_clustered=rows.studies is not None and _are_clustered(rows.studies),
        )


def _are_clustered(studies: Studies) -> bool:
    return bool(studies.measures) and bool(studies.details.rows("clustered").all())


def _se_of_mean(analysis: Analysis) -> Floats:
    estimator = analysis.solved.estimator
    mean = analysis.percent @ analysis.matrix @ estimator.to_basis / 100
    return np.sqrt([mean @ estimator.solution.covariance @ mean])


def _levels(analysis: Analysis) -> dict[Hashable, int]:
    dependence = analysis.dependence
    names = [*dependence.nested[:1], *dependence.crossed]
    names += [] if dependence.outcomes is None else [dependence.outcomes.study]
    counts = {name: analysis.studies.column(name, "nested").nunique() for name in names}
    return {name: count for name, count in counts.items() if count > 1}
