"""A row's statistic is taken only for what the row says that it is."""

import json

import numpy as np
import pandas as pd
import pytest

MEANS = {"mean1": 12, "sd1": 3, "mean2": 10, "sd2": 3, "n1": 20, "n2": 20}
SIZES = {"n1": 20, "n2": 20}
# Hedges' correction on 38 degrees of freedom.
J = 0.980110


def second_row(row, *measure, **options):
    return pd.DataFrame([MEANS, row]).es.effects(*measure, **options).iloc[1]


@pytest.mark.parametrize("test", [{"t": 3.0}, {"p": 0.01, "sign": 1}, {"d": 0.5}])
@pytest.mark.parametrize(
    "sign", [{"design": "within-subjects"}, {"mean_pre": 10, "mean_post": 12}, {"df": 19}]
)
def test_a_paired_test_is_not_taken_for_two_groups(test, sign):
    row = second_row({"n": 20} | test | sign)
    assert np.isnan(row["effect"])
    assert "not that of two independent groups" in row["note"]


def test_a_paired_t_gives_no_pooled_sd():
    row = second_row({"mean1": 12, "mean2": 10, "t": 3.0, "design": "paired"} | SIZES)
    assert np.isnan(row["effect"])


@pytest.mark.parametrize("design", ["non-crossover", "not crossover", "parallel, no cross-over"])
def test_a_denied_design(design):
    row = second_row(MEANS | {"design": design}, r=0.7)
    assert row["variance"] == pytest.approx(0.1 + (J * 2 / 3) ** 2 / 80, abs=1e-5)


def test_an_f_on_two_degrees_of_freedom():
    assert np.isnan(second_row({"F": 5.5, "df1": 2, "sign": 1} | SIZES)["effect"])
    row = second_row({"F": 5.5, "df1": 1, "sign": 1} | SIZES)
    assert row["effect"] == pytest.approx(J * np.sqrt(0.55), abs=1e-5)


@pytest.mark.parametrize("test", [{"t": 3.2}, {"f_statistic": 10.24}, {"p": 0.00277415}])
def test_a_test_of_changes(test):
    row = second_row({"mean_change1": 4, "mean_change2": 1, "r": 0.8} | test | SIZES)
    assert row["effect"] == pytest.approx(J * 3.2 * np.sqrt(0.1 * 2 * 0.2), abs=1e-3)


def test_a_t_with_the_degrees_of_freedom_of_two_groups():
    sheet = pd.DataFrame([{"t": 2.1, "df": 38} | SIZES])
    assert sheet.es.effects()["effect"][0] == pytest.approx(J * 2.1 * np.sqrt(0.1), abs=1e-5)
    assert sheet.assign(df=31).es.effects()["measure"][0] == "partial_correlation"


def test_counts_come_before_their_p():
    counts = {"events1": 2, "events2": 12, "p": 0.004, "sign": -1} | SIZES
    assert "convert" in second_row(counts)["note"]
    converted = second_row(counts, "hedges", convert=True)["effect"]
    assert converted == pytest.approx(np.log(2 / 18 / (12 / 8)) * np.sqrt(3) / np.pi)


def test_a_reported_effect_comes_before_its_p():
    row = second_row({"yi": 0.5, "sei": 0.4, "p": 0.21, "sign": 1} | SIZES)
    assert [row["effect"], row["se"]] == pytest.approx([0.5, 0.4])


@pytest.mark.parametrize(("name", "factor"), [("g", 1), ("d", J)])
def test_a_standardized_difference_keeps_its_own_se(name, factor):
    row = second_row({name: 0.5, "std_error": 0.4} | SIZES)
    assert [row["effect"], row["se"]] == pytest.approx([0.5 * factor, 0.4 * factor], abs=1e-5)


def test_one_stored_effect_does_not_displace_the_tests_of_other_rows():
    sheet = pd.DataFrame([{"d": 0.5} | SIZES, {"effect": 0.5, "se": 0.1}])
    assert sheet.es.effects()["effect"].tolist() == pytest.approx([J * 0.5, 0.5], abs=1e-5)


def test_a_d_against_its_means_is_noted():
    assert "against" in second_row({"mean1": 10, "mean2": 12, "d": 0.5} | SIZES)["note"]


def test_conversions_use_the_groups_sizes_and_a_reported_odds_ratio():
    row = second_row({"r": 0.3, "n1": 10, "n2": 90, "n": 100}, "hedges", convert=True)
    assert row["effect"] == pytest.approx(0.3 / np.sqrt(0.91) / np.sqrt(0.1 * 0.9))
    row = second_row({"OR": 2.0, "lower": 1.0, "upper": 4.0}, "hedges", convert=True)
    assert [row["effect"], row["variance"]] == pytest.approx([0.382152, 0.038017], abs=1e-6)
    assert json.loads(row["effect_details"])["converted_from"] == "log_odds_ratio"


def test_the_r_of_repeated_measures_is_not_converted():
    repeated = {"mean_pre": 11, "mean_post": 10, "sd_pre": 3, "n": 30, "r": 0.7}
    assert np.isnan(second_row(repeated, "hedges", convert=True)["effect"])


def test_a_stored_effect_that_is_displaced_is_named():
    sheet = pd.DataFrame({"n": [20], "r": 0.6, "estimate": 0.1, "lower": -0.1, "upper": 0.3})
    assert "estimate was not used" in sheet.es.effects()["note"][0]


@pytest.mark.parametrize("method", ["hedges", "mean_difference", "risk_ratio"])
def test_every_method_adjusts_for_clusters(method):
    sheet = pd.DataFrame([MEANS] * 2).assign(
        events1=4, events2=9, cluster_size=[20, None], icc=[0.05, None]
    )
    variance = getattr(sheet.es, method)()["variance"]
    assert variance[0] / variance[1] == pytest.approx(1.95)


def test_a_second_call_heeds_its_options():
    sheet = pd.DataFrame([MEANS]).assign(adjusted=14)
    ends = ["effect", "ci_low", "ci_high"]
    for options in ({"level": 0.9}, {"columns": {"mean1": "adjusted"}}):
        again = sheet.es.effects("glass").es.effects(**options)
        pd.testing.assert_frame_equal(again[ends], sheet.es.effects("glass", **options)[ends])


def test_a_second_call_computes_new_rows_and_marks_changed_ones():
    earlier = pd.DataFrame([MEANS]).es.effects()
    longer = pd.concat([earlier.assign(mean1=9), pd.DataFrame([MEANS | {"mean1": 8}])])
    again = longer.es.effects()
    assert again["effect"].tolist() == pytest.approx([J * 2 / 3, -J * 2 / 3], abs=1e-5)
    assert "no longer give this effect" in again["note"].iloc[0]
    pd.testing.assert_frame_equal(again.es.effects(), again)


@pytest.mark.parametrize("design", ["pre-post", "before and after", "split-mouth", "1-sample"])
def test_other_words_for_a_paired_design(design):
    assert np.isnan(second_row({"t": 3.0, "n": 20, "design": design})["effect"])


def test_repeated_measures_in_a_controlled_trial_are_two_groups():
    row = second_row({"t": 3.0, "design": "RCT, repeated measures"} | SIZES)
    assert row["effect"] == pytest.approx(J * 3 * np.sqrt(0.1), abs=1e-5)


def test_a_column_of_yes_and_no_as_the_design():
    sheet = pd.DataFrame({"t": 3.0, "n": 20, "paired": ["yes", "no"]})
    assert sheet.es.effects(columns={"design": "paired"})["effect"].isna().tolist() == [True, False]


def test_the_r_of_a_paired_test_is_no_result():
    paired = {"t": 3.0, "n": 20, "r": 0.9, "design": "paired"}
    assert np.isnan(second_row(paired, "hedges", convert=True)["effect"])
    with pytest.raises(ValueError, match="between two measurements"):
        pd.DataFrame([paired]).es.effects()


def test_computing_again_starts_from_the_first_calls_measure_and_names():
    first = (
        pd.DataFrame([MEANS])
        .assign(adjusted=14)
        .es.effects("mean_difference", columns={"mean1": "adjusted"})
    )
    assert first.es.effects(r=0.5)["effect"][0] == 4
    assert first.assign(adjusted=15).es.effects("mean_difference")["effect"][0] == 5


def test_a_second_call_on_stored_effects():
    first = pd.DataFrame({"yi": [0.2], "vi": 0.04, "robust": 0.5}).es.effects()
    assert first.es.effects(columns={"se": "robust"})["variance"][0] == 0.25
    longer = pd.concat([first, pd.DataFrame({"yi": [0.7], "vi": 0.09})], ignore_index=True)
    assert longer.es.effects()["effect"].tolist() == [0.2, 0.7]


def test_a_second_call_notes_a_row_that_no_longer_has_an_effect():
    again = pd.DataFrame([MEANS] * 2).es.effects().assign(sd1=[-3, 3]).es.effects()
    assert again["note"].str.contains("no longer").tolist() == [True, False]
