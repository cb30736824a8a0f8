"""Rows of means or correlations, whose statistics are drawn and computed as they were."""

from contextlib import suppress

import numpy as np

from pdes._arrays import Floats, Mask
from pdes._effects import standardized
from pdes._measures.measure import Measure
from pdes._models.calibrating.normal_rows import NormalRows
from pdes._models.inputs.studies import Studies
from pdes._pooling.independent.subsets import Effects
from pdes._problems import InputError
from pdes._routes.back import own_likelihoods, tallies
from pdes._routes.back.effect_table import read_effects
from pdes._routes.back.group_statistics import group_statistics

_OF_A_GROUP = ("mean", "sd", "n")


class StandardizedRows(NormalRows):
    """Each row's noncentral t, and the effect and variance that follow from it."""

    def __init__(self, studies: Studies, kinds: list[own_likelihoods.Standardizing]) -> None:
        super().__init__(studies)
        self._kinds = kinds
        self.notes = [
            "Each study's mean difference and SD were drawn, from normal participants whose SDs "
            "are as the measure assumes."
        ]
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


class GroupRows(NormalRows):
    """Both groups' means and SDs, each at its own size and SD, for a measure with `first_group`."""

    def __init__(self, studies: Studies, measure: Measure) -> None:
        super().__init__(studies)
        self._measure, self.own = measure, np.zeros(len(studies.rows), dtype=bool)
        self._signs = np.where(studies.table.output.reversed_rows(studies.prefix), -1, 1)
        with suppress(InputError), np.errstate(all="ignore"):
            read = read_effects(studies.table, None, "coerce", studies.prefix)
            values = group_statistics(read, studies.prefix, None)
            self._groups = np.array([values[name + side] for side in "12" for name in _OF_A_GROUP])
            again = self._measure.formula(*self._groups, level=0.95)
            self.own = tallies.gives(self._signs * again.effect, again.variance, self.data)
            self.own &= (self._groups[2::3] > 1).all(axis=0) & ~studies.details.rows("clustered")
        self.notes = ["Each group's mean and SD were drawn, from normal participants with its SD."]
        self._note_others(self.own)

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        data, own = super().draw(true, errors, rng)[0], np.tile(self.own, len(true))
        mean1, sd1, n1, mean2, sd2, n2 = np.tile(self._groups[:, self.own], len(true))
        signs = np.tile(self._signs[self.own], len(true))
        assert self._measure.first_group is not None
        mean1, sd1 = self._measure.first_group(signs * true.ravel()[own], mean1, sd1, mean2, sd2)
        first, second = rng.normal([mean1, mean2], np.abs([sd1, sd2]) / np.sqrt([n1, n2]))
        sd1, sd2 = (
            sd * np.sqrt(rng.chisquare(n - 1) / (n - 1)) for sd, n in ((sd1, n1), (sd2, n2))
        )
        again = self._measure.formula(first, sd1, n1, second, sd2, n2, level=0.95)
        data.effect[own], data.variance[own] = signs * again.effect, again.variance
        return data, np.isfinite(data.effect + data.variance) & (data.variance > 0)


class CorrelationRows(NormalRows):
    """Correlations, raw, partial or as Fisher's z. Their variances give their sizes."""

    def __init__(self, studies: Studies, fitted: Floats) -> None:
        super().__init__(studies)
        self._is_z = studies.scale.transform == "fisher"
        self.notes = ["Each study's correlation was drawn, from normal participants."]
        self._dof, self._largest = 1 / self.data.variance + 2, 1 - 1e-12
        if not self._is_z:
            self._dof = np.maximum((1 - self.data.effect**2) ** 2 / self.data.variance, 2)
            self._largest = min(max(0.99, 0.9 + np.abs(fitted).max() / 10), self._largest)
            self.most_tau2 = 0.25
            self.notes.append(f"True ones were cut off at ±{self._largest:.4g}.")

    def draw(self, true: Floats, errors: Floats, rng: np.random.Generator) -> tuple[Effects, Mask]:
        rho = np.clip(self.studies.scale.shown(true.ravel()), -self._largest, self._largest)
        dof = np.tile(self._dof, len(true))
        # By Bartlett's decomposition of the sums of squares and products.
        slope = errors + rho / np.sqrt(1 - rho**2) * np.sqrt(rng.chisquare(dof))
        z = np.arcsinh(slope / np.sqrt(rng.chisquare(dof - 1)))
        data = (
            Effects(z, 1 / (dof - 2)) if self._is_z else Effects(np.tanh(z), np.cosh(z) ** -4 / dof)
        )
        return data, data.variance > 0
