"""Files that R wrote; tests/data/make_r_files.R says what is in them."""

import io

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._files.matrix import read_matrix
from tests.reference import DATA, noted, read_noting

FILES = DATA / "r_files"
EFFECTS = [0.1, 0.35, 0.52]


def cells(column):
    return [None if pd.isna(cell) else cell for cell in column]


def test_columns_of_many_kinds():
    table, said = read_noting(FILES / "columns.rds", missing=["-99"])
    expected = {
        "study": ["Ames", "Berg", "Cole"],
        "yi": EFFECTS,
        "vi": [0.04, 0.05, 0.03],
        "scaled": [-1, 0, 1],
        "pair.a": [1, 2, 3],
        "pair.b": [4, 5, 6],
        "inner.x": [7, 8, 9],
        "region": ["north", None, "south"],
        "risk": ["low", "high", "low"],
        "age": [41, None, 52],
        "blind": [True, None, False],
        "day": [pd.Timestamp("2001-02-03"), None, pd.Timestamp("2004-05-06")],
    }
    assert {name: cells(column) for name, column in table.items()} == expected
    assert "Skipped column 'notes'" in said


def test_two_columns_with_one_name_are_both_kept():
    table, said = read_noting(FILES / "repeated.rds")
    assert (cells(table["yi (column 2)"]), cells(table["yi (column 4)"])) == (EFFECTS, [9, 9, 9])
    assert "Several columns are named 'yi'" in said


def test_a_workspace_may_hold_functions_and_models():
    assert cells(pdes.read(FILES / "workspace.RData")["yi"]) == EFFECTS


def test_a_file_that_is_cut_short():
    with pytest.raises(pdes.InputError, match="cut short"):
        pdes.read(io.BytesIO((FILES / "columns.rds").read_bytes()[:200]))


def test_matrices():
    named = read_matrix(str(FILES / "matrix.rds"))
    assert (named.loc["bee", "ant"], named.loc["ant", "bee"]) == (0.2, 0.3)
    assert (read_matrix(str(FILES / "bare_matrix.rds")).to_numpy() == np.eye(2)).all()


def test_a_matrix_that_cannot_be_read_is_named(tmp_path):
    pd.DataFrame({"a": [1.0]}).to_parquet(path := tmp_path / "m.parquet")
    with pytest.raises(pdes.InputError, match=r"matrix in .*m\.parquet .* not Parquet"):
        read_matrix(str(path))


@pytest.mark.parametrize("name", ["write_csv", "write_table", "write_table_tabs"])
def test_row_names_and_a_bare_na(name):
    table = read_noting(FILES / f"{name}.txt")[0]
    assert (cells(table["yi"]), cells(table["region"])) == (EFFECTS, ["north", None, "NA"])


def test_a_bare_na_late_in_a_long_file():
    text = '"yi","vi","region"\n' + '0.25,0.04,"north"\n' * 15_000 + "0.25,0.04,NA\n"
    assert pdes.read(io.StringIO(text + '0.25,0.04,"NA"\n' * 2))["region"].isna().sum() == 1


@pytest.mark.parametrize(
    "text",
    [
        '"yi"\t"vi"\t"note"\n"4"\t0.1\t0.04\t\n"7"\t0.35\t0.05\t\n"9"\t0.52\t0.03\t\n',
        "yi\tvi\tnote\n1\t0.1\t0.04\t\n2\t0.35\t0.05\t\n3\t0.52\t0.03\t\n",
        "yi\tvi\nAmes\t0.1\t0.04\nBerg\t0.35\t0.05\nCole\t0.52\t0.03\n",
        # These rows only end with a separator.
        "study,yi,vi\n1,0.1,0.04,\n2,0.35,0.05,\n3,0.52,0.03,\n",
        "yi,vi\n0.1,0.04,\n0.35,0.05,\n0.52,0.03,\n",
        '"yi","vi"\n"0.1","0.04",\n"0.35","0.05",\n"0.52","0.03",\n',
        '"n","yi"\n"20","0.1",\n"31","0.35",\n"44","0.52",\n',
        # R's name for a second copy of a row.
        '"yi" "vi"\n"1" 0.1 0.04\n"1.1" 0.35 0.05\n"2" 0.52 0.03\n',
    ],
)
def test_rows_with_a_cell_more_than_the_header(text):
    assert cells(read_noting(io.StringIO(text))[0]["yi"]) == EFFECTS


@pytest.mark.parametrize("first", [["0.1", "0.35", "0.52"], ["20", "31", "44"]])
def test_a_column_of_comments_with_no_header_shifts_nothing(first):
    rows = zip(first, EFFECTS, ["old", "", "checked"], strict=True)
    text = "n\tyi\n" + "".join(f"{n}\t{effect}\t{words}\n" for n, effect, words in rows)
    with pytest.raises(pdes.InputError, match="3 cells and the header has 2"):
        pdes.read(io.StringIO(text))


def test_names_with_a_comma_are_not_taken_for_row_names():
    with pytest.raises(pdes.InputError, match=r"must be in quotes.*row names"):
        pdes.read(io.StringIO("study,yi,vi\nAmes, 2001,0.1,0.04\nBerg, 2002,0.3,0.05\n"))


def test_na_with_no_quotes_to_go_by_is_a_group_with_a_note():
    text = "yi,vi,region\n0.1,0.04,EU\n0.2,0.04,EU\n0.3,0.04,NA\n0.5,0.04,NA\n"
    groups = pdes.read(io.StringIO(text)).es.subgroups("region")
    assert list(groups) == ["EU", "NA"]
    assert noted(groups, "'region' has the value 'NA'")
