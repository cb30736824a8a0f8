"""One sheet, in which each study reports something else."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import pdes
from tests.reference import assert_close, page_text

RESULT = ["effect", "variance", "ci_low", "ci_high"]
MEANS = {"mean1": 12, "sd1": 3, "n1": 20, "mean2": 10, "sd2": 3, "n2": 22}
CROSSOVER = {"mean1": 12, "sd1": 3, "mean2": 10, "sd2": 3, "n": 15}
CHANGE = {"n1": 20, "n2": 22, "mean_post1": 14, "mean_post2": 11}
CHANGE |= {
    f"{name}{g}": v for g in "12" for name, v in {"mean_pre": 10, "sd_pre": 3, "sd_post": 3}.items()
}


def sheet(*rows):
    return pd.DataFrame(rows)


@given(st.floats(0.05, 2), st.sampled_from([-1, 1]), st.integers(3, 60), st.integers(3, 60))
def test_one_study_reported_in_each_way(size, sign, n1, n2):
    d, f, sizes = sign * size, n1 + n2 - 2, {"n1": n1, "n2": n2}
    t, means = d / np.sqrt(1 / n1 + 1 / n2), {"mean1": 5 + 2 * d, "mean2": 5}
    j = np.exp(special.gammaln(f / 2) - special.gammaln((f - 1) / 2)) / np.sqrt(f / 2)
    errors = {"1": 2 / np.sqrt(n1), "2": 2 / np.sqrt(n2)}
    ways = [
        means | {"sd1": 2, "sd2": 2},
        means | {f"se{g}": se for g, se in errors.items()},
        means | {f"spread{g}": se for g, se in errors.items()} | {"spread_type": "SEM"},
        means | {"t": t},
        means | {"f_statistic": t * t},
        {"mean_post1": 5 + 2 * d, "mean_post2": 5, "sd_post1": 2, "sd_post2": 2},
        {"t": t},
        {"t": abs(t), "sign": sign},
        {"f_statistic": t * t, "sign": sign},
        {"p": 2 * stats.t.sf(abs(t), f), "sign": sign},
        {"d": d},
        {"g": j * d},
    ]
    found = sheet(*(way | sizes for way in ways)).es.effects()
    assert_close(found[RESULT], [found[RESULT].iloc[0]] * len(ways), 1e-7)
    assert_close(found["effect"][0], j * d, 1e-9)


def test_before_and_after_in_each_way():
    scores = {"mean_change1": 4, "mean_change2": 1, "sd_change1": 3, "sd_change2": 3}
    table = sheet(CHANGE | {"r": 0.5}, CHANGE | scores, scores | {"n1": 20, "n2": 22, "r": 0.5})
    for standardizer in ("pooled", "separate", "change", "none"):
        found = table.es.effects(standardizer=standardizer)[RESULT]
        assert_close(found, [found.iloc[0]] * 3, 1e-12)


def test_four_designs_share_a_sheet():
    clusters = MEANS | {"cluster_size": 11, "icc": 0.05}
    twice = MEANS | {"n2": 20, "design": "Cross-over RCT"}
    table = sheet(MEANS, CROSSOVER, CHANGE, clusters, twice)
    found = table.es.effects(r=0.4)
    plain = sheet(MEANS).es.hedges()
    parts = [plain, sheet(CROSSOVER).es.crossover(r=0.4), sheet(CHANGE).es.controlled_change(r=0.4)]
    assert_close(found[RESULT][:3], pd.concat(parts)[RESULT])
    assert_close(found["variance"][3], 1.5 * plain["variance"][0])
    assert_close(found["effect"][4], sheet(CROSSOVER | {"n": 20}).es.crossover(r=0.4)["effect"][0])
    assert_close(
        dd.from_pandas(table, npartitions=3).es.effects(r=0.4).compute()[RESULT], found[RESULT]
    )
    assert "0.4 was assumed in 3 rows" in page_text(found.es.pool())
    assert_close(table.es.effects("mean_difference", r=0.4)["effect"], [2, 2, 3, 2, 2])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (CHANGE, "pass r="),
        (CROSSOVER, "pass r="),
        ({"p": 0.03, "n1": 9, "n2": 9}, "column sign"),
        ({"f_statistic": 4.1, "n": 30}, "column sign"),
        ({"p": "<0.05", "n1": 9, "n2": 9, "sign": 1}, "bound"),
        (MEANS | {"cluster_size": 10}, "column icc"),
    ],
)
def test_nothing_is_assumed_in_silence(row, words):
    found = sheet(MEANS, row).es.effects()
    assert np.isnan(found["effect"][1])
    assert words in found["note"][1]
    assert found.es.pool().k == 1


@pytest.mark.parametrize(
    "row",
    [
        {"f_statistic": -1, "sign": 1},
        {"p": 1.2, "sign": 1},
        {"p": 0, "sign": 1},
        {"t": 2, "sign": 3},
        MEANS | {"cluster_size": 10, "icc": 1.5},
        {"mean1": 1, "mean2": 2, "spread1": 1, "spread2": 1, "spread_type": "IQR"},
    ],
)
def test_an_impossible_value_is_refused(row):
    with pytest.raises(pdes.InputError, match="row 1"):
        sheet(MEANS, {"n1": 9, "n2": 9} | row).es.effects()


def test_correlations_convert_both_ways():
    # Borenstein et al. (2009), chapter 7: r = 0.5 is d = 1.1547, and back.
    table = sheet({"r": 0.5, "n": 98}, {"d": 1.1547, "n1": 50, "n2": 50})
    assert_close(table.es.effects(convert=True)["effect"][0], 1.1547, 1e-4)
    assert_close(
        table.es.effects("correlation", convert=True)["effect"], [np.arctanh(0.5)] * 2, 1e-4
    )


def test_observed_minus_expected():
    found = sheet({"oe": -4.0, "oe_variance": 10.0}).es.effects()
    assert_close(found[["effect", "variance"]], [[-0.4, 0.1]])


def test_a_cluster_trials_counts_are_scaled_for_mantel_haenszel():
    counts = pd.DataFrame({"events1": [20, 9], "n1": 100, "events2": [30, 14], "n2": 100})
    adjusted = counts.assign(cluster_size=[21, None], icc=[0.05, None]).es.effects()
    expected = counts.div([2, 1], axis=0).es.odds_ratio().es.pool("mh")
    assert_close(adjusted.es.pool("mh").to_frame(), expected.to_frame())


def test_check_finds_routes_that_disagree():
    findings = sheet(MEANS | {"t": 2.16}, MEANS | {"mean1": 11, "t": 5.3}).es.check()
    assert findings.query("check == 'routes_disagree'")["row"].tolist() == [1]


@pytest.mark.parametrize(
    "columns",
    [
        {"events": [3, 6], "time": [100, 110]},
        {"events": [3, 6], "nonevents": [10, 11]},
        {"n": 9, "mean_pre": [1, 2], "sd_pre": 1, "mean_post": [4, 3], "sd_post": 1},
        {"n": 9, "mean_change": [3, 1], "sd_change": 1},
    ],
)
def test_arms_are_paired_and_never_pooled_as_studies(columns):
    arms = pd.DataFrame({"study": "A", "arm": ["drug", "placebo"]} | columns)
    with pytest.raises(pdes.InputError, match="one row an arm"):
        arms.es.effects()
    paired = arms.es.pair_arms(control="placebo")
    assert_close(paired[[name + "2" for name in columns]].iloc[0], arms[list(columns)].iloc[1])
    assert np.isfinite(paired.es.effects(r=0.5)["effect"]).all()
