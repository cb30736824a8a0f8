"""Getting a table ready."""

from collections.abc import Hashable, Sequence
from typing import Any, Unpack

import pandas as pd

from pdes._accessor.base import Bound
from pdes._columns.roles import checked_map
from pdes._columns.table import Columns
from pdes._measures.catalog import KNOWN_ROLES
from pdes._options.table import Naming, Reading
from pdes._options.values import ColumnMap, Errors, Reverse
from pdes._preparation import arms, completion
from pdes._routes import effects
from pdes._routes.naming import closed_by, with_second_names
from pdes._routes.request import Request


class PreparationMethods(Bound):
    """Getting a table ready."""

    def roles(self) -> dict[str, Hashable]:
        """Return the column for each role whose meaning is sure, with `study`, `outcome` and `arm`.

        Headers are read as words, and columns in families. `effects(columns=...)` takes the result.

        Examples:
            >>> import pandas as pd
            >>> import pdes
            >>> pd.DataFrame(columns=["Trial ID", "HR", "HR_CI_low", "HR_CI_high"]).es.roles()
            {'study': 'Trial ID', 'estimate': 'HR', 'lower': 'HR_CI_low', 'upper': 'HR_CI_high'}
        """
        from pdes._columns.advice.sure_roles import sure_roles

        return sure_roles(Columns(self._frame))

    def effects(
        self,
        measure: str | None = None,
        *,
        r: float | None = None,
        convert: bool = False,
        level: float = 0.95,
        columns: ColumnMap = None,
        guess: bool = True,
        errors: Errors = "raise",
        prefix: str = "",
        reverse: Reverse = False,
        **options: Any,
    ) -> pd.DataFrame:
        """Give every row its effect on one measure, by the best route that the row has.

        `derived` names the route. Missing means and SDs are completed, ratios are logged, and an n
        may be fractional. A cell that no row's route needs is not read.

        Args:
            measure: An effect method's name, or `"given"` for the table's own effects. By default
                it is chosen from the table.
            r: The correlation to assume between two measurements, where a row reports none.
            convert: Whether to convert between standardized differences, odds ratios and
                correlations, for the rows that have no route of their own to the measure.
            **options: Those of the measure's own method, such as `ci="r_star"`.

        Examples:
            >>> import pdes
            >>> round(pdes.datasets.load("stroke").es.effects().es.pool().estimate, 6)
            -0.537108
        """
        reading = {"columns": columns, "guess": guess, "errors": errors, "prefix": prefix}
        request = Request.of(self._frame, reading | {"level": level, "reverse": reverse})
        return effects.effects(request, measure, {"r": r, "convert": convert, **options})

    def summarize(
        self,
        outcome: Hashable,
        *,
        arm: Hashable = "arm",
        treatment: object = None,
        control: object = None,
        by: Hashable | Sequence[Hashable] | None = None,
        errors: Errors = "raise",
    ) -> pd.DataFrame:
        """Turn one row a participant into the input of `hedges`.

        `left_out` counts the rows with no outcome, or in neither arm.

        Args:
            outcome: The column of measurements.
            arm: The column of arms.
            treatment: The treatment arm. With two arms, either this or `control` is enough.
            control: The control arm.
            by: Columns that tell studies apart.
        """
        from pdes._preparation import participants

        return participants.summarize(self._frame, outcome, arm, (treatment, control), by, errors)

    def summarize_crossover(
        self,
        outcome: Hashable,
        *,
        subject: Hashable = "subject",
        period: Hashable = "period",
        arm: Hashable = "arm",
        treatment: object = None,
        control: object = None,
        by: Hashable | Sequence[Hashable] | None = None,
        errors: Errors = "raise",
    ) -> pd.DataFrame:
        """Turn one row a participant and period into the first form of `crossover`.

        `subject` and `period` name those columns, and the rest is as in `summarize`. `left_out`
        counts the participants who lack one of the two periods.
        """
        from pdes._preparation import participants

        return participants.summarize_crossover(
            self._frame, outcome, subject, period, arm, (treatment, control), by, errors
        )

    def pair_arms(
        self,
        *,
        control: object,
        study: Hashable | Sequence[Hashable] = "study",
        arm: Hashable = "arm",
        **options: Unpack[Reading],
    ) -> pd.DataFrame:
        """Turn one row an arm into one row a study.

        An arm has `mean sd n`; `n` with the means and SDs before and after, or of the change;
        `events` with `n` or `nonevents`; or `events time`.

        Several treatment arms are combined exactly, and `derived` says so. Other columns come
        through if they do not vary within any study.

        Args:
            control: The name of the control arm, or a list of the names that it goes by. Every
                other arm is a treatment.
            study: The column, or columns, that tell studies apart.
            arm: The column of arms.
        """
        table, errors = self._table(Reading, options), options.get("errors", "raise")
        return arms.pair_arms(table, study, arm, control, options.get("columns"), errors)

    def complete(self, *, level: float = 0.95, **options: Unpack[Reading]) -> pd.DataFrame:
        """Fill in missing means and SDs, and say how in `derived`. No reported value is changed.

        An SD comes from `se`, else `lower upper`, else the row's `t` or two-sided `p`, else
        `q1 q3 min max`. A mean comes from `median` with those, else the centre of the interval.
        The names take the suffix 1, 2 or none, like `n`.

        Args:
            level: The level of the reported intervals.
        """
        table, errors = self._table(Reading, options), options.get("errors", "raise")
        return completion.complete(table, level, options.get("columns"), errors)

    def check(
        self,
        *,
        label: Hashable | None = None,
        by: Hashable | Sequence[Hashable] | None = None,
        **options: Unpack[Naming],
    ) -> pd.DataFrame:
        """List likely extraction mistakes: `row`, `study`, `check`, `reason` and `look_at`.

        Args:
            by: Columns that split the table into analyses, whose rows are not compared.
        """
        from pdes._preparation import mistakes
        from pdes._routes.disagreement import disagreements

        table, columns = self._table(Naming, options), options.get("columns")
        named = with_second_names(table, checked_map(columns, KNOWN_ROLES), None)
        table = closed_by(table, named, None)
        return mistakes.check(table, label, by, named, disagreements(table, named))
