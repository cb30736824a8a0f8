"""Array types, and the blocks in which long arrays are worked through."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# NumPy's stubs widen float64 arithmetic differently in every release, so the dtype is left open.
Floats: TypeAlias = NDArray[Any]
Integers: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]

# Temporaries of this many numbers stay in the processor's cache.
BLOCK = 16_384


def blocks(length: int, size: int = BLOCK) -> Iterator[slice]:
    """Cover `range(length)` with slices; an empty range gets one, so results keep their shape."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, max(length, 1), size))
