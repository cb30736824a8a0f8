import pickle
import re

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes import InputError
from pdes._pooling.independent.subsets import STATISTICS
from tests.files.test_revman import DEATHS, revman_5
from tests.reference import (
    DATA,
    TWO_MEANS,
    assert_close,
    bcg,
    metadat,
    noted,
    page_text,
    read_noting,
    stroke,
)

POOLING = ("method", "test", "nested", "rho", "cluster")


def equals_the_direct_calls(table, found, sets):
    for row in found.to_frame().to_dict("records"):
        rows = table[sets[row["where"]]] if row.get("where") in sets else table
        own = {name: row[name] for name in ("measure", "r", "continuity") if name in row}
        effects, pooling = rows.es.effects(**own), {n: row[n] for n in POOLING if n in row}
        if pd.isna(row["estimate"]):
            with pytest.raises(ValueError, match=re.escape(row["note"])):
                effects.es.pool(**pooling)
        else:
            fit = effects.es.pool(**pooling)
            assert_close([row[name] for name in STATISTICS], fit.to_frame().iloc[0], 1e-8)


def test_every_row_equals_the_direct_call():
    table = metadat("nielweise2007")
    sets = {"large": table["n1i"] > 100, "small": table["n1i"] <= 100}
    methods = ["reml", "mh", "mh_random", "peto", "one_stage"]
    found = table.es.multiverse(
        where=sets, continuity=[0.5, 0.1], method=methods, test=["z", "knha"]
    )
    assert len(found.to_frame()) == 40
    assert noted(found, "could not be fitted")
    equals_the_direct_calls(table, found, sets)


def test_dependence_is_a_choice():
    table = metadat("assink2016")
    sets = {"late": table["study"] > 3}
    found = table.es.multiverse(sets, nested="study", rho=[0, 0.6], cluster=[None, "study"])
    assert list(found.to_frame()["where"].unique()) == ["all", "late"]
    equals_the_direct_calls(table, found, sets)


def test_it_picks_the_choices_that_apply():
    found = stroke().es.multiverse()
    assert list(found.to_frame()["measure"].unique()) == ["hedges", "welch_e"]
    sets = {f"without {name}": stroke()["study"] != name for name in stroke()["study"]}
    equals_the_direct_calls(stroke(), found, sets)
    for words in ("the choice of studies mattered most", "That count is no test"):
        assert words in page_text(pickle.loads(pickle.dumps(found)))
    assert "r" not in found.to_frame()
    rare = pd.DataFrame({"events": [0, 1, 0, 2, 0, 1, 0, 0], "n": 50}).es.multiverse()
    assert "one_stage" in set(rare.to_frame()["method"])
    assert "r" in pd.read_csv(DATA / "untidy" / "pre_post_control.csv").es.multiverse().to_frame()
    assert "rho" in metadat("assink2016").head(30).es.multiverse().to_frame()


def test_effects_that_are_computed_again_stay_reversed():
    table = stroke().es.hedges(reverse=True)
    assert (table.es.multiverse(measure=["hedges", "glass"]).to_frame()["estimate"] > 0).all()


def test_refusals():
    with pytest.raises(InputError, match="different scales"):
        bcg().es.multiverse(measure=["odds_ratio", "risk_difference"])
    with pytest.raises(InputError, match="The limit is 10,000"):
        bcg().es.multiverse(continuity=range(200), rho=range(200))
    with pytest.raises(ValueError, match="no option 'metod'"):
        bcg().es.multiverse(metod=["dl"])
    with pytest.raises(InputError, match="true or false"):
        bcg().es.multiverse({"years": bcg()["year"]})


CHANGES = pd.DataFrame({"study": list("ABCDE"), "mean_post1": [13, 14, 15, 12, 16.0]}).assign(
    n1=30,
    n2=30,
    mean_pre1=10,
    mean_pre2=10,
    mean_post2=11,
    sd_pre1=3,
    sd_post1=4,
    sd_pre2=3,
    sd_post2=4,
)


@pytest.mark.parametrize(
    "options",
    [{}, {"measure": "mean_difference"}, {"standardizer": "change"}],
)
def test_varying_an_assumed_correlation_keeps_the_tables_measure(options):
    effects = CHANGES.es.effects(r=0.5, **options)
    table = effects.es.multiverse().to_frame()
    assert set(table["r"]) == {0.3, 0.5, 0.7}
    as_fitted = table.query("r == 0.5 and method == 'reml' and test == 'z' and where == 'all'")
    assert as_fitted["estimate"].item() == pytest.approx(effects.es.pool().estimate)


def test_an_edited_effect_is_not_computed_again():
    effects = CHANGES.es.effects(r=0.5)
    effects.loc[0, "effect"] = 5
    with pytest.warns(UserWarning, match="correlation was not varied"):
        every = effects.es.multiverse()
    assert noted(every, "correlation was not varied")
    assert every.to_frame()["estimate"].iloc[0] == pytest.approx(effects.es.pool().estimate)


def around(fit):
    return pd.DataFrame(fit.to_dict(include="multiverse")["multiverse"]["multiverse"])


@pytest.mark.parametrize("guess", [True, False])
@pytest.mark.parametrize("measure", ["risk_ratio", "risk_difference", "odds_ratio"])
def test_counts_that_are_named_again_for_a_fit_change_nothing_around_it(measure, guess):
    named = {"events1": "p", "n1": "q", "events2": "s", "n2": "u"}
    reading = {"columns": named, "guess": guess}
    effects = bcg().rename(columns=named).es.effects(measure, reverse=True, **reading)
    first = around(effects.es.pool("mh", **reading))["estimate"].iloc[0]
    assert first == pytest.approx(effects.es.pool().estimate)
    again = effects.es.multiverse(measure=[measure], **reading).to_frame()["estimate"].item()
    assert again == pytest.approx(first)


def test_the_effects_that_a_fit_named_are_those_around_it():
    table = bcg().es.risk_ratio(reverse=True).assign(mine=lambda table: table["effect"] + 1, v=0.1)
    fit = table.es.pool(columns={"effect": "mine", "variance": "v"})
    assert around(fit)["estimate"].iloc[0] == pytest.approx(fit.estimate)


def test_a_correlation_is_varied_on_the_declared_columns():
    table = pd.DataFrame({"A": [5, 6, 7, 5.5, 6], "B": 2.5, "C": 4, "D": 2, "N": 20, "n": 200})
    named = dict(zip(["mean_post", "sd_post", "mean_pre", "sd_pre", "n"], "ABCDN", strict=True))
    fits = {r: table.es.paired(r=r, columns=named, guess=False).es.pool() for r in (0.3, 0.5)}
    firsts = around(fits[0.5]).groupby("r")["estimate"].first()
    assert firsts[[0.3, 0.5]].tolist() == pytest.approx([fit.estimate for fit in fits.values()])


SHEET = stroke().assign(flip=lambda table: table["n1"] > 60)
NAMED = {role: role for role in TWO_MEANS}


@pytest.mark.parametrize("reading", [{}, {"columns": NAMED, "guess": False}])
@pytest.mark.parametrize("earlier", [False, True, "flip"])
@pytest.mark.parametrize("measure", ["hedges", "mean_difference"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reverse": True},
        {"convert": False},
        {"columns": {"study": "study"}},
        {"columns": {"n1": "n1"}},
        {"columns": {"effect": "effect", "se": "se"}},
    ],
)
def test_with_no_choice_of_effects_it_pools_those_of_the_table(reading, earlier, measure, options):
    effects = SHEET.es.effects(measure, reverse=earlier, **reading)
    estimate = effects.es.multiverse(method=["common"], **options).to_frame()["estimate"].item()
    sign = -1 if options.get("reverse") else 1
    assert estimate == pytest.approx(sign * effects.es.pool("common").estimate)


def test_effects_that_are_named_come_before_the_declared_statistics():
    effects = SHEET.es.hedges(columns=NAMED, guess=False, reverse="flip").assign(mine=2.0, v=0.1)
    universes = effects.es.multiverse(
        method=["common"], columns={"effect": "mine", "variance": "v"}
    )
    assert universes.to_frame()["estimate"].item() == pytest.approx(2)


@pytest.mark.parametrize("rest", [{}, {"columns": NAMED | {"mean1": "mean2", "mean2": "mean1"}}])
def test_rows_that_declared_different_columns_are_not_computed_again_as_one(rest):
    first = SHEET[:4].es.hedges(columns=NAMED, guess=False)
    table = pd.concat([first, SHEET[4:].es.hedges(guess=not rest, **rest)])
    with pytest.raises(pdes.InputError, match="came from different columns"):
        table.es.multiverse(measure=["hedges", "welch_e"])
    assert around(table.es.pool())["estimate"].iloc[0] == pytest.approx(table.es.pool().estimate)


def test_variances_that_the_statistics_do_not_give_are_kept():
    fit = SHEET.es.hedges().assign(v=0.5).es.pool(columns={"variance": "v"})
    assert around(fit)["se"].iloc[0] == pytest.approx(fit.se)


def test_a_row_whose_effect_was_taken_out_stays_out():
    effects = CHANGES.es.effects(r=0.5)
    effects.loc[0, "effect"] = np.nan
    with pytest.warns(UserWarning, match="correlation was not varied"):
        assert around(effects.es.pool(errors="coerce"))["k"].max() == 4


def test_a_choice_of_effects_reads_the_columns_that_the_table_named():
    swapped = {role: role[:-1] + "21"[int(role[-1]) - 1] for role in TWO_MEANS}
    effects = stroke().es.effects(columns=swapped)
    for named in (None, swapped):
        found = effects.es.multiverse(measure=["hedges"], columns=named).to_frame()
        assert found["estimate"].item() == pytest.approx(-stroke().es.hedges().es.pool().estimate)


def test_a_choice_of_an_option_keeps_the_measure():
    ratios = bcg().es.risk_ratio()
    estimates = ratios.es.multiverse(continuity=[0.5, 1]).to_frame()["estimate"]
    assert estimates.tolist() == pytest.approx([ratios.es.pool().estimate] * 2)


def test_a_second_reversal_of_effects_that_are_computed_again_is_told_of():
    with pytest.warns(UserWarning, match="took the place of the table's earlier reversal"):
        SHEET.es.hedges(reverse="flip").es.multiverse(measure=["hedges"], reverse=True)


ZEROS = pd.DataFrame({"events1": [0, 3, 5, 0], "n1": 30, "events2": [4, 6, 2, 0], "n2": 31})
ONE_GROUP = pd.DataFrame({"mean": [20, 21, 19, 22], "sd": [5, 4, 6, 5], "n": 30})
CROSSED = stroke().drop(columns="n2").rename(columns={"n1": "n"})
RATIOS = pd.DataFrame(
    {"estimate": [1.2, 1.5, 2], "lower": [0.8, 1, 1.3], "upper": [1.8, 2.25, 3.1]}
)
DESIGNS = pd.concat([stroke().drop(columns="study"), CHANGES], ignore_index=True)
CONVERTIBLE = pd.concat([stroke(), pd.DataFrame({"r": [0.3, 0.2], "n": 50})], ignore_index=True)


@pytest.mark.parametrize("shared", [{}, {"prefix": "a_"}])
@pytest.mark.parametrize(
    ("table", "measure", "first", "choice"),
    [
        (ONE_GROUP, "one_sample", {"constant": 18}, {"unbiased": False}),
        (CROSSED, "crossover", {"r": 0.5, "reverse": True}, {"unbiased": False}),
        (ZEROS, "odds_ratio", {"double_zero": "keep", "continuity": 0.1}, {"continuity": 1}),
        (ZEROS, "risk_ratio", {}, {"continuity": 0.1, "convert": False}),
        (stroke(), "hedges", {"variance": "unbiased"}, {"unbiased": False}),
        (CHANGES, "controlled_change", {"r": 0.5, "standardizer": "change"}, {"r": 0.7}),
        (CHANGES, "controlled_change", {"r": 0.5}, {"r": 0}),
        (stroke(), "hedges", {"as_published": True}, {"as_published": False}),
        (stroke(), "hedges", {"variance": "revman"}, {"as_published": False}),
        (RATIOS, "reported", {"log": True}, {"reported_level": 0.9}),
        (DESIGNS, "mean_difference", {"r": 0.5}, {"r": 0.2}),
        (DESIGNS, "hedges", {"r": 0.5, "standardizer": "separate"}, {"variance": "exact"}),
        (CONVERTIBLE, "hedges", {"convert": True}, {"convert": False}),
        (CONVERTIBLE, "hedges", {"guess": False}, {"convert": True}),
        (stroke().assign(icc=0.1, cluster_size=5), "hedges", {"guess": False}, {"unbiased": False}),
        (ZEROS, "odds_ratio", {"double_zero": "keep", "reverse": True}, {"double_zero": "drop"}),
        (CONVERTIBLE, "hedges", {"convert": True, "variance": "revman"}, {"unbiased": False}),
    ],
)
def test_a_choice_changes_only_its_own_option(table, measure, first, choice, shared):
    effects = table.es.effects(measure, **first, **shared)
    direct = table.es.effects(measure, **first | choice).es.pool().estimate
    lists = {name: [value] for name, value in choice.items()}
    every = effects.es.multiverse(**lists, **shared)
    assert every.to_frame()["estimate"].item() == pytest.approx(direct)


@pytest.mark.parametrize(
    ("first", "choice"),
    [
        ({"as_published": True}, {"variance": "revman"}),
        ({"variance": "revman"}, {"as_published": True}),
    ],
)
def test_of_two_options_that_set_the_variance_the_choice_wins(first, choice):
    every = stroke().es.hedges(**first).es.multiverse(**choice, method=["reml"])
    assert_close(every.to_frame()["estimate"], [stroke().es.hedges(**choice).es.pool().estimate])


def test_a_correlation_of_zero_is_assumed_like_any_other():
    again = CHANGES.es.effects(r=0.7).es.effects(r=0)
    assert_close(again["variance"], CHANGES.es.controlled_change(r=0)["variance"])


def test_named_measures_start_from_their_defaults_and_say_so():
    effects, measures = stroke().es.hedges(unbiased=False), ["hedges", "welch_e"]
    with pytest.warns(UserWarning, match="unbiased=False, give it here too"):
        every = effects.es.multiverse(measure=measures)
    assert noted(every, "each measure starts from its defaults")
    equals_the_direct_calls(stroke(), every, {})
    assert not noted(effects.es.multiverse(measure=measures, unbiased=False), "defaults")


def test_a_choice_keeps_the_method_of_a_revman_export():
    export = read_noting(revman_5())[0].iloc[:7].es.effects()
    every = export.es.multiverse(continuity=[0.5, 0.1])
    assert_close(np.exp(every.to_frame()["estimate"]), [DEATHS[0]] * 2)
    turned = export.es.effects(reverse=True).es.multiverse(continuity=[0.5])
    assert_close(np.exp(-turned.to_frame()["estimate"]), [DEATHS[0]])


def test_stacked_tables_keep_their_own_directions():
    parts = stroke()[:4].es.hedges(reverse=True), stroke()[4:].es.hedges()
    every = pd.concat(parts).es.multiverse(unbiased=[True])
    assert_close(every.to_frame()["estimate"], [pd.concat(parts).es.pool().estimate])


def test_a_choice_that_changes_the_measure_or_the_rows_is_told_of():
    with pytest.warns(UserWarning, match="glass does not take unbiased"):
        stroke().es.glass().es.multiverse(unbiased=[True, False])
    effects = stroke().es.hedges()
    effects.round(3).es.multiverse(measure=["given"])
    effects.loc[2, "effect"] = np.nan
    with pytest.warns(UserWarning, match="differ from those in the table"):
        assert noted(effects.es.multiverse(unbiased=[True, False]), "That follows an edit")


def test_declaring_the_columns_again_keeps_the_measure():
    declared = {"columns": {role: role for role in ZEROS}, "guess": False}
    for effects in (ZEROS.es.risk_ratio(), ZEROS.es.risk_ratio(**declared)):
        every = effects.es.multiverse(method=["dl"], **declared)
        assert_close(every.to_frame()["estimate"], [effects.es.pool("dl").estimate])


def test_a_named_effect_is_not_computed_again():
    effects = bcg().es.risk_ratio(reverse=True).assign(adjusted=0.3)
    named = {"effect": "adjusted", "variance": "variance"}
    with pytest.raises(InputError, match="cannot be used with the measure given"):
        effects.es.multiverse(columns=named, continuity=[0.5])


def test_rows_at_several_assumed_correlations_are_not_lost_in_silence():
    parts = CHANGES[:2].es.controlled_change(r=0.3), CHANGES[2:].es.controlled_change(r=0.8)
    stacked = pd.concat([*parts, CHANGES.assign(r=0.5).es.controlled_change()], ignore_index=True)
    assert not noted(stacked.es.multiverse(r=[0.5]), "computed again")
    with pytest.warns(UserWarning, match="tables stacked from several calls"):
        stacked.es.multiverse(standardizer=["pooled"])


def test_assuming_no_correlation_is_a_choice_too():
    every = DESIGNS.es.effects("hedges", r=0.5).es.multiverse(r=[None, 0.5])
    assert every.to_frame()["k"].tolist() == [
        DESIGNS.es.effects("hedges").es.pool().k,
        len(DESIGNS),
    ]


def test_an_edit_is_judged_against_the_studys_own_error():
    rare = pd.DataFrame({"events1": [3, 5, 9], "n1": 10**5, "events2": [6, 4, 7], "n2": 10**5})
    effects = rare.es.risk_difference()
    with pytest.warns(UserWarning, match="differ from those in the table"):
        effects.assign(variance=4 * effects["variance"]).es.multiverse(continuity=[0.5])
    assert not noted(stroke().es.hedges().round(4).es.multiverse(unbiased=[True]), "again")


def test_the_multiverse_of_a_peto_fit_says_what_it_pools():
    effects = bcg().es.odds_ratio()
    for method, said in (("peto", True), ("mh", False)):
        notes = effects.es.pool(method).to_dict(include="multiverse")["multiverse"]["notes"]
        assert any("Peto's log odds ratio" in note for note in notes) == said


def test_combined_rows_under_a_prefix_have_no_other_measure():
    effects = stroke().assign(study=list("AABBCCDDE")).es.hedges(prefix="a_")
    assert "measure" not in around(effects.es.pool(prefix="a_", aggregate="study", rho=0.5))


def test_a_column_that_one_route_borrowed_is_not_read_so_in_other_rows():
    table = stroke().assign(design=["crossover", *["parallel"] * 8], n2=stroke()["n1"])
    table["n2"] = table["n2"].mask(table.index == 8)
    declared = {"columns": {role: role for role in table.columns[1:]}, "guess": False}
    every = table.es.effects(r=0.5, **declared).es.multiverse(r=[0.7])
    assert_close(every.to_frame()["estimate"], [table.es.effects(r=0.7).es.pool().estimate])


def test_a_correlation_of_zero_leaves_effects_alone_that_have_no_use_for_one():
    effects = stroke().es.mean_difference(reverse=True)
    assert_close(effects.es.effects(r=0)["effect"], stroke()["mean2"] - stroke()["mean1"])


def test_given_effects_that_a_choice_replaces_are_told_of():
    given = stroke().assign(yi=0.3, vi=0.1).es.effects("given")
    with pytest.warns(UserWarning, match="read its columns afresh"):
        given.es.multiverse(unbiased=[True])
