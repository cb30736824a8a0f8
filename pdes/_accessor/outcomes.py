"""Effect sizes from counts, correlations and reported estimates."""

import pandas as pd

from pdes._accessor.base import Bound
from pdes._columns.table import ColumnMap
from pdes._measures import recipes, stored
from pdes._measures.request import Request
from pdes._measures.reversal import Reverse
from pdes._options import Errors


class OutcomeMethods(Bound):
    """Effect sizes from counts, correlations and reported estimates."""

    def odds_ratio(
        self,
        *,
        continuity: float = 0.5,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The log odds ratio, from `events1 n1 events2 n2`.

        `nonevents1 nonevents2` can stand in for the totals. A study in which no one, or everyone,
        had the event has no ratio: it gets NaN and a note.

        Args:
            continuity: What to add to each cell of a study that has a zero cell.
        """
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipes.odds_ratio(continuity))

    def risk_ratio(
        self,
        *,
        continuity: float = 0.5,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The log risk ratio, with the input and the rules of `odds_ratio`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipes.risk_ratio(continuity))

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
        return request.run(recipes.risk_difference(continuity))

    def correlation(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """Fisher's z = artanh r, with variance 1/(n − 3), from `r n`."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipes.correlation())

    def proportion(
        self,
        *,
        level: float = 0.95,
        columns: ColumnMap = None,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
    ) -> pd.DataFrame:
        """The logit of a proportion, from `events n`. With a zero cell, 0.5 is added to both."""
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        return request.run(recipes.proportion())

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
