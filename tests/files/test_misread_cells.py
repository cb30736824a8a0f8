"""Cells that would pass for another number, or for a group of their own."""

import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import pdes
from tests.reference import read_noting

WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "european": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="xlsxwriter"),
    "dta": lambda table, path: table.to_stata(path, write_index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "single.parquet": lambda table, path: table.astype({"mean": "float32"}).to_parquet(path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_missing_code_is_found_however_it_is_stored(tmp_path, kind):
    table = pd.DataFrame({"study": [99, 100, 101], "mean": [5.5, 99, -9.9], "n": [99, 20, 30]})
    WRITERS[kind](table, path := tmp_path / f"a.{kind}")
    read = read_noting(path, missing=["NR", "99", -9.9])[0]
    assert read.isna().to_numpy().tolist() == [[0, 0, 1], [0, 1, 0], [0, 1, 0]]


def test_a_mark_shown_only_by_a_column_that_is_no_statistic_is_told():
    text = "study;section;mean;sd;n\nA;3.1;1.500;200;20\nB;3.2;980;150;25\n"
    assert "'1.500' in cell C2 is 1.5" in read_noting(io.StringIO(text))[1]


@pytest.mark.parametrize("rows", [1, 15_000])
def test_a_size_with_three_zeros_after_a_point_is_asked_about(rows):
    text = "study,mean,sd,n\n" + "Ames,5.1,2.2,30\n" * rows + "B,5.5,2.1,2.000\nC,5.5,2.1,30\n"
    cell = f"D{rows + 2}"
    with pytest.raises(pdes.InputError, match=f"cells={{'{cell}': 2000"):
        pdes.read(io.StringIO(text))
    assert read_noting(io.StringIO(text), cells={cell: 2000})[0]["n"].iloc[-2] == 2000


def test_sizes_that_all_have_three_decimals_are_plain():
    text = "study,mean,sd,n\nA,5.100,0.200,30.000\nB,5.500,2.100,25.000\n"
    assert pdes.read(io.StringIO(text))["n"].tolist() == [30, 25]


def workbook(*formulas, manual=False):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        sheet = book.add_worksheet()
        rows = [["study", "events", "n", "group"], ["A", 7, 50, "x"], ["B", 5, 40, "y"]]
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        for address, value in formulas:
            sheet.write_formula(address, "=3+4", None, value)
        if manual:
            book.set_calc_mode("manual")
    return io.BytesIO(output.getvalue())


@pytest.mark.parametrize("manual", [False, True])
def test_a_formula_that_was_never_calculated(manual):
    with pytest.raises(pdes.InputError, match=r"B2.*recalculate"):
        pdes.read(workbook(("B2", 0), manual=manual))
    said = read_noting(workbook(("B2", 0), ("B3", 7), manual=manual))[1]
    assert "cells 'B2' were saved as 0" in said


@pytest.mark.parametrize("value", [0, "#REF!", "#N/A"])
def test_a_formula_with_no_value_is_no_group(value):
    table, said = read_noting(workbook(("D2", value)))
    assert table["group"].isna().tolist() == [True, False]
    assert "formula" in said
    assert "'D2'" in said


def test_workbooks_with_a_password():
    xlsx = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600) + "EncryptedPackage".encode("utf-16-le")
    with zipfile.ZipFile(ods := io.BytesIO(), "w") as package:
        package.writestr("content.xml", b"\x93\x01")
        package.writestr("META-INF/manifest.xml", "<manifest><encryption-data/></manifest>")
    for content in (xlsx, ods.getvalue()):
        with pytest.raises(pdes.InputError, match="has a password"):
            pdes.read(io.BytesIO(content))


def test_a_risk_difference_with_no_events_is_refused_for_its_variance():
    trials = pd.DataFrame({"events1": 0, "n1": [20, 30], "events2": 0, "n2": [21, 33]})
    with pytest.raises(pdes.InputError, match="is 0, but its variance is zero"):
        trials.es.risk_difference().es.pool(method="mh")
    assert trials.es.risk_difference().es.pool(method="common").estimate == 0


def test_dashes_under_the_header_and_a_footnote_above_a_total_are_no_studies():
    text = "study,events,n\n,-,-\nA,3,20\nB,4,30\nNote: per protocol,,\nTotal,7,50\n"
    assert read_noting(io.StringIO(text))[0]["study"].tolist() == ["A", "B"]


def test_a_sheet_with_only_a_header_comes_before_a_page_of_notes():
    with xlsxwriter.Workbook(output := io.BytesIO()) as book:
        book.add_worksheet("Read me").write(0, 0, "About this file")
        book.add_worksheet("Data").write_row(0, 0, ["study", "events", "n"])
    with pytest.raises(pdes.InputError, match="no data under the header"):
        pdes.read(io.BytesIO(output.getvalue()))


@pytest.mark.parametrize(
    ("cell", "limits"),
    [("1.55 (1.05 -2.29)", [1.05, 2.29]), ("-1.5 (-2.29 -1.05)", [-2.29, -1.05])],
)
def test_a_dash_that_touches_the_upper_limit(cell, limits):
    split = read_noting(io.StringIO(f"study;estimate (95% CI)\nA;{cell}\nB;{cell}\n"))[0]
    assert list(split.iloc[0, 2:]) == limits
    named = {"estimate": "a", "interval": "a"}
    effects = pd.DataFrame({"a": [cell]}).es.effects(columns=named)
    assert effects["se"][0] == pytest.approx(1.24 / 3.919928)
