"""Whether a result still gives what it gave when it was stored."""

import math
import re

from tests.data.make_format2 import CALLS, outputs

# These are worked out afresh from a stored fit. The test now allows for heterogeneity, and the
# others keep the fit's cautions; each is checked in tests/results.
SINCE_CORRECTED = (
    r"/asymmetry/(statistic|p_value|notes|repr)|/(absolute|trim_and_fill)/(notes|repr)"
)


def differences(now, then, where=""):
    """Yield what was lost or changed. Attributes, columns and sheets may have been added."""
    if isinstance(then, dict) and isinstance(now, dict):
        for name, value in then.items():
            if name in now:
                yield from differences(now[name], value, f"{where}/{name}")
            else:
                yield f"{where}/{name} is missing or refused"
    elif isinstance(then, list) and isinstance(now, list) and has_its_rows(now, then, where):
        for at, pair in enumerate(zip(now, then, strict=False)):
            yield from differences(*pair, f"{where}/{at}")
    elif not is_same(now, then):
        yield f"{where} is {now!r}, and was {then!r}"


def has_its_rows(now, then, where):
    """A workbook's summary may have gained rows at its end."""
    return len(now) == len(then) or ("/workbook/Summary/" in where and len(now) > len(then))


def is_same(now, then):
    if isinstance(then, float) and isinstance(now, int | float):
        return math.isclose(now, then, rel_tol=1e-6, abs_tol=1e-9)
    return now == then


def without_reading(value):
    """Drop what results have gained, and realign the rest: the columns read, and which I² it is."""
    if isinstance(value, dict):
        return {name: without_reading(item) for name, item in value.items()}
    if isinstance(value, list):
        kept = [
            item
            for item in value
            if not re.match(r"  (Read|Direction|H²|(Residual )?I² from Q)  ", str(item))
        ]
        return list(map(without_reading, kept))
    if not isinstance(value, str):
        return value
    value = re.sub(
        r"(I² +[\d.]+%).*(\(H².*|as in metafor|RevMan and meta|all the groups, from .*)$",
        r"\1",
        value,
    )
    value = re.sub(r"(I² = \d+%) \(from (τ²|Q)\)", r"\1", value)
    value = re.sub(r" I² is [^.]*RevMan\.", "", value)
    sentences = r"(The columns read were|Effects are) .*?\. (?=[A-Z])"
    return re.sub(r"  +", "  ", re.sub(sentences, "", value))


def assert_kept(result, expected, corrected=None):
    """`corrected` matches the places of what was wrong then, and is tested elsewhere."""
    methods = [name for name in CALLS if name in expected]
    changes = list(
        differences(without_reading(outputs(result, methods)), without_reading(expected))
    )
    changes = [change for change in changes if not (corrected and re.match(corrected, change))]
    changes = [change for change in changes if not re.match(SINCE_CORRECTED, change)]
    assert not changes, "\n".join(changes[:20])
