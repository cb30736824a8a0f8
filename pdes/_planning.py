"""Planning a two-group study: how an interval for δ performs, and how large the groups must be."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pdes._distributions.central import normal_critical
from pdes._effects import performance
from pdes._options.values import Interval, check_choice, check_level, check_number

_LARGEST_GROUP = 1e12


def coverage(
    n1: ArrayLike, n2: ArrayLike, delta: ArrayLike, *, ci: Interval = "exact", level: float = 0.95
) -> pd.DataFrame:
    """Compute how often an interval of `hedges` covers the true δ, by integration.

    The data are taken to be normal, with equal variances. The first three arguments broadcast.

    Args:
        n1: The size of the first group.
        n2: The size of the second group.
        delta: The true standardized difference.
        ci: The interval, as in `hedges`.
        level: Its nominal level.

    Returns:
        One row a case: `n1`, `n2`, `delta`, `coverage`, `upper_error` (the chance that δ lies above
            the interval), `lower_error` and `mean_length`.

    Examples:
        >>> import pdes
        >>> pdes.coverage(5, 5, 5, ci="r_star", level=0.9).round(4)
           n1  n2  delta  coverage  upper_error  lower_error  mean_length
        0   5   5    5.0    0.8986       0.0471       0.0543       4.9...
    """
    check_choice("ci", ci, Interval)
    check_level(level)
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in (n1, n2, delta)))
    size1, size2, true = (array.ravel() for array in arrays)
    for name, sizes in (("n1", size1), ("n2", size2)):
        if (bad := ~np.isfinite(sizes) | (sizes < 2) | (np.floor(sizes) != sizes)).any():
            raise ValueError(f"{name}={sizes[bad][0]:g} must be a whole number, 2 or more.")
    if not np.isfinite(true).all():
        raise ValueError("delta must be finite.")
    above, below = performance.error_rates(size1, size2, true, ci, level)
    return pd.DataFrame(
        {
            "n1": size1.astype(np.int64),
            "n2": size2.astype(np.int64),
            "delta": true,
            "coverage": 1 - above - below,
            "upper_error": above,
            "lower_error": below,
            "mean_length": performance.mean_length(size1, size2, true, ci, level),
        }
    )


def sample_size(
    delta: float, margin: float, ratio: float = 1, *, level: float = 0.95, ci: Interval = "normal"
) -> tuple[int, int]:
    """Return the group sizes `(n1, n2)` that estimate δ to within a margin.

    For `"normal"`, n₁ = z²((1 + λ)/λ + δ²/(2(1 + λ)))/E², rounded up, after Wu, Jiang and Wei
    (2006). For another interval it is the smallest n₁ whose mean half-length is at most E.

    Args:
        delta: The standardized difference expected.
        margin: E, the half-length wanted.
        ratio: λ = n₂/n₁; n₂ is rounded up.
        level: The interval's level.
        ci: The interval, as in `hedges`.

    Examples:
        >>> import pdes
        >>> pdes.sample_size(0.5, 0.2)
        (199, 199)
    """
    check_choice("ci", ci, Interval)
    z = normal_critical(check_level(level))
    delta = check_number("delta", delta)
    margin = check_number("margin", margin, 0, accepted="a number above 0")
    ratio = check_number("ratio", ratio, 0, accepted="a number above 0")

    def sizes(n1: int) -> tuple[int, int]:
        # Rounding first keeps 1.1 × 50 from becoming 56.
        return n1, max(math.ceil(round(ratio * n1, 9)), 2)

    def enough(n1: int) -> bool:
        first, second, true = np.array([[*sizes(n1), delta]], dtype=float).T
        return bool(performance.mean_length(first, second, true, ci, level)[0] <= 2 * margin)

    needed = (z / margin) * (z / margin) * ((1 + ratio) / ratio + delta * delta / (2 + 2 * ratio))
    if not needed * max(ratio, 1) < _LARGEST_GROUP:
        raise ValueError(
            f"margin={margin:g} needs a group of more than {_LARGEST_GROUP:g}, the limit."
        )
    high = max(math.ceil(needed), 2)
    if ci == "normal":
        return sizes(high)
    low = 1
    while not enough(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return sizes(high)
