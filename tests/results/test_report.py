import csv
import os
import re
import textwrap
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pdes
from tests.measures.test_rules import ROWS
from tests.reference import bcg, metafor_case, read_noting, stroke

HOSTILE = [
    "<script>alert(1)</script>",
    '=HYPERLINK("http://example.org")',
    "+1 $a$ & b",
    "@x",
    "-5 mg",
    "'=1",
    "<r>x</r>",
    "a;=1+1",
    "{{ 7 * 7 }}",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if re.search("href|src", name)]

    def handle_data(self, data):
        self.texts.append(data)


def page_of(result, tmp_path):
    result.report(tmp_path / "review.html")
    return Page(tmp_path / "review.html")


def test_the_page_is_whole_and_loads_nothing(tmp_path):
    table = stroke().assign(study=HOSTILE, se1=[4, *[np.nan] * 8])
    table.loc[[0, 1], "sd1"] = np.nan
    page = page_of(table.es.complete().es.hedges(ci="r_star").es.pool("pm", test="knha"), tmp_path)
    assert page.tags.count("svg") == 3
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert all(link.startswith("#") for link in page.links)
    for words in (
        *HOSTILE,
        "In 8 studies",
        "missing sd1",
        "sd1 from the SE",
        "modified signed likelihood root",
        "Paule RC",
        "Knapp G",
        "Pustejovsky JE",
        f"pdes {pdes.__version__}",
    ):
        assert words in page.text
    assert "REML" not in page.text


@pytest.mark.parametrize("method", ROWS)
def test_a_page_for_every_measure_with_one_study(method, tmp_path):
    page = page_of(getattr(pd.DataFrame([ROWS[method]]).es, method)().es.pool(), tmp_path)
    assert "In 1 study" in page.text
    assert not re.search(r"\bnan\b", page.text)


@pytest.mark.parametrize(
    ("pool", "words"),
    [
        (lambda es: es.subgroups("allocation"), "each with its own τ²"),
        (lambda es: es.pool("mh"), "Mantel N"),
        (lambda es: es.multilevel("allocation"), "three-level"),
        (lambda es: es.pool(cluster="year"), "CR2"),
        (lambda es: es.pool().trim_and_fill(), "imputed by trim and fill"),
    ],
)
def test_a_page_and_a_workbook_for_every_model(pool, words, tmp_path):
    result = pool(bcg().es.risk_ratio().es)
    assert words in page_of(result, tmp_path).text
    result.report(tmp_path / "results.xlsx")
    assert (
        pd.read_excel(tmp_path / "results.xlsx", "Notes", engine="openpyxl")["text"]
        .str.contains(words)
        .any()
    )


def test_options_that_the_table_has_lost_are_not_made_up(tmp_path):
    table = pd.concat([stroke().head(2).es.hedges(level=0.9), stroke().tail(1).es.hedges()])
    page = page_of(table.es.pool(), tmp_path)
    assert "does not record" in page.text
    assert "SMD [CI]" in page.text


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "fit",
    [
        lambda: (
            stroke()
            .assign(study=HOSTILE, sd1=[np.nan, *stroke()["sd1"][1:]])
            .es.hedges(reverse=True)
            .es.pool()
        ),
        lambda: bcg().set_index("study").es.risk_ratio().es.pool().trim_and_fill(),
        lambda: pd.DataFrame(
            {"g": [0.125, 1.234, -0.5], "w": [0.111, 1.125, 0.25]}, list("abc")
        ).es.pool(columns={"effect": "g", "se": "w"}),
    ],
)
def test_output_reads_back_and_pools_to_the_same_result(fit, suffix, tmp_path):
    fit = fit()
    fit.report(tmp_path / f"results.{suffix}")
    again = read_noting(tmp_path / f"results.{suffix}")[0].es.pool()
    pd.testing.assert_frame_equal(
        again.leave_one_out(),
        fit.leave_one_out(),
        check_names=False,
        check_index_type=False,
        rtol=1e-11,
    )


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    fit = stroke().assign(study=HOSTILE, **{"=A1": 1}).es.hedges().es.pool()
    fit.report(tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Studies", "Summary", "Notes"]
    assert all(
        cell.data_type != "f" and not cell.hyperlink
        for sheet in book
        for row in sheet
        for cell in row
    )
    columns = {cells[0]: cells[1:] for cells in book["Studies"].iter_cols(values_only=True)}
    assert list(columns["study"]) == HOSTILE
    effect = metafor_case("effects", data="normand1999", measure="SMD")["effect"][0]
    assert columns["effect"][0] == pytest.approx(effect)
    assert book["Studies"].column_dimensions["A"].width > max(map(len, HOSTILE))

    fit.report(tmp_path / "r.csv")
    lines = (tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()
    rows = list(csv.DictReader(lines))
    assert not any(text[0] in "=+-@" for text in [*rows[0], *(row["study"] for row in rows)])
    assert float(rows[0]["effect"]) == pytest.approx(effect)


def test_a_failed_write_leaves_the_file_intact(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "results.csv"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        stroke().es.hedges().es.pool().report(path)
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_a_workbooks_long_notes_get_tall_rows(tmp_path):
    stroke().es.hedges().es.pool().report(tmp_path / "results.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "results.xlsx")["Notes"]
    (methods,) = (row[3] for row in sheet.iter_rows() if row[0].value == "methods")
    lines = textwrap.wrap(methods.value, int(sheet.column_dimensions["D"].width))
    assert sheet.row_dimensions[methods.row].height >= 15 * len(lines) > 60


def test_a_report_on_a_model_that_needs_every_row(tmp_path):
    table = pd.DataFrame({"effect": [0.1, 0.5, 0.9], "variance": 0.04, "lab": ["a", "a", "b"]})
    table.es.multilevel("lab").report(tmp_path / "page.html")
    assert "cannot be fitted with any row left out" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("ratio", [1e2, 1e4, 1e5, 1e7, 1e9, 1e12])
def test_two_unequal_clusters_have_one_degree_of_freedom_or_say_why_not(ratio, tmp_path):
    table = pd.DataFrame({"effect": [0.1, 0.5], "variance": [1, ratio], "lab": ["a", "b"]})
    fit = table.es.pool("common", cluster="lab")
    if ratio < 1e6:
        assert fit.dof == pytest.approx(1, abs=1e-4)
    else:
        assert np.isnan(fit.ci_low)
        assert "nearly all the weight" in str(fit)
    fit.report(tmp_path / "page.html")
