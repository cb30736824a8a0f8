"""The one list of cautions, which every model runs. None of them changes a number."""

from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.table import Columns
from pdes._models.cautioning import (
    of_columns,
    of_effects,
    of_exports,
    of_fits,
    of_intervals,
    of_other_results,
    of_tables,
    of_weights,
)
from pdes._models.cautioning.subjects import Caution, Fits, PooledRows
from pdes._models.inputs.dependence import Dependence, codes_of
from pdes._models.inputs.studies import Studies
from pdes._models.solving.analysis import Analysis
from pdes._options.model import ModelName
from pdes._options.values import as_list
from pdes._pooling.estimates.inference import Model

ON_ROWS = (
    of_effects.mixed_measures,
    of_effects.intraclass_rows,
    of_effects.implausible_effects,
    of_effects.unlogged_ratios,
    of_effects.unnamed_measure,
    of_tables.several_outcomes,
    of_tables.differing_rows,
    of_tables.repeated_studies,
    of_tables.unclear_studies,
    of_tables.excluded_rows,
    of_tables.many_treatments,
    of_effects.unlike_revman,
    of_exports.unstated_settings,
    of_exports.total_switched_off,
    of_effects.edited_effects,
    of_columns.unused_qualifiers,
    of_other_results.other_results,
    of_other_results.unused_time,
    of_other_results.unread_in_rows_left_out,
    of_columns.missing_codes,
    of_columns.crossed_groups,
    of_columns.arms_as_rows,
    of_columns.mirrored_rows,
)
ON_FITS = (
    of_fits.one_study,
    of_intervals.low_coverage,
    of_intervals.narrow_prediction,
    of_intervals.estimate_outside,
    of_fits.zero_error,
    of_fits.narrow_knapp_hartung,
    of_fits.dominant_cluster,
    of_fits.few_clusters,
    of_fits.unequal_sizes,
    of_fits.peto_bias,
    of_weights.misleading_weights,
    of_weights.biased_proportions,
)


def _applying(subject: PooledRows | Fits) -> Iterator[Caution]:
    if isinstance(subject, PooledRows):
        outcomes = [caution for test in ON_ROWS for caution in test(subject)]
    else:
        outcomes = [caution for test in ON_FITS for caution in test(subject)]
    return (caution for caution in outcomes if caution.applies.any())


def in_words(subject: PooledRows | Fits) -> tuple[str, ...]:
    """Return the notes of one review."""
    texts = (words if isinstance(words, str) else words() for *_, words in _applying(subject))
    return tuple(filter(None, texts))


def in_words_by_review(fits: Fits) -> list[list[str]]:
    """Return the notes of each of many fits. A caution on a fit has the same words for all."""
    notes: list[list[str]] = [[] for _ in fits.k]
    for caution in _applying(fits):
        for review in np.flatnonzero(caution.applies) if caution.words else ():
            notes[review].append(str(caution.words))
    return notes


def in_brief(subject: PooledRows | Fits) -> dict[str, Mask]:
    """Return a few words for each caution, with the reviews that it applies to."""
    return {caution.brief: caution.applies for caution in _applying(subject)}


def rows_of(
    studies: Studies,
    kind: ModelName,
    model: Model,
    independent: bool,
    reviews: Integers | None = None,
) -> PooledRows:
    """Return some studies as one review, unless each one's is given."""
    return PooledRows(
        table=studies.table,
        rows=studies.rows,
        reviews=np.zeros(len(studies.rows), dtype=int) if reviews is None else reviews,
        count=1,
        kind=kind,
        model=model,
        identity=studies.identity,
        independent=independent,
        studies=studies,
    )


def positions_of(table: Columns, names: Collection[Hashable]) -> frozenset[int]:
    """Return where some columns are."""
    return frozenset(at for name in names for at in table.positions(name))


def with_table_notes(analysis: Analysis, used: Collection[Hashable] = ()) -> Analysis:
    """Add the notes on its rows. `used` are the columns of subgroups, moderators or outcomes."""
    studies, dependence = analysis.studies, analysis.dependence
    kind = analysis.specification.kind or "pool"
    rows = rows_of(studies, kind, analysis.model, _takes_rows_as_independent(analysis))
    used = [*used, *as_list(analysis.specification.rows.get("by"))]
    allowed_for = positions_of(studies.table, [*used, *dependence.nested, *dependence.crossed])
    rows = replace(rows, used=allowed_for, grouped_otherwise=bool(dependence.columns))
    if dependence.outcomes is not None:
        rows = replace(rows, outcomes=codes_of(studies, (dependence.outcomes.column,)))
    return replace(analysis, studies=studies.noting(in_words(rows)))


def _takes_rows_as_independent(analysis: Analysis) -> bool:
    """A covariance with nothing off its diagonal, as where no control is shared, does so too."""
    studies, dependence = analysis.studies, analysis.dependence
    matrix = studies.covariance
    if matrix is not None and matrix.count_nonzero() > np.count_nonzero(matrix.diagonal()):
        return False
    if not dependence.columns:
        return not replace(dependence, covariance=False)
    return not _has_a_level_for_studies(studies, dependence)


def _has_a_level_for_studies(studies: Studies, dependence: Dependence) -> bool:
    """Whether some column holds whole studies, or is the reviewer's own finer word for them."""
    if studies.identity is None:
        return True
    own = pd.factorize(studies.identity.codes[studies.rows])[0]
    paths = [dependence.nested[: depth + 1] for depth in range(len(dependence.nested))]
    paths += [(name,) for name, kind in dependence.columns.items() if kind != "nested"]
    for path in paths:
        codes = codes_of(studies, path)
        pairs = len(pd.unique(codes * (own.max() + 1) + own))
        holds_studies, within_studies = pairs == own.max() + 1, pairs == codes.max() + 1
        if path[-1] in dependence.study_columns:
            if holds_studies or (within_studies and pairs < len(own)):
                return True
        elif holds_studies and within_studies:
            return True
    return False


def on_rows_to_combine(
    studies: Studies, model: Model, used: Collection[Hashable]
) -> tuple[str, ...]:
    """Return the notes on rows that are about to be combined, after which they cannot be seen."""
    rows = replace(rows_of(studies, "pool", model, False), used=positions_of(studies.table, used))
    k = np.array([len(studies.rows)])
    fits = Fits(
        kind="pool",
        model=model,
        data=studies.data,
        reviews=rows.reviews,
        k=k,
        studies=k,
        spare=k,
        dependence=Dependence(covariance=True),
    )
    on_weights = (
        caution.words for caution in of_weights.misleading_weights(fits) if caution.applies[0]
    )
    return (*in_words(rows), *map(str, on_weights))


def notes_of(analysis: Analysis, dofs: Floats) -> tuple[str, ...]:
    """Return every note of a fit. `dofs` are the degrees of freedom of its coefficients."""
    on_the_fit = in_words(Fits.of_analysis(analysis, dofs))
    return tuple(dict.fromkeys((*analysis.studies.notes, *analysis.solved.notes, *on_the_fit)))
