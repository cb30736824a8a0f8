import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdes
from tests.reference import (
    METAFOR,
    assert_close,
    assert_matches,
    effects_of,
    metadat,
    metafor_cases,
    two_groups,
)

NUMBERS = ["effect", "variance", "ci_low", "ci_high"]
INTERVALS = ["exact", "r_star", "r", "normal", "arcsinh", "kraemer_paik"]
STANDARDIZED = [*(("hedges", {"ci": ci}) for ci in INTERVALS), ("welch_e", {}), ("bonett", {})]
arms = st.tuples(st.floats(-50, 50), st.floats(0.05, 20), st.integers(2, 400))
tables = st.lists(st.tuples(arms, arms), min_size=1, max_size=6).map(
    lambda rows: two_groups(*(first + second for first, second in rows))
)


@metafor_cases("effects")
def test_effects_match_metafor(case):
    assert_matches(effects_of(case), {name: case[name] for name in ("effect", "variance")}, 1e-9)


def test_the_other_variances():
    table = metadat("normand1999")
    assert_close(
        table.es.hedges(variance="unbiased")["variance"], METAFOR["unbiased_variance"], 1e-9
    )
    # By hand: g = 0.68237958, so 0.4 + g²/(2 × 6.06).
    revman = two_groups([2, 2.5**0.5, 5, 1, 1, 5]).es.hedges(variance="revman")
    assert_close(revman["variance"], [0.43841930], 1e-8)


@pytest.mark.parametrize(("standardizer", "name"), [("baseline", "SMCR"), ("change", "SMCC")])
@pytest.mark.parametrize("dropped", ["r", "sd_diff"])
def test_paired_matches_metafor(standardizer, name, dropped):
    table = pd.DataFrame(METAFOR["paired"]["table"]).drop(columns=dropped)
    assert_matches(table.es.paired(standardizer=standardizer), METAFOR["paired"][name], 1e-9)


def test_paired_never_assumes_a_correlation_silently():
    table = pd.DataFrame(METAFOR["paired"]["table"]).drop(columns="sd_diff")
    table.loc[0, "r"] = np.nan
    plain, assumed = table.es.paired(), table.es.paired(r=0.5)
    assert plain[NUMBERS].iloc[0].isna().all()
    assert "pass r=" in plain["note"][0]
    assert list(assumed["note"]) == ["r = 0.5 was assumed", ""]
    assert assumed["variance"][1] == plain["variance"][1]


@pytest.mark.parametrize(("method", "options"), [*STANDARDIZED, ("mean_difference", {})])
@given(table=tables)
def test_swapping_the_groups_flips_the_effect(method, options, table):
    swapped = table.set_axis(["mean2", "sd2", "n2", "mean1", "sd1", "n1"], axis=1)
    one, other = (getattr(t.es, method)(**options) for t in (table, swapped))
    assert_close(
        other[["effect", "ci_high", "ci_low"]], -one[["effect", "ci_low", "ci_high"]], 1e-10
    )
    assert_close(other["variance"], one["variance"], 1e-9)
    assert_close(getattr(table.es, method)(reverse=True, **options)[NUMBERS], other[NUMBERS], 1e-9)


@pytest.mark.parametrize(("method", "options"), [*STANDARDIZED, ("glass", {})])
@given(table=tables, unit=st.sampled_from([1e-200, 1e-6, 7.0, 1e200]))
def test_a_change_of_unit_changes_nothing(method, options, table, unit):
    scaled = table * [unit, unit, 1, unit, unit, 1]
    one, other = (getattr(t.es, method)(**options)[NUMBERS] for t in (table, scaled))
    assert_close(other, one, 1e-8)


@pytest.mark.parametrize(("method", "options"), STANDARDIZED)
@given(table=tables)
def test_rows_do_not_affect_each_other(method, options, table):
    together = getattr(table.es, method)(**options).tail(1)
    alone = getattr(table.tail(1).es, method)(**options)
    assert_close(together[NUMBERS], alone[NUMBERS], 1e-12)
    assert list(together["note"]) == list(alone["note"])


def test_rows_are_the_same_across_the_blocks_of_a_long_table():
    short = two_groups([1, 1, 2, 0, 3, 2], [1, 2, 30, 0, 1, 9], [np.nan, 1, 5, 0, 1, 5])
    long = short.iloc[[1] * 40_000 + [0, 1, 2]].es.welch_e()
    pd.testing.assert_frame_equal(long.tail(3), short.es.welch_e())


def test_without_a_variance_the_effect_and_interval_are_still_given():
    table = two_groups([3, 1, 2, 1, 1, 2])
    one = pd.DataFrame({"mean": [2, 2], "sd": [1, 1], "n": [3, 2]}).es.one_sample()
    for result in (table.es.welch_e(), table.es.hedges(variance="exact", ci="normal"), one):
        assert result["variance"].isna().all()
        assert np.isfinite(result[["effect", "ci_low", "ci_high"]].to_numpy()).all()
        assert result["note"].str.contains("variance does not exist").all()
    assert one["effect"][1] == 2
    assert "not corrected" in one["note"][1]


def test_an_sd_of_zero_is_an_error_only_where_the_measure_is_undefined():
    first, second, both = (two_groups([2, a, 5, 1, b, 5]) for a, b in ((0, 1), (1, 0), (0, 0)))
    for method in ("hedges", "welch_e", "bonett", "glass"):
        assert getattr(first.es, method)()["note"][0] == ""
        with pytest.raises(pdes.InputError, match="sd"):
            getattr(both.es, method)()
    with pytest.raises(pdes.InputError, match="sd2"):
        second.es.glass()
    assert "variance is zero" in both.es.mean_difference()["note"][0]


def test_an_overflow_gets_a_note():
    result = two_groups([1e308, 1e-10, 5, -1e308, 1e-10, 5]).es.hedges()
    assert result[NUMBERS].isna().all(axis=None)
    assert "not a finite number" in result["note"][0]


def test_zero_cells():
    table = pd.DataFrame({"events1": [0, 0, 9, 2], "n1": 9, "events2": [3, 0, 9, 3], "n2": 9})
    ratio = table.es.odds_ratio()
    assert ratio["effect"][0] == pytest.approx(np.log(0.5 * 6.5 / (9.5 * 3.5)))
    assert list(ratio["effect"].isna()) == [False, True, True, False]
    assert [note.split()[0] for note in ratio["note"][:3]] == ["0.5", "no", "every"]
    assert table.es.risk_difference()["effect"].notna().all()
    assert table.es.risk_ratio(continuity=0)["note"][0].startswith("a cell is zero")


def test_non_events_can_stand_in_for_totals():
    table = metadat("bcg")
    cells = table.assign(bi=table["n1i"] - table["ai"], di=table["n2i"] - table["ci"])
    cells = cells.drop(columns=["n1i", "n2i"]).es.risk_ratio()
    assert_close(cells[NUMBERS], table.es.risk_ratio()[NUMBERS], 1e-12)
    assert cells.es.pool("mh").estimate == table.es.risk_ratio().es.pool("mh").estimate


def test_reported_ratios_give_the_published_variances():
    table = metadat("hackshaw1998")
    inputs = table.drop(columns=["yi", "vi"])
    result = inputs.es.reported(log=True, columns={"lower": "or.lb", "upper": "or.ub"})
    assert_close(result[["effect", "variance"]], table[["yi", "vi"]], 5e-5)
    with pytest.warns(UserWarning, match="log=True"):
        inputs.es.reported(columns={"lower": "or.lb", "upper": "or.ub"})


def test_reported_takes_the_best_source_in_each_row():
    nan = np.nan
    table = pd.DataFrame(
        {
            "estimate": 1.959964,
            "std_error": [1, nan, nan, nan, nan],
            "lower": [nan, 0, nan, nan, nan],
            "upper": [nan, 3.919928, nan, nan, nan],
            "p": ["<0.001", nan, 0.05, "< 0.05", 1],
        }
    )
    result = table.es.reported()
    assert_close(result["se"], [1, 1, 1, nan, nan])
    assert (result["note"][3:].str.contains("exact p-value")).all()


@pytest.mark.parametrize(
    ("method", "row", "column"),
    [
        ("odds_ratio", {"events1": 11, "n1": 10, "events2": 1, "n2": 10}, "events1"),
        ("proportion", {"events": 11, "n": 10}, "events"),
        ("correlation", {"r": -1, "n": 10}, "r"),
        ("correlation", {"r": 0.2, "n": 3}, "n"),
        (
            "response_ratio",
            {"mean1": -1, "sd1": 1, "n1": 5, "mean2": 1, "sd2": 1, "n2": 5},
            "mean1",
        ),
        ("reported", {"estimate": 3, "lower": 1, "upper": 2}, "estimate"),
        ("crossover", {"t": 2, "n_ab": 5, "n_ba": 5, "r": 1}, "r"),
        (
            "crossover",
            {"mean1": 1, "sd1": 1, "mean2": 0, "sd2": 3, "n": 9, "sd_diff": 1},
            "sd_diff",
        ),
        (
            "paired",
            {"mean_pre": 1, "sd_pre": 1, "mean_post": 0, "sd_post": 1, "n": 9, "sd_diff": 3},
            "sd_diff",
        ),
    ],
)
def test_impossible_rows_are_refused(method, row, column):
    with pytest.raises(pdes.InputError) as caught:
        getattr(pd.DataFrame([row]).es, method)()
    assert list(caught.value.problems["column"]) == [column]
