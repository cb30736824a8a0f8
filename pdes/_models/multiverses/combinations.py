"""One review under every combination of some choices."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pdes._arrays import BLOCK, Floats, Integers, Mask, blocks
from pdes._columns.output_names import REVERSED
from pdes._measures.scales import Scale
from pdes._models.inputs.dependence import dependence_of
from pdes._models.inputs.source import Source
from pdes._models.inputs.studies import Studies, default_method, read_studies
from pdes._models.multiverses import choices as options
from pdes._models.solving.analysis import analysis_of
from pdes._pooling.estimates.inference import Model
from pdes._pooling.independent.subsets import STATISTICS, pool_subsets
from pdes._problems import InputError, listing, warn
from pdes._routes.effects import effects
from pdes._routes.request import Request

MOST_COMBINATIONS = 10_000


@dataclass(frozen=True)
class Universes:
    """Each combination's place in each choice, its statistics, and why any has none."""

    choices: dict[str, list[Any]]
    places: Integers
    statistics: pd.DataFrame
    scale: Scale
    level: float
    source: Source
    notes: tuple[str, ...]


def run(
    request: Request, label: Any, where: Mapping[Any, Any] | None, given: Mapping[str, Any]
) -> Universes:
    """Fit every combination. With nothing to vary, the choices are picked from the table."""
    choices, sets = options.checked(given), options.sets_of(request.frame, where)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        picked = not where and not any(map(options.is_choice, given.values()))
        if picked:
            choices, sets = options.picked(choices, lambda own: _first(request, label, own))
        found = _Run(request, label, choices, sets).everything()
    for message in dict.fromkeys(str(own.message) for own in caught):
        warn(message)
    notes = ("These choices were picked from the table. Give your own to change them.",) * picked
    return replace(found, notes=(*notes, *found.notes))


def _first(request: Request, label: Any, chosen: Mapping[str, Any]) -> Studies:
    return read_studies(_effects(request, chosen), label, None, request.errors, request.prefix)


def _effects(request: Request, chosen: Mapping[str, Any]) -> pd.DataFrame:
    own = {name: value for name, value in chosen.items() if name not in options.OF_POOLING}
    if not own and not request.reverse and not request.columns and options.has_effects(request):
        return request.frame
    if own and not request.reverse and (flags := request.prefix + REVERSED) in request.frame:
        # Effects that are computed again keep the directions that they had.
        request = replace(request, reverse=flags)
    return effects(request, own.pop("measure", None), own)


class _Run:
    """Effects are computed once for each way to, and independent rows pooled many sets at once."""

    def __init__(
        self, request: Request, label: Any, choices: dict[str, list[Any]], sets: dict[Any, Mask]
    ) -> None:
        self.request, self.label, self.sets = request, label, sets
        first = {name: own for name, own in choices.items() if name not in options.OF_POOLING}
        self.first, self.second = first, {n: own for n, own in choices.items() if n not in first}
        self.shape = [*map(len, (self.first | self.second).values()), len(sets)]
        if (count := math.prod(self.shape)) > MOST_COMBINATIONS:
            raise InputError(
                f"These choices make {count:,} combinations. The limit is {MOST_COMBINATIONS:,}."
            )
        self.scales: dict[str, Scale] = {}
        self.read: list[Studies] = []

    def everything(self) -> Universes:
        parts = [
            part for chosen in _combinations(self.first) for part in self._with_effects(chosen)
        ]
        numbers = pd.DataFrame(np.vstack([own for own, _ in parts]), columns=list(STATISTICS))
        reasons = [reason for _, own in parts for reason in own]
        if numbers["estimate"].isna().all():
            raise InputError(f"No combination could be fitted. {reasons[0]}")
        choices = self.first | self.second | {"where": list(self.sets)}
        places = np.indices(self.shape).reshape(len(self.shape), -1).T
        scale = next(iter(self.scales.values()))
        scale = (scale.variant_of or scale) if len(self.scales) > 1 else scale
        frame = numbers.assign(k=numbers["k"].fillna(0).astype(int), note=reasons)
        source, notes = Source(self.request.frame.copy(), self.read[0].excluded), self.read[0].notes
        dependent = any(any(self.second.get(name, ())) for name in options.OF_GROUPS)
        if self.read[0].count < len(self.read[0].rows) and not dependent:
            notes += (
                "Some studies have several rows, which are pooled as independent: add nested=.",
            )
        return Universes(choices, places, frame, scale, self.request.level, source, notes)

    def _with_effects(self, chosen: dict[str, Any]) -> Iterator[tuple[Floats, list[str]]]:
        try:
            frame = _effects(self.request, chosen)
        except ValueError as error:
            yield from (self._failed(error) for _ in _combinations(self.second))
            return
        read: dict[str, Studies] = {}
        for pooling in _combinations(self.second):
            try:
                found = self._pooled(frame, dict(pooling), read)
            except ValueError as error:
                found = self._failed(error)
            kinds = {(scale.variant_of or scale).key for scale in self.scales.values()}
            if len(kinds) > 1:
                names = [f"{s.analysis_name} {s.title}".strip() for s in self.scales.values()]
                raise InputError(
                    f"The choices give effects on different scales: {listing(names)}. Run a "
                    "multiverse for each."
                )
            yield found

    def _failed(self, error: ValueError) -> tuple[Floats, list[str]]:
        return np.full((len(self.sets), len(STATISTICS)), np.nan), [str(error)] * len(self.sets)

    def _pooled(
        self, frame: pd.DataFrame, chosen: dict[str, Any], read: dict[str, Studies]
    ) -> tuple[Floats, list[str]]:
        request, method, test = self.request, chosen.pop("method", None), chosen.pop("test", "z")
        dependence = dependence_of(**chosen)
        method = method or default_method(frame, request.prefix, test == "z" and not dependence)
        model = Model(method, test, request.level)
        if (key := method if model.on_counts else "") not in read:
            own = (self.label, None, request.errors, request.prefix)
            read[key] = read_studies(frame, *own, method=method)
            scale = read[key].scale
            self.scales.setdefault(scale.key, scale)
            self.read = self.read or [read[key]]
        analysis = analysis_of(read[key], model, dependence, chosen.get("covariance"))
        members = np.array([own[analysis.studies.rows] for own in self.sets.values()])
        reasons = ["" if own.any() else "There is no study to pool." for own in members]
        numbers, filled = (
            np.full((len(members), len(STATISTICS)), np.nan),
            np.flatnonzero(members.any(axis=1)),
        )
        if not dependence:
            batches = _batches(members, filled)
            found = pool_subsets(analysis.studies.data, batches, len(members), model)
            numbers = np.array([found[name] for name in STATISTICS]).T
            lost = "No estimate exists for these rows."
            return numbers, [
                r or lost * bool(np.isnan(e)) for r, e in zip(reasons, numbers[:, 0], strict=True)
            ]
        for at in filled:
            try:
                pooled = analysis.only(members[at]).pooled
                numbers[at] = [getattr(pooled, name) for name in STATISTICS]
            except ValueError as error:
                reasons[at] = str(error)
        return numbers, reasons


def _combinations(choices: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


def _batches(members: Mask, filled: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Lay out sets of rows as `pool_subsets` takes them."""
    for part in blocks(len(filled), 2 * BLOCK // members.shape[1]) if len(filled) else ():
        own = members[filled[part]]
        order = np.argsort(~own, axis=1, kind="stable")
        yield filled[part], np.where(np.take_along_axis(own, order, axis=1), order, -1).T
