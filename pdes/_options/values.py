"""The values that options accept, and the checks on them."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from pdes._advice import option

Name: TypeAlias = Hashable | None
Names: TypeAlias = Hashable | Sequence[Hashable] | None
Numbers: TypeAlias = float | Sequence[float] | None
ColumnMap: TypeAlias = Mapping[str, Hashable] | None
Contrasts: TypeAlias = Sequence[tuple[Any, Any]] | Literal["all"] | None
Reverse: TypeAlias = bool | Hashable | Mapping[Any, object]

Errors: TypeAlias = Literal["raise", "coerce"]
Interval: TypeAlias = Literal["exact", "r_star", "r", "normal", "arcsinh", "kraemer_paik"]
Variance: TypeAlias = Literal["large_sample", "exact", "unbiased", "revman"]
CrossoverScale: TypeAlias = Literal["independent", "repeated", "raw"]
CrossoverDof: TypeAlias = Literal["design", "satterthwaite"]
Standardizer: TypeAlias = Literal["baseline", "change"]
ChangeStandardizer: TypeAlias = Literal["pooled", "separate", "change", "none"]
ProportionScale: TypeAlias = Literal["logit", "raw", "arcsine", "freeman_tukey"]
CorrelationScale: TypeAlias = Literal["z", "raw"]
DoubleZero: TypeAlias = Literal["drop", "keep"]
Kind: TypeAlias = Literal["mean", "proportion", "correlation", "effect"]
Adjust: TypeAlias = Literal["bonferroni", "none"]
Method: TypeAlias = Literal[
    "reml", "ml", "dl", "pm", "sj", "he", "common", "mh", "mh_random", "peto", "one_stage"
]
NetworkMethod: TypeAlias = Literal["reml", "ml", "dl", "common"]
RegressionMethod: TypeAlias = Literal["reml", "ml", "dl", "pm", "sj", "he", "common", "one_stage"]
Likelihood: TypeAlias = Literal["reml", "ml"]
Test: TypeAlias = Literal["z", "knha", "knha_bounded", "t", "fiducial"]
Tau2: TypeAlias = Literal["separate", "shared"]
Structure: TypeAlias = Literal["unstructured", "compound", "diagonal", "ar1"]
Ratio: TypeAlias = Literal["risk", "odds", "hazard"]
Side: TypeAlias = Literal["left", "right"]
Decimal: TypeAlias = Literal[".", ","]


def as_list(names: object) -> list[Any]:
    """Accept one name or several."""
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple | pd.Index | np.ndarray) else [names]


def check_choice(name: str, value: object, choices: object) -> None:
    """Refuse a value that is not in the `Literal` given."""
    check_among(name, value, get_args(choices))


def check_among(name: str, value: object, accepted: Collection[str]) -> None:
    """Refuse a value that is not one of these words."""
    if not isinstance(value, str) or value not in accepted:
        raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, accepted))}.")


def check_flags(**flags: object) -> None:
    """Refuse anything but True or False, since the text "no" would count as true."""
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{name}={value!r} must be True or False.")


def check_number(
    name: str,
    value: object,
    above: float = -math.inf,
    below: float = math.inf,
    accepted: str = "a finite number",
) -> float:
    """Return the value as a float, if it lies strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < below:
        raise ValueError(f"{option(name, value)} must be {accepted}.")
    return float(value)


def check_level(value: object, name: str = "level") -> float:
    """Return a confidence level as a float."""
    return check_number(name, value, 0, 1, "a number between 0 and 1, such as 0.95")
