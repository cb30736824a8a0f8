"""The studies of one meta-analysis: their numbers, their names, and the rows left out."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdes._advice import next_step
from pdes._arrays import Floats, Integers, Mask
from pdes._cells import to_floats
from pdes._columns.inputs import revman_settings
from pdes._columns.output_names import DETAILS
from pdes._columns.outputs.details import Details, details_of
from pdes._columns.outputs.output import note_column
from pdes._columns.outputs.record import recall
from pdes._columns.rows.lookalikes import lookalike_notes, of_one_type
from pdes._columns.table import Columns
from pdes._columns.values import Column, as_keys, as_texts, blank, hashable
from pdes._formatting import name_text
from pdes._measures.catalog import GIVEN, MEASURES, METHODS
from pdes._measures.measure import Measure
from pdes._measures.scales import Scale
from pdes._models.inputs.identity import Identity, identify
from pdes._options.values import Method, Name
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError, bad_cells, refusal
from pdes._routes.back.effect_table import EffectTable
from pdes._routes.back.sample_sizes import sample_sizes, sized
from pdes._routes.routes import derived_steps


@dataclass(frozen=True)
class Studies:
    """A private copy of a table. Arrays cover all its rows; `rows` are the ones that are pooled."""

    table: Columns
    names: "pd.Index[Any]"
    numbers: Effects
    reasons: dict[str, Mask]
    rows: Integers
    scale: Scale
    measures: list[str]
    prefix: str
    notes: tuple[str, ...]
    identity: Identity | None = None
    # The number of last rows that trim and fill imputed.
    filled: int = 0
    # The sampling covariance of all the table's rows, as a sparse matrix, if the user gave one.
    covariance: Any = None
    # If that was built for shared controls, each row's `Sharing`.
    sharing: Integers | None = None
    # The reading that they came from, for the cautions on a table. A part of them has none.
    source: EffectTable | None = None
    # The headers that the effects and their variances were read from, by role.
    stored_in: Mapping[str, str] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """The number of studies that the pooled rows come from."""
        return len(self.rows) if self.identity is None else self.identity.count(self.rows)

    @property
    def records(self) -> list[Measure]:
        """The records of the pooled rows' measures, which are all on one scale."""
        return [MEASURES[name] for name in self.measures] or [METHODS[GIVEN]]

    @cached_property
    def details(self) -> Details:
        """How the pooled rows' effects were computed."""
        if not self.measures:
            return Details.of(None, len(self.rows))
        if self.source is not None:
            return self.source.details.take(self.rows)
        return details_of(self.table, self.prefix).take(self.rows)

    @cached_property
    def data(self) -> Effects:
        """The numbers of the pooled rows."""
        return self.numbers.take(self.rows)

    @property
    def sizes(self) -> Floats | None:
        """The pooled rows' sample sizes, if their effects are shown through them."""
        if not self.records[0].scale.needs_size:
            return None
        sizes: Floats = sample_sizes(self.table, self.numbers.variance, self.prefix)[0, self.rows]
        return sizes

    @property
    def labels(self) -> list[str]:
        """The names of the pooled rows, as text."""
        return [name_text(name) for name in self.names[self.rows]]

    @property
    def input_columns(self) -> list[str]:
        """The columns that the effects were computed from, where that is remembered."""
        record = recall(self.table.frame, f"{self.prefix}effect") or {}
        return list(dict.fromkeys(record.get("columns", {}).values()))

    def column(self, name: Hashable, argument: str) -> Column:
        """Return a column that the user named, for the pooled rows."""
        return of_one_type(self.table.named(name, argument).iloc[self.rows])

    def row_notes(self, name: str) -> Any:
        """Return a text column of the table, with "" for missing cells."""
        column = self.table.get(name)
        if column is None:
            return np.full(len(self.names), "", dtype=object)
        return as_texts(column)

    @property
    def derivations(self) -> Any:
        """Each row's `derived`, less the name of a route that derives nothing."""
        codes, texts = pd.factorize(self.row_notes("derived"))
        return np.array([*map(derived_steps, texts), ""], dtype=object)[codes]

    @property
    def remarks(self) -> Any:
        """Each row's note from its effect method. A `note` of the user's own is not one."""
        ours = self.table.output.measures(self.prefix)[0] >= 0
        return np.where(ours, self.row_notes(f"{self.prefix}note"), "")

    @property
    def excluded(self) -> pd.DataFrame:
        """The rows left out, with their reasons."""
        reasons = np.asarray(note_column(self.reasons, len(self.names)), dtype=object)
        if (rows := np.flatnonzero(reasons != "")).size:
            # "missing effect" says less than the note that the effect method left.
            remarks = self.remarks
            uncomputed = np.isnan(self.numbers.effect + self.numbers.variance) & (remarks != "")
            reasons = np.where(uncomputed, remarks, reasons)
        columns = {"study": np.asarray(self.names[rows]), "reason": reasons[rows]}
        return pd.DataFrame(columns, index=self.table.frame.index[rows])

    def without(self, left_out: Mask, reason: str) -> "Studies":
        """Leave out some of the pooled rows, for a reason that is reported."""
        marked = np.zeros(len(self.names), dtype=bool)
        marked[self.rows[left_out]] = True
        reasons = self.reasons | {reason: marked | self.reasons.get(reason, False)}
        return replace(self, reasons=reasons, rows=self.rows[~left_out]).required()

    def grouped(self, name: Hashable, argument: str) -> tuple["Studies", Integers, list[Any]]:
        """Return the studies with a value in a column, their codes, and the values in order."""
        studies = self.without(blank(self.column(name, argument)), f"missing {name}")
        codes, values = sorted_codes(studies.column(name, argument))
        return studies.noting(lookalike_notes(name, values)), codes, values

    def noting(self, notes: tuple[str, ...]) -> "Studies":
        """Add the notes that are new."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes)))) if notes else self

    def only(self, members: Mask) -> "Studies":
        """Return some of the pooled rows as a table of their own."""
        rows = self.rows[members]
        table = self.table.over(self.table.frame.iloc[rows])
        numbers = self.numbers.take(rows)
        identity = self.identity and replace(self.identity, codes=self.identity.codes[rows])
        return replace(
            self,
            table=table,
            numbers=numbers,
            identity=identity,
            filled=int(members[len(members) - self.filled :].sum()),
            names=self.names[rows],
            reasons={},
            source=None,
            covariance=None if self.covariance is None else self.covariance[rows][:, rows],
            sharing=None if self.sharing is None else self.sharing[rows],
            rows=np.arange(len(rows)),
            notes=(),
            scale=sized(self.scale, self.table, self.numbers.variance, self.prefix, rows),
        )

    def order(self, name: Hashable | None, ascending: bool) -> Integers:
        """Return the places of the pooled rows when sorted by a column; ties keep their order."""
        keys = np.arange(len(self.rows), dtype=float)
        if name is not None:
            column = self.column(name, "order")
            if (missing := blank(column)).any():
                raise refusal([bad_cells(column, missing, "is missing, so the row has no place")])
            keys, unread = to_floats(column)
            if unread.any() or isinstance(column.dtype, pd.CategoricalDtype):
                keys = sorted_codes(column)[0]
        return np.argsort(keys if ascending else -keys, kind="stable")

    def with_filled(self, effect: Floats, variance: Floats) -> "Studies":
        """Return the studies with imputed ones at the end."""
        if not len(effect):
            return self
        size = len(self.names)
        added = pd.Index([f"Filled {n + 1}" for n in range(len(effect))])
        frame = self.table.frame.reset_index(drop=True).reindex(range(size + len(added)))
        values = {"effect": effect, "variance": variance, "se": np.sqrt(variance)}
        for name, filled in (values | {"measure": next(iter(self.measures), None)}).items():
            if self.prefix + name in frame and (self.measures or name in ("effect", "variance")):
                column = frame[self.prefix + name].to_numpy(dtype=object, copy=True)
                column[size:] = filled
                frame[self.prefix + name] = pd.Series(column).infer_objects()
        frame.index = self.table.frame.index.to_flat_index().astype(object).append(added)
        return replace(
            self,
            table=self.table.over(frame),
            names=self.names.astype(object).append(added).rename(self.names.name),
            numbers=Effects(
                np.r_[self.numbers.effect, effect], np.r_[self.numbers.variance, variance]
            ),
            reasons={why: np.pad(rows, (0, len(added))) for why, rows in self.reasons.items()},
            rows=np.r_[self.rows, size + np.arange(len(added))],
            identity=self.identity and self.identity.with_more(len(added)),
            filled=len(added),
            source=None,
        )

    def required(self) -> "Studies":
        """Refuse a table with nothing to pool."""
        if not len(self.rows):
            left_out = self.excluded.head(5)
            lines = [f"\n  row {row}: {why}" for row, why in left_out["reason"].items()]
            if Details.of(self.table.get(self.prefix + DETAILS), 0).values("lacks_r"):
                lines.append(next_step("\nAssume a correlation, and then try others", r=0.5))
            raise InputError("There is no study to pool." + "".join(lines))
        return self


def studies_in(
    effects: EffectTable, rows: Integers, scale: Scale, label: Name, prefix: str
) -> Studies:
    """Return some rows of a table, which can be pooled."""
    table, declared = effects.table, (effects.details.declared or {}).get("study")
    if label is None and declared is not None and table.positions(declared):
        label = declared
    return Studies(
        table=table,
        names=table.studies.names(label),
        numbers=effects.data,
        reasons=effects.reasons,
        rows=rows,
        scale=scale,
        measures=effects.measures_in(rows),
        prefix=prefix,
        notes=tuple(effects.notes),
        identity=identify(table, label),
        source=effects,
        stored_in=effects.headers,
    )


def sorted_codes(column: Column) -> tuple[Integers, list[Any]]:
    """Number a column's values in their own order, or as they come if they have none."""
    column = as_keys(column)
    try:
        codes, values = pd.factorize(column, sort=True)
    except TypeError:
        codes, values = pd.factorize(hashable(column))
    return codes, values.tolist()


def default_method(table: Columns, prefix: str, plain: bool) -> Method:
    """Return REML, unless `effects` recorded RevMan's method. A `plain` fit can follow any."""
    if revman_settings.METHOD not in table.names:
        return "reml"
    size = len(table.frame)
    details = Details.of(table.get(prefix + DETAILS), size).take(np.arange(size))
    recorded: list[Method] = details.values("method")
    if len(recorded) != 1 or (recorded[0] in ("mh", "mh_random", "peto") and not plain):
        return "reml"
    return recorded[0]
