"""One review under every combination of some choices."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdes._arrays import BLOCK, Floats, Integers, Mask, blocks
from pdes._columns.output_names import REVERSED
from pdes._columns.roles import LABEL_ROLES, only_roles
from pdes._measures.forms import EFFECTS
from pdes._measures.records.counts import PETO
from pdes._measures.scales import Scale
from pdes._models.cautioning import cautions
from pdes._models.cautioning.subjects import Fits, PooledRows
from pdes._models.gate import Setup, admit
from pdes._models.inputs.reading import columns_read, direction, with_reversal
from pdes._models.inputs.source import Source, remarks_on
from pdes._models.inputs.studies import Studies
from pdes._models.multiverses import choices as options
from pdes._models.multiverses.recomputing import (
    Edits,
    as_it_stands,
    call_for,
    computes_again,
    what_is_lost,
)
from pdes._models.solving.analysis import Analysis
from pdes._options.values import as_list
from pdes._pooling.independent.subsets import STATISTICS, pool_subsets
from pdes._problems import InputError, counted, listing, warn
from pdes._routes.effects import effects
from pdes._routes.request import Request
from pdes._routes.reversal import read_reversal
from pdes._specification import Specification

MOST_COMBINATIONS = 10_000


@dataclass(frozen=True)
class Universes:
    """Each combination's place in each choice, its statistics, and why any has none."""

    choices: dict[str, list[Any]]
    places: Integers
    statistics: pd.DataFrame
    scale: Scale
    measures: list[str]
    source: Source
    notes: tuple[str, ...]

    @property
    def level(self) -> float:
        """The confidence level."""
        return self.source.specification.options["level"]


class _Table(NamedTuple):
    """Effects to pool. In those that were `computed` here, the named columns have been spent."""

    frame: pd.DataFrame
    computed: bool


def _asked(setup: Setup) -> tuple[Request, dict[str, Any]]:
    """Return how the table is to be read, and the choices."""
    asked, roles = setup.specification.options, setup.roles
    given: dict[str, Any] = {**(setup.specification.effects or {}), **(asked["choices"] or {})}
    given.pop(options.OWN, None)
    shared = {name: value for name, value in roles.items() if name != "label"}
    shared |= {"level": given.pop("level", asked["level"]), "reverse": given.pop("reverse", False)}
    return Request.of(setup.frame, shared), given


def starts_from(setup: Setup, table: pd.DataFrame) -> bool:
    """Whether a multiverse, before it varies anything, has the effects of this table."""
    request, given = _asked(setup)
    if request.reverse and request.prefix + REVERSED in request.frame:
        # Rows with no effect yet would not show whether the two reversals add up.
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            first, second = (
                _admitted(setup, one, {}).studies().numbers
                for one in (_effects(setup, request, given), _Table(table, computed=True))
            )
        except ValueError:
            return False
    return np.allclose(
        [first.effect, first.variance], [second.effect, second.variance], atol=0, equal_nan=True
    )


def run(setup: Setup) -> Universes:
    """Fit every combination. With nothing to vary, the choices are picked from the table."""
    asked, (request, given) = setup.specification.options, _asked(setup)
    choices, sets = options.checked(given), options.sets_of(setup.frame, asked["sets"])
    notes: list[str] = []
    own = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if not asked["sets"] and not any(map(options.is_choice, given.values())):
            fixed = choices
            choices, sets, notes = options.picked(
                fixed,
                lambda chosen: _admitted(setup, _effects(setup, request, chosen), {}).studies(),
                holds_r="r" in (asked["choices"] or {}),
            )
            own = _own_pooling(setup, request, fixed, choices)
        of_effects = {name: choices[name] for name in choices if name not in options.OF_POOLING}
        if of_effects or not _serves_as_it_is(setup, request):
            for note in what_is_lost(request, list(_combinations(of_effects))):
                warn(note)
                notes.append(note)
        universes = _Run(setup, request, choices, sets, own).everything()
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(message)
    return replace(universes, notes=(*notes, *universes.notes))


def _own_pooling(
    setup: Setup, request: Request, fixed: dict[str, list[Any]], choices: dict[str, list[Any]]
) -> dict[str, Any] | None:
    """Return the pooling of the fit that this goes with, or else of a RevMan export."""
    fitted = (setup.specification.options["choices"] or {}).get(options.OWN)
    held = {name: values[0] for name, values in fixed.items() if name in options.OF_POOLING}
    own = {**(fitted or {}), **held}
    if own.get("method") is None:
        first = next(_combinations(choices))
        own["method"] = _admitted(setup, _effects(setup, request, first), own).model.method
    if fitted is None and ("method" in held or own["method"] == "reml"):
        return None
    return own


def _admitted(setup: Setup, table: _Table, pooling: Mapping[str, Any]) -> Setup:
    """Pass one combination through the gate, as the `pool` that it is."""
    model: Any = {"level": setup.model.level, **pooling}
    roles = setup.roles
    if table.computed:
        return admit(table.frame, Specification("pool", roles=roles, effects={}, model=model))
    roles = {**roles, "columns": only_roles(roles["columns"], EFFECTS.roles) or None}
    return admit(table.frame, Specification("pool", roles=roles, model=model))


def _effects(
    setup: Setup, request: Request, chosen: Mapping[str, Any], edits: Edits | None = None
) -> _Table:
    """Return the table as it stands, unless its effects are lacking or are to be otherwise."""
    asked = {name: value for name, value in chosen.items() if name not in options.OF_POOLING}
    if not asked and _serves_as_it_is(setup, request):
        return _Table(as_it_stands(request), computed=False)
    frame = effects(*call_for(request, asked))
    if edits is not None and computes_again(request, asked):
        frame = edits.kept_in(frame, request, asked)
    return _Table(frame, computed=True)


def _serves_as_it_is(setup: Setup, request: Request) -> bool:
    of_pooling = only_roles(request.columns, [*EFFECTS.roles, *LABEL_ROLES])
    # With no effect options at all, as around a fit, all of `columns=` is for pooling.
    renamed = (
        len(request.columns or {}) > len(of_pooling) and setup.specification.effects is not None
    )
    return not renamed and options.has_effects(request)


class _Run:
    """Effects are computed once for each way to, and independent rows pooled many sets at once."""

    def __init__(
        self,
        setup: Setup,
        request: Request,
        choices: dict[str, list[Any]],
        sets: dict[Any, Mask],
        own: dict[str, Any] | None,
    ) -> None:
        self.setup, self.request, self.sets = setup, request, sets
        self.first = {name: choices[name] for name in choices if name not in options.OF_POOLING}
        self.second = {name: choices[name] for name in choices if name in options.OF_POOLING}
        if (count := math.prod(map(len, choices.values())) * len(sets)) > MOST_COMBINATIONS:
            raise InputError(
                f"These choices make {count:,} combinations. The limit is {MOST_COMBINATIONS:,}."
            )
        if own is not None and own.get("test", "z") != "z":
            self.second.setdefault("test", ["z"])
        # Each way of pooling, as its place in each of the `second` choices.
        self.poolings = list(np.ndindex(*map(len, self.second.values())))
        self.added = [] if own is None else self._add(own)
        recomputes = self.first or not _serves_as_it_is(setup, request)
        self.edits = Edits.of(request) if recomputes else None
        # The rows left out, for each choice of rows that some combination pools.
        self.left_out: dict[bytes, pd.DataFrame] = {}
        self.scales: dict[str, Scale] = {}
        self.read: list[Studies] = []
        # How many combinations each caution on a fit applies to.
        self.cautioned: Counter[str] = Counter()
        # For each way of pooling, whether it takes the rows as independent.
        self.independent: list[bool] = []

    def _add(self, own: dict[str, Any]) -> list[str]:
        """Add a fit's own pooling, if it is not there. Its method may suit no other test."""
        places, new = [], []
        for name, values in self.second.items():
            value = own.get(name, "z" if name == "test" else None)
            at = next((at for at, one in enumerate(values) if one is value), None)
            if at is None and isinstance(value, str) and value in values:
                at = values.index(value)
            if at is None:
                self.second[name] = [*values, value]
                new.append(f"{name}={value!r}")
            places.append(len(values) if at is None else at)
        if not new:
            return []
        self.poolings.append(tuple(places))
        return [
            f"The fit's own pooling ({', '.join(new)}) is among them, and was not combined with "
            "the other ways of pooling."
        ]

    def everything(self) -> Universes:
        parts = [
            part for chosen in _combinations(self.first) for part in self._with_effects(chosen)
        ]
        numbers = pd.DataFrame(np.vstack([rows for rows, _ in parts]), columns=list(STATISTICS))
        reasons = [reason for _, texts in parts for reason in texts]
        if numbers["estimate"].isna().all():
            raise InputError(f"No combination could be fitted. {reasons[0]}")
        choices = self.first | self.second | {"where": list(self.sets)}
        ways = product(
            np.ndindex(*map(len, self.first.values())), self.poolings, range(len(self.sets))
        )
        places = np.array([[*first, *second, at] for first, second, at in ways])
        scale = next(iter(self.scales.values()))
        scale = (scale.variant_of or scale) if len(self.scales) > 1 else scale
        frame = numbers.assign(k=numbers["k"].fillna(0).astype(int), note=reasons)
        measures = list(dict.fromkeys(name for studies in self.read for name in studies.measures))
        # The sets are kept as masks, since a function cannot be stored.
        specification = self.setup.specification.with_model(sets=self.sets)
        source = Source(
            self.setup.table.frame,
            self._excluded(),
            specification,
            {header: role for one in self.read for header, role in columns_read(one).items()},
            tuple(dict.fromkeys(remark for one in self.read for remark in remarks_on(one))),
            self._direction(),
        )
        return Universes(choices, places, frame, scale, measures, source, self._notes(len(frame)))

    def _direction(self) -> str:
        """Stored effects are reversed here, in a column that keeps no mark of it."""
        words, request = direction(self.read[0]), self.request
        reversal = read_reversal(request.table, request.reverse, request.errors)
        if reversal is None or self.read[0].measures:
            return words
        return with_reversal(words, reversal.values["reverse"] == 1)

    def _excluded(self) -> pd.DataFrame:
        """Return the rows that any combination leaves out."""
        if len(self.left_out) == 1:
            return next(iter(self.left_out.values()))
        every = pd.concat([rows for rows in self.left_out.values() if len(rows)])
        keys = [*zip(every.index, map(str, every["study"]), strict=True)]
        times = Counter(keys)
        every["reason"] = [
            reason if times[key] >= len(self.left_out) else f"in some combinations, {reason}"
            for key, reason in zip(keys, every["reason"], strict=True)
        ]
        return every[~pd.Series(keys).duplicated().to_numpy()]

    def _notes(self, count: int) -> tuple[str, ...]:
        studies = self.read[0]
        names = [
            name
            for grouping in options.OF_GROUPS
            for value in self.second.get(grouping, ())
            for name in as_list(value)
        ]
        in_some_set = np.logical_or.reduce(list(self.sets.values()))[studies.rows]
        in_use = replace(studies, rows=studies.rows[in_some_set])
        rows = cautions.rows_of(in_use, "multiverse", self.setup.model, all(self.independent))
        if in_use.count < len(in_use.rows) and any(self.independent) and not all(self.independent):
            brief = "studies with several effects are pooled as if independent"
            self.cautioned[brief] = sum(self.independent) * len(self.sets)
        rows = replace(rows, used=cautions.positions_of(studies.table, names))
        on_fits = [
            f"In {number:,} of {counted(count, 'combination')}, {brief}."
            for brief, number in self.cautioned.items()
        ]
        # A Peto fit's table holds these in the place of the usual odds ratios.
        methods = set(self.second.get("method", ["peto"])) - {"peto"}
        if methods and all(read.records == [PETO] for read in self.read):
            on_fits.append("Under every method, each study's effect is Peto's log odds ratio.")
        on_rows = dict.fromkeys(note for read in self.read for note in read.notes)
        return (*self.added, *on_rows, *cautions.in_words(rows), *on_fits)

    def _with_effects(self, chosen: dict[str, Any]) -> Iterator[tuple[Floats, list[str]]]:
        try:
            frame = _effects(self.setup, self.request, chosen, self.edits)
        except ValueError as error:
            yield from (self._failed(error) for _ in self.poolings)
            return
        read: dict[str, Studies] = {}
        for places in self.poolings:
            pooling = {
                name: self.second[name][at] for name, at in zip(self.second, places, strict=True)
            }
            try:
                fits = self._pooled(frame, pooling, read)
            except ValueError as error:
                fits = self._failed(error)
            kinds = {(scale.variant_of or scale).key for scale in self.scales.values()}
            if len(kinds) > 1:
                names = [f"{s.analysis_name} {s.title}".strip() for s in self.scales.values()]
                raise InputError(
                    f"The choices give effects on different scales: {listing(names)}. Run a "
                    "multiverse for each."
                )
            yield fits

    def _failed(self, error: ValueError) -> tuple[Floats, list[str]]:
        return np.full((len(self.sets), len(STATISTICS)), np.nan), [str(error)] * len(self.sets)

    def _pooled(
        self, frame: _Table, chosen: dict[str, Any], read: dict[str, Studies]
    ) -> tuple[Floats, list[str]]:
        setup = _admitted(self.setup, frame, chosen)
        model = setup.model
        if (key := model.method if model.on_counts else "") not in read:
            read[key] = setup.studies()
            self.scales.setdefault(read[key].scale.key, read[key].scale)
            self.read.append(read[key])
        analysis = setup.analysis(read[key])
        if (rows := analysis.studies.rows.tobytes()) not in self.left_out:
            self.left_out[rows] = analysis.studies.excluded
        self.independent.append(not setup.dependence)
        members = np.array([in_set[analysis.studies.rows] for in_set in self.sets.values()])
        reasons = ["" if in_set.any() else "There is no study to pool." for in_set in members]
        numbers = np.full((len(members), len(STATISTICS)), np.nan)
        filled = np.flatnonzero(members.any(axis=1))
        if not setup.dependence:
            pooled = pool_subsets(
                analysis.studies.data, _batches(members, filled), len(members), model, judged=True
            )
            self._caution(_fits_of_sets(analysis, members, pooled))
            for at in filled[np.isnan(pooled["estimate"][filled])]:
                reasons[at] = "No estimate exists for these rows."
            return np.array([pooled[name] for name in STATISTICS]).T, reasons
        for at in filled:
            try:
                part = analysis.only(members[at])
                numbers[at] = [getattr(part.pooled, name) for name in STATISTICS]
                self._caution(Fits.of_analysis(part, np.array([part.pooled.dof])))
            except ValueError as error:
                reasons[at] = str(error)
        return numbers, reasons

    def _caution(self, fits: Fits) -> None:
        for brief, applies in cautions.in_brief(fits).items():
            self.cautioned[brief] += int(applies.sum())


def _fits_of_sets(analysis: Analysis, members: Mask, pooled: dict[str, Floats]) -> Fits:
    """Describe the fits of sets that overlap, with each row once for every set that has it."""
    studies = analysis.studies
    sets, places = np.nonzero(members)
    rows = PooledRows(
        studies.table,
        studies.rows[places],
        sets,
        len(members),
        "multiverse",
        analysis.model,
        studies.identity,
        True,
    )
    sizes = None if studies.sizes is None else studies.sizes[places]
    fits = Fits.of_subsets(rows, studies.data.take(places), pooled)
    return replace(fits, sizes=sizes, bias_test=studies.records[0].bias_test)


def _combinations(choices: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


def _batches(members: Mask, filled: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Lay out sets of rows as `pool_subsets` takes them."""
    for part in blocks(len(filled), 2 * BLOCK // members.shape[1]) if len(filled) else ():
        in_set = members[filled[part]]
        order = np.argsort(~in_set, axis=1, kind="stable")
        yield filled[part], np.where(np.take_along_axis(in_set, order, axis=1), order, -1).T
