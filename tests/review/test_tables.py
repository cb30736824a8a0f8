import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import STROKE, assert_close, assert_matches, bcg, noted, stroke
from tests.review.helpers import RATIO, failing, mistakes, reviewed

COUNTS = {role: role for role in ("study", "events1", "n1", "events2", "n2")}


def pooled(frame):
    return frame.es.risk_ratio().es.pool().estimate


def joining(other, on="study", analysis=None, frame=None, **join):
    plan = {
        "tables": {"t": {"join": [{"table": "q", "on": on, **join}]}},
        "analyses": [{"name": "A", "table": "t", "effects": RATIO, **(analysis or {})}],
    }
    return pdes.run(plan, tables={"t": bcg() if frame is None else frame, "q": other})


def test_files_and_sheets_are_stacked(tmp_path):
    table = stroke()
    table[:3].to_csv(tmp_path / "a.csv", index=False, sep=";", decimal=",")
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        table[3:6].to_excel(book, sheet_name="One", index=False)
        table[6:].iloc[:, ::-1].to_excel(book, sheet_name="Two", index=False)
    (tmp_path / "p.toml").write_text("""
        tables.t.file = ["a.csv", { file = "b.xlsx", sheet = ["One", "Two"] }]
        analyses = [{ name = "All" }, { name = "Two", where = "sheet == 'Two'" }]
    """)
    review = pdes.run(tmp_path / "p.toml")
    assert_matches(review["All"], STROKE)
    assert list(review["Two"].weights.index) == [f"{row} of b.xlsx, Two" for row in (2, 3, 4)]


def test_tables_with_other_headers_are_stacked_by_their_roles():
    first, second = (
        bcg()[:6],
        bcg()[6:].rename(columns={"events1": "events2", "events2": "events1"}),
    )
    swapped = COUNTS | {"events1": "events2", "events2": "events1"}
    plan = {
        "tables": {"a": {"columns": COUNTS}, "b": {"columns": swapped}, "t": {"stack": ["a", "b"]}},
        "analyses": [{"name": "A", "table": "t", "effects": RATIO}],
    }
    assert_close(pdes.run(plan, tables={"a": first, "b": second})["A"].estimate, pooled(bcg()))


def test_a_join_lists_what_it_does_not_match():
    quality = pd.DataFrame({"Trial": bcg()["study"], "Low": bcg()["year"] > 1960})[::-1].copy()
    quality.loc[0, "Trial"] = "Aronsen 1948"
    review = joining(quality, {"study": "Trial"}, {"where": "Low"})
    assert_close(review["A"].estimate, pooled(bcg().query("year > 1960")))
    assert noted(review, "'Aronson 1948' (row 0; perhaps 'Aronsen 1948')")
    assert noted(review, "no row here matches 'Aronsen 1948'")
    assert noted(review, "Left out 1 row where 'Low' is blank: row 0")
    assert joining(quality, {"study": "Trial"}, how="inner")["A"].k == 12


def test_a_join_that_repeats_rows_is_a_mistake():
    with pytest.raises(pdes.InputError, match=r"repeat rows: 'q' has 'random' in rows 0, 1"):
        joining(pd.DataFrame({"allocation": ["random", "random"], "x": [1, 2]}), "allocation")


def test_keys_match_across_types_and_blanks_match_nothing():
    ours = bcg().assign(id=[*range(1, 13), np.nan])
    theirs = pd.DataFrame({"id": [*map(str, range(1, 13)), None], "year": 0})
    review = joining(theirs, "id", {"where": "q.year == 0"}, ours)
    assert_close(review["A"].estimate, pooled(bcg()[:12]))
    assert noted(review, "Both tables have 'year'")


def test_the_steps_run_in_their_order():
    steps = {
        "order": {"Kind": ["other", "random"]},
        "where": "Size > 300",
        "derive": {"Kind": "allocation", "Half": "n1 / 2", "Size": "2 * Half + n2"},
        "recode": {"allocation": {"alternate": "other", "systematic": "other"}},
    }
    review = reviewed({"each": "Kind", "effects": RATIO}, table=steps)
    kept = bcg().query("n1 + n2 > 300")
    assert list(review.to_frame()["each"]) == ["other", "random"]
    assert_close(review["A", "other"].estimate, pooled(kept.query("allocation != 'random'")))


def test_the_order_gives_the_reference_and_the_order_of_subgroups():
    analysis = {"where": "allocation != 'alternate'", "subgroups": "allocation"}
    order = {"order": {"allocation": ["systematic", "alternate", "random"]}}
    review = reviewed(analysis | {"moderators": "allocation"}, table=order)
    assert list(review["A", "allocation"]) == ["systematic", "random"]
    terms = review["A", "moderators", "allocation"].coefficients.index
    assert list(terms) == ["intercept", "allocation[random]"]
    misspelt = {"order": {"allocation": ["randon", "alternate"]}}
    assert "Did you mean 'random'?" in mistakes(table=misspelt)["tables.t.order.allocation"]


def test_recode_swaps_at_once_and_mends_numbers():
    table = stroke().astype({"sd1": object}).assign(side=list("ababababa"))
    table.loc[0, "sd1"] = "forty-seven"
    recode = {"sd1": {"forty-seven": 47}, "side": {"a": "b", "b": "a", "c": "d"}}
    review = reviewed({"sensitivity": {"B": {"where": "side == 'b'"}}}, table, {"recode": recode})
    assert_matches(review["A"], STROKE)
    assert review["A", "B"].k == 5
    assert noted(review, "no row has 'c' in 'side'")


def side_by_side():
    effects = bcg().es.risk_ratio()
    ratio, low, high = (np.exp(effects[name]) for name in ("effect", "ci_low", "ci_high"))
    columns = {"hr_1y": ratio, "hr_1y_lo": low, "hr_1y_hi": high, "hr_notes": "x"}
    later = {"hr_2_5y": 1 / ratio, "hr_2_5y_lo": 1 / high, "hr_2_5y_hi": 1 / low}
    return pd.DataFrame(
        {"study": effects["study"]} | columns | {n: c[2:] for n, c in later.items()}
    )


PATTERNS = {"estimate": "hr_{period}", "lower": "hr_{period}_lo", "upper": "hr_{period}_hi"}


def test_outcomes_side_by_side():
    analysis = {"columns": PATTERNS, "each": "period", "effects": {"log": True}}
    review = reviewed(analysis, side_by_side(), {"order": {"period": ["2_5y", "1y"]}})
    assert_close(review.to_frame()["estimate"], [-pooled(bcg()[2:]), pooled(bcg())])
    assert noted(review, "nothing for period '2_5y' in rows 0, 1")
    assert noted(review, "'hr_notes' (no 'hr_notes_lo'")


def test_a_tables_where_may_name_a_field_and_unparted_outcomes_are_noted():
    review = reviewed({}, side_by_side(), {"columns": PATTERNS, "where": "period == '1y'"})
    assert_close(review["A"].estimate, pooled(bcg()))
    assert noted(review, "by its header alone")
    assert noted(reviewed({"columns": PATTERNS}, side_by_side()), "several values of 'period'")


def test_an_analysis_that_names_its_own_columns_is_not_stacked():
    own = {role: pattern.format(period="1y") for role, pattern in PATTERNS.items()}
    assert reviewed({"columns": own}, side_by_side(), {"columns": PATTERNS})["A"].k == 13


def test_two_fields_and_a_derived_pattern():
    table = pd.DataFrame({"n_a": [50, 80], "n_b": [40, 20], "pain_a": [0.1, 0.2], "pain_b": 0.5})
    analysis = {
        "derive": {"Cases": "`{outcome}_{drug}` * `n_{drug}`"},
        "columns": {"events": "Cases", "n": "n_{drug}"},
        "where": "outcome == 'pain'",
        "each": ["outcome", "drug"],
    }
    expected = pd.DataFrame({"events": [5, 16], "n": [50, 80]}).es.proportion().es.pool()
    assert_close(reviewed(analysis, table)["A", "pain", "a"].estimate, expected.estimate)


def test_a_column_with_a_role_of_its_own_is_in_no_set():
    table = pd.DataFrame({"nA": [3, 9], "nB": [5, 4], "nTotal": [20, 30]})
    review = reviewed({"columns": {"events": "n{cause}", "n": "nTotal"}, "each": "cause"}, table)
    assert list(review.to_frame()["each"]) == ["A", "B"]


def test_one_row_an_arm_with_controls_under_several_names():
    def arms(side, name):
        own = stroke().rename(columns={f"{r}{side}": r.upper() for r in ("mean", "sd", "n")})
        return own[["study", "MEAN", "SD", "N"]].assign(Group=name)

    long = pd.concat([arms(1, "Unit"), arms(2, ["Ward"] * 5 + ["Usual"] * 4)], ignore_index=True)
    analysis = {
        "columns": {"study": "study", "mean": "MEAN", "sd": "SD", "n": "N"},
        "arms": {"arm": "Group", "control": ["Ward", "Usual"]},
        "sensitivity": {"Early": {"where": "contains(study, 'Orpington')"}},
    }
    review = reviewed(analysis, long)
    assert_matches(review["A"], STROKE)
    assert_close(review["A", "Early"].estimate, stroke()[1:4].es.hedges().es.pool().estimate)


def test_the_callers_frame_is_left_alone():
    frame = bcg().set_index("study")
    before = frame.copy()
    steps = {"derive": {"n1": "n1 * 2"}, "recode": {"allocation": {"random": "r"}}}
    review = reviewed({"where": "study != 'Aronson 1948'"}, frame, steps)
    pd.testing.assert_frame_equal(frame, before)
    assert review["A"].k == 12


def stacking(first, second, steps=None, analysis=None):
    """Each table is a frame and its keys."""
    plan = {
        "tables": {"a": first[1], "b": second[1], "t": {"stack": ["a", "b"], **(steps or {})}},
        "analyses": [{"name": "A", "table": "t", **(analysis or {})}],
    }
    return pdes.run(plan, tables={"a": first[0], "b": second[0]})


def test_stacked_ratios_must_be_said_to_be_so_and_their_old_names_are_gone():
    tables = [
        (
            pd.DataFrame({name: [0.5, 2.0], "SE": 0.2}),
            {"columns": {"estimate": name, "std_error": "SE"}},
        )
        for name in ("OR", "aOR")
    ]
    with pytest.raises(pdes.InputError, match=r"State effects\.log"):
        stacking(*tables)
    logs = {"effects": {"log": True}}
    assert_close(stacking(*tables, analysis=logs)["A"].estimate, 0)
    with pytest.raises(pdes.InputError, match="'OR' became 'estimate'"):
        stacking(*tables, {"derive": {"OR": "1 / OR"}}, logs)


def test_an_order_outlasts_a_stack_and_a_derive():
    table, order = bcg().assign(Z=[1, 2, 3] * 3 + [1, 2] * 2), {"order": {"Z": [3, 2, 1]}}
    for review in (
        stacking((table[:9], order), (table[9:], order), analysis={"moderators": "Z"}),
        reviewed({"moderators": "Z", "derive": {"Z": "Z + 0"}}, table, order),
    ):
        assert list(review["A", "Z"].coefficients.index) == ["intercept", "Z[2]", "Z[1]"]


def test_a_stacked_column_may_be_derived_below_a_field_but_not_below_its_pattern():
    table = bcg().rename(columns={"events1": "e_a"})
    analysis = {"columns": {"events1": "e_{o}"}, "effects": RATIO}
    review = reviewed(analysis | {"derive": {"f": "o == 'a'", "e_a": "e_a * 2"}}, table)
    assert_close(review["A"].estimate, pooled(bcg().assign(events1=2 * bcg()["events1"])))
    late = {"derive": {"f": "`e_{o}` + 1", "e_a": "e_a * 2"}}
    assert list(mistakes(analysis | late, table)) == ['analyses["A"].derive.e_a']


def test_a_where_that_waits_for_a_field_is_never_applied_to_changed_columns():
    steps = {"columns": PATTERNS, "where": "period == '1y' and size > 5"}
    found = mistakes({"derive": {"size": "size / 2"}}, side_by_side().assign(size=range(13)), steps)
    assert list(found) == ["tables.t.where"]


def test_recode_keeps_codes_apart():
    table = bcg().assign(id=["1.1"] * 6 + ["1.10"] * 6 + ["NR"])
    review = reviewed({"each": "id"}, table, {"recode": {"id": {"NR": ""}}})
    assert list(review.to_frame()["each"]) == ["1.1", "1.10", "(blank)"]


def test_a_pattern_that_hides_a_ratios_header_must_say_what_it_holds():
    table = pd.DataFrame({"HR_est": [0.5, 2.0], "HR_se": 0.2})
    analysis = {"columns": {"effect": "{o}_est", "se": "{o}_se"}}
    assert "headed as ratios" in mistakes(analysis, table)['analyses["A"]']
    review = reviewed(analysis | {"effects": {"measure": "reported", "log": True}}, table)
    assert_close(review["A"].estimate, 0)


def test_a_stacked_role_does_not_displace_a_column_of_its_name():
    tables = [
        (pd.DataFrame({"n": [5], name: [50]}), {"columns": {"events": "n", "n": name}})
        for name in ("Total", "Sample")
    ]
    assert_close(stacking(*tables)["A"].estimate, np.log(1 / 9))


def test_arms_are_paired_within_a_study_and_a_time_whatever_the_label():
    keys = pd.MultiIndex.from_product(
        [["1a", "1b", "2"], [1, 2], ["Drug", "Placebo"]], names=["ID", "Time", "Arm"]
    )
    table = keys.to_frame(index=False).assign(mean=np.arange(12.0) ** 2, sd=30, n=20, Author="Lee")
    analysis = {
        "columns": {"study": "ID"},
        "arms": {"arm": "Arm", "control": "Placebo"},
        "effects": {"measure": "mean_difference"},
        "model": {"label": "Author", "method": "common"},
    }
    assert "arms.within" in failing(analysis, table).failures["A"]
    analysis["arms"]["within"] = "Time"
    fit = reviewed(analysis, table)["A"]
    assert_close([fit.k, fit.estimate], [6, -np.mean([1, 5, 9, 13, 17, 21])])


def test_a_header_that_gave_way_to_its_role_is_gone_from_the_whole_stack():
    table, roles = bcg().assign(other=1), {"columns": COUNTS | {"events1": "ill"}}
    table = table.rename(columns={"events1": "ill"})
    with pytest.raises(pdes.InputError, match="'ill' became 'events1'"):
        stacking(
            (table, roles),
            (table, {"columns": COUNTS | {"events1": "other"}}),
            analysis={"derive": {"ill": "ill + 1"}},
        )


def test_a_stacks_own_spread_replaces_that_of_its_tables():
    table, roles = stroke().assign(SE=3.0), {"columns": {role: role for role in stroke()}}
    steps, analysis = (
        {"columns": {"se1": "SE", "se2": "SE"}},
        {"effects": {"measure": "mean_difference"}, "model": {"method": "common"}},
    )
    assert_close(stacking((table[:4], roles), (table[4:], roles), steps, analysis)["A"].se, 2**0.5)


def test_a_pattern_is_derived_in_place():
    table = bcg().rename(columns={"events1": "e_a"})
    analysis = {
        "columns": {"events1": "e_{o}"},
        "derive": {"e_{o}": "`e_{o}` * 2"},
        "effects": RATIO,
    }
    assert_close(
        reviewed(analysis, table)["A"].estimate, pooled(bcg().assign(events1=2 * bcg()["events1"]))
    )


def test_a_pattern_that_is_no_role_may_select_rows():
    table = side_by_side().assign(**{"ok_1y": ["y"] * 5 + ["n"] * 8, "ok_2_5y": "y"})
    review = reviewed(
        {"columns": PATTERNS, "each": "period", "where": "`ok_{period}` == 'y'"}, table
    )
    assert list(review.to_frame()["k"]) == [5, 11]
