"""Pooling."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Unpack, cast

import numpy as np
import pandas as pd

from pdes._accessor.base import Bound
from pdes._columns.table import Columns
from pdes._models.gate import admit
from pdes._options.fields import check_options
from pdes._options.model import LevelAndRoles, PoolByKeywords, PoolKeywords
from pdes._options.table import Roles
from pdes._options.values import (
    ColumnMap,
    Errors,
    Method,
    Name,
    Names,
    RegressionMethod,
    Reverse,
    Tau2,
    check_choice,
)
from pdes._pooling.estimates.least_squares import combine_effects
from pdes._problems import counted, warn
from pdes._results.pooled.fit import Fit
from pdes._results.pooled.multilevel import MultilevelFit
from pdes._results.pooled.subgroups import Subgroups
from pdes._results.regressions.regression import Regression
from pdes._specification import Specification

if TYPE_CHECKING:
    from pdes._results.multiverse import Multiverse

StatsmodelsMethod = Literal["pm", "dl"]


class PoolingMethods(Bound):
    """Pooling."""

    def pool(self, method: Method | None = None, **options: Unpack[PoolKeywords]) -> Fit:
        """Pool the result of an effect method, or `yi vi`, `TE seTE` or `effect se`.

        Args:
            method: The estimator of τ², or `"common"` for a common effect, or `"mh"` for
                Mantel–Haenszel, or `"mh_random"` for RevMan's "M-H, Random", or `"peto"`, or
                `"one_stage"` for each study's own likelihood. The default is `"reml"`;
                after `effects()` on a RevMan export, it is the export's own.
        """
        return cast(Fit, self._fitted("pool", options, method=method))

    def pool_by(
        self,
        keys: Hashable | Sequence[Hashable],
        *,
        method: Method | None = None,
        **options: Unpack[PoolByKeywords],
    ) -> pd.DataFrame:
        """Pool every group at once, each as `pool` would.

        Returns:
            One row a group, indexed by `keys`, with a fit's statistics, and its cautions in `note`.
        """
        return cast(pd.DataFrame, self._fitted("pool_by", options, keys=keys, method=method))

    def subgroups(
        self,
        column: Hashable,
        *,
        method: Method | None = None,
        tau2: Tau2 = "separate",
        **options: Unpack[PoolKeywords],
    ) -> Subgroups:
        """Pool each level of a column, and test whether the levels differ.

        With a τ² for each group and the z test, the test is a Wald χ² of the groups' estimates.
        Otherwise, or if a group has one study or rows are dependent, it is that of a regression on
        the groups.

        Args:
            method: As in `pool`.
            tau2: Whether each group has a `"separate"` τ², or all have one that is `"shared"`.
        """
        named = {"subgroups": column, "method": method, "tau2": tau2}
        return cast(Subgroups, self._fitted("subgroups", options, **named))

    def regress(
        self,
        moderators: Names = None,
        *,
        formula: str | None = None,
        method: RegressionMethod = "reml",
        intercept: bool = True,
        **options: Unpack[PoolKeywords],
    ) -> Regression:
        """Fit a meta-regression.

        Args:
            moderators: Columns. Text and categories are compared with their first level.
            formula: Column names joined by `+`, `*` and `:`, such as `"Dose (mg/day) * region"`.
                It is never evaluated as code.
            method: As in `pool`, but for `"mh"`, `"mh_random"` and `"peto"`.
            intercept: Without one, each level of the first categories has its own mean.
        """
        design = {"moderators": moderators, "formula": formula, "intercept": intercept}
        return cast(Regression, self._fitted("regress", options, method=method, **design))

    def multilevel(self, cluster: Hashable, **options: Unpack[LevelAndRoles]) -> MultilevelFit:
        """Fit `pool(nested=cluster)`, and refuse a table whose two levels cannot be told apart."""
        check_options(LevelAndRoles, options)
        Columns(self._frame).named(cluster, "nested")
        return cast(MultilevelFit, self._fitted("pool", options, multilevel=cluster))

    def multiverse(
        self,
        where: Mapping[Any, Any] | None = None,
        *,
        label: Name = None,
        level: float = 0.95,
        columns: ColumnMap = None,
        guess: bool = True,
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
                `method=["reml", "dl"]`. A single value holds for every combination. `aggregate` and
                `shared_control` are not among them.
        """
        specification = Specification(
            "multiverse",
            roles=Roles(label=label, columns=columns, guess=guess, errors=errors, prefix=prefix),
            effects={"reverse": reverse},
            model={"level": level, "choices": choices, "sets": where},
        )
        return cast("Multiverse", self._result_of(specification))

    def to_statsmodels(
        self, *, method: StatsmodelsMethod = "pm", **options: Unpack[LevelAndRoles]
    ) -> Any:
        """Return the result of statsmodels' `combine_effects` for this table.

        Args:
            method: Paule–Mandel, or DerSimonian–Laird, whose τ² statsmodels lets fall below zero.
        """
        check_choice("method", method, StatsmodelsMethod)
        check_options(LevelAndRoles, options)
        setup = admit(self._frame, Specification.of("pool", {**options, "method": method}))
        studies = setup.studies()
        if left_out := len(studies.excluded):
            warn(f"{counted(left_out, 'row')} left out; pool().excluded gives the reasons.")
        data, level = studies.data, setup.model.level
        result = combine_effects(data.effect, data.variance, method, studies.labels, level)
        if np.less(result.tau2, 0):
            warn("statsmodels' tau² is negative here, so its results are wrong: use pool().")
        return result
