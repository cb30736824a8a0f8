"""The cautions on coverage, on designs whose coverage benchmarks/interval_coverage.py measures."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.reference import assert_close

DOMINATED = [0.002, *np.linspace(0.1, 0.2, 9)]
THIRTY = list(np.linspace(0.02, 0.2, 30))
CELLS = [[40, 3, 10, 97], [25, 1, 12, 60], [70, 28, 9, 170], [18, 9, 1, 41], [55, 2, 20, 80]]


def noted(result, pattern):
    return any(re.search(pattern, note) for note in result.notes)


def reviews(variances, tau2, count=1):
    variance = np.tile(variances, count)
    effect = np.random.default_rng(1).normal(0, np.sqrt(variance + tau2))
    key = np.arange(len(variance)) // len(variances)
    return pd.DataFrame({"effect": effect, "variance": variance, "key": key})


@pytest.mark.parametrize("test", ["z", "knha", "knha_bounded", "fiducial"])
@pytest.mark.parametrize(
    "variances",
    [
        [0.02, 0.08],
        [0.0002, 0.2],
        [0.01, 0.09, 0.16],
        [0.002, 0.1, 0.12, 0.15, 0.2],
        DOMINATED,
        [0.001, *THIRTY],
        THIRTY,
    ],
)
def test_the_note_follows_the_simulated_coverage(variances, test):
    draws = 600 if test == "fiducial" else 4000
    tables = (reviews(variances, tau2, draws) for tau2 in (0, 0.01, 0.04, 0.25, 1))
    fits = [table.es.pool_by("key", test=test) for table in tables]
    lowest = min(((fit["ci_low"] < 0) & (fit["ci_high"] > 0)).mean() for fit in fits)
    cautioned = pd.concat(fits)["note"].str.contains("may cover 90% or less: use test='fiducial'")
    assert cautioned.nunique() == 1
    assert lowest < 0.93 if cautioned.all() else lowest > 0.9
    assert noted(reviews(variances, 0.1).es.pool(test=test), "may cover") == cautioned.all()


@pytest.mark.parametrize("test", ["z", "knha"])
@pytest.mark.parametrize("variances", [[0.01, 0.09, 0.16], DOMINATED, THIRTY])
def test_the_prediction_is_cautioned_where_the_fiducial_one_is_much_wider(variances, test):
    table = reviews(variances, 0.03, 400)
    own, fiducial = (table.es.pool_by("key", test=name) for name in (test, "fiducial"))
    ratio = (fiducial["pi_high"] - fiducial["pi_low"]) / (own["pi_high"] - own["pi_low"])
    cautioned = own["note"].str.contains("prediction")
    assert cautioned[ratio > 1.6].mean() > 0.95
    assert not cautioned[ratio < 1.25].any()
    for key in range(5):
        fit = table[table["key"] == key].es.pool(test=test)
        assert noted(fit, "prediction interval") == cautioned[key]


def test_a_regression_is_judged_by_what_it_leaves_for_tau2():
    table = reviews([0.05] * 16, 0.1)
    assert not noted(table.assign(x=np.arange(16) % 2).es.regress("x"), "may cover")
    many = table.assign(x=list("abcdefghijk" + "a" * 5))
    assert noted(many.es.regress("x"), "may cover.*fiducial")


def test_clusters_are_judged_by_their_weights_and_not_their_number():
    even, dominated = ([0.1] * 16, [0.0005, *[0.1] * 15])
    for variances, is_cautioned in ((even, False), (dominated, True)):
        table = reviews(np.repeat(variances, 3), 0).assign(c=np.arange(48) // 3, effect=0.1)
        assert noted(table.es.pool(nested="c"), "may cover.*cluster='c'") == is_cautioned
        assert not noted(table.es.pool(nested="c", cluster="c"), "may cover.*cluster='c'")


def test_a_level_with_no_variance_to_estimate_stops_no_fit():
    table = reviews(THIRTY, 0.1).assign(c=np.arange(30) % 3)
    groups = table.es.subgroups("c", nested="c")
    assert_close(groups[0].estimate, table[table["c"] == 0].es.pool().estimate, 1e-5)


def test_a_one_stage_fit_is_told_of_t():
    table = pd.DataFrame({"events": [20, 31, 25, 38, 29], "n": 100, "g": 1}).es.proportion()
    assert noted(table.es.pool("one_stage"), "may cover.*use test='t'")
    assert "use test='t'" in table.es.pool_by("g", method="one_stage")["note"].iloc[0]
    assert not noted(table.es.pool("one_stage", test="t"), "may cover")


def test_a_diagnostic_fit_has_t_intervals():
    table = pd.DataFrame(CELLS, columns=["tp", "fp", "fn", "tn"])
    by_z, by_t = table.es.diagnostic(), table.es.diagnostic(test="t")
    assert noted(by_z, "may cover.*test='t'")
    logits = by_z.coefficients
    expected = logits["estimate"] + stats.t.ppf(0.975, 4) * logits["se"]
    assert_close(by_t.coefficients["ci_high"], expected)
    assert (by_t.likelihood_ratios()["ci_low"] < by_z.likelihood_ratios()["ci_low"]).all()


def test_a_large_trial_is_seen_whatever_the_reference_or_the_origin():
    table = reviews([*[0.12] * 30, 0.0004], 0.02).assign(study=range(31))
    pairs = table.assign(arm1=[*"B" * 15, *"C" * 15, "B"], arm2=[*["Placebo"] * 30, "C"])
    assert noted(pairs.es.network(), "may cover")
    assert "B" in pairs.es.network().calibration(0.02, 20).notes[-1].replace("Placebo", "")
    years = table.assign(year=[*np.linspace(1986, 2014, 30), 2000])
    assert noted(years.es.regress("year"), "may cover")


@pytest.mark.parametrize("option", ["nested", "crossed"])
def test_a_large_cluster_is_seen_among_hundreds(option):
    table = reviews([0.0002, 0.0002, *[0.2] * 498], 0).assign(c=np.arange(500) // 2, effect=0.1)
    assert noted(table.es.pool(**{option: "c"}), "may cover")
    assert not noted(table[2:].es.pool(**{option: "c"}), "may cover")


def test_a_network_has_the_cautions_on_knapp_hartung():
    table = pd.DataFrame({"study": range(4), "arm1": list("BBCC"), "arm2": "A", "se": 0.2})
    for effect, words in (
        ([0.3, 0.31, 0.5, 0.51], "narrower than"),
        ([0.3, 0.3, 0.5, 0.5], "SE is"),
    ):
        assert noted(table.assign(effect=effect).es.network(test="knha"), words)


def test_a_dominated_review_of_rare_events_is_not_sent_to_one_stage():
    counts = {"events1": [1, 2, 0, 1, 2, 1] * 2, "events2": [4, 6, 5, 3, 7, 4] * 2}
    small = pd.DataFrame(counts | {"n1": 80, "n2": 80})
    large = pd.DataFrame({"events1": [2000], "events2": 2100, "n1": 30000, "n2": 30000})
    assert noted(small.es.odds_ratio().es.pool(), "Use method='one_stage'")
    fit = pd.concat([small, large], ignore_index=True).es.odds_ratio().es.pool(test="fiducial")
    assert noted(fit, "Compare method='one_stage'.*too narrow")


def test_no_fit_is_told_to_use_the_test_that_it_has():
    cells = [[0, 3, 0, 5], [6, 6, 3, 5], [10, 2, 3, 7], [5, 3, 1, 6], [13, 7, 1, 3]]
    fit = pd.DataFrame(cells, columns=["tp", "fp", "fn", "tn"]).es.diagnostic(test="t")
    assert not noted(fit, "test='t'")
