"""Comparable confidence intervals."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from pdes._accessor.base import Bound
from pdes._options.effects import Attaching
from pdes._options.values import Adjust, Contrasts, Kind
from pdes._routes.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class ComparisonMethods(Bound):
    """Comparable confidence intervals."""

    def comparable_ci(
        self,
        *,
        kind: Kind | None = None,
        label: Hashable | None = None,
        by: Hashable | Sequence[Hashable] | None = None,
        contrasts: Contrasts = None,
        equal_var: bool = False,
        known_sd: bool = False,
        adjust: Adjust | None = None,
        null: float | None = None,
        delta: float | None = None,
        level: float | tuple[float, float] = 0.95,
        **options: Unpack[Attaching],
    ) -> pd.DataFrame:
        """Two intervals that are disjoint exactly when the test of their difference rejects.

        They are for planned comparisons. Alone, each covers its own parameter at about
        `equivalent_level`, near 84%, and not at `level`.

        A wide table (`mean1 sd1 n1 mean2 sd2 n2`, `events1 n1 events2 n2` or `r1 n1 r2 n2`)
        compares the sides of each row. A long one (`mean sd n`, `events n`, `r n` or
        `effect variance`) compares rows. The result has one row a comparison.

        Args:
            kind: What is compared. It is inferred where only one kind fits.
            label: The column that names the rows of a long table.
            by: Columns that split a long table into families.
            contrasts: `"all"`, or pairs such as `[("A", "B"), (["A", "B"], "C")]`.
            equal_var: Whether to pool the variance of means over the family's groups.
            known_sd: Whether the SDs of means are known, so that the test is a z test.
            adjust: `"bonferroni"`, the default for contrasts, or `"none"`, the default for a wide
                table.
            null: A value to test each side against, on the scale that is shown: 1 for a ratio.
            delta: A true difference, for which to give the power and the Type III error.
            level: One level, or a pair for the two sides.
        """
        from pdes._routes import comparisons

        levels = comparisons.levels_of(level)
        plan = comparisons.Plan(
            kind, label, by, contrasts, equal_var, known_sd, adjust, levels, null, delta
        )
        request = Request.of(self._frame, {"level": levels[0], **options})
        return comparisons.comparable_ci(request, plan)

    def plot_comparable(
        self, *, label: Hashable | None = None, prefix: str = "", ax: "Axes | None" = None
    ) -> "Figure":
        """Plot the result of `comparable_ci`: each pair of intervals over the conventional ones."""
        from pdes._plots import comparable

        return comparable.draw(self._frame, label, prefix, ax)
