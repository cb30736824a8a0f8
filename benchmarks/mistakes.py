"""Plant extraction mistakes in real tables, and print how often `check()` finds them."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pdes  # noqa: F401

DATA = Path(__file__).parents[1] / "tests" / "data" / "metadat"
MEANS = {"m1i": "mean1", "sd1i": "sd1", "n1i": "n1", "m2i": "mean2", "sd2i": "sd2", "n2i": "n2"}
SOURCES = ("normand1999", "curtis1998", "gibson2002", "michael2013")
Changes = dict[str, float]


def mistakes(row: pd.Series, other: pd.Series) -> Iterator[tuple[str, str, Changes]]:
    """Yield each mistake's description, the check meant for it, and the cells that it changes."""
    se = {f"sd{side}": row[f"sd{side}"] / np.sqrt(row[f"n{side}"]) for side in "12"}
    size = "n of 20 or more" if min(row["n1"], row["n2"]) >= 20 else "n under 20"
    yield f"SE for SD in one group, {size}", "se_as_sd", {"sd1": se["sd1"]}
    yield f"SE for SD in both groups, {size}", "se_as_sd", se
    yield "A mean ten times too large", "large_effect", {"mean1": 10 * row["mean1"]}
    yield "An SD ten times too large", "unequal_sds", {"sd2": 10 * row["sd2"]}
    yield "Another row's numbers", "duplicate", other.to_dict()
    yield "Another row's control group", "shared_control", other[["mean2", "sd2", "n2"]].to_dict()
    limits = row["mean2"] + np.array([-2, 2]) * se["sd2"]
    swapped = {"lower1": limits[0], "upper1": limits[1]}
    yield "The other group's interval", "mean_outside", swapped


def flags(table: pd.DataFrame) -> set[tuple[int, str]]:
    found = table.es.check()
    return set(zip(found["row"], found["check"], strict=True))


def skew_rate(sizes: pd.Series, sigma: float | None) -> float:
    """The share of samples of these sizes, normal or log-normal, whose quartiles are flagged."""
    rng, rows = np.random.default_rng(0), []
    for n in np.tile(sizes.astype(int), 20):
        sample = rng.normal(size=n) if sigma is None else rng.lognormal(sigma=sigma, size=n)
        rows.append([n, *np.quantile(sample, [0, 0.25, 0.5, 0.75, 1])])
    table = pd.DataFrame(rows, columns=["n", "min", "q1", "median", "q3", "max"])
    return sum(check == "skew" for _, check in flags(table)) / len(table)


def main() -> None:
    tables = [pd.read_csv(DATA / f"{name}.csv")[list(MEANS)] for name in SOURCES]
    tables = [table.rename(columns=MEANS).astype(float) for table in tables]
    outcomes, alarms = defaultdict(list), defaultdict(int)
    for table in tables:
        before = flags(table)
        for _, check in before:
            alarms[check] += 1
        for at, row in table.iterrows():
            other = table.iloc[(at + len(table) // 2) % len(table)]
            for name, check, changes in mistakes(row, other):
                planted = table.copy()
                planted.loc[at, list(changes)] = list(changes.values())
                new = {found for place, found in flags(planted) - before if place == at}
                if (at, check) not in before:
                    outcomes[name].append((check in new, bool(new)))

    print("| Mistake | Planted | Found by its check | Found by any |\n|---|---|---|---|")
    for name, found in sorted(outcomes.items()):
        own, either = np.mean(found, axis=0)
        print(f"| {name} | {len(found)} | {own:.0%} | {either:.0%} |")
    rows = pd.concat(tables)
    print(f"\n| Check | Flagged in the {len(rows)} rows as published |\n|---|---|")
    for check in ("se_as_sd", "large_effect", "unequal_sds", "duplicate", "shared_control"):
        print(f"| `{check}` | {alarms[check]} ({alarms[check] / len(rows):.1%}) |")
    sizes = rows.loc[rows["n1"] >= 20, "n1"]
    print(
        f"\nSkew: {skew_rate(sizes, 1):.0%} of log-normal, {skew_rate(sizes, None):.1%} of normal"
    )


if __name__ == "__main__":
    main()
