import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import pdes
from pdes._files import grid
from tests.files.writers import as_text, as_workbook
from tests.reference import (
    DATA,
    STROKE,
    TWO_MEANS,
    assert_close,
    assert_matches,
    read_noting,
    stroke,
)

HEAD = ["study", *TWO_MEANS]
ROW, OTHER = ["A", 3.5, 1, 10, 2, 1, 12], ["B", 4, 2, 20, 3, 2, 22]


def read(text, **options):
    return read_noting(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("stroke_clean.csv", []),
        ("stroke_european.csv", ["cp1252", "row 1", "decimal"]),
        ("stroke_as_printed.txt", []),
        ("stroke_two_row_header.xlsx", ["'Outcomes'", "row 15, a footnote"]),
    ],
)
def test_the_stroke_sheets(name, told):
    frame, notes = read_noting(DATA / "sheets" / name)
    fit = frame.es.hedges().es.pool()
    assert_matches(fit, {key: STROKE[key] for key in ("k", "estimate", "se", "tau2")})
    assert list(fit.leave_one_out().index) == list(stroke()["study"])
    assert bool(notes) == bool(told)
    assert all(words in notes for words in told)


def test_parquet_and_standard_input(monkeypatch):
    pd.testing.assert_frame_equal(pdes.read(io.BytesIO(stroke().to_parquet())), stroke())
    typed = stroke().assign(sd1=["NR", *map(str, range(1, 9))]).to_parquet()
    assert_close(pdes.read(io.BytesIO(typed))["sd1"], [np.nan, *range(1, 9)])
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(as_text([HEAD, ROW])))
    assert list(pdes.read("-").iloc[0]) == ROW


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Иванов и Петрова", "Смирнов"]),
        ("cp1252", ["Grüße", "Ñuño"]),
        ("cp932", ["山田ほか", "佐藤と鈴木"]),
    ],
)
def test_windows_code_pages(encoding, names):
    frame, notes = read_noting(
        as_text([HEAD, *([name, *ROW[1:]] for name in names)], encoding=encoding)
    )
    assert list(frame["study"]) == names
    assert "encoding=" in notes


@pytest.mark.parametrize(
    "text",
    [
        'study mean sd n\n"Lee 1999" 1.5 2 30\n',
        "Study     Mean   SD   N\nLee 1999   1.5    2  30\n",
        'study, mean, sd, n\n "Lee 1999" , 1.5, 2, 30',
    ],
)
def test_spaces(text):
    assert list(read(text)[0].iloc[0]) == ["Lee 1999", 1.5, 2, 30]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("Control mean (SE)", "12.3 (4.5)", {"Control mean": 12.3, "Control SE": 4.5}),
        ("Mean ± SEM", "-1 +/- 2", {"Mean": -1, "SE": 2}),
        ("mean1 (SD)", "3 (NR)", {"mean1": 3, "SD1": np.nan}),
        ("Control events/total", "12/40", {"Control events": 12, "Control total": 40}),
        ("Treatment n/N (%)", "12 / 40 (30%)", {"Treatment events": 12, "Treatment total": 40}),
        ("Median (IQR)", "-2 (-5–-1)", {"Median": -2, "Q1": -5, "Q3": -1}),
        ("HR (95% CI)", "0·8 [0·6 to 1·1]", {"HR": 0.8, "lower": 0.6, "upper": 1.1}),
    ],
)
def test_combined_cells(header, cell, expected):
    frame = read(f"study;{header}\nA;{cell}\n")[0]
    assert list(frame)[1:] == list(expected)
    assert_close(frame.iloc[0, 1:], list(expected.values()))


def test_a_spread_that_the_header_does_not_name_is_not_guessed():
    for header, cell in (("mean,sd", "3 (1),"), ("mean (SD)", "3 (SE 1)")):
        with pytest.raises(pdes.InputError, match="row 2"):
            read(f"study,n,{header}\nA,9,{cell}\n")[0].es.one_sample()


@pytest.mark.parametrize(
    ("upper", "lower", "expected"),
    [
        (
            ",,Treatment,,,Control,",
            "Study,Mean,SD,N,Mean,SD,N",
            "Study,Treatment Mean,Treatment SD,Treatment N,Control Mean,Control SD,Control N",
        ),
        (
            ",,Treatment,,Control,,",
            "Study,N,Mean,N,Mean,N,SE",
            "Study,N,Treatment Mean,Treatment N,Control Mean,Control N,SE",
        ),
        (
            "Study,Drug,,Saline,,,",
            ",Mean,SD,Mean,SD,Year,p",
            "Study,Drug Mean,Drug SD,Saline Mean,Saline SD,Year,p",
        ),
        (
            "Study,Mean,,SD,,N,",
            ",Treatment,Control,Treatment,Control,Treatment,Control",
            "Study,Mean Treatment,Mean Control,SD Treatment,SD Control,N Treatment,N Control",
        ),
    ],
)
def test_two_row_headers(upper, lower, expected):
    assert ",".join(read(f"{upper}\n{lower}\nA,1,2,3,4,5,6\n")[0]) == expected


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_errors_give_the_row_that_the_spreadsheet_shows(kind):
    rows = [[""], ["Title"], [""], HEAD, ROW, [""], ["B", 4, -2, 20, 3, 2, 22]]
    with pytest.raises(pdes.InputError, match="row 7, column 'sd1'"):
        read_noting(as_workbook(kind, Data=rows))[0].es.hedges()


def test_totals_are_not_studies_but_a_trial_may_be_called_total():
    rows = [HEAD, OTHER, ["TOTAL", *ROW[1:]], ["Total (95% CI)", 3, 1, 30, 2, 1, 34]]
    frame, notes = read_noting(as_text(rows))
    assert list(frame["study"]) == ["B", "TOTAL"]
    assert "row 4, a total" in notes
    assert len(read_noting(as_text(rows), rows=range(2, 5))[0]) == 3


def test_cells_merged_downward_belong_to_each_row():
    rows = [HEAD, ROW, ["", 4, 2, 20, "", "", ""]]
    frame = pdes.read(as_workbook("xlsx", ["A2:A3", "E2:E3", "F2:F3", "G2:G3"], Data=rows))
    assert list(frame.loc[3]) == ["A", 4, 2, 20, 2, 1, 12]


def formulas(value):
    output = io.BytesIO()
    with xlsxwriter.Workbook(output) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEAD)
        sheet.write_row(1, 0, ROW)
        sheet.write_formula("B2", "=2*3", None, value)
    return io.BytesIO(output.getvalue())


def test_formulas_with_saved_values():
    assert pdes.read(formulas(6))["mean1"][2] == 6
    assert np.isnan(pdes.read(formulas("#N/A"))["mean1"][2])


def test_a_thousands_mark_is_settled_by_other_cells():
    for row in ("1,234\t2.5\t10", "1,234\t2\t1,001"):
        frame, notes = read(f"mean\tsd\tn\n{row}\n")
        assert frame["mean"][2] == 1234
        assert "'1,234' in cell A2 is 1234" in notes
    assert read("mean\tsd\tn\n1,234\t2,5\t10\n")[0]["mean"][2] == 1.234
    assert read("mean,sd,n\n1.234,2,10\n")[1] == ""


@pytest.mark.parametrize(
    ("file", "words", "settled", "mean"),
    [
        (
            lambda: as_text([HEAD, ["A", "1,234", *ROW[2:]]]),
            r"cell B2.*decimal=",
            {"decimal": "."},
            1234,
        ),
        (
            lambda: as_text([HEAD, ["A", "1.234", *ROW[2:]]], ";"),
            r"cell B2.*decimal=",
            {"decimal": ","},
            1234,
        ),
        (
            lambda: as_workbook("xlsx", Pain=[HEAD, ROW], Sleep=[HEAD, OTHER]),
            r"'Pain', 'Sleep'.*sheet=",
            {"sheet": "Sleep"},
            4,
        ),
        (
            lambda: as_workbook("xlsx", Data=[HEAD, ["A", datetime.date(2026, 4, 3), *ROW[2:]]]),
            r"a date.*cells=\{'B2'",
            {"cells": {"B2": 3.4}},
            3.4,
        ),
        (
            lambda: as_text([HEAD, ["A", "03. Apr", *ROW[2:]]]),
            r"a date.*cells=\{'B2'",
            {"cells": {"b2": "3.4"}},
            3.4,
        ),
        (
            lambda: as_text([HEAD, ROW, [], ["Sleep"], HEAD, OTHER]),
            r"second table.*rows=",
            {"rows": [6]},
            4,
        ),
        (
            lambda: as_workbook("xlsx", Data=[HEAD, ["A", "=2*3", *ROW[2:]]]),
            r"cell B2.*recalculate",
            {"cells": {"B2": 6}},
            6,
        ),
        (lambda: formulas(0), r"cell B2.*recalculate", {"cells": {"B2": 6}}, 6),
    ],
)
def test_an_ambiguous_file_names_the_cell_and_the_argument(file, words, settled, mean):
    with pytest.raises(pdes.InputError, match=words):
        pdes.read(file())
    assert list(read_noting(file(), **settled)[0]["mean1"]) == [mean]


def test_every_guess_can_be_overridden():
    text = "a:b\nx:y:z\n01:-99:2\n".encode("utf-16-le")
    frame = read_noting(
        io.BytesIO(text), encoding="utf-16-le", separator=":", header=2, missing=["-99"], text=["z"]
    )[0]
    assert frame.fillna(0).loc[3].to_dict() == {"x": "01", "y": 0, "z": "2"}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (b"study,mean,sd,n\n", "no data"),
        (b"1,2,3\n4,5,6\n", "No header"),
        (b"study,mean,sd,n\nA,1,2,30\nB,1", "cut short"),
        (b'study,mean,sd,n\n"A,1,2,30\n', "quote"),
        (b"study,mean,sd,n\nA,1,2,30\nB,1,5,2,30\n", "Row 3 has 5 cells"),
        ("study,mean\nA,1\n".encode("utf-16")[:-1], "cut short"),
        (bytes(range(256)) * 9, "binary"),
        (b"%PDF-1.7 a,b\n1,2\n", "document"),
        (as_workbook("xlsx", Data=[HEAD, ROW]).getvalue()[:3000], "damaged"),
        (as_workbook("xls", Data=[HEAD, ROW]).getvalue()[:1500], "damaged"),
        (stroke().to_parquet()[:900], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_get_a_clear_message(content, words):
    with pytest.raises(pdes.InputError, match=words):
        pdes.read(io.BytesIO(content))


def rewritten(file, member, old, new):
    output = io.BytesIO()
    with (
        zipfile.ZipFile(file) as source,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            assert name != member or old in content
            target.writestr(name, content.replace(old, new) if name == member else content)
    return io.BytesIO(output.getvalue())


def test_size_limits(tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as stream:
        stream.truncate(grid.MAX_BYTES + 1)
    xlsx, ods, sheet = (
        as_workbook("xlsx", Data=[HEAD, ROW]),
        as_workbook("ods", Data=[HEAD, ROW]),
        "xl/worksheets/sheet1.xml",
    )
    far_cell = rewritten(xlsx, sheet, b'r="G2"', b'r="XFD1048576"')
    repeated = rewritten(
        ods,
        "content.xml",
        b"<table:table-row",
        b'<table:table-row table:number-rows-repeated="99999999"',
    )
    for file in (tmp_path / "huge.csv", far_cell, repeated):
        with pytest.raises(pdes.InputError, match="too large"):
            pdes.read(file)
    monkeypatch.setattr(grid, "MAX_BYTES", 10**6)
    with pytest.raises(pdes.InputError, match="unpacked"):
        pdes.read(rewritten(xlsx, sheet, b"<sheetData>", b"<sheetData>" + b" " * 10**6))


def test_wide_brackets():
    frame = pdes.read(io.StringIO("study,mean（SD）,n\n甲（2001）,55（47）,20\n"))
    assert frame.loc[2].to_dict() == {"study": "甲（2001）", "mean": 55, "SD": 47, "n": 20}
