"""Time `related=` and `multivariate()` at their limits, each in a process of its own."""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

import pdes

# The model, its number of levels or outcomes, and its rows.
CASES = [
    ("related", 1000, 10_000),
    ("related", 100, 100_000),
    ("unstructured", 6, 99_996),
    ("unstructured", 12, 4848),
    ("diagonal", 12, 19_416),
    ("diagonal", 40, 240),
    ("compound", 40, 1000),
    ("ar1", 12, 35_604),
]


def fit(model: str, size: int, k: int) -> None:
    rng, rows = np.random.default_rng(0), np.arange(k)
    # Variances this uneven make the search take all its starts.
    vi = np.exp(rng.normal(-2.5, 1, k))
    table = pd.DataFrame({"vi": vi, "yi": rng.normal(0, np.sqrt(vi + 0.05)), "level": rows % size})
    table["study"] = rng.integers(0, k // 4, k) if model == "related" else rows // size
    table["yi"] += rng.normal(0, 0.3, k)[table["study"]]
    if model != "related":
        pdes.es(table).multivariate("study", "level", structure=model, rho=0.3)
        return
    matrix = 0.9 ** np.abs(np.subtract.outer(rows[:size], rows[:size]))
    of_levels = np.linalg.cholesky(matrix) @ rng.normal(0, 0.3, size) + rng.normal(0, 0.2, size)
    table["yi"] += of_levels[table["level"]]
    pdes.es(table).pool(nested="study", crossed="level", related={"level": pd.DataFrame(matrix)})


if __name__ == "__main__":
    if len(sys.argv) > 1:
        model, size, k = CASES[int(sys.argv[1])]
        fit(model, size, k)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        print(f"| {model} | {size:,} | {k:,} | {time.process_time():.0f} s | {peak:,} MB |")
    else:
        for case in range(len(CASES)):
            subprocess.run([sys.executable, __file__, str(case)], check=True)
