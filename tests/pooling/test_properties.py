import tracemalloc

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import EXAMPLES, assert_close, bcg, stroke

METHODS = ["reml", "ml", "dl", "pm", "sj", "he", "common"]


def table(effect, variance):
    return pd.DataFrame({"effect": effect, "variance": variance})


def random_groups(seed, sizes, spread=1):
    rng = np.random.default_rng(seed)
    key = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    variance = np.exp(rng.normal(-3, spread, len(key)))
    return table(rng.normal(0, np.sqrt(variance + 0.03)), variance).assign(key=key)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_the_likelihood_has_no_higher_point(method):
    rows = random_groups(1, [4] * 3000, spread=3).sort_values("key")
    rows["effect"] *= np.random.default_rng(2).choice([1, 5], len(rows))
    y, v = (rows[name].to_numpy().reshape(-1, 4) for name in ("effect", "variance"))

    def likelihood(tau2):
        w = 1 / (v + np.reshape(tau2, (-1, 1)))
        mean = (w * y).sum(1, keepdims=True) / w.sum(1, keepdims=True)
        return (np.log(w) - w * (y - mean) ** 2).sum(1) - (method == "reml") * np.log(w.sum(1))

    grid = np.array([likelihood(tau2) for tau2 in [0, *np.geomspace(1e-7, 1e5, 800)]])
    rises = np.diff(grid, axis=0) > 0
    peaks = (rises[:-1] & ~rises[1:]).sum(axis=0) + ~rises[0]
    assert (peaks > 1).sum() > 50
    ours = likelihood(rows.es.pool_by("key", method=method)["tau2"].to_numpy())
    assert (ours >= grid.max(axis=0) - 1e-9).all()


def test_a_table_on_which_fisher_scoring_fails():
    case = EXAMPLES["fisher_scoring"]
    fit = pd.DataFrame(case["table"]).es.pool()
    assert_close([fit.tau2, fit.estimate], [case["tau2"], case["estimate"]], 1e-7)


def test_tau2_stops_at_zero():
    rows = table([0.10, 0.12, 0.11, 0.09], [0.04, 0.01, 0.09, 0.02])
    fit = rows.es.pool("dl")
    assert (fit.tau2, fit.se) == (0, rows.es.pool("common").se)
    with pytest.warns(UserWarning, match="negative"):
        rows.es.to_statsmodels(method="dl")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6), (1e-100, 0)])
def test_results_do_not_depend_on_the_unit(method, unit, shift):
    rows = stroke().es.hedges()
    fit = rows.es.pool(method, test="knha")
    other = table(rows["effect"] * unit + shift, rows["variance"] * unit**2).es.pool(
        method, test="knha"
    )
    found = [other.i2, (other.estimate - shift) / unit, other.se / unit, other.tau2_ci[1] / unit**2]
    assert_close(found, [fit.i2, fit.estimate, fit.se, fit.tau2_ci[1]], 1e-8)


def test_one_study_with_nearly_all_the_weight():
    # For two studies, REML, DL and PM all give ((y₁ − y₂)² − v₁ − v₂)/2.
    for method in ("reml", "dl", "pm"):
        assert table([0, 3], [1e-18, 1]).es.pool(method).tau2 == pytest.approx(4, rel=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("test", ["z", "knha", "knha_bounded"])
def test_each_group_equals_pool(method, test):
    rows = random_groups(3, [1, 2, 2, 3, 7, 8, 9, 33, 34, 150])
    rows.loc[::17, "effect"] = np.nan
    pooled = rows.es.pool_by("key", method=method, test=test)
    for key, group in rows.groupby("key"):
        expected = group.es.pool(method, test=test).to_frame().iloc[0]
        assert_close(pooled.loc[key].drop("note"), expected, 1e-9)


def test_groups_that_cannot_be_pooled_get_a_note():
    rows = table([1, np.nan, np.nan, 1, 2, 5], 1.0).assign(a=["x", "x", "y", "z", "z", None], b=1)
    pooled = rows.es.pool_by(["a", "b"])
    assert list(pooled.index.names) == ["a", "b"]
    assert list(pooled["k"]) == [1, 0, 2, 1]
    assert_close(pooled["estimate"], [1, np.nan, 1.5, 5])
    assert "1 row left out" in pooled["note"].iloc[0]
    assert "no usable rows" in pooled["note"].iloc[1]
    assert list(rows.head(0).es.pool_by("a")) == list(pooled)


def test_groups_may_differ_in_scale_but_a_group_may_not():
    rows = pd.concat([stroke().es.hedges(), stroke().es.mean_difference()]).assign(key=1)
    assert len(rows.es.pool_by("measure")) == 2
    with pytest.raises(pdes.InputError, match=r"Group 1: .*'hedges_g', 'mean_difference'"):
        rows.es.pool_by("key")


def test_mantel_haenszel_follows_reversed_rows():
    rows = bcg().assign(flip=lambda f: f.index % 2 == 0)
    rows.loc[0, "events1"] = 0
    swapped = rows.copy()
    names = ["events1", "n1", "events2", "n2"]
    swapped.loc[rows["flip"], names] = rows.loc[rows["flip"], names[2:] + names[:2]].to_numpy()
    result = rows.es.risk_ratio(reverse="flip")
    result.attrs = {}
    assert result.es.pool("mh").estimate == pytest.approx(
        swapped.es.risk_ratio().es.pool("mh").estimate
    )
    uncorrected = rows.es.odds_ratio(continuity=0, reverse=True).es.pool("mh")
    assert uncorrected.estimate == pytest.approx(-rows.es.odds_ratio().es.pool("mh").estimate)
    with pytest.raises(pdes.InputError, match="not the effect of this row's counts"):
        result.assign(events2=5).es.pool("mh")


def test_mantel_haenszel_agrees_with_statsmodels_under_the_users_names():
    rows = bcg().rename(columns={"events1": "TB"}).es.odds_ratio(columns={"events1": "TB"})
    fit = rows.es.pool("mh")
    assert_close(
        [fit.estimate, fit.se], [fit.statsmodels.logodds_pooled, fit.statsmodels.logodds_pooled_se]
    )


@pytest.mark.parametrize(
    ("size", "work"),
    [
        (100_000, lambda rows: rows.es.regress(["x", "kind"])),
        (30_000, lambda rows: rows.es.regress(["x"], cluster="kind")),
        (20_000, lambda rows: rows.es.multilevel("key")),
        (3_000, lambda rows: rows.es.pool("dl").leave_one_out()),
    ],
)
def test_memory_grows_in_proportion_to_the_rows(size, work):
    rows = random_groups(4, [10] * (size // 10))
    rows = rows.assign(x=np.sin(rows.index), kind=(rows["key"] % 5).astype("category"))
    work(rows.head(300))
    tracemalloc.start()
    work(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7 + 1000 * size
