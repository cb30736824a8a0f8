"""A network's table: its studies, its treatments, and the rows that are left out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers, Mask
from pdes._columns.headers.text import header_text
from pdes._columns.rows.lookalikes import lookalike_notes
from pdes._columns.table import Columns
from pdes._columns.values import Column, blank
from pdes._formatting import name_text
from pdes._measures.catalog import MEASURES
from pdes._models.cautioning.cautions import in_words, positions_of
from pdes._models.cautioning.subjects import Fits, PooledRows
from pdes._models.gate import Setup
from pdes._models.inputs.identity import Identity
from pdes._models.inputs.source import Source, left_out
from pdes._models.inputs.studies import Studies, sorted_codes
from pdes._models.unused import on_named_outcomes
from pdes._pooling.bias.weight_bias import biased
from pdes._pooling.estimates.fiducial import misses_estimate
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.subsets import Effects
from pdes._pooling.networks.contrasts import Contrasts
from pdes._problems import InputError, counted, listing

if TYPE_CHECKING:
    from pdes._pooling.networks.consistency import Consistency

MOST_TREATMENTS = 500


@dataclass(frozen=True)
class StudyArms:
    """The arms, in order of study and treatment, of counts or of a standardized difference."""

    study: Integers
    treatment: Integers
    # NaN for means.
    events: Floats
    # Participants or person-time. In a cluster trial, both are divided by its design effect.
    sizes: Floats
    continuity: float
    # −1 for the arms of a study that was reversed.
    signs: Floats
    # Whether a study with no events is kept, for a ratio.
    keeps_empty: bool = False


@dataclass(frozen=True)
class Evidence:
    """What a network is fitted to. `sizes` are the participants on each treatment, if known."""

    source: Source
    contrasts: Contrasts
    treatments: list[Any]
    measure: str
    sizes: Floats | None
    notes: tuple[str, ...]
    # What was done to the rows, as sentences of a methods paragraph.
    steps: tuple[str, ...] = ()
    # Each contrast's counts, for the cautions. They are not stored.
    compared: Effects | None = None
    # What a calibration draws again, if it is known.
    arms: StudyArms | None = None


class Gathered:
    """The rows that are still in use while a table is being read."""

    def __init__(
        self,
        setup: Setup,
        table: Columns,
        study: Column,
        arms: Sequence[Column],
        reasons: dict[str, Mask],
    ) -> None:
        self.setup, self.table, self.study, self.arms = setup, table, study, arms
        self.reasons: dict[str, Mask] = {}
        self.notes: list[str] = []
        self.steps: list[str] = []
        # What was derived or assumed: its kind, its text, and the table's rows that it is of.
        self.remarks: list[tuple[str, str, Mask]] = []
        roles = ["arm"] if len(arms) == 1 else ["arm1", "arm2"]
        self.columns = {header_text(study.name): "study"}
        self.columns |= {header_text(a.name): role for a, role in zip(arms, roles, strict=True)}
        self.rows = np.arange(len(study))
        for reason, marked in reasons.items():
            self.leave_out(marked, reason)
        for column in (study, *arms):
            self.leave_out(blank(column), f"missing {column.name}")

    def spread(self, marked: Mask) -> Mask:
        """Turn marks on the rows in use into marks on the table's rows."""
        whole = np.zeros(len(self.study), dtype=bool)
        whole[self.rows[marked]] = True
        return whole

    def leave_out(self, marked: Mask, reason: str) -> None:
        """Leave out some of the table's rows, unless they are out already."""
        self.reasons[reason] = self.spread(marked[self.rows]) | self.reasons.get(reason, False)
        self.rows = self.rows[~marked[self.rows]]
        if not self.rows.size:
            reasons = self._source().excluded["reason"].head()
            lines = [f"\n  row {row}: {why}" for row, why in reasons.items()]
            raise InputError("There is no study that compares two treatments." + "".join(lines))

    def _treatments(self) -> tuple[Integers, list[Any]]:
        columns = [arm.iloc[self.rows] for arm in self.arms]
        return sorted_codes(
            columns[0] if len(columns) == 1 else pd.concat([c.astype(object) for c in columns])
        )

    def codes(self) -> tuple[Integers, Integers]:
        """Number the rows' studies, and their treatments with a row for each column of arms."""
        study = sorted_codes(self.study.iloc[self.rows])[0]
        return study, self._treatments()[0].reshape(len(self.arms), -1)

    def study_names(self, marked: Mask) -> list[Any]:
        """Return the studies of some of the rows in use."""
        return list(self.study.iloc[self.rows[marked]].unique())

    def _source(self) -> Source:
        excluded = left_out(self.table.frame, pd.Index(self.study), self.reasons)
        labels, names = self.table.frame.index, self.study.to_numpy()
        remarks = tuple(
            (kind, name_text(labels[at]), name_text(names[at]), text)
            for kind, text, marked in self.remarks
            for at in self.rows[marked[self.rows]]
        )
        return Source(self.table.frame, excluded, self.setup.specification, self.columns, remarks)

    def count(self, marked: Mask) -> int:
        """Count the rows in use among some of the table's."""
        return int(marked[self.rows].sum())

    def remark_on_each(self, kind: str, texts: Any) -> None:
        """Record a text for each of the table's rows, where it has one."""
        self.remarks += [
            (kind, text, texts == text) for text in pd.unique(texts[self.rows]) if text
        ]

    def record_clusters(self, clustered: Mask) -> None:
        """Say which variances were inflated."""
        if clustered[self.rows].any():
            trials = counted(len(self.study_names(clustered[self.rows])), "cluster trial")
            step = f"In {trials}, variances were multiplied by 1 + (cluster size − 1) × ICC"
            self.steps.append(step)
            self.notes.append(f"{step}.")

    def record_derivations(self, derived: Mask) -> None:
        """Say in how many rows the statistics were not reported as such."""
        if count := self.count(derived):
            self.steps.append(
                f"In {counted(count, 'row')}, values were derived from other reported figures, as "
                "the notes list"
            )

    def pooled_rows(self, used: Collection[int], studies: Studies | None = None) -> PooledRows:
        """Return the rows in use, for the cautions. `used` are the columns of statistics."""
        # Arms may be followed for different times, so a time is compared within an arm.
        keys = pd.DataFrame(dict(enumerate(column.array for column in (self.study, *self.arms))))
        arm = keys.groupby(list(keys), dropna=False, observed=True, sort=False).ngroup().to_numpy()
        identity = Identity(self.study.name, arm)
        used = {*used, *positions_of(self.table, [c.name for c in (self.study, *self.arms)])}
        one, model = np.zeros(len(self.rows), dtype=int), self.setup.model
        return PooledRows(
            self.table,
            self.rows,
            one,
            1,
            "network",
            model,
            identity,
            False,
            frozenset(used),
            studies,
        )

    def evidence(
        self, contrasts: Contrasts, measure: str, sizes: Floats | None, compared: Effects
    ) -> Evidence:
        """Finish, or refuse a network that is not in one piece."""
        from scipy.sparse import coo_array, csgraph  # slow to import

        names, source = self._treatments()[1], self._source()
        if len(names) > MOST_TREATMENTS:
            raise InputError(
                f"There are {len(names):,} treatments. The limit is {MOST_TREATMENTS}."
            )
        alike = lookalike_notes(self.arms[0].name, names)
        edges = np.ones(len(contrasts.study)), (contrasts.treatment, contrasts.baseline)
        count, part = csgraph.connected_components(coo_array(edges, (len(names),) * 2), False)
        if count > 1:
            lines = [f"The network is in {count} parts, which no study links:"]
            for number in range(count):
                lines.append(f"  {listing(names[at] for at in np.flatnonzero(part == number))}")
            lines += alike
            if len(source.excluded):
                lines.append("Some rows were left out, which may have linked them.")
            raise InputError("\n".join([*lines, "Analyze each part by itself."]))
        every = {name for arm in self.arms for name in arm[~blank(arm)].unique()}
        notes = [*alike, *lookalike_notes(self.study.name, self.study.unique()), *self.notes]
        if lost := sorted(every - set(names), key=str):
            notes.append(f"No usable study has {listing(lost, 8)}.")
        notes += on_named_outcomes(self.table, self.setup.roles["columns"], self.rows)
        steps = tuple(self.steps)
        return Evidence(source, contrasts, names, measure, sizes, tuple(notes), steps, compared)


def cautions_on(
    evidence: Evidence, model: Model, fit: "Consistency", reference: int
) -> tuple[str, ...]:
    """Return the cautions on a network's fit."""
    assert evidence.compared is not None
    k = np.array([evidence.contrasts.study.max() + 1])
    factor, dof = np.array(fit.scale_and_dof(model))[:, None]
    verdicts = fit.verdicts(reference, model)
    if model.test == "fiducial":
        pairs = fit.compared(*fit.judged_pairs(reference), model)
        verdicts["misses_estimate"] = np.array([misses_estimate(pairs).any()])
    if MEASURES[evidence.measure].bias_test == "standardized":
        verdicts["too_small"] = np.array([_weights_bias_a_pair(fit)])
    fits = Fits(
        kind="network",
        model=model,
        data=evidence.compared,
        reviews=np.zeros(len(evidence.compared.effect), int),
        k=k,
        studies=k,
        spare=np.array([fit.dof]),
        q=np.array([fit.moments[0]]),
        factor=factor,
        dof=dof,
        verdicts=verdicts,
    )
    return in_words(fits)


def _weights_bias_a_pair(fit: "Consistency") -> bool:
    """Judge each comparison of standardized differences by its own studies."""
    first, second, effect, variance = fit.contrasts.every_pair()
    pairs, codes = np.unique([first, second], axis=1, return_inverse=True)
    estimate = fit.league[0][pairs[0], pairs[1]]
    tau2 = np.full(len(estimate), fit.tau2)
    return bool(
        biased(Effects(effect, variance), codes.ravel(), estimate, tau2, "standardized").any()
    )
