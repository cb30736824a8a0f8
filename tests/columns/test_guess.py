"""With guess=False, only the columns that are named are read."""

import pickle
import subprocess
import sys

import dask.dataframe as dd
import pandas as pd
import pytest

import pdes
from tests.reference import STROKE, TWO_MEANS, assert_close, bcg, noted, stroke

HEADERS = [
    "Mean (treated)",
    "SD (treated)",
    "N (treated)",
    "Mean control",
    "SD control",
    "N control",
]
NAMED = dict(zip(TWO_MEANS, HEADERS, strict=True))
SHEET = stroke().rename(columns=NAMED | {"study": "Trial"})
CELLS = pd.DataFrame({"TP": [9, 20, 31], "FP": [2, 6, 3], "FN": [3, 2, 9], "TN": [30, 41, 25]})


@pytest.mark.parametrize(
    "call",
    [
        lambda **guess: SHEET.es.hedges(**guess),
        lambda **guess: SHEET.es.effects(**guess),
        lambda **guess: SHEET.es.comparable_ci(**guess),
        lambda **guess: SHEET.es.complete(**guess),
        lambda **guess: SHEET.es.check(**guess),
        lambda **guess: SHEET.es.multiverse(**guess),
        lambda **guess: dd.from_pandas(SHEET, 2).es.effects(**guess),
        lambda **guess: SHEET.es.hedges(columns={"mean1": "Mean (treated)"}, **guess),
        lambda **guess: pd.DataFrame({"yi": [1, 2], "vi": 1}).es.pool(**guess),
        lambda **guess: pd.DataFrame({"yi": [1, 2], "vi": 1}).es.pool_by("vi", **guess),
        lambda **guess: pd.DataFrame({"yi": [1, 2], "vi": 1}).es.aggregate("vi", rho=0, **guess),
        lambda **guess: CELLS.es.diagnostic(**guess),
        lambda **guess: pdes.datasets.load("smoking").es.network(**guess),
    ],
)
def test_a_header_that_would_be_guessed_is_not_read(call):
    call()
    with pytest.raises(pdes.InputError):
        call(guess=False)


def test_named_columns_give_the_result_through_to_a_pickle():
    fit = SHEET.es.effects(columns=NAMED, guess=False).es.pool(guess=False, label="Trial")
    assert_close(fit.estimate, STROKE["estimate"])
    assert pickle.loads(pickle.dumps(fit)).leave_one_out().index[0] == "Edinburgh"


@pytest.mark.parametrize(
    "stray",
    [
        {"cluster_size": 20, "icc": 0.1},
        {"Mean cluster size": 20, "ICC": 0.1},
        {"design": "crossover", "r": 0.5, "n": 30},
        {"se1": 3.0, "se2": 3.0},
        {"effect": 0.2, "variance": 0.1, "t": 1.5},
    ],
)
@pytest.mark.filterwarnings("ignore:The table has its own column")
def test_a_whole_naming_closes_the_reading(stray):
    sheet = SHEET.copy()
    sheet.loc[0, "SD (treated)"] = None
    alone, beside = (
        table.es.effects(columns=NAMED, guess=False)[["effect", "variance"]]
        for table in (sheet, sheet.assign(**stray))
    )
    pd.testing.assert_frame_equal(beside, alone)
    assert alone["effect"].isna().tolist() == [True] + [False] * 8


def test_a_header_that_is_a_roles_own_name_fills_what_is_not_named():
    sheet = stroke().rename(columns={"mean1": "Days"})
    effects = sheet.es.hedges(columns={"mean1": "Days"}, guess=False)
    assert_close(effects.es.pool(guess=False).estimate, STROKE["estimate"])


def test_a_model_of_counts_finds_those_that_the_effects_came_from():
    sheet = bcg().rename(columns={"events1": "ill"})
    effects = sheet.es.risk_ratio(columns={"events1": "ill"}, guess=False)
    assert (
        effects.es.pool("mh", guess=False).estimate == bcg().es.risk_ratio().es.pool("mh").estimate
    )


@pytest.mark.parametrize("guess", [True, False])
def test_the_role_study_names_the_studies(guess):
    effects = stroke().es.hedges().assign(Centre=list("abcdefghi"))
    fit = effects.es.pool(columns={"study": "Centre"}, guess=guess)
    assert fit.leave_one_out().index.tolist() == list("abcdefghi")


def test_an_analysis_runs_with_the_guessing_code_taken_away(tmp_path):
    program = """
import sys
sys.modules["pdes._columns.guessing"] = sys.modules["pdes._columns.advice"] = None
import pdes
effects = pdes.datasets.load("stroke").es.effects(guess=False)
fit = effects.es.pool(guess=False)
fit.report(sys.argv[1], include=["asymmetry"])
print(fit.estimate)
"""
    command = [sys.executable, "-c", program, str(tmp_path / "report.xlsx")]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert_close(float(printed), STROKE["estimate"])


def test_a_later_model_goes_back_only_to_the_declared_columns():
    named = {"n1": "Treated", "n2": "Controls"}
    sheet = stroke().rename(columns=named)
    strays = sheet.assign(n1=1000, n2=range(10, 19))
    alone, beside = (
        table.es.response_ratio(columns=named, guess=False).es.pool().asymmetry()
        for table in (sheet, strays)
    )
    assert beside.to_dict() == alone.to_dict()
    assert alone.p_value == stroke().es.response_ratio().es.pool().asymmetry().p_value


def test_a_shared_control_is_told_from_the_declared_counts():
    named = {role: role.upper() + " used" for role in ("events1", "n1", "events2", "n2")}
    sheet = bcg().head(3).assign(study="A", events2=11, n2=139).rename(columns=named)
    alone, beside = (
        table.es.odds_ratio(columns=named, guess=False).es.covariance("study", shared_control=True)
        for table in (sheet, sheet.assign(nonevents2=[1, 2, 3]))
    )
    assert_close(alone.toarray()[0, 1], 1 / 11 + 1 / 128)
    assert_close(beside.toarray(), alone.toarray())


def test_the_study_that_was_declared_for_the_effects_names_a_fits_rows():
    effects = SHEET.es.effects(columns=NAMED | {"study": "Trial"}, guess=False)
    assert effects.es.pool(guess=False).leave_one_out().index[0] == "Edinburgh"


def test_naming_the_computed_effects_does_not_hide_their_counts():
    effects, named = bcg().es.risk_ratio(), {"effect": "effect", "variance": "variance"}
    fit = effects.es.pool("mh", columns=named, guess=False)
    assert fit.estimate == effects.es.pool("mh").estimate


def test_a_repeated_study_is_still_cautioned_about():
    sheet = SHEET.assign(Trial=list("AABBCDEFG"))
    assert noted(sheet.es.hedges(columns=NAMED, guess=False).es.pool(guess=False), "independent")


def test_later_steps_read_the_exact_headers_that_the_effects_did_not_need():
    sizes = stroke()[["n1", "n2"]]
    table = sizes.assign(estimate=stroke()["sd1"] / 40, std_error=stroke()["sd2"] / 100)
    guessed, declared = (
        table.es.effects("reported", log=True, guess=guess).es.pool().asymmetry()
        for guess in (True, False)
    )
    without_sizes = table.drop(columns=list(sizes)).es.reported(log=True).es.pool().asymmetry()
    assert declared.p_value == guessed.p_value != without_sizes.p_value


def test_a_shared_control_whose_statistics_are_not_found_is_told_of():
    effects = stroke().assign(study="one", mean2=70, sd2=50, n2=100).es.response_ratio()
    renamed = effects.rename(columns={"mean2": "m2"})
    with pytest.warns(UserWarning, match="not found in 9 rows, so the covariance there was approx"):
        renamed.es.covariance("study", rho=0, shared_control=True, guess=False)
    matrix = effects.es.covariance("study", rho=0, shared_control=True, guess=False)
    assert_close(matrix[0, 1], 50**2 / (100 * 70**2))


def test_a_shared_control_has_the_size_that_each_rows_effect_had():
    counts = pd.DataFrame({"trial": [1, 1], "events1": [10, 14], "events2": 20})
    well = counts.assign(well1=[30, 26], well2=20, n1=60, n2=60)
    totals = counts.assign(trial=2, n1=40, n2=50, nonevents1=1, nonevents2=1)
    parts = [
        well.es.effects(
            "risk_ratio", columns={"nonevents1": "well1", "nonevents2": "well2"}, guess=False
        ),
        totals.es.effects("risk_ratio", guess=False),
    ]
    matrix = pd.concat(parts, ignore_index=True).es.covariance("trial", shared_control=True)
    assert_close([matrix[0, 1], matrix[2, 3]], [1 / 20 - 1 / 40, 1 / 20 - 1 / 50])
