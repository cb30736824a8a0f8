"""Which way a table's rows are drawn."""

import numpy as np

from pdes._arrays import Floats
from pdes._effects import means
from pdes._models.calibrating.counted_rows import CountedRows, own_counts
from pdes._models.calibrating.measured_rows import CorrelationRows, GroupRows, StandardizedRows
from pdes._models.calibrating.normal_rows import NormalRows
from pdes._models.inputs.studies import Studies
from pdes._pooling.estimates.inference import Model
from pdes._routes.back import own_likelihoods, tallies


def rows_like(studies: Studies, model: Model, fitted: Floats, correlated: bool) -> NormalRows:
    """Return the way to draw rows, all of which are pooled. Their errors may be `correlated`."""
    if not studies.measures:
        return NormalRows(studies)
    record, table, prefix = studies.records[0], studies.table, studies.prefix
    if len(studies.measures) == 1:
        if record.family.counted and not correlated:
            counts = own_counts(studies, model)
            if np.isfinite(counts).all(axis=0).any():
                return CountedRows(studies, model, counts, fitted)
        is_correlation = record.bias_test == "correlation" or record.scale.transform == "fisher"
        if is_correlation and not _were_made_of_others(studies):
            return CorrelationRows(studies, fitted)
    of_groups = [one for one in studies.records if one.first_group]
    if of_groups and correlated:
        # Such rows may share an SD, and it is not known how far. Drawn apart, they would mislead.
        return NormalRows(studies)
    has_other_t = any(one.is_noncentral and not one.first_group for one in studies.records)
    if of_groups and not has_other_t and studies.data.likelihoods is None:
        groups = GroupRows(studies, of_groups[0])
        if groups.own.any():
            return groups
    if record.formula is means.hedges and f"{prefix}dof" not in table.names:
        table = table.over(table.frame.assign(**{f"{prefix}dof": _dof_from_sizes(studies)}))
    codes, measures = table.output.measures(prefix)
    kinds = own_likelihoods.standardizings(
        table, studies.data, codes, measures, studies.details, prefix
    )
    return StandardizedRows(studies, kinds) if kinds else NormalRows(studies)


def _were_made_of_others(studies: Studies) -> bool:
    return any(studies.details.values(fact) for fact in ("converted_from", "aggregated"))


def _dof_from_sizes(studies: Studies) -> Floats:
    """Combining rows drops their dof. Those that stood alone still have a variance that fits."""
    sizes, data = studies.table.roles.group_sizes(), studies.data
    with np.errstate(all="ignore"):
        variance = (1 / sizes).sum(axis=0) + data.effect**2 / (2 * sizes.sum(axis=0))
    return np.where(tallies.gives(data.effect, variance, data), sizes.sum(axis=0) - 2, np.nan)
