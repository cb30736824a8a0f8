"""Headers of columns that give no effect, and say how a row's statistics are to be taken."""

from functools import lru_cache

from pdes._columns.headers import labels
from pdes._columns.headers.words import split
from pdes._columns.output_names import REVERSED

FLIPPING = {"reverse", "reversed", "reversal", "rev", "flip", "flipped", "invert", "inverted"}
FLIPPING |= {"inverse", "negate", "negated"}
_DIRECTION = {"direction", "dir", "directionality", "polarity", "valence", "orientation"}
_DIRECTION |= {"multiplier", "sign", "improvement", "favours", "favors"}
_DIRECTION |= {"multiplication", "multiply"}
_COMPASS = {"lat", "latitude", "lon", "long", "longitude", "wind"}
_BETTER = {"better", "worse", "good", "bad", "beneficial", "desirable"}
_BETTER |= {"score", "scores", "more", "less", "indicates", "equals", "is"}
_DESIGN = {"design", "crossover", "paired", "clustered"}
_WITHIN = {"within", "repeated", "subject", "subjects", "participants", "measures", "is"}
_PROSE = {"note", "notes", "comment", "comments"}


@lru_cache(maxsize=65536)
def qualifier_named(header: str) -> str:
    """Return "clusters", "design", "direction", "spread", "level", "tails", "constant" or ""."""
    words = set(split(header))
    if header.endswith(REVERSED) or words & _PROSE:
        return ""
    sized = words & {"cluster", "clusters"} and words & {"size", "sizes", "n", "number", "m"}
    better = words & _BETTER and words & {"higher", "lower", "high", "low"}
    of_a_kind = words - {"type", "statistical", "of"} in ({"study"}, {"test"}) and words != {
        "study"
    }
    kinds = {
        "clusters": sized
        or words & {"icc", "deff", "intracluster"}
        or words == {"design", "effect"},
        "design": words & _DESIGN
        or of_a_kind
        or (words <= _WITHIN and words & {"within", "repeated"}),
        "direction": (words & (FLIPPING | _DIRECTION) or better) and not words & _COMPASS,
        "spread": labels.names_kinds_of_spread(header),
        "level": "level" in words and words & {"ci", "confidence", "conf"},
        "tails": words & {"tail", "tails", "tailed", "sided", "sides"},
        "constant": labels.names_a_constant(header),
    }
    return next((kind for kind, is_named in kinds.items() if is_named), "")
