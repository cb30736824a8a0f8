"""The arms behind a multi-arm trial that is given as pairs of groups.

Pair by pair, each has its own pooled SD or its own correction for a zero, so they do not add up.
"""

from functools import cached_property

import numpy as np

from pdes._arrays import Floats, Integers
from pdes._cells import to_floats
from pdes._columns.inputs.recognition import with_totals
from pdes._columns.output_names import INFLATION
from pdes._columns.roles import only_roles
from pdes._measures.catalog import MEASURES
from pdes._measures.records.means import HEDGES_G
from pdes._models.networks.evidence import StudyArms
from pdes._pooling.networks import contrasts
from pdes._problems import InputError
from pdes._routes.back import tallies
from pdes._routes.back.effect_table import EffectTable

_ROLES = [r + side for r in ("n", "mean", "sd", "events", "nonevents", "time") for side in "12"]


class ArmsBehind:
    """The groups' statistics in a table of effects. `columns` has the headers that were read."""

    def __init__(self, read: EffectTable, columns: dict[str, str]) -> None:
        self._read, self._columns = read, columns

    @cached_property
    def _values(self) -> dict[str, Floats]:
        table = self._read.table
        named = {r: name for r, name in self._columns.items() if table.names.count(name) == 1}
        found = table.roles.candidates(_ROLES, only_roles(named, _ROLES))
        values = {r: to_floats(table.at(at[0]))[0] for r, at in found.items() if len(at) == 1}
        lacks_totals = {"n1", "n2"}.isdisjoint(values) and {"events1", "events2"} <= set(values)
        return with_totals(values) if lacks_totals else values

    @cached_property
    def _signs_and_factors(self) -> Floats:
        table = self._read.table
        sign = np.where(table.output.reversed_rows(""), -1, 1)
        return np.array([sign, np.nan_to_num(table.numbers(INFLATION), nan=1)])

    def every_arm(self, rows: Integers, study: Integers, treatments: Integers) -> StudyArms | None:
        """Return each arm once; None unless counts, or sizes for g, give every row's numbers."""
        names, details = self._read.measures_in(rows), self._read.details.take(rows)
        added = details.values("continuity")
        if len(names) != 1 or len(added) > 1 or not (measure := MEASURES[names[0]]).of_arms:
            return None
        counted, continuity = measure.family.counted, next(iter(added), 0.5)
        roles = measure.family.arm_roles if counted else ("n", "n")
        if not (counted or measure is HEDGES_G):
            return None
        if any(role + side not in self._values for role in roles for side in "12"):
            return None
        signs, factors = self._signs_and_factors[:, rows]
        if not counted and (factors > 1).any():
            # A cluster trial's SD has more degrees of freedom than its effective size would give.
            return None
        events, sizes = (np.array([self._values[r + s][rows] for s in "12"]) for r in roles)
        data = self._read.data.take(rows)
        with np.errstate(all="ignore"):
            effect = data.effect
            variance = (1 / sizes).sum(axis=0) + effect**2 / (2 * sizes.sum(axis=0))
            if counted:
                counts = np.array([events[0], sizes[0], events[1], sizes[1]])
                effect, variance = tallies.effects_of(counts, measure.name, details)
                effect = signs * effect
        is_reversed_alike = np.abs(np.bincount(study, signs)) == np.bincount(study)
        if not (tallies.gives(effect, factors * variance, data).all() and is_reversed_alike.all()):
            return None
        count = treatments.max() + 1
        keys, once = np.unique(study * count + treatments, return_index=True)
        return StudyArms(
            study=keys // count,
            treatment=keys % count,
            events=(events / factors).ravel()[once] if counted else np.nan * keys,
            sizes=(sizes / factors).ravel()[once],
            continuity=continuity,
            signs=np.tile(signs, 2)[once],
            keeps_empty=details.values("double_zero") == ["keep"],
        )

    def study(
        self, rows: Integers, first: Integers, second: Integers
    ) -> tuple[Integers, Integers, Floats, Floats] | None:
        """Return a study against its first arm; None unless its statistics give its effects."""
        read, (signs, factors) = self._read, self._signs_and_factors[:, rows]
        names, added = read.measures_in(rows), read.details.take(rows).values("continuity")
        if len(names) != 1 or len(added) > 1 or np.ptp(signs) or np.ptp(factors):
            return None
        measure, continuity = MEASURES[names[0]], next(iter(added), 0.5)
        roles = measure.family.arm_roles
        if not measure.of_arms or any(r + s not in self._values for r in roles for s in "12"):
            return None
        groups = {r: np.c_[tuple(self._values[r + s][rows] for s in "12")].ravel() for r in roles}
        pair, side = np.divmod(np.arange(2 * len(rows)), 2)
        with np.errstate(all="ignore"):
            pairs = contrasts.of_arms(pair, side, *measure.of_arms(groups, pair, continuity)[:3])
        # An effect that was edited, or came by another formula, stands as it is.
        again = [-signs * pairs.effect, factors * pairs.pairs[:, 0]]
        if not np.allclose(again, [read.data.effect[rows], read.data.variance[rows]], 1e-6, 1e-12):
            return None
        arm = np.c_[first, second].ravel()
        treatments, once, places = np.unique(arm, return_index=True, return_inverse=True)
        if any((values != values[once][places]).any() for values in groups.values()):
            if len(rows) == len(treatments) * (len(treatments) - 1) // 2:
                return None
            raise InputError(
                "an arm has different numbers in different rows, and not every pair is given. "
                "Give one row an arm."
            )
        one = np.zeros(len(once), dtype=int)
        with np.errstate(all="ignore"):
            arms = measure.of_arms(
                {r: values[once] for r, values in groups.items()}, one, continuity
            )
        trial = contrasts.of_arms(one, treatments, *arms[:3])
        return trial.treatment, trial.baseline, signs[0] * trial.effect, factors[0] * trial.pairs
