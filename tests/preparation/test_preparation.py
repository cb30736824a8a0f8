import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdes
from tests.reference import DATA, EXAMPLES, TWO_MEANS, assert_close, bcg, stroke


def test_estimates_from_a_median():
    case = EXAMPLES["medians"]
    result = pd.DataFrame(case["table"]).es.complete()
    assert_close(result[["mean", "sd"]].T, [case["mean"], case["sd"]], 1e-7)
    assert "Shi 2020" in result["derived"][2]


def test_one_table_can_mix_what_studies_report():
    test = stats.ttest_ind_from_stats(12, 4, 16, 9, 4, 25)
    low, high = stats.t.interval(0.95, 15, 12, 1)
    base = {"mean1": 12, "n1": 16, "mean2": 9, "n2": 25}
    extras = [
        {"sd1": 4, "sd2": 4, "se1": 77, "p": "<0.001"},
        {"se1": 1, "se2": 0.8},
        {"lower1": low, "upper1": high, "sd2": 4, "mean1": None},
        {"t": -test.statistic},
        {"p": test.pvalue},
        {"p": "p < 0.05"},
    ]
    table = pd.DataFrame([base | extra for extra in extras])
    result = table.es.complete()
    assert_close(result[TWO_MEANS][:5], [[12, 4, 16, 9, 4, 25]] * 5, 1e-9)
    assert list(result["derived"][:2]) == ["", "sd1 from the SE; sd2 from the SE"]
    assert np.isnan(result["sd1"][5])
    assert "bound" in result["derived"][5]
    pd.testing.assert_frame_equal(result.es.complete(), result)
    assert np.isnan(table["sd1"][1])


def test_complete_fills_the_users_own_column_and_ignores_the_se_of_the_difference():
    table = stroke().head(2).assign(sd1=[np.nan, np.nan], **{"Treatment SE": [2, np.nan], "se": 5})
    result = table.rename(columns={"sd1": "Treatment SD"}).es.complete()
    assert_close(result["Treatment SD"], [2 * 155**0.5, np.nan])
    assert "sd1" not in result


def test_quantiles_out_of_order_are_refused():
    with pytest.raises(pdes.InputError, match="'q1': 12 is more than the median"):
        pd.DataFrame({"n": [9], "q1": [12], "median": [11], "q3": [15]}).es.complete()


def test_pair_arms_on_the_stroke_trials():
    arms = pdes.read(DATA / "sheets" / "stroke_arm_per_row.csv")
    paired = arms.es.pair_arms(study="Study", arm="Arm", control="General ward")
    assert_close(paired[TWO_MEANS], stroke()[TWO_MEANS], 0)
    assert list(paired["Study"]) == list(stroke()["study"])


def test_combined_arms_are_their_participants_taken_together():
    rng = np.random.default_rng(6)
    people = pd.DataFrame(
        {"study": "A", "arm": rng.choice(["low", "high", "Placebo"], 50), "y": rng.normal(size=50)}
    )
    arms = people.groupby(["study", "arm"])["y"].agg(mean="mean", sd="std", n="size").reset_index()
    other = pd.DataFrame({"study": ["B"], "arm": ["low"], "mean": [1], "sd": [1], "n": [5]})
    paired = pd.concat([arms, other]).assign(year=2001).es.pair_arms(control="placebo")
    treated = people.loc[people["arm"] != "Placebo", "y"]
    assert_close(
        paired[["mean1", "sd1", "n1"]].iloc[0], [treated.mean(), treated.std(), len(treated)], 1e-12
    )
    assert list(paired["derived"]) == ["treatment arms were combined", "no control arm"]
    assert list(paired["year"]) == [2001, 2001]


def test_pair_arms_with_events_and_its_refusals():
    arms = pd.DataFrame({"study": 1, "arm": list("abc"), "events": [1, 2, 4], "n": [10, 20, 40]})
    assert list(arms.es.pair_arms(control="c")[["events1", "n1", "events2", "n2"]].iloc[0]) == [
        3,
        30,
        4,
        40,
    ]
    with pytest.raises(pdes.InputError, match="no arm 'z'"):
        arms.es.pair_arms(control="z")
    with pytest.raises(pdes.InputError, match="more than once"):
        pd.concat([arms, arms]).es.pair_arms(control="c")


def test_summarize_counts_what_it_leaves_out():
    people = pd.DataFrame(
        {"site": list("xxxxxxyy"), "arm": list("ttcccztc"), "y": [1, 3, 2, 6, None, 9, 4, 5]}
    )
    result = people.es.summarize("y", treatment="t", control="c", by="site")
    assert_close(result.loc[0, [*TWO_MEANS, "left_out"]], [2, 2**0.5, 2, 4, 8**0.5, 2, 2])
    assert list(result["site"]) == ["x", "y"]
    with pytest.raises(pdes.InputError, match="which arms"):
        people.es.summarize("y", treatment="t")


def changed(row, **values):
    table = stroke().astype(dict.fromkeys(TWO_MEANS, float))
    for name, value in values.items():
        table.loc[row, name] = value
    return table


@pytest.mark.parametrize(
    ("table", "check", "rows"),
    [
        (changed(0, sd1=47 / 155**0.5), "se_as_sd", [0]),
        (changed(8, sd1=27 / 60**0.5, sd2=20 / 52**0.5), "se_as_sd", [8]),
        (changed(1, mean1=270), "large_effect", [1]),
        (changed(6, sd2=340), "unequal_sds", [6]),
        (changed(6, study="umeå"), "duplicate", [6, 7]),
        (changed(6, **stroke().loc[0, TWO_MEANS]), "duplicate", [0, 6]),
        (changed(6, mean2=23, sd2=20, n2=52), "shared_control", [6, 8]),
        (changed(0, median1=20, q1_1=15, q3_1=70), "skew", [0]),
        (changed(2, lower2=100, upper2=110), "mean_outside", [2]),
        (changed(2, min1=70, max1=110), "mean_outside", [2]),
        (changed(3, sd1=-1), "invalid", [3]),
        (
            pd.concat([bcg(), bcg().head(1).assign(study="x")], ignore_index=True),
            "duplicate",
            [0, 13],
        ),
    ],
)
def test_check_finds_planted_mistakes(table, check, rows):
    found = table.es.check()
    assert list(found.loc[found["check"] == check, "row"]) == rows
    assert (found[["reason", "look_at"]] != "").all(axis=None)


@pytest.mark.parametrize("name", ["stroke", "bcg", "adherence"])
def test_check_is_quiet_on_clean_tables(name):
    found = pdes.datasets.load(name).es.check()
    assert found.empty
    assert list(found) == ["row", "study", "check", "reason", "look_at"]


@pytest.mark.parametrize("names", [["a", "b"], ["mean", "sd"], ["mean1", "sd1"], ["n1", "n2"]])
def test_check_does_not_pass_a_table_in_which_it_can_check_nothing(names):
    with pytest.raises(pdes.InputError, match="nothing to check"):
        pd.DataFrame([[2, 3], [2, 3]], columns=names).es.check()
