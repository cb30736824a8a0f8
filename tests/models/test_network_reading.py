"""What a network reads and says, against netmeta (data/make_inconsistency.R) and itself."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes import InputError
from tests.models.test_network import MEASURES, arms, as_pairs, senn
from tests.reference import DATA, assert_close, noted, page_text

NETMETA = json.loads((DATA / "inconsistency.json").read_text())
PAIRS = pd.DataFrame(
    {
        "study": list("abcde"),
        **{"treat1": list("AABBA"), "events1": [10, 12, 20, 22, 11], "n1": 100},
        **{"treat2": list("PPPPB"), "events2": [30, 33, 31, 29, 21], "n2": 100},
    }
)
ARMS = pd.wide_to_long(PAIRS, ["treat", "events", "n"], "study", "side").reset_index("study")
ARMS = ARMS.sort_values("study", kind="stable").reset_index(drop=True)
RIGHT = ARMS.es.network(reference="P").estimates


def assert_right(table, **options):
    fit = table.es.network(reference="P", **options)
    assert_close(fit.estimates, RIGHT)
    return fit


def columns_read(fit):
    return pickle.loads(pickle.dumps(fit)).to_dict()["columns_read"]


@pytest.mark.parametrize(
    ("name", "make", "treatment"),
    [
        ("senn", lambda: senn(method="dl"), "metformin"),
        ("smoking", lambda: pdes.datasets.load("smoking").es.network(method="dl"), "self_help"),
    ],
)
def test_inconsistency_and_prediction_are_netmetas(name, make, treatment):
    fit, expected = make(), dict(NETMETA[name])
    assert_close(fit.estimates.loc[treatment, ["pi_low", "pi_high"]], expected.pop("prediction"))
    assert_close([getattr(fit.inconsistency(), key) for key in expected], [*expected.values()])
    assert fit.to_dict()["inconsistency"]["dof"] == expected["dof"]
    assert fit.q_between_p_value < 0.05
    assert not noted(fit, "disagree")


def test_a_loop_that_does_not_close_is_noted():
    table = pd.DataFrame({"study": range(9), "arm1": [*"AAB"] * 3, "arm2": [*"BCC"] * 3, "se": 0.1})
    table["effect"] = np.tile([1, -1, 1], 3) + np.repeat([0, 0.05, -0.05], 3)
    assert noted(table.es.network(), "Designs disagree")
    assert noted(table.head(3).es.network(), "cannot be told from heterogeneity")


@pytest.mark.parametrize("computed", [False, True])
@pytest.mark.parametrize(
    "headers",
    [
        "treat1 events1 n1 treat2 events2 n2",
        "treat1 events1 n1 treat0 events0 n0",
        "treatment treatment_events treatment_n control control_events control_n",
        "intervention event.e n.e comparator event.c n.c",
    ],
)
def test_arms_are_matched_to_their_counts_by_name(headers, computed):
    names = headers.split()
    table = PAIRS.set_axis(["study", *names], axis=1)
    table = table.es.odds_ratio() if computed else table
    assert_right(table, arm=[names[0], names[3]])
    assert_right(table, arm=[names[3], names[0]])


def test_the_placebo_goes_with_the_controls_counts():
    names = ["study", "treat2", "events_treatment", "n_treatment"]
    table = PAIRS.set_axis([*names, "treat1", "events_control", "n_control"], axis=1)
    fit = table.replace("P", "Placebo").es.network()
    assert_close(fit.estimates, RIGHT)
    assert noted(fit, "'treat2' was taken to name the arm of 'events_treatment'")
    with pytest.raises(InputError, match="Which of 'treat1' and 'treat2'"):
        table.es.network()
    assert_right(table, arm=["treat2", "treat1"])


def test_a_given_effect_follows_the_order_given():
    table = PAIRS.es.odds_ratio()[["study", "treat1", "treat2", "effect", "se"]]
    fit = table.es.network(arm=["treat2", "treat1"], reference="P")
    assert_close(fit.estimates["estimate"], -RIGHT["estimate"])
    assert noted(fit, "'treat2' against 'treat1'")


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", [0, 3])
def test_pairs_of_statistics_give_what_their_arms_give(seed, measure):
    table = arms(seed)
    table.loc[0, "events"] = 0
    table = table.assign(cluster_size=np.where(table["study"] < 2, 9, np.nan))
    table["icc"] = 0.05 + 0 * table["cluster_size"]
    pairs = as_pairs(table).rename(columns={"cluster_size1": "cluster_size", "icc1": "icc"})
    pairs = pairs.drop(columns=["cluster_size2", "icc2"])
    expected = table.es.network(measure=measure, reference="A").estimates
    assert_close(pairs.es.network(measure=measure, reference="A").estimates, expected)
    flipped = getattr(pairs.es, measure)(reverse=True).es.network(reference="A").estimates
    assert_close(flipped[["estimate", "se"]], expected[["estimate", "se"]] * [-1, 1])


def test_a_trial_given_against_its_control_alone_is_whole():
    table = arms(1).drop(columns=["events", "time"])
    assert_close(as_pairs(table).drop([3, 4, 5]).es.network().league(), table.es.network().league())


def test_an_edited_effect_is_not_rebuilt_from_its_arms():
    pairs = as_pairs(arms(1)).es.mean_difference()
    doubled = pairs.assign(effect=2 * pairs["effect"]).es.network(method="common")
    assert_close(doubled.league(), 2 * pairs.es.network(method="common").league())


def test_cluster_trials_by_arm():
    plain = ARMS.es.network(method="common")
    fit = ARMS.assign(cluster_size=20, icc=0.1).es.network(method="common")
    assert_close(fit.league("se"), plain.league("se") * 2.9**0.5)
    assert "cluster size − 1" in page_text(fit)
    assert {"cluster_size", "icc"} <= set(columns_read(fit))
    lacking = ARMS.assign(cluster_size=[20, 20] + [None] * 8).es.network()
    assert "no ICC" in lacking.excluded["reason"].iloc[0]
    one_arm = ARMS.assign(cluster_size=[20] + [None] * 9, icc=[0.1] + [None] * 9)
    assert noted(one_arm.es.network(), "only some arms")
    assert noted(ARMS.assign(design="crossover").es.network(), "two independent groups")


def test_the_page_says_what_was_done_to_the_rows():
    assert "Signs were reversed in all" in page_text(PAIRS.es.odds_ratio(reverse=True).es.network())
    means = ARMS.rename(columns={"events": "mean"}).assign(se=0.14)
    for table, words in (
        (ARMS.replace({"events": {10: 0}}), "its study has a zero cell"),
        (PAIRS.replace({"events1": {10: 0}}), "added to each cell"),
        (means, "sd from"),
    ):
        text = page_text(pickle.loads(pickle.dumps(table.es.network())))
        assert words in text
        assert "There were none" not in text
    assert columns_read(means.es.network())["se"] == "se"


def test_a_third_arm_is_not_dropped_in_silence():
    wide = PAIRS.assign(treat3=[None] * 4 + ["P"], events3=[None] * 4 + [60])
    with pytest.raises(InputError, match="more than two arms"):
        wide.es.network()
    assert noted(wide.es.network(arm=["treat1", "treat2"]), "'treat3', 'events3'")
    assert not noted(PAIRS.assign(events3=np.nan).es.network(), "third")


def test_an_arm_entered_twice_is_noted():
    assert noted(pd.concat([ARMS, ARMS.head(1)], ignore_index=True).es.network(), "same numbers")


@pytest.mark.parametrize("control", ["Placebo", "No treatment", "Placebo pill"])
def test_an_active_arm_is_not_the_reference_for_its_placebo(control):
    table = ARMS.replace({"treat": {"A": "Drug + placebo", "B": "Drug with sham", "P": control}})
    assert table.iloc[[0, 1, 8, 9]].es.network().reference == control


def test_what_is_named_is_used_or_refused():
    table = ARMS.rename(columns={"events": "died"}).assign(mean=1.0, sd=-1.0, events=0)
    fit = assert_right(table, columns={"events": "died", "n": "n"})
    assert columns_read(fit) == {"study": "study", "treat": "arm", "died": "events", "n": "n"}
    assert ARMS.assign(py=250).es.network(columns={"time": "py"}).measure == "log_rate_ratio"
    with pytest.raises(InputError, match="cannot use"):
        ARMS.assign(y=1).es.network(columns={"effect": "y"})
    with pytest.raises(ValueError, match="give one"):
        ARMS.assign(g="x").es.network(arm="treat", columns={"arm": "g"})
    with pytest.raises(ValueError, match="give one"):
        ARMS.assign(g="x").es.network(study="study", columns={"study": "g"})
    several = ARMS.assign(what=["death"] * 4 + ["nausea"] * 6)
    assert noted(several.es.network(columns={"outcome": "what"}), "'what' has 2 outcomes")


def test_pairs_say_which_columns_were_read():
    read = columns_read(PAIRS.es.odds_ratio().es.network(arm=["treat2", "treat1"]))
    assert read == {name: name.replace("treat", "arm") for name in PAIRS}


def test_a_tests_accuracy_says_what_it_read_and_did_not():
    cells = pd.DataFrame({"hit": [9, 20, 31], "fp": [2, 6, 3], "fn": [3, 2, 9], "tn": [30, 41, 25]})
    fit = cells.assign(cluster_size=2, icc=0.4).es.diagnostic(columns={"tp": "hit"})
    assert columns_read(fit) == {"hit": "tp", "fp": "fp", "fn": "fn", "tn": "tn"}
    assert noted(fit, "'icc' was not used")


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ({"ReverseCoded": [1, 1] + [0] * 8}, "point the same way"),
        ({"design effect": 1.8}, "adjusted for clusters"),
        ({"crossover": ["yes", "yes"] + ["no"] * 8}, "taken as independent"),
        ({"mean": np.arange(10.0), "sd": 2.0}, "another outcome: 'mean'"),
    ],
)
def test_a_column_of_arms_that_bears_on_the_number_is_noted(column, words):
    assert noted(ARMS.assign(**column).es.network(measure="odds_ratio"), words)
    assert not noted(ARMS.es.network(), "ot used")


def test_the_control_is_group_2_where_the_sheet_has_it_second():
    table = PAIRS.rename(columns={"treat1": "treatment", "treat2": "control"})
    assert noted(assert_right(table, arm=["control", "treatment"]), "'treatment' was taken")


def test_effects_in_the_table_keep_their_measure_and_a_named_variance():
    zero = PAIRS.replace({"events1": {10: 0}})
    expected = zero.es.network(measure="risk_ratio", continuity=0.1).estimates
    assert_close(zero.es.risk_ratio().es.network(continuity=0.1).estimates, expected)
    effects = PAIRS.es.odds_ratio()
    fit = effects.assign(v=4 * effects["variance"]).es.network(columns={"variance": "v"})
    assert_close(fit.league("se"), 2 * effects.es.network().league("se"))


def test_a_named_kind_of_spread_is_used():
    table = ARMS.rename(columns={"events": "mean"})
    mixed = table.assign(sd=[5, 0.5] * 5, kind=["SD", "SE"] * 5)
    found = mixed.es.network(columns={"spread_type": "kind"})
    assert_close(found.estimates, table.assign(sd=5).es.network().estimates)


def test_a_treatment_with_control_in_its_name_keeps_its_side():
    sheet = PAIRS[:4].replace({"A": "Tight control", "P": "Standard"})
    names = {"events1": "events_treatment", "n1": "n_treatment"}
    sheet = sheet.rename(columns=names | {"events2": "events_control", "n2": "n_control"})
    fit = sheet.es.network(arm=["treat1", "treat2"], reference="Standard")
    assert (fit.estimates["estimate"] < 0).all()


def test_named_errors_of_arms_come_before_another_column_of_sds():
    sheet = ARMS.rename(columns={"events": "m"}).assign(error=0.5)
    named = {"mean": "m", "se": "error", "n": "n"}
    fit = sheet.assign(sd=50.0).es.network(columns=named)
    assert_close(
        fit.estimates,
        sheet.assign(sd=5.0).drop(columns="error").es.network(columns={"mean": "m"}).estimates,
    )


def test_a_third_arm_is_missed_only_where_no_other_row_has_it():
    rows = [["f", "A", 9, 100, "P", 30, 100], ["f", "B", 20, 100, "P", 30, 100]]
    rows.append(["f", "A", 9, 100, "B", 20, 100])
    trial = pd.DataFrame(rows, columns=PAIRS.columns).assign(treat3="B")
    for count, is_missed in ((1, True), (3, False)):
        fit = pd.concat([PAIRS, trial[:count]]).es.network(arm=["treat1", "treat2"])
        assert bool(noted(fit, "a third was not used")) == is_missed


def test_person_time_that_is_not_used_is_named():
    assert noted(ARMS.assign(person_years=250.0).es.network(), "'person_years' was not used")
