"""Hedges' (1981) bias correction, J(f) = Γ(f/2) / (√(f/2) Γ((f − 1)/2))."""

import numpy as np
import scipy

from pdes._arrays import Floats

# Above this, the next term of the series is below rounding error.
_SERIES_FROM = 32


def log_j(dof: Floats) -> Floats:
    """Return ln J to full relative accuracy, which J² f/(f − 2) − 1 needs at large f."""
    inverse = 2 / (np.maximum(dof, _SERIES_FROM) - 1)
    square = inverse * inverse
    # Stirling's series for ln Γ(x + ½) − ln Γ(x) − ½ ln x, at x = (f − 1)/2.
    series = -1 / 8 + square * (
        1 / 192 + square * (-1 / 640 + square * (17 / 14336 - square * 31 / 18432))
    )
    result: Floats = inverse * series - 0.5 * np.log1p(inverse / 2)
    small = np.flatnonzero(dof < _SERIES_FROM)
    half = dof[small] / 2
    with np.errstate(divide="ignore"):
        result[small] = np.log(
            scipy.special.gamma(half) * scipy.special.rgamma(half - 0.5) / np.sqrt(half)
        )
    return result
