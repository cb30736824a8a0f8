"""Simulate the intervals that are only approximate, and print how often 95% ones cover."""

from itertools import product

import numpy as np
import pandas as pd

import pdes  # noqa: F401

DRAWS = 40_000
RANDOM = np.random.default_rng(0)
CASES = list(product((0, 0.5, 0.8), (0, 0.5, 1.5)))


def pairs(n: int, r: float, delta: float) -> tuple[np.ndarray, np.ndarray]:
    """Two results a participant, with unit SDs; the second is higher by delta."""
    first, noise = RANDOM.normal(size=(2, DRAWS, n))
    return first, r * first + np.sqrt(1 - r * r) * noise + delta


def moments(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {f"mean_{name}": values.mean(axis=1), f"sd_{name}": values.std(axis=1, ddof=1)}


def before_after(n: int, r: float, delta: float) -> pd.DataFrame:
    pre, post = pairs(n, r, delta)
    columns = moments("pre", pre) | moments("post", post) | moments("diff", post - pre)
    return pd.DataFrame(columns).assign(n=n)


def crossover(n: int, r: float, delta: float) -> pd.DataFrame:
    columns = {}
    for order in ("ab", "ba"):
        b, a = pairs(n, r, delta)
        for name, values in (("a", a), ("b", b), ("diff", a - b)):
            columns |= moments(f"{name}_{order}", values)
    return pd.DataFrame(columns).assign(n_ab=n, n_ba=n)


def controlled(n: int, r: float, delta: float) -> pd.DataFrame:
    columns = {}
    for side, shift in (("1", delta), ("2", 0)):
        pre, post = pairs(n, r, shift)
        columns |= moments(f"pre{side}", pre) | moments(f"post{side}", post)
    return pd.DataFrame(columns).assign(n1=n, n2=n, r=r)


def report(name: str, results: list[pd.DataFrame]) -> None:
    covered = [
        ((found["ci_low"] < delta) & (delta < found["ci_high"])).mean()
        for found, (_, delta) in zip(results, CASES, strict=True)
    ]
    ratios = [found["variance"].mean() / found["effect"].var() for found in results]
    print(
        f"{name}: covers {min(covered):.1%} to {max(covered):.1%}; "
        f"variance is {min(ratios):.2f} to {max(ratios):.2f} times the true one"
    )


def main() -> None:
    for n in (6, 15, 50):
        report(f"paired, n = {n}", [before_after(n, *case).es.paired() for case in CASES])
    for n, divisor in product((6, 15, 50), ("pooled", "separate")):
        tables = [controlled(n, *case) for case in CASES]
        results = [table.es.controlled_change(standardizer=divisor) for table in tables]
        report(f"controlled_change, n = {n}, {divisor}", results)
    for n, dof in product((6, 15), ("design", "satterthwaite")):
        results = [crossover(n, *case).es.crossover(dof=dof) for case in CASES]
        report(f"crossover, {n} a sequence, {dof}", results)


if __name__ == "__main__":
    main()
