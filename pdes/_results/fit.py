"""A pooled result, and what can be asked of it."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pdes._arrays import Floats, Integers
from pdes._columns.problems import InputError, counted
from pdes._formatting import p_text, percent
from pdes._models.studies import Studies
from pdes._options import Side, check_choice, check_flags
from pdes._pooling import asymmetry, subsets
from pdes._pooling.inference import Model
from pdes._pooling.least_squares import weighted_fit
from pdes._pooling.likelihood import Groups
from pdes._pooling.subsets import STATISTICS
from pdes._pooling.tau2 import q_profile
from pdes._reports import text as summary
from pdes._reports.text import Summarized, Summary
from pdes._results.small_studies import AsymmetryTest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ForestKind = Literal["studies", "leave_one_out", "cumulative"]

# Tests for asymmetry have little power below this many studies (Sterne et al. 2011).
_ENOUGH_FOR_ASYMMETRY = 10


@dataclass(frozen=True)
class Clusters:
    """The column that groups dependent rows, and each pooled row's group, numbered from 0."""

    name: Hashable
    codes: Integers

    @property
    def count(self) -> int:
        """The number of clusters."""
        return int(self.codes.max()) + 1


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarized):
    """A meta-analysis. It is immutable, and can be pickled.

    Ratios, Fisher's z and logits are on the analysis scale here, and are back-transformed in
    summaries, plots and reports. With one study, the heterogeneity figures are NaN.

    Attributes:
        estimate: The pooled effect.
        se: Its standard error.
        ci_low: The lower confidence limit.
        ci_high: The upper confidence limit.
        p_value: The two-sided p-value for an effect of zero.
        k: The number of rows pooled.
        tau2: The variance between studies; 0 in a common-effect model.
        i2: I², in percent.
        h2: H².
        q: Cochran's Q.
        q_p_value: The p-value of Q.
        pi_low: The lower prediction limit; NaN in a common-effect model.
        pi_high: The upper prediction limit.
        dof: The degrees of freedom of the test; infinite for the z test.
        notes: What a reader should know about this fit.
        k_filled: The number of studies that `trim_and_fill` added.
    """

    estimate: float
    se: float
    ci_low: float
    ci_high: float
    p_value: float
    k: int
    tau2: float
    i2: float
    h2: float
    q: float
    q_p_value: float
    pi_low: float
    pi_high: float
    dof: float
    notes: tuple[str, ...]
    _studies: Studies
    _model: Model
    _weights: Floats
    _clusters: Clusters | None
    k_filled: int = 0

    @cached_property
    def tau2_ci(self) -> tuple[float, float]:
        """The Q-profile interval for τ²; NaN for a common-effect or a three-level model."""
        if not self._model.random or self.k < 2:
            return np.nan, np.nan
        data = self._studies.data
        groups, moments, _ = Groups.build(data.effect[:, None], data.variance[:, None])
        return q_profile(groups, moments, self._model.level)

    @property
    def weights(self) -> "pd.Series[float]":
        """Each row's weight in percent, on the table's index. A row left out has 0."""
        weights = np.zeros(len(self._studies.names))
        weights[self._studies.rows] = self._percent
        return pd.Series(weights, index=self._studies.table.frame.index, name="weight")

    @property
    def excluded(self) -> pd.DataFrame:
        """The rows left out, on the table's index, with the columns `study` and `reason`."""
        return self._studies.excluded

    @property
    def statsmodels(self) -> Any:
        """The underlying statsmodels results.

        These are WLS results, with model-based errors even under `cluster=`. For Mantel–Haenszel
        it is a `StratifiedTable`.
        """
        data = self._studies.data
        if data.counts is not None and self._model.method == "mh":
            from statsmodels.stats.contingency_tables import StratifiedTable

            a, n1, c, n2 = data.counts
            return StratifiedTable(np.array([[a, n1 - a], [c, n2 - c]]))
        return weighted_fit(data.effect, np.ones((self.k, 1)), self._weights.copy(), self._model)

    def to_frame(self) -> pd.DataFrame:
        """Return one row, with the same statistics as `pool_by`."""
        return pd.DataFrame([self._statistics()])

    def leave_one_out(self) -> pd.DataFrame:
        """Refit without each study in turn. The result is indexed by the study left out."""
        self._require(2, "leave_one_out")
        return self._over_subsets(np.arange(self.k), subsets.all_but_one(self.k))

    def cumulative(self, order: Hashable | None = None, *, ascending: bool = True) -> pd.DataFrame:
        """Add the studies one at a time. The result is indexed by the study added.

        Args:
            order: The column to sort by, such as `"year"`. Ties, and the default, keep the table's
                order.
            ascending: Whether the smallest value comes first.
        """
        check_flags(ascending=ascending)
        return self._over_subsets(self._studies.order(order, ascending), subsets.leading(self.k))

    def influence(self) -> pd.DataFrame:
        """Return Viechtbauer and Cheung's (2010) diagnostics, indexed by study.

        The columns are `rstudent` (the studentized deleted residual), `cooks_distance`, `hat` and
        `dffits`.
        """
        self._require(2, "influence", plain=True)
        data, rest = self._studies.data, self.leave_one_out()
        others, error = rest["estimate"].to_numpy(), rest["se"].to_numpy()
        own = data.variance + np.nan_to_num(rest["tau2"].to_numpy())
        if self._model.test != "z":
            plain = replace(self, _model=replace(self._model, test="z")).leave_one_out()
            own *= (error / plain["se"].to_numpy()) ** 2
        hat, shift = self._percent / 100, self.estimate - others
        with np.errstate(all="ignore"):
            found = {
                "rstudent": (data.effect - others) / np.sqrt(own + error**2),
                "cooks_distance": (shift / self.se) ** 2,
                "hat": hat,
                "dffits": shift / np.sqrt(hat * own),
            }
        return pd.DataFrame(found, index=rest.index)

    def egger(self) -> AsymmetryTest:
        """Egger's test: the slope of effect on SE, by least squares with weights 1/variance."""
        notes = []
        if self._studies.scale.standardized:
            notes.append(
                "A standardized difference and its SE are correlated by construction, so Egger's "
                "test finds asymmetry too often."
            )
        return self._asymmetry(asymmetry.egger, "Egger's test", "t", notes)

    def begg(self) -> AsymmetryTest:
        """Begg and Mazumdar's test: the rank correlation of standardized effect and variance."""
        return self._asymmetry(asymmetry.begg, "Begg's test", "Kendall's tau", [])

    def trim_and_fill(self, *, side: Side | None = None) -> "Fit":
        """Refit with mirror images of the most extreme studies (Duval and Tweedie's L₀).

        Args:
            side: Where studies are missing, `"left"` or `"right"`. The default is the side away
                from which small studies lean.
        """
        from pdes._results.pooling import fit_studies  # which imports this module

        self._require(3, "trim_and_fill", plain=True)
        if self.k_filled:
            raise InputError("This fit has been filled already.")
        data = self._studies.data
        side = (
            asymmetry.thin_side(data.effect, data.variance, self._model) if side is None else side
        )
        check_choice("side", side, Side)
        rows, mirrored = asymmetry.trim_and_fill(data.effect, data.variance, self._model, side)
        fit = fit_studies(self._studies.with_filled(mirrored, data.variance[rows]), self._model)
        added = f"Trim and fill added {counted(len(rows), 'study', 'studies')} on the {side}."
        return replace(fit, k_filled=len(rows), notes=(added, *self._few_studies(), *fit.notes))

    def forest(
        self,
        *,
        kind: ForestKind = "studies",
        data_columns: Sequence[Hashable] = (),
        sort: Hashable | None = None,
        ascending: bool = True,
        favours: tuple[str, str] | None = None,
        xlim: tuple[float, float] | None = None,
    ) -> "Figure":
        """Return a forest plot.

        Args:
            kind: `"studies"`, or the `"leave_one_out"` or `"cumulative"` analysis.
            data_columns: Columns of the table to print beside each study.
            sort: A column to sort by, or `"effect"` or `"weight"`. It is also the order of a
                cumulative analysis.
            ascending: Whether the smallest value comes first.
            favours: The words to put left and right of no effect, such as
                `("Favours drug", "Favours placebo")`.
            xlim: The ends of the axis, as they are shown. An interval beyond them gets an arrow.
        """
        from pdes._results import forests

        check_choice("kind", kind, ForestKind)
        layout = forests.Layout(data_columns, sort, ascending, favours, xlim)
        return (
            forests.of_fit(self, layout)
            if kind == "studies"
            else forests.of_refits(self, kind, layout)
        )

    def funnel(self, *, contours: bool = True) -> "Figure":
        """Return a funnel plot. On the result of `trim_and_fill`, filled studies are open circles.

        Args:
            contours: Whether to shade the regions of significance about no effect.
        """
        from pdes._plots import funnel

        check_flags(contours=contours)
        data, scale = self._studies.data, self._studies.scale
        shown = np.isfinite(data.effect)
        filled = np.arange(self.k) >= self.k - self.k_filled
        points = data.effect[shown], np.sqrt(data.variance[shown]), filled[shown]
        return funnel.draw(*points, self.estimate, scale, self._model.level, contours)

    def report(self, path: str | os.PathLike[str], *, title: str = "Meta-analysis") -> None:
        """Write a self-contained page (`.html`), a workbook (`.xlsx`) or the studies (`.csv`).

        A write that fails leaves an existing file as it was.
        """
        from pdes._reports.workbook import write_report

        write_report([("", self)], path, title)

    @property
    def _percent(self) -> Floats:
        share: Floats = 100 * self._weights / self._weights.sum()
        return share

    def _statistics(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in STATISTICS}

    def _require(self, studies: int, job: str, *, plain: bool = False) -> None:
        if self.k < studies:
            raise InputError(f"{job} needs at least {studies} studies, and there are {self.k}.")
        if plain and (self._clusters is not None or self._model.on_counts):
            raise InputError(f"{job} needs an inverse-variance fit of independent studies.")

    def _over_subsets(self, order: Integers, batches: subsets.Batches) -> pd.DataFrame:
        if self._clusters is None:
            found = subsets.pool_subsets(
                self._studies.data.take(order), batches, self.k, self._model
            )
            frame = pd.DataFrame({name: found[name] for name in STATISTICS})
        else:
            columns = (rows[rows >= 0] for _, batch in batches for rows in batch.T)
            frame = pd.DataFrame([self._refitted(order[rows]) for rows in columns])
        frame.index = self._studies.names[self._studies.rows[order]]
        return frame

    def _refitted(self, rows: Integers) -> dict[str, Any]:
        """Return the statistics of some rows; NaN where they hold too few clusters."""
        assert self._clusters is not None
        members = np.zeros(self.k, dtype=bool)
        members[rows] = True
        try:
            return self._refit(self._studies.only(members), self._clusters.name)._statistics()
        except InputError:
            return dict.fromkeys(STATISTICS, np.nan) | {"k": len(rows)}

    def _refit(self, studies: Studies, cluster: Hashable) -> "Fit":
        from pdes._results.pooling import fit_studies  # which imports this module

        return fit_studies(studies, self._model, cluster)

    def _few_studies(self) -> list[str]:
        if self.k >= _ENOUGH_FOR_ASYMMETRY:
            return []
        return [
            f"With fewer than {_ENOUGH_FOR_ASYMMETRY} studies, asymmetry cannot be judged well."
        ]

    def _asymmetry(self, test: Any, name: str, symbol: str, notes: list[str]) -> AsymmetryTest:
        data = self._studies.data
        data = data.take(np.flatnonzero(np.isfinite(data.effect)))
        if (k := len(data.effect)) < 3:
            raise InputError(f"{name} needs at least 3 studies, and there are {k}.")
        if np.ptp(data.variance) <= 1e-12 * data.variance.max():
            raise InputError(f"{name} needs studies that differ in precision.")
        if self._clusters is not None:
            notes.append("The test treats the rows as independent, though they are in clusters.")
        statistic, p = test(data.effect, data.variance)
        return AsymmetryTest(statistic, p, k, (*self._few_studies(), *notes), name, symbol)

    def _model_name(self) -> str:
        return summary.model_name(self._model)

    def _title(self) -> str:
        size = counted(self.k, "study", "studies")
        if self._clusters is not None:
            size = (
                f"{self.k:,} effects in {self._clusters.count:,} clusters of {self._clusters.name}"
            )
        elif self._studies.count < self.k:
            size = f"{self.k:,} effects from {counted(self._studies.count, 'study', 'studies')}"
        return f"{self._model_name()}, {size}"

    def _test_name(self) -> str:
        if np.isinf(self.dof):
            return "z"
        return f"{'Knapp–Hartung' if self._clusters is None else 'Cluster-robust'} t"

    def _heterogeneity_facts(self) -> list[tuple[str, str]]:
        if np.isnan(self.q):
            return []
        facts = []
        if self._model.random:
            limits = summary.interval_text(*self.tau2_ci)
            facts.append(("tau²", f"{self.tau2:.6g}  ({percent(self._model.level)} CI {limits})"))
        q = summary.q_text(self.q, self._q_dof(), self.q_p_value)
        return [*facts, ("I²", f"{self.i2:.1f}%  (H² {self.h2:.4g})"), ("Q", q)]

    def _q_dof(self) -> int:
        return int(np.isfinite(self._studies.data.effect).sum()) - 1

    def _summary(self) -> Summary:
        scale, level = self._studies.scale, percent(self._model.level)
        estimate, low, high, *predicted = scale.shown(
            np.array([self.estimate, self.ci_low, self.ci_high, self.pi_low, self.pi_high])
        )
        facts = summary.measure_fact(self._studies)
        name = scale.title.capitalize() if scale.analysis_name else "Estimate"
        facts.append((name, f"{estimate:.6g}  ({level} CI {summary.interval_text(low, high)})"))
        if scale.analysis_name:
            facts.append(
                (f"On the {scale.analysis_name} scale", f"{self.estimate:.6g}  (SE {self.se:.6g})")
            )
        else:
            facts.append(("SE", f"{self.se:.6g}"))
        if scale.has_null and self.se > 0:
            dof = "" if np.isinf(self.dof) else f" on {self.dof:.4g} df"
            test = (
                f"{self._test_name()} = {self.estimate / self.se:.4g}{dof}, {p_text(self.p_value)}"
            )
            facts.append(("Test of no effect", test))
        if not np.isnan(self.pi_low):
            facts.append((f"{level} prediction", summary.interval_text(*predicted)))
        notes = [*self.notes, *summary.table_notes(self._studies)]
        return Summary(self._title(), facts + self._heterogeneity_facts(), notes)
