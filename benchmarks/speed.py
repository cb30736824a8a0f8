"""Time pdes beside its peers, check that their answers agree, and print a table.

It needs PyMARE, and Rscript with metafor. It exits with 1 if answers differ.
"""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from pymare.estimators import VarianceBasedLikelihoodEstimator
from scipy import special
from statsmodels.stats.meta_analysis import effectsize_smd
from timing import Row, agree, peak_bytes, print_table, seconds, timed

import pdes

ROWS, GROUPS = 1_000_000, 100_000
SAMPLE_ROWS, SAMPLE_GROUPS = 20_000, 300


def studies(size: int) -> pd.DataFrame:
    rng, columns = np.random.default_rng(1), {}
    for side, mean in (("1", 0.4), ("2", 0)):
        columns[f"mean{side}"] = rng.normal(mean, 0.4, size)
        columns[f"sd{side}"] = rng.uniform(0.7, 1.4, size)
        columns[f"n{side}"] = rng.integers(5, 301, size)
    return pd.DataFrame(columns)


def groups(count: int, least: int, most: int) -> pd.DataFrame:
    rng = np.random.default_rng(2)
    key = np.repeat(np.arange(count), rng.integers(least, most + 1, count))
    variance = 2 / rng.integers(5, 301, len(key))
    effect = rng.normal(0.3, np.sqrt(variance + 0.04))
    return pd.DataFrame({"key": key, "effect": effect, "variance": variance})


def metafor(job: str, table: pd.DataFrame) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "table.csv"), index=False)
        command = ["Rscript", Path(__file__).with_name("metafor.R"), job, path]
        numbers = np.array(subprocess.check_output(command).split(), dtype=float)
    return numbers[0], numbers[1:].reshape(-1, 2)


def effect_sizes() -> Iterator[Row]:
    table = studies(ROWS)
    sample = table.head(SAMPLE_ROWS)
    root_k = np.sqrt(1 / sample["n1"] + 1 / sample["n2"]).to_numpy()
    for job, method, options, factor, tolerance in (
        ("`hedges()`", "hedges", {}, 30, 1e-5),
        ("`welch_e()`", "welch_e", {}, 30, 1e-5),
        # r* only approximates the exact limits.
        ('`hedges(ci="r_star")`', "hedges", {"ci": "r_star"}, 10, 0.02),
    ):
        found = getattr(sample.es, method)(unbiased=False, **options)
        t, dof = found["effect"].to_numpy() / root_k, found["dof"].to_numpy()

        def limits(t: np.ndarray = t, dof: np.ndarray = dof) -> np.ndarray:
            return np.array([special.nctdtrinc(dof, p, t) for p in (0.975, 0.025)])

        # nctdtrinc takes a t within about 0.001 of zero for zero, and is then off by that much.
        agree(job, found[["ci_low", "ci_high"]].T, limits() * root_k, tolerance, share=0.999)
        ours = seconds(lambda m=method, o=options: getattr(table.es, m)(**o))
        theirs = seconds(limits, 3) * ROWS / SAMPLE_ROWS
        yield timed(f"{job}, 1e6 rows", "SciPy's `nctdtrinc`", ours, theirs, factor)

    arrays = [column.to_numpy() for _, column in table.items()]
    # statsmodels approximates J.
    agree("normal", table.es.hedges(ci="normal")["effect"], effectsize_smd(*arrays)[0], 2e-3)
    ours = seconds(lambda: table.es.hedges(ci="normal"), 15)
    theirs = seconds(lambda: effectsize_smd(*arrays), 15)
    yield timed(
        '`hedges(ci="normal")`, 1e6 rows', "statsmodels' `effectsize_smd`", ours, theirs, 0.2
    )


def pooling() -> Iterator[Row]:
    table = groups(GROUPS, 3, 30)
    each, results = metafor("groups", table[table["key"] < SAMPLE_GROUPS])
    pooled = table.es.pool_by("key")[["estimate", "tau2"]].head(SAMPLE_GROUPS)
    # A peer may fail to converge, or stop at a lower peak.
    agree("pool_by and metafor", pooled, results, 1e-6, share=0.99)
    ours = seconds(lambda: table.es.pool_by("key"))
    yield timed(
        "`pool_by()`, 100,000 groups of 3 to 30", "a loop over `rma`", ours, each * GROUPS, 500
    )

    table = groups(GROUPS, 10, 10)
    y, v = (table[name].to_numpy().reshape(-1, 10).T.copy() for name in ("effect", "variance"))

    def pymare() -> np.ndarray:
        fit = VarianceBasedLikelihoodEstimator(method="REML").fit(y, v, np.ones((10, 1)))
        return np.column_stack([fit.params_["fe_params"].ravel(), fit.params_["tau2"].ravel()])

    pooled = table.es.pool_by("key")[["estimate", "tau2"]]
    agree("pool_by and PyMARE", pooled, pymare(), 1e-5, share=0.99)
    ours = seconds(lambda: table.es.pool_by("key"))
    yield timed("`pool_by()`, 100,000 groups of 10", "PyMARE's REML", ours, seconds(pymare, 2), 1)

    table = studies(20)
    each, results = metafor("review", table)
    fit = table.es.hedges().es.pool()
    agree("one review", [fit.estimate, fit.tau2], results[0], 1e-6)
    ours = seconds(lambda: [table.es.hedges().es.pool() for _ in range(100)], 3) / 100
    yield timed("`hedges()` then `pool()`, 20 studies", "`escalc` then `rma`", ours, each, 1)


def fiducial() -> Iterator[Row]:
    table = groups(10_000, 20, 20)
    each = metafor("groups", table[table["key"] < SAMPLE_GROUPS])[0]
    review = table.head(20)
    by_z, ours = (
        seconds(lambda test=test: [review.es.pool(test=test) for _ in range(100)]) / 100
        for test in ("z", "fiducial")
    )
    yield timed("A fiducial fit of 20 studies", "the z fit", ours, by_z, 1 / 2)
    pooled = table.es.pool_by("key", test="fiducial")
    agree("fiducial", pooled["pi_low"][0], review.es.pool(test="fiducial").pi_low, 1e-9)
    ours = seconds(lambda: table.es.pool_by("key", test="fiducial"))
    job = "Fiducial `pool_by()`, 10,000 groups of 20"
    yield timed(job, "a loop over `rma`", ours, each * 10_000, 100)
    for test in ("z", "fiducial"):
        ours = seconds(studies(20).es.hedges().es.pool(test=test).calibration)
        job = f"`calibration()`, 20 studies of g, {test}"
        yield timed(job, "200 calls of `rma`", ours, 200 * each, 1)


def importing() -> Iterator[Row]:
    def import_time(module: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
        )
        cached = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        return float(subprocess.check_output([sys.executable, "-c", code], env=cached))

    # In turns, since the machine's speed drifts.
    ours, theirs = np.min([[import_time("pdes"), import_time("pandas")] for _ in range(20)], axis=0)
    yield timed("`import pdes`", "`import pandas`", ours, theirs, 1 / 1.3)
    sheet = Path(__file__).parents[1] / "datasets" / "stroke.csv"
    script = f"""library(metafor); rma(measure = "SMD", m1i = mean1, sd1i = sd1, n1i = n1,
        m2i = mean2, sd2i = sd2, n2i = n2, data = read.csv("{sheet}"))"""
    ours, theirs = (
        seconds(lambda own=own: subprocess.run(own, check=True, capture_output=True))
        for own in ([sys.executable, "-m", "pdes", "analyze", sheet], ["Rscript", "-e", script])
    )
    yield timed("`pdes analyze`, as a process", "Rscript with metafor", ours, theirs, 1 / 1.6)


def reading() -> Iterator[Row]:
    table = studies(ROWS)
    ours, theirs = seconds(table.es.effects), seconds(table.es.hedges)
    yield timed("`effects()`, 1e6 rows", "`hedges()`", ours, theirs, 0.5)
    named = table.round(2).assign(study=[f"Study {at}" for at in range(ROWS)])
    for name, own in (("17 digits", table), ("names and 2 decimals", named)):
        with tempfile.TemporaryDirectory() as folder:
            own.to_csv(path := Path(folder, "table.csv"), index=False)
            agree("read", pdes.read(path)["mean1"], own["mean1"], 1e-15)
            ours, theirs = (seconds(partial(read, path)) for read in (pdes.read, pd.read_csv))
        yield timed(f"`read()`, 1e6 rows of {name}", "`pandas.read_csv`", ours, theirs, 1 / 3)


def scaling() -> Iterator[Row]:
    for job, small, large, work in (
        ("`hedges()`", studies(ROWS), studies(10 * ROWS), lambda table: table.es.hedges()),
        (
            "`pool_by()`",
            groups(GROUPS // 10, 3, 30),
            groups(GROUPS, 3, 30),
            lambda t: t.es.pool_by("key"),
        ),
    ):
        few, many = (seconds(lambda t=table, w=work: w(t), 3) for table in (small, large))
        sizes = f"{len(large):,} rows", f"{len(small):,} rows"
        times = f"{many:.3g} s / {few:.3g} s"
        yield (
            f"{job}, {sizes[0]}",
            sizes[1],
            times,
            f"{many / few:.1f}× its time",
            "at most 12×",
            many <= 12 * few,
        )
        peak, result = peak_bytes(lambda t=large, w=work: w(t))
        size = result.memory_usage().sum()
        memory = f"{peak / 1e6:,.0f} MB / {size / 1e6:,.0f} MB"
        yield (
            f"{job}, peak memory",
            "its result",
            memory,
            f"{peak / size:.1f}× its size",
            "at most 3×",
            peak <= 3 * size,
        )


def large_models() -> Iterator[Row]:
    table = groups(10_000, 10, 10).assign(dose=np.random.default_rng(3).normal(size=100_000))
    nested = table.head(20_000)
    for job, work in (
        ("`regress()`, 100,000 rows", lambda: table.es.regress("dose").coefficients),
        (
            "`regress(cluster=)`, 10,000 clusters of 10",
            lambda: table.es.regress("dose", cluster="key").coefficients,
        ),
        ("`multilevel()`, 2,000 clusters of 10", lambda: nested.es.multilevel("key").to_frame()),
    ):
        time, peak = seconds(work, 2), peak_bytes(work)[0]
        used = f"{time:.2g} s, {peak / 1e6:,.0f} MB"
        yield job, "", used, "", "under 10 s and 1 GB", time < 10 and peak < 1e9


def main() -> None:
    print_table((importing, reading, effect_sizes, pooling, fiducial, scaling, large_models))
    names = ("numpy", "pandas", "scipy", "statsmodels", "pandera", "pymare")
    libraries = ", ".join(f"{name} {version(name)}" for name in names)
    machine = f"{os.cpu_count()} cores, {platform.machine()}"
    print(f"\n{machine}, Python {platform.python_version()}, {libraries}")


if __name__ == "__main__":
    main()
