"""Pooling."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from pdes._accessor.base import Bound
from pdes._advice import option
from pdes._columns.problems import counted, warn
from pdes._columns.table import ColumnMap
from pdes._models import grouped_pooling
from pdes._models.studies import default_method, read_studies
from pdes._models.table_notes import with_table_notes
from pdes._options import Errors, Method, Test, check_choice, check_level
from pdes._pooling.inference import Model
from pdes._pooling.least_squares import combine_effects
from pdes._results.fit import Fit
from pdes._results.multilevel import MultilevelFit, fit_multilevel
from pdes._results.pooling import fit_studies
from pdes._results.regression import Regression, fit_regression
from pdes._results.subgroups import Subgroups, fit_subgroups

RegressionMethod = Literal["reml", "ml", "dl", "pm", "sj", "he", "common"]
StatsmodelsMethod = Literal["pm", "dl"]


class PoolingMethods(Bound):
    """Pooling."""

    def pool(
        self,
        method: Method | None = None,
        *,
        test: Test = "z",
        cluster: Hashable | None = None,
        nested: Hashable | None = None,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Fit:
        """Pool the result of an effect method, or `yi vi`, `TE seTE` or `effect se`.

        Args:
            method: The estimator of τ², or `"common"` for a common effect, or `"mh"` for
                Mantel–Haenszel, or `"mh_random"` for RevMan's "M-H, Random". The default is
                `"reml"`; after `effects()` on a RevMan export, it is the export's own.
            test: `"z"`; Knapp and Hartung's t; or that t with an SE no smaller than the z test's.
            cluster: A column that groups dependent rows, for CR2 errors with Satterthwaite's
                degrees of freedom.
            nested: A column of studies that have several rows each, for a three-level model.
        """
        if nested is not None:
            if (method or "reml", test, cluster) != ("reml", "z", None):
                raise ValueError(f"{option('nested')} is fitted by REML, with a z test.")
            return self.multilevel(
                nested, label=label, level=level, columns=columns, errors=errors, prefix=prefix
            )
        plain = test == "z" and cluster is None
        model = Model(method or default_method(self._frame, prefix, plain), test, level)
        studies = read_studies(self._frame, label, columns, errors, prefix, counts=model.on_counts)
        studies = with_table_notes(studies, level, dependent=cluster is not None)
        return fit_studies(studies, model, cluster)

    def pool_by(
        self,
        keys: Hashable | Sequence[Hashable],
        *,
        method: Method | None = None,
        test: Test = "z",
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> pd.DataFrame:
        """Pool every group at once, each as `pool` would.

        Returns:
            One row a group, indexed by `keys`, with a fit's statistics and a `note`.
        """
        model = Model(method or "reml", test, level)
        return grouped_pooling.pool_by(self._frame, keys, method, model, columns, errors, prefix)

    def subgroups(
        self,
        column: Hashable,
        *,
        method: Method | None = None,
        test: Test = "z",
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Subgroups:
        """Pool each level of a column with its own τ², and test whether the levels differ."""
        model = Model(method or default_method(self._frame, prefix, test == "z"), test, level)
        studies = read_studies(
            self._frame, label, columns, errors, prefix, counts=model.on_counts, subgroups=True
        )
        return fit_subgroups(with_table_notes(studies, level, used=[column]), column, model)

    def regress(
        self,
        moderators: Hashable | Sequence[Hashable] | None = None,
        *,
        formula: str | None = None,
        method: RegressionMethod = "reml",
        test: Test = "z",
        cluster: Hashable | None = None,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Regression:
        """Fit a meta-regression with an intercept. The other options are those of `pool`.

        Args:
            moderators: Columns. Text and categories are compared with their first level.
            formula: Column names joined by `+`, `*` and `:`, such as `"Dose (mg/day) * region"`.
                It is never evaluated as code.
        """
        check_choice("method", method, RegressionMethod)
        model = Model(method, test, level)
        studies = read_studies(self._frame, label, columns, errors, prefix)
        return fit_regression(studies, moderators, formula, model, cluster)

    def multilevel(
        self,
        cluster: Hashable,
        *,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> MultilevelFit:
        """Fit effects within clusters by REML. Sampling errors are taken to be independent."""
        studies = read_studies(self._frame, label, columns, errors, prefix)
        return fit_multilevel(
            with_table_notes(studies, level, used=[cluster], dependent=True), cluster, level
        )

    def to_statsmodels(
        self,
        *,
        method: StatsmodelsMethod = "pm",
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Any:
        """Return the result of statsmodels' `combine_effects` for this table.

        Args:
            method: Paule–Mandel, or DerSimonian–Laird, whose τ² statsmodels lets fall below zero.
        """
        check_choice("method", method, StatsmodelsMethod)
        studies = read_studies(self._frame, label, columns, errors, prefix)
        if left_out := len(studies.excluded):
            warn(f"{counted(left_out, 'row')} left out; pool().excluded gives the reasons.")
        data = studies.data
        result = combine_effects(
            data.effect, data.variance, method, studies.labels, check_level(level)
        )
        if np.less(result.tau2, 0):
            warn("statsmodels' tau² is negative here, so its results are wrong: use pool().")
        return result
