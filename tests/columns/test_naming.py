"""What is named is used, and closes the reading."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdes
from tests.reference import assert_close

MEANS = {"mean1": "a", "sd1": "b", "n1": "c", "mean2": "d_", "sd2": "e", "n2": "f_"}
# J(38) × 2/3
G = 0.653407


def means(**more):
    return pd.DataFrame({"a": [12.0, 12], "b": 3.0, "c": 20, "d_": 10, "e": 3.0, "f_": 20} | more)


def test_no_other_column_supplies_a_row_or_is_validated():
    sheet = means(a=[12, np.nan], t=[9, 2.5], se1=[-1, -1], yi=[5, 5], vi=[-1, 0.1])
    effects = sheet.es.effects(columns=MEANS)
    assert effects["effect"][0] == pytest.approx(G, abs=1e-6)
    assert np.isnan(effects["effect"][1])
    assert "t was not named" in effects["note"][1]
    assert "invalid" not in set(sheet.es.check(columns=MEANS)["check"])
    assert np.isfinite(sheet.es.effects(columns=MEANS | {"t": "t"})["effect"][1])


@pytest.mark.parametrize("measure", [None, "hedges"])
def test_a_named_effect_beats_the_means_beside_it(measure):
    sheet = means().set_axis(list(MEANS), axis=1).assign(adjusted=[0.1, 0.2], its_se=0.3)
    effects = sheet.es.effects(measure, columns={"effect": "adjusted", "se": "its_se"})
    assert effects["effect"].tolist() == [0.1, 0.2]


def test_a_named_effect_keeps_its_own_se_and_never_yields_to_another_outcome():
    sheet = pd.DataFrame({"yi": [5.0, 6], "sei": 2.0, "pcc": [0.1, 0.2], "se_pcc": 0.05, "x": 1.5})
    assert sheet.es.effects(columns={"effect": "pcc"})["se"].tolist() == [0.05, 0.05]
    with pytest.raises(pdes.InputError, match="found effect in 'x'"):
        sheet.rename(columns={"sei": "se_yi"}).es.effects(columns={"effect": "x"})


def test_named_limits_are_not_overridden_by_an_se():
    sheet = pd.DataFrame({"md": [2.0], "lo": 0.04, "hi": 3.96, "std_error": 5.0})
    named = {"estimate": "md", "lower": "lo", "upper": "hi"}
    for effects in (sheet.es.reported(columns=named), sheet.es.effects(columns=named)):
        assert effects["se"][0] == pytest.approx(1, abs=1e-4)


def test_a_name_that_cannot_be_used_is_an_error():
    sheet = pd.DataFrame({"events1": [3], "n1": 20, "events2": 5, "n2": 20, "age": 50})
    with pytest.raises(pdes.InputError, match=r"mean1='age'.*cannot use"):
        sheet.es.effects(columns={"mean1": "age"})


def test_the_names_choose_among_the_measures_that_fit():
    sheet = means().set_axis(list(MEANS), axis=1).assign(x=3, y=5)
    effects = sheet.es.effects(columns={"events1": "x", "events2": "y"})
    assert effects["effect"][0] == pytest.approx(np.log(3 / 17 / (5 / 15)))


def test_a_named_r_beside_repeated_measures_is_not_a_result():
    sheet = pd.DataFrame({"mean_pre": [10], "mean_post": 12, "sd_pre": 3, "x": 0.6, "y": 20})
    assert sheet.es.effects(columns={"r": "x", "n": "y"})["measure"][0] == "paired_baseline"


@pytest.mark.parametrize("roles", [("effect", "se"), ("estimate", "std_error"), ("estimate", "se")])
def test_an_se_on_some_rows_and_an_interval_on_others(roles):
    sheet = pd.DataFrame(
        {"k": [0.8, 0.4], "s": [0.04, None], "l": [None, 0.204], "u": [None, 0.596]}
    )
    effects = sheet.es.effects(columns=dict(zip((*roles, "lower", "upper"), "kslu", strict=True)))
    assert effects["se"].tolist() == pytest.approx([0.04, 0.1], abs=1e-5)


@pytest.mark.parametrize(
    ("cell", "limits"),
    [
        ("-1.2--0.2", (-1.2, -0.2)),
        ("-1.2-0.2", (-1.2, 0.2)),
        ("-1.2 -0.2", (-1.2, -0.2)),
        ("-1.2 - 0.2", (-1.2, 0.2)),
        ("(−1.2 to −0.2)", (-1.2, -0.2)),
        ("[-1.2, -0.2]", (-1.2, -0.2)),
        ("–1.2–0.2", (-1.2, 0.2)),
        ("-0.7 (95% CI -1.2; -0.2)", (-1.2, -0.2)),
    ],
)
def test_an_interval_in_one_cell(cell, limits):
    sheet = pd.DataFrame({"md": [-0.7], "both": [cell]})
    effects = sheet.es.effects(columns={"estimate": "md", "interval": "both"})
    assert effects["se"][0] == pytest.approx((limits[1] - limits[0]) / 2 / 1.959964)


@pytest.mark.parametrize("cell", ["1,1-2,0", 1.5, "1.5", "wide", "1,200", "1.5 (90% CI 1.1-2.0)"])
def test_a_cell_that_is_no_interval_is_refused(cell):
    sheet = pd.DataFrame({"md": [1.5], "both": [cell]})
    with pytest.raises(pdes.InputError, match=r"row 0, column 'both'.*not an interval"):
        sheet.es.effects(columns={"estimate": "md", "interval": "both"})


def test_the_readers_split_keeps_a_minus(tmp_path):
    (path := tmp_path / "a.csv").write_text("study,estimate (95% CI)\nA,-0.55 (-1.05 -0.05)\n")
    assert pdes.read(path)["upper"].iloc[0] == -0.05


def test_the_kind_of_spread_row_by_row():
    margin = stats.t.ppf([0.975, 0.95], 19) * 3 / np.sqrt(20)
    spreads = [3, 3 / np.sqrt(20), *margin, f"{12 - margin[0]} to {12 + margin[0]}"]
    kinds = ["SD", "SEM", "95% CI", "90% CI", "interval"]
    sheet = pd.DataFrame({"kind": kinds, "sd1": spreads, "sd2": spreads})
    sheet = sheet.assign(mean1=12, n1=20, mean2=10, n2=20)
    effects = sheet.es.effects(columns={"spread_type": "kind"})
    assert effects["effect"].tolist() == pytest.approx([G] * 5, abs=1e-6)
    assert effects["sd1"].tolist() == spreads
    with pytest.raises(pdes.InputError, match="is an interval, and its row says SD"):
        sheet.assign(kind="SD").es.effects(columns={"spread_type": "kind"})


@pytest.mark.parametrize(("part", "whole"), [("percent", 100), ("share", 1)])
def test_a_percentage_with_its_n_is_its_count_in_every_model(part, whole):
    counts = pd.DataFrame(
        {"events1": [3, 7, 0], "n1": [21, 30, 17], "events2": [6, 9, 4], "n2": 33}
    )
    sheet = pd.DataFrame({f"x{s}": whole * counts[f"events{s}"] / counts[f"n{s}"] for s in "12"})
    sheet = sheet.join(counts[["n1", "n2"]])
    effects = sheet.es.effects(columns={f"{part}1": "x1", f"{part}2": "x2"})
    for method in ("reml", "mh", "one_stage"):
        expected = counts.es.odds_ratio().es.pool(method).estimate
        assert effects.es.pool(method).estimate == pytest.approx(expected)


def test_a_percentage_beside_events_is_not_read_unless_it_is_named():
    sheet = pd.DataFrame({"events": [5, None], "n": 50, "percent": [60, 60]})
    assert np.isnan(sheet.es.effects()["effect"][1])
    assert sheet.drop(columns="events").es.effects()["effect"][1] == pytest.approx(np.log(1.5))


def test_a_level_in_the_headers_of_the_limits():
    sheet = pd.DataFrame({"estimate": [2.5], "lower 90% CI": 1, "upper 90% CI": 4})
    for effects in (sheet.es.effects(), sheet.es.reported()):
        assert effects["se"][0] == pytest.approx(1.5 / 1.644854)


def test_named_changes_come_before_final_means_that_were_not_named():
    sheet = means().set_axis(list(MEANS), axis=1).assign(w=4, x=1, y=2.0, z=2.0)
    named = dict(
        zip(("mean_change1", "mean_change2", "sd_change1", "sd_change2"), "wxyz", strict=True)
    )
    assert sheet.es.effects("mean_difference", columns=named)["effect"].tolist() == [3, 3]


def test_a_named_column_that_no_row_needed_is_noted():
    sheet = means().set_axis(list(MEANS), axis=1).assign(x=5.0)
    assert "x was named, and not used" in sheet.es.effects(columns={"t": "x"})["note"][0]


def test_a_whole_form_of_another_measure_is_not_ignored():
    sheet = means().set_axis(list(MEANS), axis=1).assign(x=3, y=5)
    with pytest.raises(pdes.InputError, match="events1='x'"):
        sheet.es.effects("glass", columns={"events1": "x", "events2": "y", "n1": "n1", "n2": "n2"})


def test_an_earlier_result_under_the_same_prefix_does_not_stand_in():
    earlier = means().es.effects(columns=MEANS, prefix="x_").set_axis([0, 1])
    sheet = earlier.rename(columns={name: role for role, name in MEANS.items()})
    again = sheet.assign(mean1=[np.nan, 12]).es.effects("hedges", prefix="x_")
    assert np.isnan(again["x_effect"][0])


def test_percentages_with_one_row_an_arm():
    arms = pd.DataFrame({"study": 1, "arm": ["a", "b"], "x": [10, 20], "n": 50})
    paired = arms.es.pair_arms(control="b", columns={"percent": "x"})
    assert paired[["events1", "events2"]].to_numpy().tolist() == [[5, 10]]


@pytest.mark.parametrize("mark", ["pain_{}", "{}_pain"])
@pytest.mark.parametrize(
    ("values", "named", "analysis"),
    [
        ({"mean": 9, "sd": 2, "n": 30}, ["mean"], "effects"),
        ({"events": 9, "n": 30}, ["events"], "effects"),
        ({"r": 0.2, "n": 30}, ["r"], "effects"),
        ({"events1": 9, "n1": 30, "events2": 5, "n2": 31}, ["events1"], "effects"),
        ({"tp": 9, "fp": 3, "fn": 5, "tn": 31}, ["tp"], "diagnostic"),
    ],
)
def test_a_named_outcome_is_not_completed_from_another(mark, values, named, analysis):
    own = pd.DataFrame({role: np.array([1, 2, 3]) * value for role, value in values.items()})
    sheet = own[::-1].reset_index(drop=True).join(own.rename(columns=mark.format))
    result = getattr(sheet.es, analysis)(columns={role: mark.format(role) for role in named})
    fit = result.es.pool() if analysis == "effects" else result
    assert fit.columns_read == {mark.format(role): role for role in values}


@pytest.mark.parametrize("guess", [True, False])
def test_named_errors_come_before_sds_that_bear_their_roles_names(guess):
    table = pdes.datasets.load("stroke").assign(A=3.0, B=4.0)
    named = {role: role for role in ("mean1", "n1", "mean2", "n2")} | {"se1": "A", "se2": "B"}
    assert_close(table.es.effects("mean_difference", columns=named, guess=guess)["se"], [5] * 9)
