"""Where two keys of a plan meet, each must still do its job."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import assert_close, bcg, stroke
from tests.review.helpers import RATIO, mistakes, reviewed

MEANS = {role: role for role in ("mean1", "sd1", "n1", "mean2", "sd2", "n2")}
DIFFERENCE = {"measure": "mean_difference"}


def told(review, words):
    return [note for note in review.notes if words in note]


def assert_same(fit, expected):
    assert_close([fit.k, fit.estimate, fit.se], [expected.k, expected.estimate, expected.se])


@pytest.mark.parametrize(
    "derive",
    [
        {"Id": "Trial + '.' + Part"},
        {"Id": "Trial + ' ' + Part"},
        {"Id": "Trial + '' + Part"},
        {"Start": "Trial + '.'", "Id": "Start + Part"},
        {"Id": "if_else(Trial > 0, Trial + '.', 'x') + Part"},
    ],
)
def test_joined_numbers_stay_text(derive):
    frame = bcg().iloc[:6].assign(Trial=[1, 1, 1, 2, 2, 1], Part=[1, 2, 10, 1, 1, 2])
    review = reviewed({"derive": derive, "model": {"aggregate": "Id", "rho": 0.5}}, frame)
    named = frame.assign(Id=list("abcddb")).es.effects()
    assert_same(review["A"], named.es.pool(aggregate="Id", rho=0.5))


def test_a_word_in_place_of_a_number_does_not_make_a_sum_a_text():
    derive = {"Part": "if_else(n1 > 200, n1, 'NR')", "Total": "Part + n2"}
    review = reviewed({"derive": derive, "where": "Total < 700"})
    assert review["A"].k == len(bcg().query("n1 > 200 and n1 + n2 < 700"))


def test_an_accent_matches_however_it_is_stored():
    apart = unicodedata.normalize("NFD", "é")
    frame = bcg().assign(Place=[apart] * 5 + ["é"] * 3 + ["x"] * 5)
    for spelling in (apart, "é"):
        assert reviewed({"where": f"Place == '{spelling}'"}, frame)["A"].k == 8
        assert reviewed({"each": "Place"}, frame)["A", spelling].k == 8
        table = {"recode": {"Place": {spelling: "y"}}, "where": "Place == 'y'"}
        assert reviewed({}, frame, table)["A"].k == 8


def test_the_r_of_crossover_trials_is_read():
    frame = stroke().assign(design=["crossover"] * 3 + ["parallel"] * 6, r=0.9, n2=stroke().n1)
    review = reviewed({"columns": MEANS, "effects": DIFFERENCE | {"r": 0.5}}, frame)
    assert_same(review["A"], frame.es.effects("mean_difference").es.pool())


def test_the_r_of_arms_is_read():
    frame = pd.DataFrame({"S": np.repeat(list("ABC"), 2), "Arm": ["t", "c"] * 3, "r": 0.9})
    frame = frame.assign(a=10, b=[12, 11, 13, 11, 12, 10], sd=2, N=30)
    columns = {"study": "S", "mean_pre": "a", "mean_post": "b", "sd_pre": "sd", "sd_post": "sd"}
    keys = {"columns": columns | {"n": "N"}, "arms": {"arm": "Arm", "control": "c"}}
    keys |= {"effects": DIFFERENCE | {"r": 0.5}, "model": {"method": "common"}}
    # A change has the variance 2 · 2² · (1 − 0.9) / 30 in each of two arms of three trials.
    assert_close(reviewed(keys, frame)["A"].se, np.sqrt(2 * 0.8 / 30 / 3))


def test_the_sign_of_a_p_is_read():
    frame = pd.DataFrame({"P": [0.01, 0.2, 0.03], "N": 30, "sign": [1, -1, -1]})
    columns = {"p": "P", "n1": "N", "n2": "N"}
    expected = frame.es.effects(columns=columns).es.pool()
    assert_same(reviewed({"columns": columns}, frame)["A"], expected)


def test_a_stored_effect_leaves_other_rows_their_clusters():
    trials = stroke().assign(icc=0.1, cluster_size=10)
    frame = pd.concat([trials, pd.DataFrame({"Y": [0.3], "SE": [0.2]})], ignore_index=True)
    keys = {"columns": MEANS | {"effect": "Y", "se": "SE"}, "effects": {"measure": "hedges"}}
    review = reviewed(keys | {"where": "missing(Y)"}, frame)
    assert_same(review["A"], trials.es.effects("hedges").es.pool())
    [words] = mistakes(keys, frame.assign(icc=0.1, cluster_size=10)).values()
    assert "may have been adjusted for clusters already" in words


def test_a_header_that_stacking_took_away_cannot_be_made_again():
    tables = {
        "a": {"columns": MEANS | {"n1": "Size"}},
        "b": {"columns": MEANS},
        "s": {"stack": ["a", "b"]},
    }
    plan = {"tables": tables, "analyses": [{"name": "A", "table": "s", "derive": {"Size": 9}}]}
    with pytest.raises(pdes.InputError, match="'Size' became 'n1'"):
        pdes.run(plan, tables={"a": stroke().rename(columns={"n1": "Size"}), "b": stroke()})


def test_options_of_reading_that_a_frame_passes_by_are_noted():
    assert told(reviewed(table={"file": "x.csv", "missing": [999]}), "'missing' did not apply")


def test_new_events_do_not_take_the_inherited_non_events():
    frame = bcg().eval("well1 = n1 - events1\nwell2 = n2 - events2\nmore = events1 + 1")
    columns = {"events1": "events1", "events2": "events2", "nonevents1": "well1"}
    frame = frame.drop(columns=["n1", "n2"])
    table = {"columns": columns | {"nonevents2": "well2"}}
    assert mistakes({"columns": {"events1": "more"}}, frame, table)
    assert reviewed({"columns": {"events1": "more", "nonevents1": "well1"}}, frame, table)["A"].k


def test_new_numbers_in_an_ordered_column_are_numbers():
    frame = bcg().assign(Dose=[2, 4, 16] * 4 + [2])
    keys = {"derive": {"Dose": "log(Dose)"}, "model": {"formula": "Dose"}}
    review = reviewed(keys, frame, {"order": {"Dose": [2, 4, 16]}})
    expected = frame.assign(Dose=np.log(frame.Dose)).es.effects().es.regress("Dose")
    assert_close(review["A"].to_frame().estimate, expected.to_frame().estimate)


def test_a_variant_with_other_subgroups_is_not_called_idle():
    frame = bcg().assign(Half=["a", "b"] * 6 + ["a"])
    variants = {"own": {"subgroups": ["Half"]}, "model": {"model": {"subgroups": "Half"}}}
    assert not told(reviewed({"sensitivity": variants}, frame), "had no effect")


def test_each_value_is_told_of_its_own_rows():
    frame = bcg().assign(Half=["a", "b"] * 6 + ["a"], Weeks=[None, None, None] + [8] * 10)
    review = reviewed({"each": "Half", "where": "Weeks > 4", "effects": RATIO}, frame)
    first, second = told(review, "'Weeks' is blank")
    assert first.startswith("A, b: Left out 1 row")
    assert second.startswith("A, a: Left out 2 rows")


def test_the_methods_have_the_tables_conditions(tmp_path):
    reviewed(table={"where": "n1 != 123"}).report(tmp_path / "r.html")
    assert "Rows were kept where n1 != 123." in (tmp_path / "r.html").read_text()


def crossovers():
    design = ["crossover"] * 3 + ["parallel"] * 6
    return stroke().assign(design=design, Corr=0.9, n2=stroke().n1, later=stroke().mean1 + 3)


def test_a_derive_that_starts_again_is_noted():
    variants = {"S": {"derive": {"sd1": "sd1 * 1.1"}}}
    review = reviewed({"derive": {"sd1": "sd1 * 2"}, "sensitivity": variants}, stroke())
    assert_same(review["A", "S"], stroke().eval("sd1 = sd1 * 1.1").es.effects().es.pool())
    assert told(review, "A (S): Its derive of 'sd1' replaces the inherited one")


def test_a_variant_can_take_its_parents_where_away():
    review = reviewed({"where": "n1 > 500", "sensitivity": {"All": {"where": []}}})
    assert review["A"].k < review["A", "All"].k == len(bcg())


def test_crossover_trials_keep_their_r_under_other_means_and_may_be_left_out():
    frame, roles = crossovers(), MEANS | {"design": "design", "r": "Corr"}
    variants = {
        "Later": {"columns": MEANS | {"mean1": "later"}},
        "Parallel": {"where": "design == 'parallel'"},
    }
    keys = {"effects": DIFFERENCE | {"r": 0.5}, "sensitivity": variants}
    review = reviewed(keys, frame, {"columns": roles})
    later = frame.assign(mean1=frame.later, r=0.9).es.effects("mean_difference")
    assert_same(review["A", "Later"], later.es.pool())
    assert_same(review["A", "Parallel"], frame.iloc[3:].es.effects("mean_difference").es.pool())


def test_a_stack_neither_drops_nor_reads_a_header_that_only_another_table_names():
    frame = stroke().assign(icc=0.1, cluster_size=10)
    named = MEANS | {"icc": "icc", "cluster_size": "cluster_size"}

    def second(columns):
        tables = {"a": {"columns": named}, "b": {"columns": columns}, "s": {"stack": ["a", "b"]}}
        analysis = {"name": "A", "table": "s", "where": "table == 'b'"}
        plan = {"tables": tables, "analyses": [analysis]}
        return pdes.run(plan, tables={"a": frame, "b": frame})["A"]

    assert_same(second({}), frame.es.effects().es.pool())
    assert_same(second(MEANS | {"icc": []}), stroke().es.effects().es.pool())
    with pytest.raises(pdes.InputError, match="only another table names"):
        second(MEANS)


def test_a_derived_column_with_a_roles_name_that_is_not_read_is_noted():
    frame, table = stroke().rename(columns={"sd1": "S"}), {"columns": MEANS | {"sd1": "S"}}
    assert told(reviewed({"derive": {"sd1": "S * 2"}}, frame, table), "'sd1', which no role reads")
    assert not told(reviewed({"derive": {"S": "S * 2", "n1": "n1 - 1"}}, frame, table), "no role")


@pytest.mark.parametrize("reverse", ["Way == -1", "Way != 1", "Way in [-1]", "Way < 0"])
def test_a_word_among_numbers_gives_no_direction(reverse):
    frame = stroke().assign(Way=["unclear", -1, -1] + [1] * 6)
    review = reviewed({"effects": {"reverse": reverse}}, frame)
    known = frame.iloc[1:].assign(flip=lambda rows: rows.Way == -1)
    assert_same(review["A"], known.es.effects(reverse="flip").es.pool())
    assert told(review, "'Way' is not a number in 1 row")


def test_a_pattern_does_not_lose_the_level_in_a_header():
    cells = {"hr": [0.8, 0.7], "lower": [0.6, 0.5], "upper": [1.07, 0.98]}
    frame = pd.DataFrame({f"{n} {o}": x for n, x in cells.items() for o in ("OS", "PFS (90% CI)")})
    columns = {"estimate": "hr {o}", "lower": "lower {o}", "upper": "upper {o}"}
    [words] = mistakes({"columns": columns, "each": "o"}, frame).values()
    assert "The level in 'lower PFS (90% CI)' would be lost" in words


@pytest.mark.parametrize("role", ["spread", "sd"])
def test_new_sds_must_say_whether_the_inherited_type_is_theirs(role):
    frame = stroke().eval("X1 = sd1 / sqrt(n1)\nX2 = sd2 / sqrt(n2)").assign(Type="SE")
    columns = {name: name for name in ("mean1", "mean2", "n1", "n2")}
    table = {"columns": columns | {f"{role}1": "X1", f"{role}2": "X2", "spread_type": "Type"}}
    for own in ({"sd1": "sd1", "sd2": "sd2"}, MEANS):
        [words] = mistakes({"columns": own}, frame, table).values()
        assert "write spread_type = []" in words
    for own in (MEANS | {"spread_type": []}, {"sd1": "X1", "sd2": "X2", "spread_type": "Type"}):
        assert_same(reviewed({"columns": own}, frame, table)["A"], stroke().es.effects().es.pool())


def test_an_inherited_column_that_missed_a_change_is_noted():
    parent, worse = {"Well": "n1 - events1"}, {"events1": "events1 + 1"}
    variants = {"Stale": {"derive": worse}, "Fresh": {"derive": worse | parent}}
    [note] = told(reviewed({"derive": parent, "sensitivity": variants}), "worked out before")
    assert note.startswith("A (Stale): The inherited 'Well'")


def test_new_events_do_not_take_the_non_events_of_a_header():
    frame = bcg().eval("nonevents1 = n1 - events1\nnonevents2 = n2 - events2\nsome = events1 // 2")
    frame = frame.rename(columns={"n1": "N1", "n2": "N2"})
    [words] = mistakes({"columns": {"events1": "some"}}, frame).values()
    assert "'nonevents1' goes with 'events1'" in words
    columns = {"events1": "some", "n1": "N1", "events2": "events2", "n2": "N2"}
    expected = bcg().eval("events1 = events1 // 2").es.risk_ratio().es.pool()
    assert_same(reviewed({"columns": columns, "effects": RATIO}, frame)["A"], expected)


def test_a_header_that_one_stacked_table_takes_away_is_read_in_the_other():
    frame = stroke().assign(icc=0.1, cluster_size=10)
    tables = {"a": {"columns": MEANS | {"icc": []}}, "b": {"columns": MEANS}}
    plan = {"tables": tables | {"s": {"stack": ["a", "b"]}}}
    plan["analyses"] = [{"name": "A", "table": "s", "each": "table"}]
    review = pdes.run(plan, tables={"a": frame, "b": frame})
    assert_same(review["A", "a"], stroke().es.effects().es.pool())
    assert_same(review["A", "b"], frame.es.effects().es.pool())


def test_a_swap_that_is_none_is_noted():
    assert told(reviewed({"derive": {"n1": "n2", "n2": "n1"}}, stroke()), "are not swapped")
    swap = {"Old": "n1", "n1": "n2", "n2": "Old"}
    assert not told(reviewed({"derive": swap}, stroke()), "are not swapped")


def test_defaults_that_overrule_a_tables_roles_are_noted():
    table, defaults = {"columns": MEANS | {"n1": "n2", "n2": "n1"}}, {"columns": MEANS}
    assert told(reviewed({}, stroke(), table, defaults=defaults), "than its table for 'n1', 'n2'")


def test_a_stack_tells_of_a_column_that_only_the_other_table_names():
    frame = crossovers()
    tables = {"a": {"columns": MEANS | {"design": "Kind", "r": "Corr"}}, "b": {"columns": MEANS}}
    plan = {"tables": tables | {"s": {"stack": ["a", "b"]}}}
    plan["analyses"] = [{"name": "A", "table": "s"}]
    review = pdes.run(plan, tables=dict.fromkeys("ab", frame.rename(columns={"design": "Kind"})))
    assert told(review, "b does not name its 'Kind', 'Corr'")
