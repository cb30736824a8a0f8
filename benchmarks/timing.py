"""What the benchmarks share: timing, a check of agreement, and a table of results."""

import sys
import timeit
import tracemalloc
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

Row = tuple[str, str, str, str, str, bool]


def seconds(work: Callable[[], object], repeat: int = 5) -> float:
    """The best of several runs, after one that fills the caches."""
    work()
    return min(timeit.repeat(work, number=1, repeat=repeat))


def agree(job: str, ours: object, theirs: object, tolerance: float, share: float = 1) -> None:
    gaps = np.abs(np.asarray(ours) - np.asarray(theirs))
    within = np.mean(gaps < tolerance)
    print(f"{job}: {within:.2%} of answers within {tolerance:g}", file=sys.stderr)
    if within < share:
        sys.exit(f"{job}: the answers differ, by up to {np.nanmax(gaps):g}")


def timed(job: str, peer: str, ours: float, theirs: float, factor: float) -> Row:
    """A row of the table. We must be `factor` times faster; below 1, we may be slower."""
    times = " / ".join(f"{t:.3g} s" if t >= 1 else f"{t * 1000:.3g} ms" for t in (ours, theirs))
    if factor >= 1:
        result, target = (
            f"{theirs / ours:,.{int(theirs < 10 * ours)}f}× faster",
            f"{factor:g}× faster".removeprefix("1× "),
        )
    else:
        result, target = f"{ours / theirs:.2f}× its time", f"at most {1 / factor:.2g}×"
    return job, peer, times, result, target, theirs / ours >= factor


def peak_bytes(work: Callable[[], pd.DataFrame]) -> tuple[int, pd.DataFrame]:
    """Count NumPy's and Python's peak, and add Arrow's text, which tracemalloc cannot see."""
    tracemalloc.start()
    result = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak + result.select_dtypes(exclude="number").memory_usage(index=False).sum(), result


def print_table(sections: Iterable[Callable[[], Iterator[Row]]]) -> None:
    """Run the sections named on the command line, or all of them."""
    print("| Job | Against | Ours / theirs | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    for section in sections:
        for *cells, met in section() if section.__name__ in sys.argv or not sys.argv[1:] else ():
            print("|", " | ".join([*cells, "yes" if met else "**no**"]), "|", flush=True)
