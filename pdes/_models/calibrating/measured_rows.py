"""Rows of means or correlations, whose statistics are drawn and computed as they were."""

from contextlib import suppress

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._effects import means, standardized
from pdes._models.calibrating.normal_rows import NormalRows
from pdes._models.inputs.studies import Studies
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError
from pdes._routes.back import own_likelihoods, tallies
from pdes._routes.back.effect_table import read_effects
from pdes._routes.back.group_statistics import group_statistics

_OF_MEANS = "Each study's mean difference and SD were drawn, from normal participants."
_LARGEST_R = 0.99


class StandardizedRows(NormalRows):
    """Each row's noncentral t, and the effect and variance that follow from it."""

    def __init__(self, studies: Studies, kinds: list[own_likelihoods.Standardizing]) -> None:
        super().__init__(studies)
        self._kinds = kinds
        self.notes = [_OF_MEANS]
        families = (record.family for record in studies.records)
        if any(one.design or (one.is_trial and not one.independent) for one in families):
            self.notes.append(
                "Each study's correlation between measurements was held fixed. Where the studies "
                "estimated theirs, the true coverage can be several points lower."
            )
        self._note_others(np.logical_or.reduce([kind.rows for kind in kinds]))

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        data = super().draw(true, errors, rng)[0]
        for kind in self._kinds:
            rows, own = np.tile(kind.rows, len(true)), kind.statistic
            k, f, size, scale = (
                np.tile(x, len(true)) for x in (own.k, own.f, own.size, kind.scale)
            )
            b = (true.ravel()[rows] + np.sqrt(scale) * errors[rows]) / np.sqrt(rng.chisquare(f) / f)
            statistic = standardized.Standardized(b, k, f, size)
            again = standardized.estimate(statistic, level=0.95, ci="normal", **kind.options)
            data.effect[rows], data.variance[rows] = again.effect, again.variance
            if data.likelihoods is not None and self.data.likelihoods is not None:
                data.likelihoods[:, rows] = np.tile(self.data.likelihoods[:, kind.rows], len(true))
                data.likelihoods[1, rows] = b
        return data, np.isfinite(data.effect + data.variance)


class BonettRows(NormalRows):
    """Each group's mean and SD, at its own size and SD."""

    def __init__(self, studies: Studies) -> None:
        super().__init__(studies)
        self._own = np.zeros(len(studies.rows), dtype=bool)
        with suppress(InputError), np.errstate(all="ignore"):
            read = read_effects(studies.table, None, "coerce", studies.prefix)
            values = group_statistics(read, studies.prefix, None)
            given = [values[name + side] for side in "12" for name in ("mean", "sd", "n")]
            again = means.bonett(*given, level=0.95)
            signed = np.copysign(again.effect, self.data.effect)
            self._own = tallies.gives(signed, again.variance, self.data)
            self._sds, self._sizes = np.array(given[1::3]), np.array(given[2::3])
        self.notes = [_OF_MEANS] if self._own.any() else []
        self._note_others(self._own)

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        data = super().draw(true, errors, rng)[0]
        if (own := np.tile(self._own, len(true))).any():
            sd, n = (np.tile(x[:, self._own], len(true)) for x in (self._sds, self._sizes))
            difference = true.ravel()[own] * np.sqrt((sd**2).mean(axis=0))
            difference += errors[own] * np.sqrt((sd**2 / n).sum(axis=0))
            sd = sd * np.sqrt(rng.chisquare(n - 1) / (n - 1))
            again = means.bonett(difference, sd[0], n[0], 0 * difference, sd[1], n[1], level=0.95)
            data.effect[own], data.variance[own] = again.effect, again.variance
        return data, np.isfinite(data.effect + data.variance)


class CorrelationRows(NormalRows):
    """Raw or partial correlations, whose variance is (1 − r²)² over their degrees of freedom."""

    most_tau2 = 0.25

    def __init__(self, studies: Studies) -> None:
        super().__init__(studies)
        self._dof = np.maximum((1 - self.data.effect**2) ** 2 / self.data.variance, 2)
        self.notes = [
            "Each study's correlation was drawn, from normal participants. True ones were cut off "
            f"at ±{_LARGEST_R}."
        ]

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        rho, dof = np.clip(true.ravel(), -_LARGEST_R, _LARGEST_R), np.tile(self._dof, len(true))
        # By Bartlett's decomposition of the sums of squares and products.
        slope = errors + rho / np.sqrt(1 - rho**2) * np.sqrt(rng.chisquare(dof))
        r = slope / np.sqrt(slope**2 + rng.chisquare(dof - 1))
        return Effects(r, (1 - r**2) ** 2 / dof), np.abs(r) < 1
