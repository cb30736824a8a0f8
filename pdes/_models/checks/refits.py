"""An analysis fitted again without each study, or with one more at a time."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import in_shell
from pdes._arrays import Floats, Integers, Mask
from pdes._columns.values import as_keys, blank
from pdes._models.inputs.moderators import refuse_collinear
from pdes._models.solving.analysis import Analysis
from pdes._models.solving.solved import ROW
from pdes._pooling.independent import subsets
from pdes._pooling.independent.subsets import STATISTICS, Effects
from pdes._problems import InputError, bad_cells, refusal


@dataclass(frozen=True)
class Units:
    """What is left out at a time: each pooled row's unit, and the units' names."""

    codes: Integers
    names: "pd.Index[Any]"
    # None where each row is a unit.
    column: Hashable | None = None


def units_of(analysis: Analysis, by: Hashable | None, *, diagnostics: bool = False) -> Units:
    """Return the levels of `by`; by default the studies of a model of dependent rows, else rows."""
    studies, dependence = analysis.studies, analysis.dependence
    by_study = diagnostics or analysis.design or (dependence.modelled and not dependence.strict)
    if by is None and dependence and by_study:
        named = dependence.study_columns
        known = None if studies.identity is None else studies.identity.column
        if known is not None and not named and not blank(studies.column(known, "by")).any():
            named = [known]
        by = known if known in named and studies.count < analysis.k else next(iter(named), None)
    if by is None or (by == ROW and not studies.table.positions(by)):
        return Units(np.arange(analysis.k), studies.names[studies.rows])
    column = as_keys(studies.column(by, "by"))
    if dependence.blank_as_level and by in dependence.nested[1:]:
        column = column.astype(object).mask(blank(column), "(blank)")
    if (missing := blank(column)).any():
        raise refusal([bad_cells(column, missing, "is missing, so the row is of no study")])
    path = dependence.nested[: dependence.nested.index(by)] if by in dependence.nested else ()
    codes, names = pd.factorize(column)
    whole = pd.MultiIndex.from_arrays([*(studies.column(n, "by") for n in path), column])
    if path and whole.nunique() > len(names):
        # The same name in two outer groups is two studies.
        codes, names = pd.factorize(whole.to_flat_index())
    return Units(codes, pd.Index(names, name=column.name, tupleize_cols=False), by)


def require(analysis: Analysis, studies: int, job: str, *, plain: bool = False) -> None:
    """Refuse a job that this analysis is too small for, or of the wrong kind."""
    if analysis.share is not None:
        raise InputError(f"{job} needs a fit of its own, and this group shares its tau².")
    if analysis.k < studies:
        raise InputError(f"{job} needs at least {studies} studies, and there are {analysis.k}.")
    if plain and not analysis.plain:
        raise InputError(f"{job} needs an inverse-variance fit of independent studies.")


def independent_effects(analysis: Analysis, least: int, job: str) -> tuple[Effects, list[str]]:
    """Return the effects for another normal model of independent rows, with notes on them."""
    if analysis.dependence:
        raise InputError(
            f"{job} needs independent studies. Combine each study's effects first, with "
            f"{'--aggregate' if in_shell() else 'es.aggregate()'}."
        )
    data, notes = analysis.studies.data, []
    data = data.take(np.flatnonzero(np.isfinite(data.effect + data.variance)))
    if (k := len(data.effect)) < least:
        raise InputError(f"{job} needs at least {least} studies, and there are {k}.")
    if analysis.model.method in ("mh", "one_stage"):
        notes.append(
            f"This uses the usual effects and variances of {k:,} studies, taken as normal."
        )
    return data, notes


def leave_one_out(analysis: Analysis, by: Hashable | None = None) -> pd.DataFrame:
    """Return the statistics, or a regression's coefficients, without each unit."""
    require(analysis, 2, "leave_one_out")
    units = units_of(analysis, by)
    if units.column is None and analysis.design is None:
        return _over_subsets(analysis, np.arange(analysis.k), subsets.all_but_one(analysis.k))
    names = list(STATISTICS) if analysis.design is None else [*analysis.design.names, "k", "tau2"]
    rows, notes = [], []
    for members, rest in _without_each(analysis, units):
        notes.append(rest if isinstance(rest, str) else "")
        if isinstance(rest, str):
            rows.append([(~members).sum() if name == "k" else np.nan for name in names])
        elif analysis.design is None:
            rows.append([getattr(rest.pooled, name) for name in names])
        else:
            rows.append([*_coefficients(rest)[0], rest.k, rest.solved.spread.tau2])
    return pd.DataFrame(rows, index=units.names, columns=names).assign(note=notes)


def cumulative(analysis: Analysis, order: Integers) -> pd.DataFrame:
    """Return the statistics of the first one, two and so on, by the name of the row added."""
    require(analysis, 1, "cumulative")
    return _over_subsets(analysis, order, subsets.leading(analysis.k))


def influence(analysis: Analysis, by: Hashable | None = None) -> pd.DataFrame:
    """Return Viechtbauer and Cheung's (2010) diagnostics."""
    require(analysis, 2, "influence", plain=analysis.model.on_counts)
    units = units_of(analysis, by, diagnostics=True)
    if units.column is not None or analysis.design is not None or analysis.dependence:
        return _influence_of_units(analysis, units)
    data = analysis.studies.data
    rest = leave_one_out(analysis)
    pooled = analysis.pooled
    others, error = rest["estimate"].to_numpy(), rest["se"].to_numpy()
    variance = data.variance + np.nan_to_num(rest["tau2"].to_numpy())
    if analysis.model.test != "z":
        plain = leave_one_out(replace(analysis, model=replace(analysis.model, test="z")))
        variance *= (error / plain["se"].to_numpy()) ** 2
    hat, shift = analysis.percent / 100, pooled.estimate - others
    with np.errstate(all="ignore"):
        diagnostics = {
            "rstudent": (data.effect - others) / np.sqrt(variance + error**2),
            "cooks_distance": (shift / pooled.se) ** 2,
            "hat": hat,
            "dffits": shift / np.sqrt(hat * variance),
        }
    return pd.DataFrame(diagnostics, index=rest.index)


def _influence_of_units(analysis: Analysis, units: Units) -> pd.DataFrame:
    """A unit's residual is that of the precision-weighted mean of its rows."""
    if analysis.dependence.cluster is not None:
        analysis = replace(analysis, dependence=replace(analysis.dependence, cluster=None))
    data, fitted = analysis.studies.data, analysis.solved.normal()
    estimate, hats = _coefficients(analysis)[0], np.bincount(units.codes, fitted.hat)
    to_basis = np.linalg.inv(analysis.solved.estimator.to_basis)
    precision = np.linalg.pinv(analysis.solved.estimator.solution.covariance)
    rows = []
    for hat, (members, rest) in zip(hats, _without_each(analysis, units), strict=True):
        if isinstance(rest, str):
            rows.append((np.nan, np.nan, hat, np.nan, rest))
            continue
        mean = members / data.variance / (members / data.variance).sum()
        others, covariance = _coefficients(rest)
        x = mean @ analysis.matrix
        variances = np.nan_to_num(list(rest.solved.components.values()))
        spread = fitted.model.variance_of(mean, variances) * rest.solved.estimator.solution.scale
        shift = to_basis @ (estimate - others)
        with np.errstate(all="ignore"):
            residual = (mean @ data.effect - x @ others) / np.sqrt(spread + x @ covariance @ x)
            dffits = x @ (estimate - others) / np.sqrt(abs(hat) * spread)
        rows.append((residual, shift @ precision @ shift, hat, dffits, ""))
    names = ["rstudent", "cooks_distance", "hat", "dffits", "note"]
    return pd.DataFrame(rows, index=units.names, columns=names)


def _coefficients(analysis: Analysis) -> tuple[Floats, Floats]:
    """Return the coefficients, and their covariance under the model."""
    to_basis, solution = analysis.solved.estimator.to_basis, analysis.solved.estimator.solution
    return to_basis @ solution.coefficients, to_basis @ solution.covariance @ to_basis.T


def _without_each(analysis: Analysis, units: Units) -> Iterator[tuple[Mask, Analysis | str]]:
    """Yield each unit's rows, with the analysis of the others or the reason that there is none."""
    for code in range(len(units.names)):
        members = units.codes == code
        try:
            yield members, _solved(analysis, ~members)
        except InputError as error:
            yield members, str(error)


def refuse_too_few(analysis: Analysis, members: Mask) -> None:
    """Refuse some rows from which the model cannot be fitted."""
    if members.sum() < analysis.matrix.shape[1] + (analysis.design is not None):
        raise InputError("Too few rows are left.")
    if analysis.design is not None:
        refuse_collinear(analysis.matrix[members], analysis.design.names)


def _solved(analysis: Analysis, members: Mask) -> Analysis:
    refuse_too_few(analysis, members)
    return analysis.refitted(members)


def _over_subsets(analysis: Analysis, order: Integers, batches: subsets.Batches) -> pd.DataFrame:
    studies = analysis.studies
    if analysis.dependence:
        columns = (rows[rows >= 0] for _, batch in batches for rows in batch.T)
        frame = pd.DataFrame([_statistics(analysis, order[rows]) for rows in columns])
    else:
        pooled = subsets.pool_subsets(studies.data.take(order), batches, analysis.k, analysis.model)
        frame = pd.DataFrame({name: pooled[name] for name in STATISTICS})
    frame.index = studies.names[studies.rows[order]]
    return frame


def _statistics(analysis: Analysis, rows: Integers) -> dict[str, float]:
    """Return the statistics of some rows; NaN where they hold too few clusters."""
    try:
        pooled = _solved(analysis, np.isin(np.arange(analysis.k), rows)).pooled
    except InputError:
        return dict.fromkeys(STATISTICS, np.nan) | {"k": len(rows)}
    return {name: getattr(pooled, name) for name in STATISTICS}
