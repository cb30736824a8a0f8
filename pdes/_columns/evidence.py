"""What a column's values say of its role. They can rule a reading out; no values rule out none."""

import numpy as np
import pandas as pd

from pdes._arrays import Floats
from pdes._cells import p_value, to_floats

# Enough to judge a column by, however long the table is.
SAMPLE = 1000


class Evidence:
    """The first values of each column of a table, read when they are asked for."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._read: dict[int, tuple[Floats, int]] = {}

    def _cells(self, at: int) -> tuple[Floats, int]:
        if at not in self._read:
            values, unread = to_floats(self._frame.iloc[:SAMPLE, at], p_value)
            self._read[at] = values, int(unread.sum())
        return self._read[at]

    def values(self, at: int) -> Floats:
        """Return a column's numbers, with NaN for its other cells."""
        return self._cells(at)[0]

    def known(self, at: int) -> Floats:
        """Return a column's finite numbers."""
        values = self.values(at)
        known: Floats = values[np.isfinite(values)]
        return known

    def is_numeric(self, at: int) -> bool:
        """Whether a column has no more words than it has numbers, or few beside some."""
        return self._cells(at)[1] <= 3 * len(self.known(at))

    def is_empty(self, at: int) -> bool:
        """Whether a column has cells, and no number among them."""
        return len(self.values(at)) > 0 and not len(self.known(at))

    def could_be(self, at: int, role: str) -> bool:
        """Whether most of a column's values suit a role."""
        known, statistic = self.known(at), role.rstrip("12").partition("_")[0]
        if not self.is_numeric(at):
            return False
        if not len(known):
            return True
        if statistic == "n":
            return bool(known.max() > 1 and np.median(known) >= 1)
        if statistic == "r":
            return bool(np.median(np.abs(known)) <= 1)
        if statistic in ("sd", "se", "std", "spread", "variance", "events", "nonevents"):
            return bool(np.median(known) >= 0)
        return True

    def is_whole(self, at: int) -> bool:
        """Whether a column's numbers are mostly counts."""
        known = self.known(at)
        return bool(4 * np.count_nonzero((known % 1 != 0) | (known < 0)) <= len(known))

    def at_most(self, small: int, large: int) -> bool:
        """Whether one column is seldom above another."""
        gap = self.values(large) - self.values(small)
        return bool(4 * np.count_nonzero(gap < 0) <= np.count_nonzero(np.isfinite(gap)))

    def surround(self, lower: int, centre: int, upper: int) -> bool:
        """Whether two columns may be the limits of a third. Only true limits can rule that out."""
        low, middle, high = (self.values(at) for at in (lower, centre, upper))
        known = np.isfinite(low + middle + high)
        if not known.any() or (low > high).any():
            return True
        return bool(((low <= middle) & (middle <= high))[known].mean() >= 0.5)
