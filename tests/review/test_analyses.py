import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdes
from pdes._options.fields import fields_of
from pdes._options.model import Layered
from pdes._review.analyses import fitting
from tests.reference import DATA, assert_close, assert_matches, bcg, metadat, noted, stroke
from tests.review.helpers import EXAMPLE, RATIO, failing, mistakes, reviewed

R = json.loads((DATA / "review.json").read_text())


def test_the_example_gives_metafors_numbers():
    review = pdes.run(EXAMPLE)
    frame = review.to_frame()
    for row, expected in zip(frame.itertuples(), R["pooled"], strict=True):
        assert_matches(row, expected)
    assert list(frame) == ["analysis", "each", "variant", *review["Days off work"].to_frame()]
    assert_matches(review["Days off work", "Programme"]["Full"], R["full"])
    assert_close(review["Days off work", "Year"].coefficients.loc["Year", "estimate"], R["slope"])
    assert isinstance(review, pdes.Review)
    assert not review.failures


@pytest.mark.parametrize(
    "model",
    [
        {"method": "dl", "test": "knha", "level": 0.9},
        {"method": "mh"},
        {"method": "one_stage"},
        {"nested": "allocation", "cluster": "allocation", "rho": 0.3},
        {"aggregate": "allocation", "rho": 0.5},
    ],
)
def test_a_plan_gives_the_numbers_and_notes_of_the_accessor(model):
    ours = reviewed({"effects": {"reverse": "year > 1970"}, "model": model})["A"]
    table = bcg().assign(late=bcg()["year"] > 1970)
    theirs = table.es.effects(reverse="late", guess=False).es.pool(guess=False, **model)
    pd.testing.assert_frame_equal(ours.to_frame(), theirs.to_frame())
    assert ours.notes == theirs.notes


def test_every_option_of_pool_is_a_key():
    schema = json.loads((EXAMPLE.parents[2] / "docs" / "plan.schema.json").read_text("utf-8"))
    assert set(fields_of(Layered)) <= set(schema["definitions"]["model"]["anyOf"][0]["properties"])


def test_nothing_is_read_from_headers():
    sheet = stroke().rename(
        columns=lambda name: name.replace("1", "_treated").replace("2", "_control")
    )
    assert sheet.es.effects().es.pool().k == 9
    assert list(mistakes({}, sheet)) == ['analyses["A"]']


def test_defaults_are_merged_and_an_empty_list_takes_away():
    defaults = {
        "effects": RATIO,
        "model": {"nested": "allocation", "test": "t"},
        "where": "year > 1900",
    }
    analysis = {
        "where": "year > 1950",
        "model": {"level": 0.9},
        "subgroups": ["allocation"],
        "sensitivity": {"S": {"where": "latitude > 20", "model": {"nested": [], "method": "dl"}}},
    }
    review = reviewed(analysis, defaults=defaults)
    rows = bcg().es.risk_ratio().query("year > 1950")
    assert_close(review["A"].ci_low, rows.es.pool(nested="allocation", test="t", level=0.9).ci_low)
    narrowed = rows.query("latitude > 20").es.pool("dl", test="t", level=0.9)
    assert_close(review["A", "S"].ci_low, narrowed.ci_low)
    assert ("A", "allocation") in review
    assert ("A", "S", "allocation") not in review
    assert noted(review, "replaces that of [defaults]")


def test_an_analysis_own_result_displaces_the_tables():
    table = stroke().assign(y=np.linspace(0, 1, 9), v=0.1)
    means = {role: role for role in stroke()}
    review = reviewed({"columns": {"effect": "y", "variance": "v"}}, table, {"columns": means})
    assert_close(review["A"].estimate, 0.5)


def test_a_number_for_a_role_and_a_variant_of_it():
    table = pd.DataFrame(
        {"mean_pre": [5, 6, 7], "mean_post": [6, 8, 7.5], "sd_pre": 2, "sd_post": 2, "n": 30}
    )
    analysis = {
        "columns": {role: role for role in table} | {"r": 0.5},
        "effects": {"measure": "paired"},
        "sensitivity": {"High": {"columns": {"r": 0.9}}},
    }
    review = reviewed(analysis, table)
    assert_close(review.to_frame()["se"], [table.es.paired(r=r).es.pool().se for r in (0.5, 0.9)])
    assert noted(review, "The plan gives every row r = 0.9")


def test_a_variant_that_changes_nothing_is_noted():
    review = reviewed({"sensitivity": {"S": {"derive": {"x": 2}}}}, table={"derive": {"x": 1}})
    assert noted(review, "A (S): It gives just the result of its parent")


def test_a_row_with_no_direction_is_left_out_and_listed():
    table = bcg().assign(Better=["higher"] * 3 + ["lower"] * 9 + [None])
    review = reviewed({"effects": {"reverse": "Better == 'higher'"}}, table)
    expected = table[:12].es.effects(reverse={"Better": "higher"}).es.pool()
    assert_close(review["A"].estimate, expected.estimate)
    assert noted(review, "Comstock et al 1976 (row 12)")


def test_a_failure_stops_nothing_else():
    table = bcg()
    table.loc[4, "events1"] = -1
    variant = {"Late": {"where": "year > 1976"}}
    review = failing({"each": "allocation", "sensitivity": variant}, table)
    assert list(review.failures) == ["A, alternate", "A, alternate (Late)", "A, systematic (Late)"]
    assert "row 4, column 'events1'" in review.failures["A, alternate"]
    assert len(review.to_frame()) == 3
    assert "A, systematic (Late)" in str(review)
    with pytest.raises(pdes.InputError, match="could not be run"):
        review["A", "alternate"]


def test_a_wrong_name_is_offered_the_right_one():
    review = reviewed({"each": "allocation"})
    with pytest.raises(KeyError, match="Did you mean 'random'"):
        review["A", "randon"]
    with pytest.raises(KeyError, match="several results"):
        review["A"]


def test_blanks_are_a_value_of_each():
    review = reviewed({"each": "Dose"}, bcg().assign(Dose=[1.0] * 6 + [2.5] * 4 + [np.nan] * 3))
    assert [review["A", value].k for value in (1, "2.5", "(blank)")] == [6, 4, 3]


def test_the_other_kinds():
    arms = pdes.datasets.load("smoking")
    analysis = {
        "kind": "network",
        "columns": {"arm": "treatment"},
        "model": {"reference": "self_help"},
    }
    frame = reviewed(analysis, arms).to_frame()
    assert_close(frame["estimate"], arms.es.network(reference="self_help").estimates["estimate"])
    assert "no_contact vs self_help" in list(frame["term"])

    cells = pd.DataFrame(
        {"tp": [20, 30, 18, 40], "fp": [5, 9, 2, 12], "fn": [4, 2, 9, 6], "tn": 50}
    )
    assert_close(
        reviewed({"kind": "diagnostic"}, cells)["A"].sensitivity, cells.es.diagnostic().sensitivity
    )

    table = metadat("berkey1998")
    roles = {"study": "trial", "outcome": "outcome", "effect": "yi", "variance": "vi"}
    review = reviewed({"kind": "multivariate", "columns": roles, "model": {"rho": 0.5}}, table)
    expected = table.es.multivariate("trial", "outcome", rho=0.5).coefficients["estimate"]
    assert_close(review.to_frame()["estimate"], expected)


def test_a_covariance_is_that_of_the_whole_table(tmp_path):
    table = bcg().es.risk_ratio()[["study", "year", "effect", "variance"]]
    table = table.sort_values("variance")
    matrix = (0.3 + 0.7 * np.eye(13)) * np.sqrt(np.outer(table["variance"], table["variance"]))
    np.savetxt(tmp_path / "v.csv", matrix, delimiter=",")
    analysis = {"where": "year < 1977", "model": {"covariance": tmp_path / "v.csv"}}
    review = reviewed(analysis, table, {"where": "year > 1950"})
    rows = np.flatnonzero(table["year"].between(1951, 1976))
    expected = table.iloc[rows].es.pool(covariance=matrix[np.ix_(rows, rows)])
    assert_close(review["A"].estimate, expected.estimate)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from(["reml", "dl", "common", "mh"]), st.booleans())
def test_fits_made_together_are_those_made_one_by_one(seed, method, by_each):
    rng, size = np.random.default_rng(seed), 40
    table = pd.DataFrame(
        {
            "study": [f"S{n}" for n in rng.permutation(size) % (size - seed % 3)],
            "Set": np.sort(np.r_[np.arange(7), rng.integers(0, 7, size - 7)]),
            "events1": rng.integers(0, 12, size),
            "n1": np.where(rng.random(size) < 0.04, np.nan, 50),
            "events2": rng.integers(1, 20, size),
            "n2": 60,
        }
    )
    one_each = [{"name": f"A{n}", "where": f"Set == {n}"} for n in range(7)]
    plan = {
        "defaults": {"effects": RATIO, "model": {"method": method}},
        "analyses": [{"name": "A", "each": "Set"}] if by_each else one_each,
    }
    reviews = []
    for fewest in (5, 1000):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fitting, "_FEWEST_TOGETHER", fewest)
            patch.setattr("pdes._review.running.warn", lambda message: None)
            reviews.append(pdes.run(plan, tables={"t": table}))
    together, singly = reviews
    pd.testing.assert_frame_equal(together.to_frame(), singly.to_frame(), atol=1e-7)
    assert together.notes == singly.notes
    assert together.failures == singly.failures
    for ours, theirs in zip(*(review.to_dict()["analyses"] for review in reviews), strict=True):
        assert ours.get("weights") == pytest.approx(theirs.get("weights"))


@pytest.mark.parametrize(
    ("parent", "changes", "factor"),
    [
        ({"sd1": "sd1"}, {"f": 2, "sd1": "sd1 * f"}, 2),
        ({"sd1": "sd1"}, {"X": 2, "sd1": "sd1 * X"}, 2),
        ({"k": 1, "sd1": "sd1 * k"}, {"k": 3}, 3),
        ({"k": 1, "X": "k * 2", "sd1": "sd1"}, {"sd1": "sd1 * X", "k": 3}, 6),
        ({"k": 1, "X": "k * 2"}, {"sd1": "sd1 * X", "k": 3}, 6),
    ],
)
def test_inherited_columns_are_derived_in_order(parent, changes, factor):
    review = reviewed(
        {"derive": parent, "sensitivity": {"S": {"derive": changes}}}, stroke().assign(X=1)
    )
    expected = stroke().assign(sd1=stroke()["sd1"] * factor).es.hedges().es.pool()
    assert_close(review["A", "S"].estimate, expected.estimate)


def test_a_value_to_reverse_need_not_be_in_every_analysis():
    review = reviewed({"each": "allocation", "effects": {"reverse": {"allocation": "RANDOM"}}})
    plain = reviewed({"each": "allocation"}).to_frame()["estimate"]
    assert_close(review.to_frame()["estimate"], plain * [-1, 1, 1])


def test_a_variant_adds_to_that_of_the_defaults_and_drops_what_is_for_regressions():
    defaults = {"sensitivity": {"S": {"where": "year > 1950"}}}
    analysis = {
        "model": {"intercept": False},
        "moderators": "allocation",
        "sensitivity": {"S": {"model": {"method": "dl"}}},
    }
    review = reviewed(analysis, defaults=defaults)
    assert (review["A", "S"].k, review["A", "S"].method) == (11, "dl")
    assert "intercept" not in review["A", "allocation"].coefficients.index


def test_one_column_for_both_groups_is_noted():
    assert noted(reviewed({"columns": {"sd1": "sd1", "sd2": "sd1"}}, stroke()), "both sd1 and sd2")


def second_outcome():
    """Every column that starts with x is of another outcome."""
    rng, table = (
        np.random.default_rng(3),
        bcg()[:9].drop(columns=["study", "n1", "n2"]).join(stroke()),
    )
    table[["events1", "events2"]] = rng.integers(1, 8, (9, 2))
    for side in "12":
        centre = rng.uniform(10, 14, 9)
        own = {
            "mean": centre,
            "se": centre / 20,
            "median": centre,
            "q1": centre - 2,
            "q3": centre + 3,
        }
        own |= {
            "percent": 3 * centre,
            "events": centre // 2,
            "nonevents": centre // 0.3,
            "time": 9 * centre,
        }
        table = table.assign(**{f"x{stem}{side}": values for stem, values in own.items()})
    return table.assign(xt=rng.normal(1, 1, 9))


@pytest.mark.parametrize("has_measure", [True, False])
@pytest.mark.parametrize(
    ("inherited", "own", "sized", "measure"),
    [
        ("mean sd", "mean se", True, "hedges"),
        ("mean sd", "median q1 q3", True, "hedges"),
        ("mean sd", "t", True, "hedges"),
        ("events", "percent", True, "odds_ratio"),
        ("events", "events nonevents", False, "odds_ratio"),
        ("events", "events time", False, "rate_ratio"),
    ],
)
def test_an_inherited_result_is_never_mixed_with_the_own(
    inherited, own, sized, measure, has_measure
):
    def roles(stems, start):
        names = ["t"] if stems == "t" else [stem + side for stem in stems.split() for side in "12"]
        return {role: start + role for role in names}

    table, effects = second_outcome(), {"measure": measure} if has_measure else {}
    review = reviewed(
        {"columns": roles(own, "x"), "effects": effects},
        table,
        {"columns": roles(f"{inherited} n", "")},
    )
    named = roles(own, "x") | (roles("n", "") if sized else {})
    expected = table[list(named.values())].es.effects(measure, columns=named).es.pool()
    assert_close([review["A"].estimate, review["A"].se], [expected.estimate, expected.se])
    assert noted(review, "take the place of the inherited")


def test_a_spread_displaces_only_the_inherited_spread():
    table = stroke().assign(SE=3.0)
    review = reviewed({"columns": {"se1": "SE"}}, table, {"columns": {r: r for r in stroke()}})
    expected = stroke().assign(sd1=3 * np.sqrt(table["n1"])).es.hedges().es.pool()
    assert_close(review["A"].estimate, expected.estimate)


def test_a_design_under_its_exact_name_is_read_unless_it_is_taken_away():
    table = stroke().assign(cluster_size=10, icc=0.1)
    analysis = {"columns": {r: r for r in stroke()}, "sensitivity": {"S": {"columns": {"icc": []}}}}
    expected = [one.es.hedges().es.pool().se for one in (table, stroke())]
    assert_close(reviewed(analysis, table).to_frame()["se"], expected)


@pytest.mark.parametrize("inherited", [("n1", "n2"), ("events1", "n1", "events2", "n2")])
def test_own_non_events_come_before_inherited_sizes(inherited):
    table = bcg().assign(a=500, b=700)
    own = {"nonevents1": "a", "nonevents2": "b"} | {
        r: r for r in ("events1", "events2") if r not in inherited
    }
    review = reviewed({"columns": own}, table, {"columns": {role: role for role in inherited}})
    expected = table.assign(n1=table["events1"] + 500, n2=table["events2"] + 700).es.odds_ratio()
    assert_close(review["A"].estimate, expected.es.pool().estimate)


@pytest.mark.parametrize("each", [[], "Set"])
def test_a_named_column_that_no_row_reads_is_noted(each):
    table = stroke().assign(SE=1.0, Set=[1, 1, 2, 2, 3, 3, 4, 4, 5])
    review = reviewed({"columns": {r: r for r in stroke()} | {"se1": "SE"}, "each": each}, table)
    assert any(
        note.startswith(("A:", "All")) and "no row" in note and "'SE' (se1)" in note
        for note in review.notes
    )


def test_a_role_that_is_taken_away_is_not_read_by_its_exact_name():
    review = reviewed({"columns": {"icc": []}}, stroke().assign(cluster_size=10, icc=0.1))
    assert_close(review["A"].se, stroke().es.hedges().es.pool().se)
