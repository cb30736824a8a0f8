"""I² by its two definitions, as numbers and in words that say which is which."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdes._arrays import Floats
from pdes._formatting import percent
from pdes._models.solving.analysis import Analysis
from pdes._pooling.independent import i2

I2_NAMES = ("i2_ci", "i2_from_q", "i2_from_q_ci")
# Their Q may differ too, where their variances do.
_FORMULA = "the formula of RevMan and meta"
# The methods whose own I² is that from Q.
_FROM_Q = ("common", "mh", "peto", "mh_random")


def i2_numbers(analysis: Analysis) -> dict[str, Any]:
    """Return the `I2_NAMES` of an analysis."""
    solved = analysis.solved
    # A group that shares its τ² has the I² of the whole model, and a Q of its own.
    whole = analysis if analysis.share is None else analysis.share[0]
    from_q, *ends = _from_q(analysis).tolist()
    own = _from_q(whole)[1:]
    if whole.model.method not in _FROM_Q:
        own = i2.from_tau2(np.array(solved.tau2_ci()), whole.typical_variance)
    return {"i2_ci": tuple(own.tolist()), "i2_from_q": from_q, "i2_from_q_ci": tuple(ends)}


def _from_q(analysis: Analysis) -> Floats:
    return i2.from_q(analysis.solved.spread.q, analysis.q_dof, analysis.model.level)


def quantities(numbers: Mapping[str, Any]) -> dict[str, float]:
    """Return the `I2_NAMES` as cells of a workbook."""
    ends = {
        f"{name}_{end}": value
        for name in ("i2_ci", "i2_from_q_ci")
        for end, value in zip(("low", "high"), numbers[name], strict=True)
    }
    return {"i2_from_q": numbers["i2_from_q"]} | ends


def followed_by(cells: Mapping[str, Any], last: Mapping[str, Any]) -> dict[str, Any]:
    """Put some cells at the end, so that the rows of a workbook's summary keep their places."""
    return {name: value for name, value in cells.items() if name not in last} | dict(last)


def source_of_i2(method: str) -> str:
    """Return what a fit's `i2` is worked out from."""
    return "Q" if method in _FROM_Q else "τ²"


def i2_facts(
    own: float, numbers: Mapping[str, Any], method: str, level: float, name: str = "I²"
) -> list[tuple[str, str]]:
    """Return the lines of a summary: the fit's `own` I², and that from Q if it is another."""
    text = _text(own, numbers["i2_ci"], level)
    if method in _FROM_Q:
        return [(name, f"{text}, from Q, by {_FORMULA}")]
    return [(name, f"{text}, from tau² as in metafor"), _from_q_fact(numbers, level, name)]


def facts_of(analysis: Analysis) -> list[tuple[str, str]]:
    """Return those lines for a pooled fit. A group that shares its τ² has two that differ."""
    numbers, level, own = i2_numbers(analysis), analysis.model.level, analysis.solved.spread.i2
    if analysis.share is None:
        return i2_facts(own, numbers, analysis.model.method, level)
    source = source_of_i2(analysis.share[0].model.method).replace("τ", "tau")
    text = f"{_text(own, numbers['i2_ci'], level)}, within all the groups, from {source}"
    return [("I²", text), _from_q_fact(numbers, level, "I²")]


def _from_q_fact(numbers: Mapping[str, Any], level: float, name: str) -> tuple[str, str]:
    text = _text(numbers["i2_from_q"], numbers["i2_from_q_ci"], level)
    return f"{name} from Q", f"{text}, by {_FORMULA}"


def _text(value: float, limits: tuple[float, float], level: float) -> str:
    low, high = limits
    if np.isnan(low):
        return f"{value:.1f}%"
    apart = "" if low - 0.05 <= value <= high + 0.05 else ", which misses the estimate"
    return f"{value:.1f}% ({percent(level)} CI {low:.1f} to {high:.1f}{apart})"
