import hashlib
import html
import os
import pickle
import re
import shutil
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import pdes
from tests.reference import assert_close, bcg, page_text
from tests.review.helpers import EXAMPLE, RATIO, failing, reviewed


@pytest.fixture(scope="module")
def review():
    return pdes.run(EXAMPLE)


def test_the_page(review, tmp_path):
    review.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", page) == [
        *("Overview", "Contents", "1. Days off work", "2. Any day off work"),
        *("Notes", "Methods", "References", "The plan and its inputs"),
    ]
    assert page.index("<svg") < page.index("Contents")
    assert page.index("Sensitivity: Larger trials") < page.index('id="analysis-2"')
    assert all(f'id="{target}"' in page for target in re.findall(r'<a href="#(.*?)"', page))
    assert page.count("Knapp G, Hartung J (2003)") == page.count("The analysis used pdes") == 1
    assert page.count("<h3>Funnel plot</h3>") == 1
    assert EXAMPLE.read_text("utf-8") in html.unescape(page)
    assert hashlib.sha256(EXAMPLE.with_name("trials.csv").read_bytes()).hexdigest() in page
    assert "(Larger trials): Rows were kept where Total >= 100." in html.unescape(page)
    assert str(EXAMPLE.parent) not in page


def test_the_workbook(review, tmp_path):
    review.report(tmp_path / "r.xlsx")
    sheets = pd.read_excel(tmp_path / "r.xlsx", sheet_name=None, engine="openpyxl")
    names = list(sheets)
    assert names[:1] + names[-3:] == ["Overview", "Methods", "Plan", "Inputs"]
    assert_close(sheets["Overview"]["estimate"], review.to_frame()["estimate"], 1e-12)
    weights = sheets["Studies"].groupby("analysis")["pooled_weight"].sum()
    assert_close(weights, [100] * 7)


def test_the_figure_has_a_panel_for_each_measure(review):
    figure = review.forest()
    assert [axes.get_xscale() for axes in figure.axes] == ["linear", "log"]
    diamond = figure.axes[1].patches[0].get_xy()[:3, 0]
    fit = review["Any day off work"]
    assert_close(pd.Series(diamond).apply("log"), [fit.ci_low, fit.estimate, fit.ci_high])


def test_the_same_plan_and_files_give_the_same_bytes(tmp_path):
    written = []
    for seed in "12":
        folder = shutil.copytree(EXAMPLE.parent, tmp_path / seed)
        outputs = [folder / f"r.{kind}" for kind in ("html", "xlsx", "json", "svg", "pdf")]
        command = [sys.executable, "-m", "pdes", "run", folder / "review.toml"]
        command += [f"-o{path}" for path in outputs]
        subprocess.run(
            command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        written.append([path.read_bytes() for path in outputs])
    assert written[0] == written[1]


def test_a_failure_is_in_every_output(tmp_path):
    review = failing({"sensitivity": {"None left": {"where": "year > 2000"}}})
    assert "A (None left): No row meets" in page_text(review)
    review.report(tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv")["failure"].notna().tolist() == [False, True]
    assert "Failed: A (None left)" in [text.get_text() for text in review.forest().texts]
    assert list(review.to_dict()["failures"]) == ["A (None left)"]


def test_a_note_of_many_analyses_is_said_once():
    review = reviewed({"each": "allocation"})
    (note,) = (note for note in review.notes if "may cover" in note)
    assert note.startswith("All analyses: ")


def test_text_stays_text(tmp_path):
    name = "=1+1<script>$x$"
    plan = {"title": name, "analyses": [{"name": name, "each": "kind", "sensitivity": {name: {}}}]}
    review = pdes.run(plan, tables={"t": bcg().assign(kind=name)})
    for kind in ("html", "xlsx", "csv"):
        review.report(tmp_path / f"r.{kind}")
    assert "<script" not in (tmp_path / "r.html").read_text("utf-8") + review._repr_html_()
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.rows for cell in row)
    assert (tmp_path / "r.csv").read_text().splitlines()[1].startswith("'=1+1")


def test_no_report_is_written_over_an_input(tmp_path):
    folder = shutil.copytree(EXAMPLE.parent, tmp_path / "review")
    with pytest.raises(pdes.InputError, match="write over the input"):
        pdes.run(folder / "review.toml").report(folder / "trials.csv")


def test_a_review_is_stored_as_plain_data():
    analysis = {"effects": RATIO, "include": ["funnel", "bias"], "forest": {"also": ["mh"]}}
    review = failing(analysis | {"moderators": "year", "sensitivity": {"S": {"where": "year < 0"}}})
    stored = pickle.dumps(review)
    assert b"pdes._" not in stored
    opened = pickle.loads(stored)
    assert opened.to_dict() == review.to_dict()
    assert page_text(opened) == page_text(review)
