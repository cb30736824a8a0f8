"""Time plans of many analyses beside the same loop in metafor. It needs Rscript with metafor."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Row, agree, print_table, seconds, timed

import pdes

START = """\
[tables.trials]
file = "trials.csv"
columns = { mean1 = "M1", sd1 = "S1", n1 = "N1", mean2 = "M2", sd2 = "S2", n2 = "N2" }
[defaults]
columns = { study = "Trial" }
effects = { measure = "hedges" }
"""


def sheet(count: int) -> pd.DataFrame:
    rng, size = np.random.default_rng(1), 10 * count
    names = {
        "Trial": [f"Trial {n % 10}" for n in range(size)],
        "Outcome": [f"Outcome {n // 10:04}" for n in range(size)],
    }
    means = {"M1": rng.normal(0.4, 0.4, size), "M2": rng.normal(0, 0.2, size)}
    sds = {name: rng.uniform(0.8, 1.2, size) for name in ("S1", "S2")}
    sizes = {name: rng.integers(20, 90, size) for name in ("N1", "N2")}
    return pd.DataFrame(names | means | sds | sizes).round(3)


def by_each(count: int) -> str:
    return '[[analyses]]\nname = "All"\neach = "Outcome"\n'


def one_by_one(count: int) -> str:
    entry = '[[analyses]]\nname = "A{0}"\nwhere = "Outcome == \'Outcome {0:04}\'"\n'
    return "".join(map(entry.format, range(count)))


def no_two_alike(count: int) -> str:
    """A level of its own keeps each analysis from being computed with the others."""
    entries = enumerate(one_by_one(count).split("[[analyses]]\n")[1:])
    return "".join(f"[[analyses]]\nmodel.level = {0.95 - n / 1e6}\n{keys}" for n, keys in entries)


def estimates(plan: Path) -> np.ndarray:
    review = pdes.run(plan)
    assert not review.failures
    # The notes are part of the work.
    str(review)
    return review.to_frame()["estimate"].to_numpy()


def plans() -> Iterator[Row]:
    ways = {"one `each`": by_each, "a `where` each": one_by_one, "no two alike": no_two_alike}
    with tempfile.TemporaryDirectory() as folder:
        plan, table = Path(folder, "review.toml"), Path(folder, "trials.csv")
        sheet(200).to_csv(table, index=False)
        output = subprocess.check_output(["Rscript", Path(__file__).with_name("plans.R"), table])
        theirs, *numbers = map(float, output.split())
        for name, analyses in ways.items():
            times = []
            for count in (200, 2000):
                sheet(count).to_csv(table, index=False)
                plan.write_text(START + analyses(count))
                times.append(seconds(partial(estimates, plan), repeat=2))
                if count == 200:
                    agree(name, estimates(plan), numbers, 1e-4, share=0.99)
            yield timed(f"200 analyses, {name}", "`escalc` and `rma`", times[0], theirs, 3)
            yield timed(f"2,000 analyses, {name}", "200 analyses", times[1], times[0], 0.1)


if __name__ == "__main__":
    print_table([plans])
