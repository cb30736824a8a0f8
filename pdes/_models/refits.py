"""An analysis fitted again without each study, or with one more at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._columns.problems import InputError
from pdes._models.analysis import Analysis
from pdes._pooling import subsets
from pdes._pooling.subsets import STATISTICS


def require(analysis: Analysis, studies: int, job: str, *, plain: bool = False) -> None:
    """Refuse a job that this analysis is too small for, or of the wrong kind."""
    if analysis.share is not None:
        raise InputError(f"{job} needs a fit of its own, and this group shares its tau².")
    if analysis.k < studies:
        raise InputError(f"{job} needs at least {studies} studies, and there are {analysis.k}.")
    if plain and not analysis.plain:
        raise InputError(f"{job} needs an inverse-variance fit of independent studies.")


def leave_one_out(analysis: Analysis) -> pd.DataFrame:
    """Return the statistics without each row, by its name."""
    require(analysis, 2, "leave_one_out")
    return _over_subsets(analysis, np.arange(analysis.k), subsets.all_but_one(analysis.k))


def cumulative(analysis: Analysis, order: Integers) -> pd.DataFrame:
    """Return the statistics of the first one, two and so on, by the name of the row added."""
    require(analysis, 1, "cumulative")
    return _over_subsets(analysis, order, subsets.leading(analysis.k))


def influence(analysis: Analysis) -> pd.DataFrame:
    """Return Viechtbauer and Cheung's (2010) diagnostics."""
    require(analysis, 2, "influence", plain=True)
    data, rest, pooled = analysis.studies.data, leave_one_out(analysis), analysis.pooled
    others, error = rest["estimate"].to_numpy(), rest["se"].to_numpy()
    own = data.variance + np.nan_to_num(rest["tau2"].to_numpy())
    if analysis.model.test != "z":
        plain = leave_one_out(replace(analysis, model=replace(analysis.model, test="z")))
        own *= (error / plain["se"].to_numpy()) ** 2
    hat, shift = analysis.percent / 100, pooled.estimate - others
    with np.errstate(all="ignore"):
        found = {
            "rstudent": (data.effect - others) / np.sqrt(own + error**2),
            "cooks_distance": (shift / pooled.se) ** 2,
            "hat": hat,
            "dffits": shift / np.sqrt(hat * own),
        }
    return pd.DataFrame(found, index=rest.index)


def _over_subsets(analysis: Analysis, order: Integers, batches: subsets.Batches) -> pd.DataFrame:
    studies = analysis.studies
    if analysis.dependence:
        columns = (rows[rows >= 0] for _, batch in batches for rows in batch.T)
        frame = pd.DataFrame([_refitted(analysis, order[rows]) for rows in columns])
    else:
        found = subsets.pool_subsets(studies.data.take(order), batches, analysis.k, analysis.model)
        frame = pd.DataFrame({name: found[name] for name in STATISTICS})
    frame.index = studies.names[studies.rows[order]]
    return frame


def _refitted(analysis: Analysis, rows: Integers) -> dict[str, float]:
    """Return the statistics of some rows; NaN where they hold too few clusters."""
    try:
        pooled = analysis.only(np.isin(np.arange(analysis.k), rows)).pooled
    except InputError:
        return dict.fromkeys(STATISTICS, np.nan) | {"k": len(rows)}
    return {name: getattr(pooled, name) for name in STATISTICS}
