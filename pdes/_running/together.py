"""Many plain fits of one table, whose effects and statistics are worked out all at once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdes._arrays import Integers
from pdes._columns.headers.qualifiers import qualifier_named
from pdes._columns.inputs.revman_settings import ANALYSIS
from pdes._columns.outputs.details import details_of
from pdes._columns.roles import LABEL_ROLES
from pdes._columns.table import Columns
from pdes._listener import Listener
from pdes._measures import forms
from pdes._measures.scales import Scale
from pdes._models.pooled.grouped_pooling import ordinary_groups
from pdes._options.model import MODELS
from pdes._pooling.independent.subsets import STATISTICS
from pdes._results.base.result import Presented, Result
from pdes._results.base.rows import notes_on_rows
from pdes._results.modelled import Modelled, underlying
from pdes._routes.naming import SIZES, centres_in
from pdes._routes.routes import derived_steps
from pdes._running.analyses import PooledGroups
from pdes._running.run import run
from pdes._specification import Specification

_KEY = "pdes_fit"
_NO_STATISTICS = {
    *LABEL_ROLES,
    "arm1",
    "arm2",
    *forms.TEXTS,
    *forms.CLUSTERS.roles,
    *forms.DEGREES.roles,
}
# The looks of a forest plot that no rows can be at odds with.
_ANY_FIT_TAKES = {"favours", "title", "xlabel", "color", "digits", "prediction"}


class Brief(NamedTuple):
    """What a fit would give, without the fit."""

    numbers: dict[str, Any]
    scale: Scale
    notes: list[str]


def goes_together(frame: pd.DataFrame, specification: Specification) -> bool:
    """Whether `pool_by` has the model, and no row's effect can depend on the rows beside it."""
    results = {
        role.rstrip("12")
        for role in centres_in(specification.roles.get("columns") or frame.columns)
    }
    more = specification.include or specification.rows or specification.forest.get("also")
    is_plain = specification.kind == "pool" and specification.given <= set(
        MODELS["pool_by"].options
    )
    has_one_result = len(results) <= 1 and not results & {"percent"}
    return is_plain and has_one_result and not more and not {ANALYSIS, _KEY} & set(frame.columns)


def unused_roles(specification: Specification, result: Result) -> dict[str, Any]:
    """Return the named statistics that a result did not read."""
    named, read = specification.roles.get("columns") or {}, result.columns_read
    # The tests of asymmetry read the sizes beside a stored effect.
    spare = {*_NO_STATISTICS, *(SIZES if {"effect", "estimate"} & set(read.values()) else ())}
    return {role: name for role, name in named.items() if role not in spare and name not in read}


class Together:
    """The fits of some sets of a table's rows, which may overlap."""

    def __init__(
        self, frame: pd.DataFrame, sets: Sequence[Integers], specification: Specification
    ) -> None:
        self._forest, self._prefix = specification.forest, specification.all_roles["prefix"]
        sizes = [len(rows) for rows in sets]
        self._ends = np.cumsum([0, *sizes])
        codes = np.repeat(np.arange(len(sets)), sizes)
        stacked = frame.iloc[np.concatenate(sets)].assign(**{_KEY: codes})
        pooled = run(stacked, replace(specification, forest={}).with_model("pool_by", keys=_KEY))
        assert isinstance(pooled, PooledGroups)
        self._pooled, self._effects = pooled, pooled.effects.drop(columns=_KEY)
        self._prefix = pooled.setup.roles["prefix"]
        self._numbers: list[Any] = pooled.table[list(STATISTICS)].to_dict("records")
        self._ordinary: dict[int, Any] = {}
        # The cautions on such columns judge by all the rows that they are shown.
        if set(self._forest) <= _ANY_FIT_TAKES and not any(map(qualifier_named, frame.columns)):
            self._ordinary = ordinary_groups(pooled.setup, codes, pooled.table.index)

    def rows(self, place: int) -> pd.DataFrame:
        """Return one set, with its effects."""
        return self._effects.iloc[self._ends[place] : self._ends[place + 1]]

    def fit(self, rows: pd.DataFrame, listener: Listener) -> Presented:
        """Fit one set by itself."""
        presented = self._pooled.attempt("", rows).presented
        assert presented is not None
        return Presented.of(presented.result, {}, self._forest, listener)

    def brief(self, place: int) -> Brief | None:
        """Return a set's numbers and notes, unless only a fit of its own can give them."""
        figures = self._ordinary.get(place)
        if figures is None or figures["excluded"] or self._scale is None:
            return None
        remarks, derivations = (
            texts[self._ends[place] : self._ends[place + 1]] for texts in self._texts
        )
        notes = [*figures["notes"], *notes_on_rows(remarks, derivations)]
        return Brief(self._numbers[place], self._scale, notes)

    @cached_property
    def _scale(self) -> Scale | None:
        """That of all ordinary sets; None unless one fit shows how all are read and shown."""
        result = self.fit(self.rows(next(iter(self._ordinary))), Listener()).result
        assert isinstance(result, Modelled)
        scale = underlying(result).studies.scale
        readings = details_of(Columns(self._effects), self._prefix).values("columns")
        is_alike = len(readings) <= 1 and not unused_roles(self._pooled.setup.specification, result)
        return scale if is_alike and not scale.needs_size else None

    @cached_property
    def _texts(self) -> tuple[Any, Any]:
        def texts(name: str) -> "pd.Series[str]":
            column = self._effects.get(name, pd.Series("", self._effects.index))
            return column.astype(object).where(column.notna(), "")

        return texts(f"{self._prefix}note").to_numpy(), texts("derived").map(
            derived_steps
        ).to_numpy()
