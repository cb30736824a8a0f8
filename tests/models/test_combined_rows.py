"""What `aggregate` carries on from the rows, and how a double arcsine is shown."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from tests.reference import assert_close, noted, page_text

CHANGES = pd.DataFrame({"study": list("aabcc"), "mean_change1": [5.1, 7.8, 4.9, 6.0, 5.5]})
CHANGES = CHANGES.assign(sd_change1=2, n1=40, mean_change2=4, sd_change2=2, n2=40)
CHANGES = CHANGES.assign(cluster_size=[10, 10, 1, 1, 1], icc=0.1, flip=[1, 0, 1, 0, 0])
RARE = pd.DataFrame({"study": list("aaabbc"), "events": [0, 0, 1, 2, 1, 0]})
RARE = RARE.assign(n=[20, 25, 40, 30, 20, 60])


def saved(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


@pytest.mark.parametrize("step", [lambda table: table, saved])
def test_the_rows_facts_reach_the_methods(step):
    effects = CHANGES.es.effects(r=0.73, reverse="flip")
    before, after = effects.es.pool(), step(effects.es.aggregate("study", rho=0.5)).es.pool()
    text = page_text(after)
    for words in ("0.73 was assumed in 5 rows", "Signs were reversed in 2 rows", "In 2 cluster"):
        assert words in page_text(before)
        assert words in text
    assert (after.columns_read, after.direction) == (before.columns_read, before.direction)


def test_combining_twice_keeps_the_first_rows_facts():
    effects = CHANGES.assign(lab=list("xxxyy")).es.effects(r=0.73)
    text = page_text(effects.es.aggregate("study", rho=0.5).es.aggregate("lab", rho=0).es.pool())
    assert "0.73 was assumed in 5 rows" in text
    assert "first combined, assuming a correlation of 0.5" in text


def test_a_study_of_two_measures_names_both():
    means = {
        "study": ["a", "b"],
        "mean1": 5,
        "sd1": 2,
        "n1": 40,
        "mean2": [4, 3],
        "sd2": 2,
        "n2": 40,
    }
    effects = pd.concat([CHANGES, pd.DataFrame(means)], ignore_index=True).assign(cluster_size=1)
    text = page_text(effects.es.effects(r=0.5).es.aggregate("study", rho=0.5).es.pool())
    assert "In 2 rows, the effect size was Hedges' g" in text
    assert "In 5 rows, the effect size was the difference of mean changes" in text


def test_a_negative_weight_is_noted_for_its_study():
    table = pd.DataFrame({"study": list("aabb"), "yi": [0.2, 0.8] * 2, "vi": [0.01, 0.09, 1, 1]})
    notes = table.es.aggregate("study", rho=0.8)["note"]
    assert notes.str.contains("negative weight").tolist() == [True, False]
    assert "negative weight" in str(table.es.pool(aggregate="study", rho=0.8))


def shown(fit):
    return re.search(r"Proportion +(.*)", str(fit))[1]


def test_a_double_arcsine_is_shown_alike_before_and_after_combining():
    effects = RARE.es.proportion(scale="freeman_tukey")
    before = effects.es.pool("common")
    after = saved(effects.es.aggregate("study", rho=0)).es.pool("common")
    assert_close(after.estimate, before.estimate)
    assert shown(after) == shown(before)


def test_a_cluster_trials_double_arcsine_is_shown_through_its_own_size():
    table = pd.DataFrame({"events": [2], "n": 200, "cluster_size": 50, "icc": 0.2})
    assert shown(table.es.effects("proportion", scale="freeman_tukey").es.pool()).startswith("0.01")


def test_sizes_too_unequal_for_the_double_arcsine_are_noted_at_either_end():
    table = pd.DataFrame({"events": [41, 1, 33, 0], "n": [180_000, 30, 150_000, 15]})
    for events in (table["events"], table["n"] - table["events"]):
        effects = table.assign(events=events).es.proportion(scale="freeman_tukey")
        assert noted(effects.es.pool("common"), "harmonic mean")
    alike = table.assign(n=np.array([400, 300, 500, 250]))
    assert not noted(alike.es.proportion(scale="freeman_tukey").es.pool("common"), "harmonic")


@pytest.mark.parametrize("method", ["mh", "one_stage"])
def test_a_study_of_one_row_stays_a_reversed_cluster_trial(method):
    table = pd.DataFrame({"events1": [2, 45, 5, 9], "n1": 50, "events2": [3, 30, 8, 4], "n2": 50})
    table = table.assign(study=list("abcd"), cluster_size=[1, 10, 1, 1], icc=0.1, flip=[0, 1, 0, 1])
    effects = table.es.effects(reverse="flip")
    combined = effects.es.aggregate("study", rho=0.5)
    assert_close(combined.es.pool(method).estimate, effects.es.pool(method).estimate)
