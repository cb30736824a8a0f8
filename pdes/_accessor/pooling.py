"""Pooling."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from pdes._accessor.base import Bound
from pdes._models.cautioning.of_tables import noted
from pdes._models.inputs.dependence import Dependence, dependence_of
from pdes._models.inputs.moderators import read_design
from pdes._models.inputs.studies import default_method, read_studies
from pdes._models.pooled import grouped_pooling
from pdes._models.solving.analysis import analysis_of
from pdes._options.values import (
    ColumnMap,
    Errors,
    Method,
    Reverse,
    Tau2,
    Test,
    check_choice,
    check_flags,
    check_level,
)
from pdes._pooling.estimates.inference import Model
from pdes._pooling.estimates.least_squares import combine_effects
from pdes._problems import counted, warn
from pdes._results.pooled.fit import Fit
from pdes._results.pooled.multilevel import MultilevelFit, fit_of
from pdes._results.pooled.subgroups import Subgroups, fit_subgroups
from pdes._results.regressions.regression import Regression, fit_regression
from pdes._routes.request import Request

if TYPE_CHECKING:
    from pdes._results.multiverse import Multiverse


Names = Hashable | Sequence[Hashable] | None
Related = Mapping[Any, pd.DataFrame] | None
RegressionMethod = Literal["reml", "ml", "dl", "pm", "sj", "he", "common", "one_stage"]
StatsmodelsMethod = Literal["pm", "dl"]


class PoolingMethods(Bound):
    """Pooling."""

    def pool(
        self,
        method: Method | None = None,
        *,
        test: Test = "z",
        cluster: Hashable | None = None,
        nested: Names = None,
        crossed: Names = None,
        related: Related = None,
        rho: float | None = None,
        covariance: Any = None,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Fit:
        """Pool the result of an effect method, or `yi vi`, `TE seTE` or `effect se`.

        Args:
            method: The estimator of τ², or `"common"` for a common effect, or `"mh"` for
                Mantel–Haenszel, or `"mh_random"` for RevMan's "M-H, Random", or `"peto"`, or
                `"one_stage"` for each study's own likelihood. The default is `"reml"`;
                after `effects()` on a RevMan export, it is the export's own.
            test: `"z"`; Knapp and Hartung's t (`"knha"`); that t with an SE no smaller than the
                z test's (`"knha_bounded"`); or `"t"`, the z test's SE on k − p degrees of freedom.
            cluster: A column that groups dependent rows, for CR2 errors with Satterthwaite's
                degrees of freedom.
            nested: A column of studies that have several rows each, or a list with the outermost
                level first. Each level gets a variance, and so do the rows.
            crossed: Columns that get a variance across the nesting, such as species.
            related: A column, with the correlation between its levels as a labelled DataFrame,
                as from a phylogeny. It gets a further variance.
            rho: The correlation of sampling errors within the innermost nested group.
            covariance: Or their whole covariance, dense or sparse, in the table's row order.
        """
        dependence = dependence_of(cluster, nested, crossed, related, rho, covariance)
        plain = test == "z" and not dependence
        model = Model(method or default_method(self._frame, prefix, plain), test, level)
        studies = read_studies(self._frame, label, columns, errors, prefix, method=model.method)
        return fit_of(noted(analysis_of(studies, model, dependence, covariance)))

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
        tau2: Tau2 = "separate",
        cluster: Hashable | None = None,
        nested: Names = None,
        crossed: Names = None,
        related: Related = None,
        rho: float | None = None,
        covariance: Any = None,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Subgroups:
        """Pool each level of a column, and test whether the levels differ.

        With a τ² for each group and the z test, the test is a Wald χ² of the groups' estimates.
        Otherwise, or if a group has one study or rows are dependent, it is that of a regression on
        the groups. The other options are those of `pool`.

        Args:
            tau2: Whether each group has a `"separate"` τ², or all have one that is `"shared"`.
        """
        dependence = dependence_of(cluster, nested, crossed, related, rho, covariance)
        plain = test == "z" and not dependence
        model = Model(method or default_method(self._frame, prefix, plain), test, level)
        studies = read_studies(
            self._frame, label, columns, errors, prefix, method=model.method, subgroups=True
        )
        analysis = analysis_of(studies, model, dependence, covariance)
        return fit_subgroups(noted(analysis, [column]), column, tau2)

    def regress(
        self,
        moderators: Hashable | Sequence[Hashable] | None = None,
        *,
        formula: str | None = None,
        method: RegressionMethod = "reml",
        test: Test = "z",
        intercept: bool = True,
        cluster: Hashable | None = None,
        nested: Names = None,
        crossed: Names = None,
        related: Related = None,
        rho: float | None = None,
        covariance: Any = None,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
    ) -> Regression:
        """Fit a meta-regression. The other options are those of `pool`.

        Args:
            moderators: Columns. Text and categories are compared with their first level.
            formula: Column names joined by `+`, `*` and `:`, such as `"Dose (mg/day) * region"`.
                It is never evaluated as code.
            intercept: Without one, each level of the first categories has its own mean.
        """
        check_choice("method", method, RegressionMethod)
        check_flags(intercept=intercept)
        model = Model(method, test, level)
        dependence = dependence_of(cluster, nested, crossed, related, rho, covariance)
        studies = read_studies(self._frame, label, columns, errors, prefix, method=method)
        analysis = analysis_of(studies, model, dependence, covariance)
        studies, design = read_design(analysis.studies, moderators, formula, intercept=intercept)
        return fit_regression(
            noted(replace(analysis, studies=studies, design=design), design.levels)
        )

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
        """Fit `pool(nested=cluster)`, and refuse a table whose two levels cannot be told apart."""
        model, dependence = Model("reml", "z", level), Dependence(nested=(cluster,), strict=True)
        studies = read_studies(self._frame, label, columns, errors, prefix)
        fit = fit_of(noted(analysis_of(studies, model, dependence)))
        assert isinstance(fit, MultilevelFit)
        return fit

    def multiverse(
        self,
        where: Mapping[Any, Any] | None = None,
        *,
        label: Hashable | None = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
        **choices: Any,
    ) -> "Multiverse":
        """Run the review under every combination of some choices, up to 10,000.

        With no list and no `where`, the choices are picked from the table.

        Args:
            where: Sets of studies, as a name and a true/false mask each. A lone set is compared
                with all the rows.
            **choices: A list of values for any option of `effects` or `pool`, such as
                `method=["reml", "dl"]`. A single value holds for every combination.
        """
        from pdes._models.multiverses import combinations as multiverse
        from pdes._results.multiverse import multiverse_of

        request = Request(self._frame, level, columns, True, errors, prefix, reverse)
        return multiverse_of(multiverse.run(request, label, where, choices))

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
