import builtins

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdes
from pdes._review.expressions.evaluating import Evaluation
from pdes._review.expressions.parsing import parse, quoted_name, quoted_value
from pdes._review.expressions.scope import Scope, told
from pdes._review.expressions.values import as_array

TABLE = pd.DataFrame(
    {
        "a": [1.0, -2.5, 0.0, 4.0, np.nan, 2.0],
        "b c": [3.0, 2.0, 0.5, np.nan, 1.0, 2.0],
        "kind": ["x", "y", None, "x", "z", "y"],
        "slip": [1, "2", "n.r.", 4.5, None, 6],
        "Flag": [True, False, True, False, False, True],
    }
)


def worked_out(expression, table=TABLE):
    evaluation = Evaluation(Scope(table))
    return evaluation.value(parse(expression)), told(evaluation.remarks, table.index)


def cells(expression, table=TABLE):
    column = pd.Series(as_array(worked_out(expression, table)[0]))
    return [None if pd.isna(cell) else cell for cell in column.tolist()]


def joined(*parts):
    return st.tuples(*(st.just(p) if isinstance(p, str) else p for p in parts)).map("".join)


COLUMN = st.sampled_from(["a", "`b c`"])
SIGN = st.sampled_from([" + ", " - ", " * ", " / "])
NUMBER = st.recursive(
    COLUMN,
    lambda inner: (
        joined(inner, SIGN, inner | st.sampled_from(["2", "0.5", "1e1"]))
        | joined(st.sampled_from(["(", "-(", "abs(", "sqrt(", "log("]), inner, ")")
        | joined(COLUMN, st.sampled_from([" ** 2", " % 2", " // 2"]))
    ),
    max_leaves=5,
)
ORDER = st.sampled_from([" < ", " <= ", " > ", " >= ", " == ", " != "])
TEST = st.recursive(
    joined(NUMBER, ORDER, NUMBER | st.sampled_from(["2", "0", "-2.5"]))
    | joined("0 < ", NUMBER, " <= 3")
    | joined("kind", st.sampled_from([" == 'x'", ' != "y"', " in ['x', 'z']", " not in ['y']"]))
    | st.sampled_from(["a in [1, 2]", "Flag", "kind == ['x', 'y']"]),
    lambda inner: (
        joined(inner, st.sampled_from([" and ", " or ", " & ", " | "]), inner)
        | joined(st.sampled_from(["(", "not (", "~("]), inner, ")")
    ),
    max_leaves=4,
)


@settings(max_examples=150)
@given(NUMBER)
def test_arithmetic_is_that_of_pandas(expression):
    with np.errstate(all="ignore"):
        expected = TABLE.eval(expression, engine="python")
    np.testing.assert_allclose(worked_out(expression)[0].values, expected, rtol=1e-12)


@settings(max_examples=200)
@given(TEST)
def test_rows_are_those_that_pandas_keeps(expression):
    with np.errstate(all="ignore"):
        expected = TABLE.query(expression, engine="python").index
    assert list(np.flatnonzero(worked_out(expression)[0].holds)) == list(expected)


WORDS = [
    *"()[],.'\"`+-*/%<>=!&|~@:;{}\\#\n ",
    "**",
    "==",
    " in ",
    " not ",
    " and ",
    " if ",
    "lambda",
]
WORDS += ["a", "kind", "slip", "Flag", "`b c`", "1", "1e999", "'x'", "''", "True", "__class__", "é"]
WORDS += ["log(", "missing(", "coalesce(", "if_else(", "contains("]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(WORDS), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_column_or_a_refusal(expression):
    try:
        outcome = len(cells(expression))
    except pdes.InputError as error:
        outcome = len(TABLE) if str(error) else 0
    assert outcome == len(TABLE)


@pytest.mark.parametrize(
    "expression",
    [
        "__import__('os').getcwd()",
        "a.sum()",
        "kind.str.upper()",
        "@a",
        "a[0]",
        "(lambda: 1)()",
        "[x for x in a]",
        "a if Flag else 2",
        "f'{a}'",
        "a; a",
        "(a := 1)",
        "log(x=a)",
        "log(*a)",
        "{1: 2}",
        "a is None",
    ],
)
def test_code_is_refused_by_the_parser(expression):
    with pytest.raises(pdes.InputError):
        parse(expression)


def test_nothing_is_evaluated(monkeypatch):
    for owner, name in (
        (builtins, "eval"),
        (builtins, "exec"),
        (pd.DataFrame, "query"),
        (pd, "eval"),
    ):
        monkeypatch.setattr(owner, name, None)
    result = cells("if_else(kind in ['x'] and a > 2, sqrt(a), 0)")
    monkeypatch.undo()
    assert result == [0, 0, 0, 2, 0, 0]


@pytest.mark.parametrize(
    "expression", ["(" * 300 + "a" + ")" * 300, "-" * 5000 + "a", "a" + "+a" * 60, "a" * 10_001]
)
def test_limits(expression):
    with pytest.raises(pdes.InputError, match="the limit"):
        parse(expression)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("coalesce(a, `b c`)", [1, -2.5, 0, 4, 1, 2]),
        ("missing(kind)", [False, False, True, False, False, False]),
        ("if_else(kind == 'x', a, -1)", [1, -1, None, 4, -1, -1]),
        ("kind + ' ' + a", ["x 1", "y -2.5", None, "x 4", None, "y 2"]),
        ("'k' + coalesce(kind, '')", ["kx", "ky", "k", "kx", "kz", "ky"]),
        ("a > 1", [False, False, False, True, None, True]),
        ("if_else(a == 0, '', a) * 2", [2, -5, None, 8, None, 4]),
        ("a ** 0", [1, 1, 1, 1, None, 1]),
        ("kind == ‘x’", [True, False, None, True, False, False]),
    ],
)
def test_functions_and_blanks(expression, expected):
    assert cells(expression) == expected


def test_a_slip_among_numbers_is_blank_and_listed_and_never_joined():
    assert cells("slip + slip") == [2, 4, None, 9, None, 12]
    assert "('n.r.'), taken as blank: row 2." in worked_out("slip + 1")[1][0]
    assert worked_out("if_else(a == 0, 0, slip + 1)")[1] == [
        "A blank decides if_else in 1 row, left blank: row 4."
    ]


def test_text_is_not_ordered_but_for_dates():
    with pytest.raises(pdes.InputError, match="only text"):
        cells("kind > 'x'")
    dates = pd.DataFrame({"day": pd.to_datetime(["2019-05-01", "2021-01-02", None])})
    assert cells("day >= '2020-01-01'", dates) == [False, True, None]


def test_contains_takes_no_pattern_and_tells_of_near_misses():
    table = pd.DataFrame({"drug": ["a.b", "axb", "A.B"]})
    assert cells("contains(drug, 'a.b')", table) == [True, False, False]
    assert (
        "'A.B' in column 'drug' did not match" in worked_out("contains(drug, 'a.b')", table)[1][0]
    )


@given(
    st.text(min_size=1, max_size=8).filter(str.strip),
    st.text(min_size=1, max_size=8).filter(str.strip),
)
def test_any_name_and_value_can_be_written(name, value):
    table = pd.DataFrame({name: pd.Series([value, value + "x"], dtype=object)})
    assert cells(f"{quoted_name(name)} == {quoted_value(value)}", table) == [True, False]
