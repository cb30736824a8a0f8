"""The two definitions of I², each with its limits, in percent."""

import numpy as np

from pdes._arrays import Floats
from pdes._distributions.central import normal_critical


def from_tau2(tau2: Floats, typical: Floats | float) -> Floats:
    """τ² over τ² plus the typical sampling variance, as in metafor."""
    i2: Floats = 100 * (1 - typical / (tau2 + typical))
    return i2


def from_q(q: Floats | float, dof: Floats | float, level: float) -> Floats:
    """(Q − df)/Q, as in RevMan and meta, and Higgins and Thompson's (2002) test-based limits.

    Two studies with Q up to 2 have no limits.
    """
    q, dof = np.asarray(q, dtype=float), np.where(np.greater(dof, 0), dof, np.nan)
    with np.errstate(all="ignore"):
        log_h = np.log(np.maximum(q / dof, 1)) / 2
        if_large = log_h / (np.sqrt(2 * q) - np.sqrt(2 * dof - 1))
        if_small = np.sqrt((1 - 1 / (3 * (dof - 1) ** 2)) / (2 * (dof - 1)))
        margin = normal_critical(level) * np.where(q > dof + 1, if_large, if_small)
    logs = np.maximum([log_h, log_h - margin, log_h + margin], 0)
    i2: Floats = 100 * (1 - np.exp(-2 * logs))
    return i2
