"""What RevMan Web's data rows do not state is said, and its other files are not pooled."""

import io

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.files.test_revman_web import HEAD, A, C, export, printed, risk_ratios
from tests.reference import assert_close, noted, read_noting

Z = 1.959963984540054


def differences(number, effects, weights, subgroups="", se=1):
    """Return inverse-variance rows of one analysis."""
    return "".join(
        f"1,{number},Pain,{group},SUBGROUP_AND_OVERALL,S{at},{y},{s},,,,,,,,,,,{weight},{y},"
        f"{y - Z * s},{y + Z * s}\n"
        for at, (y, weight, group, s) in enumerate(np.broadcast(effects, weights, subgroups, se))
    )


def effects_of(*analyses):
    return read_noting(io.StringIO(HEAD + "".join(analyses)))[0].es.effects()


def by_reml():
    y, se = np.array([-3.0, 0.5, 4, 1]), np.array([0.5, 1, 2, 0.3])
    grid = np.linspace(0, 20, 2_000_001)[:, None]
    w = 1 / (se**2 + grid)
    centred = y - (w @ y / w.sum(1))[:, None]
    best = w[(np.log(w).sum(1) - np.log(w.sum(1)) - (w * centred**2).sum(1)).argmax()]
    return differences(2, y, 100 * best / best.sum(), se=se)


def test_random_effects_name_the_option_for_hartung_knapp():
    table = effects_of(by_reml())
    assert noted(table.es.pool(), "--test knha")
    assert not noted(table.es.pool(), "does not state RevMan's model")
    assert not noted(table.es.pool(test="knha"), "whether RevMan used")
    assert "Hartung–Knapp" in table.es.pool_by("revman_analysis")["note"].iloc[0]


def test_a_sure_common_effect_has_no_such_note():
    y, v = risk_ratios(A, C)
    assert not noted(printed(y, v, 1.0 * C).es.effects().es.pool(), "The export does not")


def test_models_with_the_same_weights_are_named_and_the_reviews_own_is_taken():
    alike = differences(1, [0.1, 0.2], 50)
    fit = effects_of(alike).es.pool()
    assert noted(fit, "fit a common effect, DerSimonian–Laird and REML alike")
    assert noted(fit, "--test knha")
    assert effects_of(alike, by_reml()).head(2).es.pool().method == "reml"


@pytest.mark.parametrize("weights", [50, 0, ""])
def test_a_total_that_is_switched_off(weights):
    table = effects_of(differences(1, [0.1, 0.2, 2, 2.1], weights, list("XXYY")), by_reml())
    assert noted(table.head(4).es.pool(), "gives no total")
    assert noted(table.head(2).es.pool(), "gives no total") == (weights != 50)
    assert not noted(table.tail(4).es.pool(), "gives no total")


@pytest.mark.parametrize("name", ["Analysis name", "Subgroup"])
def test_files_of_estimates_are_refused(name):
    text = (
        f"Analysis group,Analysis number,{name},Experimental cases,Experimental N,Control cases,"
        "Control N,Mean,CI start,CI end\n1,1,A,5,50,9,50,0.5,0.2,1.6\n1,2,B,8,50,9,50,0.9,0.3,2.5\n"
    )
    with pytest.raises(pdes.InputError, match=r"data-rows\.csv"):
        pdes.read(io.StringIO(text))
    with pytest.raises(pdes.InputError, match=r"data-rows\.csv"):
        pd.read_csv(io.StringIO(text)).es.odds_ratio().es.pool()


def counts(a, n1, c, n2, weight, swapped=False):
    cells = (n1 - a, n1, n2 - c, n2) if swapped else (a, n1, c, n2)
    a, n1, c, n2 = np.array([a, n1, c, n2]) + (a == n1) * np.array([0.5, 1, 0.5, 1])
    y, se = np.log(a / n1 / (c / n2)), np.sqrt(1 / a - 1 / n1 + 1 / c - 1 / n2)
    figures = ",".join(map(str, [weight, *np.exp([y, y - Z * se, y + Z * se])]))
    return ",SUBGROUP_AND_OVERALL,S{0},0,0,0,0,{0},{1},0,0,{2},{3},0,0,".format(*cells) + figures


@pytest.mark.parametrize("swapped", [False, True])
def test_a_risk_ratio_keeps_a_study_in_which_everyone_had_the_event(swapped):
    # Mantel–Haenszel's terms, with 0.5 added to each cell of the second table.
    above, below = np.array([40 / 2, 20.5 * 31 / 52]), np.array([30 / 2, 30.5 * 21 / 52])
    first, second = 100 * below / below.sum()
    rows = counts(40, 50, 30, 50, first, swapped), counts(20, 20, 30, 30, second, swapped)
    fit = export(*rows).es.effects().es.pool()
    assert (fit.k, fit.method) == (2, "mh")
    assert_close(np.exp(fit.estimate), above.sum() / below.sum())


@pytest.mark.parametrize(("giv", "oe"), [("0.9,0.3", "0,0"), ("0,0", "0,2.2")])
def test_stale_cells_give_no_effect_to_a_row_that_is_not_estimable(giv, oe):
    stale = f",SUBGROUP_AND_OVERALL,Z,{giv},0,0,0,20,0,0,0,21,{oe},,,,"
    rows = counts(10, 50, 30, 50, 75), counts(5, 50, 10, 50, 25)
    fit = export(*rows, stale).es.effects().es.pool()
    assert (fit.k, fit.method) == (2, "mh")
    assert_close(np.exp(fit.estimate), 15 / 40)


def test_analyses_are_kept_apart_without_their_names():
    text = (HEAD + differences(1, [0.1, 0.2], 50) + by_reml()).replace("Pain,", "")
    table = read_noting(io.StringIO(text.replace("Analysis name,", "")))[0]
    assert table.es.effects().es.pool_by("revman_analysis")["k"].to_dict() == {"1.1": 2, "1.2": 4}


def test_an_analysis_with_no_estimable_row_gets_no_effect():
    stale = "1,1,Deaths,,SUBGROUP_AND_OVERALL,Z,0.9,0.3,0,0,0,20,0,0,0,21,0,0,,,,\n"
    assert effects_of(stale, by_reml())["effect"].isna().tolist() == [True] + [False] * 4


def test_revmans_own_test_between_subgroups_is_given_where_ours_differs():
    rows = differences(1, [0, 1, 4], [1, 1, 1], subgroups=list("AAB"))
    groups = effects_of(rows).es.subgroups("subgroup", method="dl")
    # The groups give 0.5 with variance 1/2, and 4 with variance 1.
    assert any(f"gives Q = {3.5**2 / 1.5:.2f} on 1 df" in note for note in groups.notes)
