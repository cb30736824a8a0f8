"""The rules that every effect method keeps."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pandera.errors
import pytest
from pandera.config import config_context

import pdes
from pdes._accessor import EFFECT_METHODS
from tests.reference import STROKE, TWO_MEANS, assert_close, stroke

# A plausible value for each role.
VALUES = {
    **{"mean1": 3, "sd1": 1.5, "n1": 10, "events1": 3, "time1": 40},
    **{"mean2": 2, "sd2": 1, "n2": 12, "events2": 5, "time2": 50},
    **{"mean": 1, "sd": 2, "n": 9, "events": 3, "time": 40},
    **{"mean_pre": 1, "sd_pre": 1, "mean_post": 2, "sd_post": 1, "r": 0.5},
    **{"mean_change1": 3, "sd_pre1": 2, "mean_change2": 1, "sd_pre2": 2.5},
    **{"t": 2, "dof": 15, "n_ab": 5, "n_ba": 6, "estimate": 0.3, "std_error": 0.1},
}
# Where a schema accepts several sets of optional columns, the one that is used here.
CHOSEN = {
    "crossover": ["t", "n_ab", "n_ba", "r"],
    "paired": ["sd_pre", "sd_post", "r"],
    "controlled_change": ["mean_change1", "sd_pre1", "mean_change2", "sd_pre2", "r"],
    "reported": ["std_error"],
}


def row_for(method):
    columns = getattr(pdes.schemas, method).columns
    required = [role for role, column in columns.items() if column.required]
    return {role: VALUES[role] for role in required + CHOSEN.get(method, [])}


ROWS = {method: row_for(method) for method in EFFECT_METHODS}
ROWS["comparable_ci"] = ROWS["mean_difference"]
OUTPUT = ["effect", "variance", "se", "ci_low", "ci_high", "measure", "note"]
every_method = pytest.mark.parametrize("method", ROWS)


def run(method, table, **options):
    return getattr(table.es, method)(**options)


def table_for(method):
    return pd.DataFrame([ROWS[method]] * 3)


@every_method
@pytest.mark.parametrize(
    "index", [["b", "a", "b"], pd.MultiIndex.from_tuples([(1, "x"), (0, "y"), (1, "x")])]
)
def test_rows_index_and_columns_come_through(method, index):
    table = table_for(method).assign(extra=pd.Categorical(list("xyz"))).set_axis(index)
    before = table.copy()
    result = run(method, table)
    pd.testing.assert_frame_equal(result[list(table)], before)
    result.iloc[0, 0] = 99
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {}
    assert result[OUTPUT].notna().all(axis=None)


@every_method
def test_an_empty_table_gives_the_same_columns_and_dtypes(method):
    table = table_for(method)
    pd.testing.assert_series_equal(run(method, table.head(0)).dtypes, run(method, table).dtypes)


@every_method
@pytest.mark.parametrize(
    "dtype", [str, object, "Float64", "string", "float64[pyarrow]", "category"]
)
def test_other_dtypes_are_ordinary_input(method, dtype):
    table = table_for(method).astype(float)
    table.iloc[1, 0] = np.nan
    expected, result = run(method, table), run(method, table.astype(dtype))
    pd.testing.assert_frame_equal(result[OUTPUT], expected[OUTPUT])
    assert list(result["effect"].isna()) == [False, True, False]
    assert "missing" in result["note"][1]


@every_method
def test_a_second_run_replaces_the_first(method):
    table = table_for(method)
    pd.testing.assert_frame_equal(run(method, run(method, table, level=0.5)), run(method, table))


@every_method
def test_bad_cells_raise_or_get_a_note(method):
    table = table_for(method).astype(object)
    table.iloc[0, 0], table.iloc[2, 1] = "many", np.inf
    with pytest.raises(pdes.InputError) as caught:
        run(method, table)
    assert list(caught.value.problems["row"]) == [0, 2]
    result = run(method, table, errors="coerce")
    assert (
        list(result["effect"].isna())
        == list(result["note"].str.contains("invalid"))
        == [True, False, True]
    )


@every_method
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"level": 95}, "0.95"),
        ({"errors": "ignore"}, "'coerce'"),
        ({"columns": {"nope": "x"}}, "roles are"),
    ],
)
def test_bad_options_say_what_is_accepted(method, options, words):
    with pytest.raises(ValueError, match=words):
        run(method, table_for(method), **options)


def test_one_error_lists_every_bad_cell_under_the_users_names():
    table = stroke().set_index("study").astype(object).rename(columns={"sd1": "Treatment SD"})
    table.loc["Umeå", ["Treatment SD", "n1", "n2", "mean1", "mean2"]] = [-1, 10.5, 1, "1,5", True]
    with pytest.raises(ValueError, match="5 problems") as caught:
        table.es.hedges()
    problems = pickle.loads(pickle.dumps(caught.value)).problems
    assert set(problems["column"]) == {"Treatment SD", "n1", "n2", "mean1", "mean2"}
    assert "row Umeå, column 'Treatment SD': -1 must be finite and not negative" in str(
        caught.value
    )


def test_the_message_shows_twenty_problems():
    with pytest.raises(pdes.InputError, match="and 7 more") as caught:
        stroke().assign(sd1=-1, sd2=-1, n1=0).es.hedges()
    assert (len(caught.value.problems), str(caught.value).count("row ")) == (27, 20)


def test_a_missing_column_is_reported_with_the_bad_cells_and_the_way_out():
    table = stroke().rename(columns={"sd1": "se1"}).assign(n2=[1, *[9] * 8])
    with pytest.raises(pdes.InputError, match=r"(?s)for sd1.*'n2'.*'se1'.*columns=\{'sd1'"):
        table.es.hedges()


def test_validation_cannot_be_switched_off_from_outside():
    with config_context(validation_enabled=False), pytest.raises(pdes.InputError):
        stroke().assign(sd1=-1).es.hedges()


@pytest.mark.parametrize(
    "names",
    [
        "m1i,sd1i,n1i,m2i,sd2i,n2i",
        "mean.e,sd.e,n.e,mean.c,sd.c,n.c",
        "Mean 1,SD 1,Total 1,Mean 2,SD 2,Total 2",
        "Experimental mean,Experimental SD,Experimental N,Control mean,Control SD,Control N",
        "MEAN (treatment),Treatment SD (days),n_treatment,mean-placebo,Std. Dev. control,n_control",
    ],
)
def test_usual_spellings(names):
    renamed = stroke()[TWO_MEANS].set_axis(names.split(","), axis=1)
    assert_close(renamed.es.hedges()["effect"], stroke().es.hedges()["effect"], 0)


def test_two_candidates_are_an_error_unless_one_is_canonical_or_chosen():
    table = stroke().assign(m1i=0)
    assert_close(table.es.hedges()["effect"], stroke().es.hedges()["effect"], 0)
    table = table.rename(columns={"mean1": "Mean 1"})
    with pytest.raises(pdes.InputError, match="'Mean 1', 'm1i'"):
        table.es.hedges()
    assert (table.es.hedges(columns={"mean1": "m1i"})["effect"] < 0).all()


def test_a_percentage_is_not_taken_for_a_count():
    with pytest.raises(pdes.InputError, match="for events"):
        pd.DataFrame({"Events (%)": [20], "n": [50]}).es.proportion()


def test_columns_of_two_levels():
    table = stroke()[TWO_MEANS].set_axis(
        pd.MultiIndex.from_product([["Treatment", "Control"], ["Mean", "SD", "N"]]), axis=1
    )
    assert_close(table.es.hedges().es.pool().estimate, STROKE["estimate"], 1e-8)


def test_the_users_own_columns_are_kept():
    with pytest.warns(UserWarning, match="measure_original"):
        result = stroke().assign(measure="days").es.hedges()
    again = result.es.mean_difference()
    assert set(again["measure_original"]) == {"days"}
    assert "dof" not in again


def test_own_values_among_an_earlier_result_are_kept():
    table = pd.concat([stroke().es.hedges(), stroke().head(1).assign(note="ask the author")])
    with pytest.warns(UserWarning, match="note_original"):
        assert table.es.hedges()["note_original"].iloc[-1] == "ask the author"


def test_a_displaced_input_is_found_again():
    with pytest.warns(UserWarning, match="se_original"):
        result = pd.DataFrame({"estimate": [2.0], "se": [0.5]}).es.reported()
    assert result.assign(se=9.0).es.reported()["se"][0] == 0.5


def test_prefix_puts_results_side_by_side():
    both = stroke().es.hedges().es.mean_difference(prefix="md_")
    assert both.es.pool(prefix="md_").estimate == stroke().es.mean_difference().es.pool().estimate
    assert_close(both.es.pool().estimate, STROKE["estimate"], 1e-8)


def test_reverse_by_a_column():
    table = stroke().head(4).assign(lower_is_better=[True, "no", "Yes", None])
    ratio = table.es.hedges(reverse="lower_is_better")["effect"] / table.es.hedges()["effect"]
    assert_close(ratio, [-1, 1, -1, np.nan])
    with pytest.raises(pdes.InputError, match="true or false"):
        table.es.hedges(reverse="n1")


@pytest.mark.parametrize("method", EFFECT_METHODS)
def test_schemas_are_public(method):
    schema, table = getattr(pdes.schemas, method), table_for(method)
    assert len(schema.validate(table)) == 3
    with pytest.raises(pandera.errors.SchemaErrors):
        schema.validate(table * np.inf, lazy=True)
    with pytest.raises(pandera.errors.SchemaErrors):
        schema.validate(table.iloc[:, 1:], lazy=True)


def test_import_loads_no_heavy_library():
    heavy = "statsmodels matplotlib pandera python_calamine xlsxwriter openpyxl dask scipy.stats"
    code = f"import sys, pdes; print([m for m in {heavy.split()} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
