"""Effect sizes from counts, correlations and reported estimates."""

import pandas as pd

from pdes._accessor.base import Bound
from pdes._columns import forms
from pdes._columns.problems import warn
from pdes._columns.recognition import names_a_ratio
from pdes._columns.record import recall
from pdes._columns.table import ColumnMap
from pdes._effects import counts, reported
from pdes._measures.request import Request, Reverse
from pdes._options import Errors, check_flags, check_level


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
        return request.run_on_counts(counts.odds_ratio, "log_odds_ratio", continuity)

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
        return request.run_on_counts(counts.risk_ratio, "log_risk_ratio", continuity)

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
        return request.run_on_counts(counts.risk_difference, "risk_difference", continuity)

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
        return request.run(forms.ONE_CORRELATION, reported.correlation, "fisher_z")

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
        return request.run(forms.ONE_COUNT, counts.proportion, "logit_proportion")

    def reported(
        self,
        *,
        log: bool = False,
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
                are to be pooled. `std_error` is then that of the log.
            reported_level: The level of `lower` and `upper`.
        """
        check_flags(log=log)
        check_level(reported_level, "reported_level")
        request = Request(self._frame, level, columns, errors, prefix, reverse)
        form = forms.REPORTED_RATIO if log else forms.REPORTED
        measure = "reported_log_ratio" if log else "reported_estimate"
        result = request.run(
            form, reported.reported, measure, log=log, reported_level=reported_level
        )
        if not log and names_a_ratio(
            name := recall(result, f"{prefix}effect")["columns"]["estimate"]
        ):
            warn(
                f"Column {name!r} is named like a ratio. Ratios are pooled as logs: pass log=True."
            )
        return result
