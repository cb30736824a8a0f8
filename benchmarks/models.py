"""Time the larger models beside metafor and pimeta, and check that their answers agree.

It needs pimeta, and Rscript with metafor, lme4 and BiasedUrn. Name sections to run only those.
"""

import subprocess
import tempfile
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pimeta
from scipy import special, stats
from timing import Row, agree, peak_bytes, print_table, seconds, timed

import pdes

HERE = Path(__file__).parent
DATA = HERE.parent / "tests" / "data" / "metadat"


def metafor(job: str, table: pd.DataFrame) -> tuple[float, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "table.csv"), index=False)
        output = subprocess.check_output(["Rscript", HERE / "models.R", job, path])
    numbers = np.array(output.split(), dtype=float)
    return numbers[0], numbers[1:]


def dependent(k: int, studies: int, species: int, seed: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    study, kind = np.arange(k) * studies // k, rng.integers(0, species, k)
    x, vi = rng.normal(size=k), 2 / rng.integers(5, 100, k)
    true = 0.3 + 0.1 * x + rng.normal(0, 0.3, studies)[study] + rng.normal(0, 0.2, species)[kind]
    yi = rng.normal(true, np.sqrt(vi + 0.04))
    return pd.DataFrame({"study": study, "species": kind, "x": x, "yi": yi, "vi": vi})


def mixed() -> Iterator[Row]:
    table = dependent(1000, 200, 30)
    data, y = table.assign(row=range(len(table))), table["yi"].to_numpy()
    v = table.es.covariance("study", rho=0.6).toarray()
    levels = ["~ 1 | study/row", "~ 1 | species"]
    for job, name, factor, ours, peer in (
        (
            "crossed",
            "1,000 effects, 200 studies crossed with 30 species",
            300,
            lambda: table.es.regress("x", nested="study", crossed="species"),
            lambda: pimeta.rma_mv(y, data["vi"], mods=data[["x"]].values, data=data, random=levels),
        ),
        (
            "correlated",
            "1,000 effects in 200 studies, `rho=0.6`",
            10,
            lambda: table.es.pool(nested="study", rho=0.6),
            lambda: pimeta.rma_mv(y, V=v, data=data, random=levels[0]),
        ),
    ):
        estimates, time = ours().to_frame()["estimate"], seconds(ours)
        variances = ours().components["variance"].sort_index(key=lambda i: i != "study")
        theirs, numbers = metafor(job, table)
        order = [name for name in ("study", "row", "species") if name in variances]
        agree(job, [*estimates, *variances[order]], numbers, 1e-4)
        yield timed(name, "`rma.mv`" + ", sparse" * (job != "crossed"), time, theirs, factor)
        start, found = timeit.default_timer(), peer()
        theirs = timeit.default_timer() - start
        agree(job, estimates, found.beta, 1e-3)
        yield timed(name, "pimeta", time, theirs, 1)


def large_mixed() -> Iterator[Row]:
    table = dependent(100_000, 20_000, 500)

    def work() -> pd.DataFrame:
        return table.es.regress("x", nested="study", crossed="species").components

    agree("large", work()["variance"], [0.09, 0.04, 0.04], 0.01)
    time, peak = timeit.timeit(work, number=1), peak_bytes(work)[0]
    name = "100,000 effects, 20,000 studies crossed with 500 species"
    used = f"{time:.2g} s, {peak / 1e6:,.0f} MB"
    yield name, "", used, "", "under 60 s and 2 GB", time < 60 and peak < 2e9


def small_designs() -> Iterator[Row]:
    rng, tables, ours = np.random.default_rng(3), [], []
    for number in range(1000):
        k = rng.integers(5, 31)
        table = dependent(k, rng.integers(2, min(k, 11)), rng.integers(2, 7), number)
        table["yi"] *= rng.choice([0.3, 1, 5])
        table["vi"] *= np.exp(rng.normal(0, rng.choice([0.1, 1.5]), k))
        rho, method = rng.choice([0, 0.5, 0.9]), rng.choice(["reml", "ml"])
        crossed, moderated = rng.integers(0, 2, 2)
        options = {"method": method, "nested": "study", "crossed": ["species"] * crossed}
        fit = table.es.regress if moderated else table.es.pool
        ours.append(fit(*["x"] * moderated, rho=rho, **options).log_likelihood)
        choices = {"rho": rho, "method": method, "crossed": crossed, "moderated": moderated}
        tables.append(table.assign(design=number, **choices))
    gaps = np.array(ours) - metafor("designs", pd.concat(tables))[1]
    below, above = (gaps < -1e-6).sum(), (gaps > 1e-3).sum()
    result = f"{below} below, {above} above; {np.isnan(gaps).sum()} not fitted by it"
    yield "Likelihoods of 1,000 small designs", "`rma.mv`", result, "", "none below", not below


def one_stage() -> Iterator[Row]:
    odds, shares = (pd.read_csv(DATA / f"{name}.csv") for name in ("nielweise2007", "pritz1997"))
    for job, name, factor, table, method in (
        ("odds", "One-stage odds ratios, nielweise2007", 100, odds, "odds_ratio"),
        ("proportions", "One-stage proportions, pritz1997", 1, shares, "proportion"),
    ):

        def ours(table: pd.DataFrame = table, method: str = method) -> object:
            return getattr(table.es, method)().es.pool("one_stage")

        time, (theirs, numbers) = seconds(ours), metafor(job, table)
        agree(job, [ours().estimate, ours().tau2], numbers, 2e-3)
        yield timed(name, "`rma.glmm`", time, theirs, factor)

    # pimeta cannot take a study in which everyone has the event.
    shares = shares[shares["xi"] < shares["ni"]]

    def peer() -> object:
        return pimeta.rma_glmm("PLO", xi=shares["xi"].tolist(), ni=shares["ni"].tolist())

    agree("pimeta", ours(shares).estimate, peer().beta, 2e-3)
    yield timed(name, "pimeta", seconds(lambda: ours(shares)), seconds(peer, 2), 1)


def many_one_stage() -> Iterator[Row]:
    rng, size = np.random.default_rng(4), 200_000
    theta, n = rng.normal(0.5, 0.3, size), rng.integers(5, 40, size)
    means = {"mean1": rng.normal(theta, np.sqrt(2 / n)), "mean2": 0, "sd1": 1, "sd2": 1}
    events = {"events1": rng.binomial(5 * n, special.expit(theta - 3)), "n1": 5 * n}
    control = {"events2": rng.binomial(5 * n, special.expit(-3)), "n2": 5 * n}
    for name, table in (
        ("Hedges' g", pd.DataFrame(means | {"n1": n, "n2": n}).es.hedges()),
        ("proportions", pd.DataFrame(events).set_axis(["events", "n"], axis=1).es.proportion()),
        ("odds ratios", pd.DataFrame(events | control).es.odds_ratio()),
    ):
        start, table["key"] = timeit.default_timer(), np.arange(size) // 20
        found = table.es.pool_by("key", method="one_stage")
        time = timeit.default_timer() - start
        first = table.head(20).es.pool("one_stage").estimate
        agree(name, [found["estimate"].iloc[0], found["se"].isna().sum()], [first, 0], 1e-6)
        job = f"10,000 one-stage reviews of 20 studies, {name}"
        yield job, "", f"{time:.2g} s", "", "under 20 s", time < 20


def sparse_tables() -> Iterator[Row]:
    """Hold each fit against a grid of SciPy's hypergeometric likelihoods."""
    rng, theta, bad, refused = np.random.default_rng(5), np.arange(-90, 90, 0.1), 0, 0
    mu, tau = (
        own.ravel() for own in np.meshgrid(np.arange(-12, 12.1, 0.5), np.geomspace(0.1, 12, 20))
    )
    kernel = 0.1 * stats.norm.pdf(theta[:, None], mu, tau)
    for _ in range(2000):
        n1, n2 = rng.integers(3, rng.choice([15, 200]), (2, k := rng.integers(2, 13)))
        base, effect = (
            rng.normal(rng.uniform(-5, -1), 0.5, k),
            rng.normal(0, rng.choice([0.3, 2]), k),
        )
        a, c = rng.binomial(n1, special.expit(base + effect)), rng.binomial(n2, special.expit(base))
        curves = []
        for x, total, first, second in zip(a, a + c, n1, n2, strict=True):
            j = np.arange(max(total - second, 0), min(total, first) + 1)
            logs = stats.hypergeom.logpmf(j, first + second, total, first) + np.outer(theta, j)
            curves.append(special.softmax(logs, axis=1)[:, x - j[0]])
        heights = np.log(np.array(curves) @ kernel + 1e-300).sum(axis=0)
        table = pd.DataFrame({"events1": a, "n1": n1, "events2": c, "n2": n2}).es.odds_ratio()
        try:
            bad += table.es.pool("one_stage").log_likelihood < heights.max() - 1e-5
        except pdes.InputError as error:
            # With no maximum, the grid is as high at its edge as anywhere, or nearly.
            edge = heights[(np.abs(mu) == 12) | (tau == tau.max())].max()
            bad += "converge" in str(error) or heights.max() > edge + 0.02
            refused += 1
    result = f"{bad} wrong; {refused} have no maximum"
    yield "2,000 sparse tables, one-stage", "a grid", result, "", "none wrong", not bad


def network() -> Iterator[Row]:
    rng, true, rows = np.random.default_rng(6), np.linspace(0, 1, 50), []
    for study in range(2000):
        for arm in rng.choice(50, rng.choice([2, 2, 2, 3]), replace=False):
            n = rng.integers(20, 200)
            rows.append((study, f"T{arm:02}", rng.normal(true[arm], np.sqrt(0.02 + 1 / n)), 1.0, n))
    table = pd.DataFrame(rows, columns=["study", "arm", "mean", "sd", "n"])
    pairs = table.merge(table, on="study", suffixes=("1", "2")).query("arm1 < arm2")
    columns = pairs.es.mean_difference()[["effect", "se", "arm1", "arm2", "study"]]
    name = "A network of 2,000 studies and 50 treatments"
    time = seconds(lambda: table.es.network(measure="mean_difference"), 2)
    yield f"{name}, REML", "", f"{time:.2g} s", "", "under 2 s", time < 2
    start, found = timeit.default_timer(), pimeta.netmeta(*columns.to_dict("list").values())
    theirs = timeit.default_timer() - start
    fit = columns.es.network(method="dl")
    agree("network", [fit.tau2, fit.q / found.Q], [found.tau2, 1], 1e-6)
    # pimeta's estimates lose digits at this size, so least squares on the arms is the reference.
    root = (1 / table["n"].to_numpy() + fit.tau2 / 2) ** -0.5
    design = np.c_[pd.get_dummies(table["arm"], drop_first=True), pd.get_dummies(table["study"])]
    direct = np.linalg.lstsq(design * root[:, None], table["mean"] * root, rcond=None)[0]
    agree("network", fit.league().iloc[1:, 0], direct[:49], 1e-6)
    ours = seconds(lambda: columns.es.network(method="dl"), 2)
    yield timed(f"{name}, DerSimonian–Laird", "pimeta", ours, theirs, 1)


def how_sure() -> Iterator[Row]:
    table = dependent(50, 50, 5)
    sets = {f"without {at}": table.index != at for at in range(50)}
    choices = {
        "method": ["reml", "ml", "dl", "pm", "sj"],
        "test": ["z", "knha", "knha_bounded", "t"],
    }
    time = seconds(lambda: table.es.multiverse(where=sets, **choices), 2)
    yield "`multiverse()`, 1,000 fits of 50 studies", "", f"{time:.2g} s", "", "under 2 s", time < 2
    time = seconds(lambda fit=table.es.pool(): fit.bayes(tau_scale=0.5))  # noqa: B008
    yield "`bayes()`, 50 studies", "", f"{1000 * time:.2g} ms", "", "under 50 ms", time < 0.05


def growth() -> Iterator[Row]:
    """Ten times the rows should take about ten times the time and the memory."""

    def table_of(k: int) -> pd.DataFrame:
        rng, table = np.random.default_rng(7), dependent(k, k // 4, 30)
        events = {name: rng.binomial(60, rng.beta(5, 15, k)) for name in ("events1", "events2")}
        arms = {"arm1": np.arange(k) % 9, "arm2": rng.integers(9, 12, k), "trial": np.arange(k)}
        return table.assign(**events, **arms, n1=60, n2=60, outcome=np.arange(k) % 4)

    def cells(t: pd.DataFrame) -> pd.DataFrame:
        counts = {"tp": 60 - t["events1"], "fn": t["events1"], "tn": 60 - t["events2"]}
        return pd.DataFrame(counts | {"fp": t["events2"]})

    plain, pairs = ["yi", "vi"], ["yi", "vi", "arm1", "arm2", "trial"]
    jobs = {
        "`pool(nested, crossed, rho, cluster)`": lambda t: t.es.pool(
            nested="study", crossed="species", rho=0.5, cluster="study"
        ).blup(),
        "`covariance()` and `aggregate()`": lambda t: (
            t.es.covariance("study", rho=0.5),
            t.es.aggregate("study", rho=0.5),
        )[1],
        "`multivariate()`": lambda t: t.es.multivariate("study", "outcome", rho=0.5).to_frame(),
        '`pool("one_stage")`': lambda t: (
            t.drop(columns="study").es.odds_ratio().es.pool("one_stage").to_frame()
        ),
        "`diagnostic()`": lambda t: cells(t.head(len(t) // 20)).es.diagnostic().to_frame(),
        "`network()`": lambda t: t[pairs].es.network(study="trial").split(),
        "`asymmetry()`": lambda t: t.es.pool(cluster="study").asymmetry().to_frame(),
        "`selection()`": lambda t: t[plain].es.pool().selection().to_frame(),
        "`bayes()`": lambda t: t[plain].es.pool().bayes(tau_scale=1).to_frame(),
        "`multiverse()`": lambda t: t[plain].es.multiverse().to_frame(),
    }
    for name, job in jobs.items():
        works = [partial(job, table_of(k)) for k in (4000, 40_000)]
        time = np.divide(*(seconds(work, 1) for work in works[::-1]))
        memory = np.divide(*(peak_bytes(work)[0] for work in works[::-1]))
        used = f"{time:.1f}× the time, {memory:.1f}× the memory"
        yield f"{name}, ten times the rows", "", "", used, "at most 15×", max(time, memory) <= 15


if __name__ == "__main__":
    print_table(
        (
            mixed,
            large_mixed,
            small_designs,
            one_stage,
            many_one_stage,
            sparse_tables,
            network,
            how_sure,
            growth,
        )
    )
