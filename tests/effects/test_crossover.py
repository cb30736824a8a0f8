import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import pdes
from tests.reference import assert_close, stroke


def participants(trials, n_ab, n_ba, seed):
    """Treatment adds 0.8 and period 2 adds 1.5; the SD within participants is 1."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [range(trials), range(n_ab + n_ba), [1, 2]], names=["trial", "subject", "period"]
    )
    rows = index.to_frame(index=False)
    rows["arm"] = np.where((rows["subject"] < n_ab) == (rows["period"] == 1), "A", "B")
    person = np.repeat(rng.normal(0, 1.5, len(rows) // 2), 2)
    rows["y"] = (
        person
        + 0.8 * (rows["arm"] == "A")
        + 1.5 * (rows["period"] == 2)
        + rng.normal(size=len(rows))
    )
    return rows


@pytest.mark.parametrize(("n_ab", "n_ba"), [(6, 6), (4, 11), (2, 3)])
def test_estimate_and_t_equal_a_regression(n_ab, n_ba):
    rows = participants(1, n_ab, n_ba, seed=n_ab).sample(frac=1, random_state=0)
    model = smf.ols("y ~ C(subject) + period + a", rows.assign(a=1.0 * (rows["arm"] == "A"))).fit()
    ours = rows.es.summarize_crossover("y", treatment="A").es.crossover(scale="raw").iloc[0]
    expected = [
        model.params["a"],
        model.tvalues["a"],
        *model.conf_int().loc["a"],
        model.params["period"],
    ]
    found = [
        ours["effect"],
        ours["effect"] / ours["se"],
        *ours[["ci_low", "ci_high", "period_effect"]],
    ]
    assert_close(found, expected, 1e-9)


def test_the_repeated_scale_interval_covers_at_its_level():
    trials = participants(20_000, 4, 7, seed=1).es.summarize_crossover(
        "y", treatment="A", by="trial"
    )
    result = trials.es.crossover(scale="repeated")
    covered = (result["ci_low"] < 0.8) & (result["ci_high"] > 0.8)
    assert abs(covered.mean() - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 20_000)
    assert abs(result["effect"].mean() - 0.8) < 3 * result["effect"].sem()


def test_form_3_is_the_paired_t_test():
    rng = np.random.default_rng(4)
    a = rng.normal(1, 3, 15)
    b = 0.3 * a + rng.normal(size=15)
    row = {
        "mean1": a.mean(),
        "sd1": a.std(ddof=1),
        "mean2": b.mean(),
        "sd2": b.std(ddof=1),
        "n": 15,
    }
    r = np.corrcoef(a, b)[0, 1]
    table = pd.DataFrame([row | {"r": r}, row | {"sd_diff": (a - b).std(ddof=1)}])
    raw = table.es.crossover(scale="raw")
    assert_close(
        raw[["ci_low", "ci_high"]], [stats.ttest_rel(a, b).confidence_interval()] * 2, 1e-9
    )
    assert_close(raw["correlation"], [r, r], 1e-9)
    assert raw["note"].str.contains("period effect is ignored").all()
    expected = (a.mean() - b.mean()) / np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)
    assert_close(table.es.crossover(unbiased=False)["effect"], [expected] * 2, 1e-9)
    assert_close(table.es.crossover(dof="satterthwaite")["dof"], [28 / (1 + r * r)] * 2, 1e-9)


def test_no_correlation_is_assumed_silently():
    table = pd.DataFrame({"t": [2, 2, np.nan], "n_ab": 8, "n_ba": 8, "r": [np.nan, 0.6, 0.6]})
    plain, assumed = table.es.crossover(), table.es.crossover(r=0.3)
    assert "pass r=" in plain["note"][0]
    assert list(plain["effect"].notna()) == [False, True, False]
    assert "r = 0.3 was assumed" in assumed["note"][0]
    assert "assumed" not in assumed["note"][1]
    assert "no crossover form" in assumed["note"][2]
    assert np.isnan(assumed.es.crossover()["effect"][0])
    assert np.isfinite(table.es.crossover(scale="repeated")["effect"][0])
    assert "raw scale" in table.es.crossover(scale="raw")["note"][0]
    with pytest.raises(pdes.InputError, match="r=1"):
        table.es.crossover(r=1)


def test_parallel_and_crossover_trials_pool_on_the_independent_scale_only():
    trial = pd.DataFrame({"study": ["X"], "t": [2], "n_ab": [8], "n_ba": [8], "r": [0.5]})
    assert pd.concat([stroke().es.hedges(), trial.es.crossover()]).es.pool().k == 10
    with pytest.raises(pdes.InputError, match="'hedges_g', 'crossover_repeated'"):
        pd.concat([stroke().es.hedges(), trial.es.crossover(scale="repeated")]).es.pool()


def test_a_participant_with_one_period_is_left_out_and_counted():
    rows = participants(1, 5, 5, seed=2)
    partial = rows.drop(index=0).assign(y=lambda f: f["y"].mask(f.index == 19))
    summary = partial.es.summarize_crossover("y", treatment="A")
    assert list(summary.loc[0, ["n_ab", "n_ba", "left_out"]]) == [4, 4, 2]
    whole = rows[~rows["subject"].isin([0, 9])].es.summarize_crossover("y", treatment="A")
    pd.testing.assert_frame_equal(summary.drop(columns="left_out"), whole.drop(columns="left_out"))


def test_periods_must_have_an_order_and_occur_once():
    rows = participants(1, 3, 3, seed=2)
    expected = rows.es.summarize_crossover("y", treatment="A")
    weeks = rows.assign(period=rows["period"].map({1: "Week 4", 2: "Week 12"}))
    pd.testing.assert_frame_equal(weeks.es.summarize_crossover("y", treatment="A"), expected)
    seasons = rows.assign(period=rows["period"].map({1: "spring", 2: "autumn"}))
    with pytest.raises(pdes.InputError, match="which period came first"):
        seasons.es.summarize_crossover("y", treatment="A")
    with pytest.raises(pdes.InputError, match="more than once"):
        pd.concat([rows, rows.head(1)]).es.summarize_crossover("y", treatment="A")
