"""statsmodels' GLS, for a covariance that is never written out as a k × k array."""

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import GLS

from pdes._arrays import Floats
from pdes._pooling.dependent.mixed import Fitted


class StructuredGLS(GLS):  # type: ignore[misc]
    """GLS under a fitted mixed model's covariance."""

    def __init__(self, effect: Any, design: Any, fitted: Fitted) -> None:
        self._fitted = fitted
        super().__init__(effect, design, hasconst=True)

    def whiten(self, x: Any) -> Floats:
        return self._fitted.whiten(np.asarray(x, dtype=float))

    def loglike(self, params: Floats) -> float:
        return float(super().loglike(params)) - self._fitted.log_determinant / 2
