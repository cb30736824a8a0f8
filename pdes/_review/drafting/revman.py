"""The draft of a RevMan export: each of the file's analyses, with its own settings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pdes._columns.inputs import revman_settings
from pdes._columns.inputs.revman_settings import ANALYSIS, METHOD, POOLED_WITH, POSSIBLE
from pdes._columns.table import Columns
from pdes._measures.catalog import METHODS
from pdes._problems import listing
from pdes._results.modelled import underlying
from pdes._review.drafting.document import Keys
from pdes._review.expressions.parsing import quoted_value
from pdes._review.plans.checking import UNDECIDED
from pdes._running.analyses import Analyses
from pdes._running.run import run
from pdes._specification import Specification

_SETTINGS = "RevMan's file overall-estimates-and-settings.csv"


def analyses_of(frame: pd.DataFrame, table: str) -> Iterator[tuple[str, Keys]]:
    """Yield each analysis with its name."""
    for name, rows in frame.groupby(ANALYSIS, sort=False):
        rows = rows.dropna(axis="columns", how="all")
        keys = Keys({"table": table, "where": f"{ANALYSIS} == {quoted_value(name)}"})
        _state_groups(keys, rows)
        _state_effects(keys, rows)
        _state_model(keys, rows)
        yield str(name), keys


def _state_groups(keys: Keys, rows: pd.DataFrame) -> None:
    groups = rows["subgroup"].nunique() if "subgroup" in rows else 0
    if POOLED_WITH in rows and rows[POOLED_WITH].nunique() > 1:
        keys.comment("each", "RevMan's weights show that it gives no total of these rows.")
        is_by_subgroup = groups and (rows.groupby("subgroup")[POOLED_WITH].nunique() == 1).all()
        keys.values["each"] = (
            "subgroup" if is_by_subgroup else ["subgroup"] * bool(groups) + ["study"]
        )
    elif groups > 1:
        keys.values["subgroups"] = ["subgroup"]


def _state_effects(keys: Keys, rows: pd.DataFrame) -> None:
    settings = revman_settings.measures_of(Columns(rows))
    if settings:
        options = {} if "double_zero" in settings[0].options else settings[0].options
        keys.values["effects"] = {"measure": settings[0].measure, **options}
        keys.values |= {"revman": True} if METHODS[settings[0].measure].family.counted else {}
    elif _numbers(rows, keys, None) is not None:
        keys.comment(
            "effects", "The export does not show the measure, such as hedges or risk_ratio."
        )
        keys.values["effects"] = {"measure": UNDECIDED}
    else:
        keys.comment("", "No row of this analysis has an effect, so it will be listed as failed.")


def _state_model(keys: Keys, rows: pd.DataFrame) -> None:
    method = rows[METHOD].iloc[0] if METHOD in rows else UNDECIDED
    possible = str(rows[POSSIBLE].iloc[0]).split() if POSSIBLE in rows else []
    if len(possible) > 1 and not _agree(rows, keys, possible):
        method = UNDECIDED
    elif method == UNDECIDED and _agree(rows, keys, ["common", "dl"]):
        method = "common"
    if method == UNDECIDED:
        fitting = f"fit {listing(possible)} alike" if len(possible) > 1 else "do not show it"
        words = f"The export does not state the model, and its weights {fitting}. See {_SETTINGS}."
        keys.comment("model", words)
    elif len(possible) > 1:
        keys.comment("model", f"The weights fit {listing(possible)}, which give one result here.")
    if possible and method in ("dl", "reml", "mh_random"):
        keys.comment("model", f'If the CI method is HKSJ in {_SETTINGS}, write test = "knha".')
    keys.comment("model", f"The z test gives RevMan's numbers.{_on_coverage(rows, keys, method)}")
    keys.values["model"] = {"method": method, "test": "z"}


def _on_coverage(rows: pd.DataFrame, keys: Keys, method: Any) -> str:
    fits = [] if method == UNDECIDED else _fits(rows, keys, method)
    if not any(underlying(fit).solved.verdicts().get("falls_short", False) for fit in fits):
        return ""
    return (
        " The studies are so few or so unequal that its 95% interval may cover 90% or less. For "
        'one that allows for that, write test = "fiducial".'
    )


def _agree(rows: pd.DataFrame, keys: Keys, methods: list[Any]) -> bool:
    """Whether it makes no difference which method is taken, as with a single study."""
    first, *others = (_numbers(rows, keys, method) for method in methods)
    return all(
        np.shape(one) == np.shape(first) and (one is None or np.allclose(one, first, 1e-9, 0))
        for one in others
    )


def _fits(rows: pd.DataFrame, keys: Keys, method: Any) -> list[Any]:
    """Return the fits by a method, if there are any."""
    each: Any = {"by": keys.values["each"]} if "each" in keys.values else {}
    try:
        outcome = run(rows, Specification("pool", each, effects={}, model={"method": method}))
    except ValueError:
        return []
    assert isinstance(outcome, Analyses)
    return [presented.result for _, presented in outcome.done]


def _numbers(rows: pd.DataFrame, keys: Keys, method: Any) -> Any:
    """Return the estimates and their SEs by a method; None if there are none."""
    fits = _fits(rows, keys, method)
    return np.array([(fit.estimate, fit.se) for fit in fits]) if fits else None
