"""Effect sizes from counts, correlations and reported estimates."""

from typing import Unpack

import pandas as pd

from pdes._accessor.base import Bound
from pdes._options.effects import EffectKeywords
from pdes._options.values import (
    CorrelationScale,
    DoubleZero,
    ProportionScale,
)
from pdes._routes import stored
from pdes._routes.request import Request


class OutcomeMethods(Bound):
    """Effect sizes from counts, correlations and reported estimates."""

    def odds_ratio(
        self,
        *,
        continuity: float = 0.5,
        double_zero: DoubleZero = "drop",
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """The log odds ratio, from `events1 n1 events2 n2`.

        `nonevents1 nonevents2` can stand in for the totals.

        Args:
            continuity: What to add to each cell of a study that has a zero cell.
            double_zero: Whether to `"drop"` a study in which no one, or everyone, had the event,
                giving it NaN and a note, or to `"keep"` it by the correction.
        """
        return self._computed("odds_ratio", options, continuity=continuity, double_zero=double_zero)

    def risk_ratio(
        self,
        *,
        continuity: float = 0.5,
        double_zero: DoubleZero = "drop",
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """The log risk ratio, with the input and the rules of `odds_ratio`."""
        return self._computed("risk_ratio", options, continuity=continuity, double_zero=double_zero)

    def risk_difference(
        self, *, continuity: float = 0.5, **options: Unpack[EffectKeywords]
    ) -> pd.DataFrame:
        """The risk difference, with the input of `odds_ratio`. Studies with no events are kept."""
        return self._computed("risk_difference", options, continuity=continuity)

    def correlation(
        self, *, scale: CorrelationScale = "z", **options: Unpack[EffectKeywords]
    ) -> pd.DataFrame:
        """Fisher's z = artanh r, with variance 1/(n − 3), from `r n`.

        Args:
            scale: `"z"`, or `"raw"` for r itself, with variance (1 − r²)²/(n − 1).
        """
        return self._computed("correlation", options, scale=scale)

    def partial_correlation(self, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """t/√(t² + dof), from a regression coefficient's `t` and the residual `dof`."""
        return self._computed("partial_correlation", options)

    def proportion(
        self, *, scale: ProportionScale = "logit", **options: Unpack[EffectKeywords]
    ) -> pd.DataFrame:
        """A proportion, from `events n` or `events nonevents`. Reversed, it is that of non-events.

        Args:
            scale: `"logit"` or `"raw"`, which add 0.5 to both cells if one is zero; `"arcsine"`; or
                `"freeman_tukey"`, the double arcsine.
        """
        return self._computed("proportion", options, scale=scale)

    def rate(self, *, continuity: float = 0.5, **options: Unpack[EffectKeywords]) -> pd.DataFrame:
        """The log rate, from `events time`. `continuity` is added to a count of zero."""
        return self._computed("rate", options, continuity=continuity)

    def rate_ratio(
        self,
        *,
        continuity: float = 0.5,
        double_zero: DoubleZero = "drop",
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """The log rate ratio, from `events1 time1 events2 time2`, by the rules of `odds_ratio`."""
        return self._computed("rate_ratio", options, continuity=continuity, double_zero=double_zero)

    def rate_difference(
        self, *, continuity: float = 0.5, **options: Unpack[EffectKeywords]
    ) -> pd.DataFrame:
        """The difference of two rates, with the input of `rate_ratio`."""
        return self._computed("rate_difference", options, continuity=continuity)

    def reported(
        self,
        *,
        log: bool | None = None,
        reported_level: float | None = None,
        **options: Unpack[EffectKeywords],
    ) -> pd.DataFrame:
        """An `estimate` as reported, with `std_error`, else `lower upper`, else a two-sided `p`.

        Args:
            log: Whether the estimate and its limits are ratios, such as hazard ratios, whose logs
                are to be pooled. `std_error` is then that of the log. By default they are, where
                their header or a column of measures says so.
            reported_level: The level of `lower` and `upper`. By default it is the one that their
                headers state, or else 0.95.
        """
        return stored.reported(Request.of(self._frame, options), log, reported_level)
