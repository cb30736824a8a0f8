"""A long clean file is read another way, which must never show."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdes import InputError
from pdes._files import clean, reading
from tests.reference import read_noting

HEADER = ["study", "mean", "sd", "n", "dose", "region", "blind", "date"]
ODD = [
    "",
    "NA",
    "nr",
    "nan",
    "inf",
    "1.10",
    "007",
    "1,5",
    "1.234",
    "+3",
    "-.5",
    "5.",
    "1e3",
    "1e999",
]
ODD += [" 4", "x ", "é", "12*", "3-Mar", "Total", "pooled effect", '"', '"a, b"', '""', '"a""b"']
ODD += ["true", "−1", "0x10", "1_0", "a\u200b", "2020-01-02", "1234567890123456", "n", "\r", "e"]


def lines():
    rng = np.random.default_rng(0)
    rows = []
    for at in range(230):
        numbers = f"{rng.normal():.3f}", f"{rng.uniform(1, 2):.3f}", str(at + 5), str(at % 7 / 4)
        words = ["Asia", "Europe", "NA"][at % 3], str(at % 2 == 0), "2021-03-04"
        rows.append([f"S{at}", *numbers, *words])
    rows[0][2] = "1.5"
    return [HEADER, *rows]


def outcome(text, long):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "_LONG", long)
        try:
            return read_noting(io.BytesIO(text.encode()))
        except InputError as error:
            return pd.DataFrame(), str(error)


def assert_same(text):
    (fast, said), (slow, expected) = outcome(text, 0), outcome(text, 10**9)
    pd.testing.assert_frame_equal(fast, slow, check_exact=True, check_index_type=True)
    assert said == expected


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("quoted", [False, True])
def test_a_clean_file_takes_the_fast_way(separator, quoted, monkeypatch):
    results, original = [], clean.read_clean
    monkeypatch.setattr(clean, "read_clean", lambda *a: results.append(original(*a)) or results[-1])
    rows = lines()
    rows[220][:3] = ['"Smith, 2001"' if quoted else "Müller", "NA", ""]
    assert_same("\r\n".join(map(separator.join, rows)))
    assert results[0] is not None


@settings(max_examples=150)
@given(
    st.integers(0, 7),
    st.sampled_from(ODD),
    st.sampled_from([1, 215, 230, None]),
    st.sampled_from(",;"),
)
def test_an_odd_cell_or_column_gives_the_same(column, cell, row, separator):
    rows = lines()
    for own in rows[1:] if row is None else [rows[row]]:
        own[column] = cell
    assert_same("\n".join(map(separator.join, rows)) + "\n")


@pytest.mark.parametrize("at", [0, 1, 215, 231])
@pytest.mark.parametrize(
    "line", ["", ",,,,,,,", ",".join(HEADER), "Note: x,,,,,,,", "a,1", "sep=,"]
)
def test_an_odd_line_gives_the_same(at, line):
    rows = list(map(",".join, lines()))
    assert_same("\n".join([*rows[:at], line, *rows[at:]]) + "\n")
