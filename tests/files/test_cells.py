"""No cell becomes another number in silence; and the formats of statistics programs."""

import io

import pandas as pd
import pyreadstat
import pytest
import rdata
import xlsxwriter
import xlwt

import pdes
from tests.reference import STROKE, assert_close, read_noting, stroke

ROWS = [["study", "mean", "sd", "n"], ["A", 1.5, 2, 10], ["B", 2.5, 3, 20]]


def xlsx(edit):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(ROWS):
            sheet.write_row(at, 0, row)
        edit(sheet, book.add_format)
    return io.BytesIO(out.getvalue())


def xls(edit):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    for at, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell)
    edit(sheet)
    book.save(out)
    return io.BytesIO(out.getvalue())


def test_a_raised_footnote_number_is_no_digit():
    raised = xlwt.easyfont("escapement superscript")
    for file in (
        xlsx(lambda s, style: s.write_rich_string(1, 3, "45", style({"font_script": 1}), "2")),
        xls(lambda s: s.write_rich_text(1, 3, ["45", ("2", raised)])),
    ):
        assert read_noting(file)[0]["n"].iloc[0] == "45²"


def test_struck_out_text_is_dropped_beside_its_correction():
    file = xlsx(lambda s, style: s.write_rich_string(1, 3, style({"font_strikeout": 1}), "4", "5"))
    table, notes = read_noting(file)
    assert table["n"].iloc[0] == 5
    assert "D2" in notes


def test_an_error_cell_is_not_zero():
    for file in (
        xlsx(lambda s, _: s.write_formula(1, 1, "=1/0", None, "#DIV/0!")),
        xls(lambda s: s.row(1).set_cell_error(1, "#DIV/0!")),
    ):
        assert read_noting(file)[0]["mean"].iloc[0] == "#DIV/0!"


def test_a_stray_cell_far_away_is_named():
    with pytest.raises(pdes.InputError, match="S1048576"):
        pdes.read(xlsx(lambda s, _: s.write("S1048576", "x")))


def test_outcome_numbers_stay_apart():
    table = pd.DataFrame({"outcome": ["1.1", "1.10"], "yi": [0.5, -0.5], "vi": 0.04})
    for content in (table.to_parquet(), table.to_csv(index=False).encode()):
        assert read_noting(io.BytesIO(content))[0]["outcome"].tolist() == ["1.1", "1.10"]


def test_quotes_swallow_nothing():
    text = 'study\tmean\tsd\tn\tnote\nA\t1\t2\t30\t"Best" guess\nB\t1\t2\t30\t"\nC\t1\t2\t3\t"\n'
    assert read_noting(io.StringIO(text))[0]["study"].tolist() == ["A", "B", "C"]


def test_chinese_names_survive():
    names = ["王伟", "李娜", "张敏", "刘洋", "陈静", "杨帆", "赵磊", "黄丽", "周杰"]
    content = stroke().assign(study=names).to_csv(index=False).encode("gbk")
    assert read_noting(io.BytesIO(content))[0]["study"].tolist() == names


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_replace_their_codes(write, tmp_path):
    labels = {"ward": {1: "general", 2: "stroke unit"}}
    write(stroke().assign(ward=[1, 2, 2] * 3), str(tmp_path / "f"), variable_value_labels=labels)
    table = read_noting(tmp_path / "f")[0]
    assert table["ward"].tolist()[:2] == ["general", "stroke unit"]
    assert_close(table.es.effects().es.pool().estimate, STROKE["estimate"])


def test_an_r_workspace_with_two_tables(tmp_path):
    table = stroke().astype({"study": object})
    if not hasattr(rdata, "write_rda"):
        pytest.skip("this rdata cannot write")
    rdata.write_rda(tmp_path / "w.rda", {"all": table, "first": table.head(2)})
    assert len(read_noting(tmp_path / "w.rda", "first")[0]) == 2
    with pytest.raises(pdes.InputError, match="sheet="):
        pdes.read(tmp_path / "w.rda")
