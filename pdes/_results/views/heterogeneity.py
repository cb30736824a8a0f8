"""I² by its two definitions, as numbers and in words that say which is which."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pdes._arrays import Floats
from pdes._formatting import percent
from pdes._models.solving.analysis import Analysis
from pdes._pooling.independent import i2

I2_NAMES = ("i2_ci", "i2_from_q", "i2_from_q_ci")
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
        own = i2.from_tau2(np.array(solved.tau2_ci()), solved.typical_variance())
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

    def text(value: float, limits: tuple[float, float]) -> str:
        interval = f" ({percent(level)} CI {limits[0]:.1f} to {limits[1]:.1f})"
        return f"{value:.1f}%" + ("" if np.isnan(limits[0]) else interval)

    if method in _FROM_Q:
        return [(name, f"{text(own, numbers['i2_ci'])}, from Q as in RevMan and meta")]
    from_q = text(numbers["i2_from_q"], numbers["i2_from_q_ci"])
    return [
        (name, f"{text(own, numbers['i2_ci'])}, from tau² as in metafor"),
        (f"{name} from Q", f"{from_q}, as in RevMan and meta"),
    ]
