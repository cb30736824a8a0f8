import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import pdes  # noqa: F401
from tests.reference import DATA, PAPERS, assert_close, assert_matches, two_groups

ROWS = {"first": [2, 2.5**0.5, 5, 1, 1, 5], "second": [1, 2**0.5, 5, 0, 1, 10]}
CORRECTED = PAPERS["aoki"]


@pytest.mark.parametrize(
    ("example", "method", "printed"),
    [
        ("first", "hedges", (0.682379579593354, 0.484026380702367, -0.503527, 1.829381)),
        ("first", "welch_e", (0.668264936033828, 0.506830833214916, -0.503350, 1.796532)),
        ("second", "hedges", (0.82286529714397, 0.349443397657368, -0.248828, 1.866168)),
        ("second", "welch_e", (0.674259756444758, 0.41613476136966, -0.354146, 1.656260)),
    ],
)
def test_printed_examples(example, method, printed):
    run = getattr(two_groups(ROWS[example]).es, method)
    published = run(as_published=True).iloc[0]
    assert_close(published[["effect", "variance"]], printed[:2], 1e-12)
    assert_close(published[["ci_low", "ci_high"]], printed[2:], 1e-3)
    ours = run(variance="exact") if method == "hedges" else run()
    assert_matches(ours.iloc[0], CORRECTED[example][method], 1e-8)


def test_printed_one_sample_example():
    table = pd.DataFrame({"mean": [1], "sd": [1], "n": [5], "target": [2]})
    published = table.es.one_sample(constant=2, level=0.99, unbiased=False, as_published=True).iloc[
        0
    ]
    assert_close(published[["effect", "variance"]], [-1, 0.9292037], 1e-7)
    assert_close(published[["ci_low", "ci_high"]], [-2.5390625, 0.5778885], 1e-3)
    ours = table.es.one_sample(constant="target", level=0.99, unbiased=False).iloc[0]
    assert_close(ours[["ci_low", "ci_high"]], CORRECTED["one_sample"], 1e-8)


def test_table_2():
    iris = pd.read_csv(DATA / "iris.csv")
    for row in pd.read_csv(DATA / "aoki_table2.csv", dtype={"d": str, "e": str}).itertuples():
        table = iris.es.summarize(row.trait, arm="species", treatment=row.first, control=row.second)
        d, e = table.es.hedges()["effect"][0], table.es.welch_e()["effect"][0]
        assert d / e == pytest.approx(row.d_over_e, abs=5e-7)
        assert table["sd1"][0] / table["sd2"][0] == pytest.approx(row.sd_ratio, abs=5e-7)
        for ours, printed in ((d, row.d), (e, row.e)):
            assert round(ours, len(printed.partition(".")[2])) == float(printed)


def test_table_3_by_simulation():
    rng, size = np.random.default_rng(3), 20_000
    table = pd.read_csv(DATA / "aoki_simulation.csv")
    assert len(table) == 36
    for row in table.itertuples():
        draws = {}
        for side, mean, sigma, n in (("1", 1, 1, row.n1), ("2", 0, row.sigma2, row.n2)):
            draws[f"mean{side}"] = rng.normal(mean, sigma / np.sqrt(n), size)
            draws[f"sd{side}"] = sigma * np.sqrt(rng.chisquare(n - 1, size) / (n - 1))
            draws[f"n{side}"] = n
        es = pd.DataFrame(draws).es
        results = {
            "d": es.hedges(as_published=True),
            "e": es.welch_e(as_published=True),
            "bonett": es.bonett(),
        }
        for name, result in results.items():
            for column, values in (
                ("mean", result["effect"]),
                ("width", result["ci_high"] - result["ci_low"]),
            ):
                # Our error and the paper's, and then its rounding and its coarse search.
                allowed = 4 * values.std() * np.sqrt(1 / size + 1e-5) + 1e-3
                assert abs(values.mean() - getattr(row, f"{column}_{name}")) < allowed, (row, name)


@pytest.mark.parametrize(
    ("method", "f", "true_k", "published_k", "documented"),
    [("hedges", 8, 2 / 5, 2 / 5, 0.934), ("one_sample", 4, 1 / 5, 1 / 4, 0.893)],
)
def test_the_published_intervals_cover_too_seldom_and_ours_do_not(
    method, f, true_k, published_k, documented
):
    j = special.gamma(f / 2) / special.gamma((f - 1) / 2) / np.sqrt(f / 2)
    ends = stats.nct.ppf([0.025, 0.975], f, 2 / j / published_k**0.5)
    (published,) = np.diff(stats.nct.cdf(ends * (published_k / true_k) ** 0.5, f, 2 / true_k**0.5))
    assert round(published, 3) == documented

    first, second = np.random.default_rng(0).normal(size=(2, 200_000, 5))
    table = pd.DataFrame({"mean": 2 + first.mean(axis=1), "sd": first.std(axis=1, ddof=1), "n": 5})
    if method == "hedges":
        table = table.add_suffix("1")
        table = table.assign(mean2=second.mean(axis=1), sd2=second.std(axis=1, ddof=1), n2=5)
    for as_published, expected in ((True, published), (False, 0.95)):
        found = getattr(table.es, method)(as_published=as_published)
        covered = (found["ci_low"] < 2) & (found["ci_high"] > 2)
        assert covered.mean() == pytest.approx(expected, abs=0.002)
