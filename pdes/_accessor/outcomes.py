"""Effect sizes from counts, correlations and reported estimates."""

import pandas as pd

from pdes._accessor.base import Bound
from pdes._options.values import (
    ColumnMap,
    CorrelationScale,
    DoubleZero,
    Errors,
    ProportionScale,
    Reverse,
)
from pdes._routes import stored
from pdes._routes.recipes import recipe_for
from pdes._routes.request import Request


class OutcomeMethods(Bound):
    """Effect sizes from counts, correlations and reported estimates."""

    def odds_ratio(
        self,
        *,
        continuity: float = 0.5,
        double_zero: DoubleZero = "drop",
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The log odds ratio, from `events1 n1 events2 n2`.

        `nonevents1 nonevents2` can stand in for the totals.

        Args:
            continuity: What to add to each cell of a study that has a zero cell.
            double_zero: Whether to `"drop"` a study in which no one, or everyone, had the event,
                giving it NaN and a note, or to `"keep"` it by the correction.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("odds_ratio", continuity=continuity, double_zero=double_zero))

    def risk_ratio(
        self,
        *,
        continuity: float = 0.5,
        double_zero: DoubleZero = "drop",
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The log risk ratio, with the input and the rules of `odds_ratio`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("risk_ratio", continuity=continuity, double_zero=double_zero))

    def risk_difference(
        self,
        *,
        continuity: float = 0.5,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The risk difference, with the input of `odds_ratio`. Studies with no events are kept."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("risk_difference", continuity=continuity))

    def correlation(
        self,
        *,
        scale: CorrelationScale = "z",
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Fisher's z = artanh r, with variance 1/(n − 3), from `r n`.

        Args:
            scale: `"z"`, or `"raw"` for r itself, with variance (1 − r²)²/(n − 1).
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("correlation", scale=scale))

    def partial_correlation(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """t/√(t² + dof), from a regression coefficient's `t` and the residual `dof`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("partial_correlation"))

    def proportion(
        self,
        *,
        scale: ProportionScale = "logit",
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """A proportion, from `events n` or `events nonevents`. Reversed, it is that of non-events.

        Args:
            scale: `"logit"` or `"raw"`, which add 0.5 to both cells if one is zero; `"arcsine"`; or
                `"freeman_tukey"`, the double arcsine.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("proportion", scale=scale))

    def rate(
        self,
        *,
        continuity: float = 0.5,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The log rate, from `events time`. `continuity` is added to a count of zero."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("rate", continuity=continuity))

    def rate_ratio(
        self,
        *,
        continuity: float = 0.5,
        double_zero: DoubleZero = "drop",
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The log rate ratio, from `events1 time1 events2 time2`, by the rules of `odds_ratio`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("rate_ratio", continuity=continuity, double_zero=double_zero))

    def rate_difference(
        self,
        *,
        continuity: float = 0.5,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The difference of two rates, with the input of `rate_ratio`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipe_for("rate_difference", continuity=continuity))

    def reported(
        self,
        *,
        log: bool | None = None,
        reported_level: float = 0.95,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """An `estimate` as reported, with `std_error`, else `lower upper`, else a two-sided `p`.

        Args:
            log: Whether the estimate and its limits are ratios, such as hazard ratios, whose logs
                are to be pooled. `std_error` is then that of the log. By default they are, where
                their header or a column of measures says so.
            reported_level: The level of `lower` and `upper`.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return stored.reported(request, log, reported_level)
