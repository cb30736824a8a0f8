"""Simulate the bias and coverage of three ways to pool, and print the table of docs/pooling.md."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

import pdes  # noqa: F401

REVIEWS = 2000
METHODS = {
    "REML, z": {},
    "REML, Knapp–Hartung": {"test": "knha"},
    "one-stage, z": {"method": "one_stage"},
    "one-stage, t": {"method": "one_stage", "test": "t"},
}
rng = np.random.default_rng(1)


def means(theta: np.ndarray, least: int, most: int, skewed: bool = False) -> pd.DataFrame:
    n, table = rng.integers(least, most + 1, len(theta)), {}
    for side, shift in (("1", theta), ("2", 0)):
        people = rng.normal(size=(len(n), most))
        if skewed:
            people = (np.exp(people) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
        people[np.arange(most) >= n[:, None]] = np.nan
        table[f"mean{side}"] = shift + np.nanmean(people, axis=1)
        table |= {f"sd{side}": np.nanstd(people, axis=1, ddof=1), f"n{side}": n}
    return pd.DataFrame(table).es.hedges(ci="normal")


def shares(theta: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"events": rng.binomial(50, special.expit(theta)), "n": 50}).es.proportion()


def odds(theta: np.ndarray) -> pd.DataFrame:
    n, base = rng.integers(50, 200, len(theta)), special.logit(0.02)
    events = rng.binomial(n, special.expit([base + theta, base + 0 * theta]))
    table = pd.DataFrame({"events1": events[0], "n1": n, "events2": events[1], "n2": n})
    return table.es.odds_ratio()


CASES = (
    ("Few: 3 studies of 20–59 a group; g 0.5", 3, 0.5, 0.3, lambda t: means(t, 20, 59)),
    ("Few: 5 of 20–59", 5, 0.5, 0.3, lambda t: means(t, 20, 59)),
    ("Ordinary: 20 of 20–59", 20, 0.5, 0.3, lambda t: means(t, 20, 59)),
    ("Small: 100 of 5–12; g 1", 100, 1, 0.3, lambda t: means(t, 5, 12)),
    ("Tiny: 100 of 3–6; g 1.5, τ 0.5", 100, 1.5, 0.5, lambda t: means(t, 3, 6)),
    ("Rare: 20 samples of 50; 1%, τ 0.5", 20, special.logit(0.01), 0.5, shares),
    ("Rare: 20 of 50–199; 2% at baseline, log OR −1, τ 0.5", 20, -1, 0.5, odds),
    ("Skewed: 100 of 5–12, log-normal; g 1", 100, 1, 0.3, lambda t: means(t, 5, 12, skewed=True)),
)


def rows() -> Iterator[list[str]]:
    for name, k, mu, tau, make in CASES:
        table = make(rng.normal(mu, tau, REVIEWS * k)).assign(key=np.arange(REVIEWS * k) // k)
        cells = [name]
        for options in METHODS.values():
            fits = table.es.pool_by("key", **options).dropna(subset="pi_low")
            spans = special.ndtr((fits[["pi_low", "pi_high"]].to_numpy() - mu) / tau)
            covered = ((fits["ci_low"] <= mu) & (mu <= fits["ci_high"])).mean()
            bias, lost = fits["estimate"].mean() - mu, REVIEWS - len(fits)
            cell = f"{bias:+.2f}, {100 * covered:.0f}, {100 * np.diff(spans).mean():.0f}"
            cells.append(cell.replace("-", "−") + f" ({lost} with no estimate)" * bool(lost))
        yield cells


if __name__ == "__main__":
    print("| Studies |", " | ".join(METHODS), "|\n" + "|---" * (1 + len(METHODS)) + "|")
    for cells in rows():
        print("|", " | ".join(cells), "|", flush=True)
