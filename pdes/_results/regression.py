"""A meta-regression."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from pdes._arrays import Floats
from pdes._columns.output import note_column
from pdes._columns.table import Columns
from pdes._formatting import p_text
from pdes._models.moderators import Design, read_design
from pdes._models.studies import Studies
from pdes._models.table_notes import with_table_notes
from pdes._pooling.inference import Model, wald
from pdes._pooling.least_squares import Solution, solve, weighted_fit
from pdes._pooling.likelihood import Moderated
from pdes._pooling.robust import Sandwich, sandwich
from pdes._pooling.subsets import pool_all
from pdes._pooling.tau2 import heterogeneity
from pdes._reports import text as summary
from pdes._reports.text import Summarized, Summary
from pdes._results.pooling import robust_clusters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Estimator:
    """The fit, on an orthonormal basis of the design, so that a moderator's unit cannot matter."""

    to_basis: Floats
    solution: Solution
    robust: Sandwich | None

    def evaluate(self, rows: Floats, tau2: float, level: float) -> dict[str, Floats]:
        """Return the estimate, the test and the intervals for each row of a design."""
        contrasts = rows @ self.to_basis
        covariance, dof = self.solution.covariance, np.full(len(rows), self.solution.dof)
        if self.robust is not None:
            covariance, known = self.robust.covariance, ~np.isnan(contrasts).any(axis=1)
            distinct, places = np.unique(contrasts[known], axis=0, return_inverse=True)
            dof[known] = np.array([self.robust.dof(row[None]) for row in distinct])[places.ravel()]
            dof[~known] = np.nan
        se = np.sqrt(np.maximum(((contrasts @ covariance) * contrasts).sum(axis=1), 0))
        se[np.isnan(dof)] = np.nan
        estimate = contrasts @ self.solution.coefficients
        return wald(estimate, se, dof, np.full(len(rows), tau2), level) | {"dof": dof}

    def moderator_test(self) -> tuple[float, float]:
        """Test all coefficients but the first, which on this basis too is the intercept's."""
        coefficients, q = self.solution.coefficients, len(self.to_basis) - 1
        if self.robust is not None:
            return self.robust.joint_test(np.eye(q + 1)[1:], coefficients)
        precision = np.linalg.pinv(self.solution.covariance[1:, 1:])
        statistic = float(coefficients[1:] @ precision @ coefficients[1:])
        if np.isinf(self.solution.dof):
            return statistic, float(special.chdtrc(q, statistic))
        return statistic / q, float(special.fdtrc(q, self.solution.dof, statistic / q))


@dataclass(frozen=True, eq=False, repr=False)
class Regression(Summarized):
    """A meta-regression, on the analysis scale. It is immutable, and can be pickled.

    Attributes:
        k: The number of rows used.
        tau2: The residual variance between studies.
        i2: The residual I², in percent.
        r2: The percentage of τ² that the moderators explain; NaN where there is no τ² to explain.
        qm: The joint test of the moderators: χ² for the z test, and otherwise F.
        qm_p_value: Its p-value.
        qe: The test for residual heterogeneity.
        qe_p_value: Its p-value.
        notes: What a reader should know about this fit.
    """

    k: int
    tau2: float
    i2: float
    r2: float
    qm: float
    qm_p_value: float
    qe: float
    qe_p_value: float
    notes: tuple[str, ...]
    _coefficients: pd.DataFrame
    _studies: Studies
    _model: Model
    _design: Design
    _estimator: _Estimator

    @property
    def coefficients(self) -> pd.DataFrame:
        """One row a term, with `estimate`, `se`, `ci_low`, `ci_high`, `p_value` and `dof`."""
        return self._coefficients.copy()

    @property
    def excluded(self) -> pd.DataFrame:
        """The rows left out, those with a missing moderator among them."""
        return self._studies.excluded

    @property
    def statsmodels(self) -> Any:
        """The WLS results of statsmodels, with model-based errors even under `cluster=`."""
        data, used = self._studies.data, self._studies.table.frame.iloc[self._studies.rows]
        design = pd.DataFrame(self._design.matrix(Columns(used)), columns=self._design.names)
        return weighted_fit(data.effect, design, 1 / (data.variance + self.tau2), self._model)

    def predict(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the expected effect for each row of moderators.

        The columns are `estimate`, `se`, `ci_low`, `ci_high`, `pi_low`, `pi_high` and `note`.
        """
        frame = pd.DataFrame(frame)
        rows = self._design.matrix(Columns(frame))
        tau2 = self.tau2 if self._model.random else np.nan
        found = self._estimator.evaluate(rows, tau2, self._model.level)
        missing = np.isnan(rows[:, 0])
        notes = {
            "missing a moderator": missing,
            "one cluster alone decides this, so it has no robust SE": ~missing
            & np.isnan(found["se"]),
            "a common-effect model has no prediction interval": ~missing & (not self._model.random),
        }
        columns = {name: found[name] for name in found if name not in ("p_value", "dof")}
        return pd.DataFrame(columns | {"note": note_column(notes, len(frame))}, index=frame.index)

    def bubble(self, moderator: Hashable | None = None) -> "Figure":
        """Return a plot of the effects against a moderator, by default the first numeric one.

        Areas show weights. A second, categorical moderator with up to four levels gets a line for
        each; others are held at their mean or reference level.
        """
        from pdes._results.bubbles import of_regression

        return of_regression(self, moderator)

    def _summary(self) -> Summary:
        model, frame, robust = self._model, self._coefficients, self._estimator.robust is not None
        extra = {"SE": [f"{se:.6g}" for se in frame["se"]]}
        if robust:
            extra["df"] = [f"{dof:.3g}" for dof in frame["dof"]]
        symbol = "QM" if model.test == "z" and not robust else "F"
        test = f"{symbol} = {self.qm:.6g} on {len(frame) - 1} df, {p_text(self.qm_p_value)}"
        facts = [*summary.measure_fact(self._studies), ("Moderators", test)]
        if model.random:
            facts.append(("Residual tau²", f"{self.tau2:.6g}"))
        if not np.isnan(self.r2):
            facts.append(("R²", f"{self.r2:.1f}%"))
        facts.append(("Residual I²", f"{self.i2:.1f}%"))
        facts.append(("Residual Q", summary.q_text(self.qe, self.k - len(frame), self.qe_p_value)))
        notes = [*self.notes, *summary.table_notes(self._studies)]
        if analysis := self._studies.scale.analysis_name:
            notes.insert(0, f"Coefficients are on the {analysis} scale.")
        tests = "cluster-robust" if robust else "z" if model.test == "z" else "Knapp–Hartung"
        title = f"Meta-regression: {summary.model_name(model)}, {self.k:,} rows, {tests} tests"
        return Summary(
            title, facts, notes, summary.estimate_table("term", frame, model.level, extra)
        )


def fit_regression(
    studies: Studies,
    moderators: Hashable | Sequence[Hashable] | None,
    formula: str | None,
    model: Model,
    cluster: Hashable | None,
) -> Regression:
    """Fit effects to moderators."""
    studies, _ = robust_clusters(studies, model, cluster)
    studies, design, matrix = read_design(studies, moderators, formula)
    studies, clusters = robust_clusters(studies, model, cluster)
    studies = with_table_notes(studies, model.level, used=design.levels, dependent=bool(clusters))
    data = studies.data
    basis, triangle = np.linalg.qr(matrix)
    moderated, moments = Moderated.build(data.effect, data.variance, basis)
    with np.errstate(all="ignore"):
        spread = heterogeneity(moderated, moments, model.method)
    tau2 = float((spread.tau2 * moments.unit)[0])
    variances = data.variance + tau2
    solution, robust = solve(data.effect, basis, 1 / variances, model), None
    if clusters is not None:
        residuals = data.effect - basis @ solution.coefficients
        robust = sandwich(residuals, basis, variances, clusters.codes)
    estimator = _Estimator(np.linalg.inv(triangle), solution, robust)

    found = estimator.evaluate(np.eye(design.width), tau2, model.level)
    coefficients = pd.DataFrame(found, index=pd.Index(design.names, name="term"))
    total = pool_all(data, model)["tau2"]
    qm, qm_p_value = estimator.moderator_test()
    notes = {
        "Some robust tests have under 4 degrees of freedom, where p-values are not reliable.": (
            robust is not None and not (found["dof"] >= 4).all()
        ),
        "There are too few clusters for a joint test of the moderators.": np.isnan(qm),
        "The fit is exact, so this test's SEs are zero: use test='knha_bounded' or 'z'.": (
            spread.q[0] < 1e-20 and (model.test == "knha" or robust is not None)
        ),
    }
    return Regression(
        k=len(data.effect),
        tau2=tau2,
        i2=float(spread.i2[0]),
        r2=max(100 * (1 - tau2 / total), 0.0) if total > 0 else np.nan,
        qm=qm,
        qm_p_value=qm_p_value,
        qe=float(spread.q[0]),
        qe_p_value=float(spread.q_p_value[0]),
        notes=(*studies.notes, *(note for note, applies in notes.items() if applies)),
        _coefficients=coefficients.drop(columns=["pi_low", "pi_high"]),
        _studies=studies,
        _model=model,
        _design=design,
        _estimator=estimator,
    )
