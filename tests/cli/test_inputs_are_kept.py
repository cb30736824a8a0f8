"""No output is written over an input, however either is named."""

import io
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._files import origins

TABLE = pd.DataFrame({"study": list("ABCDEF"), "part": list("aaabbb"), "vi": 0.04})
TABLE["yi"] = [0.1, 0.35, 0.52, -0.2, 0.4, 0.15]
MATRICES = {
    "--covariance": ("", pd.DataFrame(0.04 * np.eye(6)).to_csv(index=False, header=False)),
    "--related": ("study=", pd.DataFrame(0.3 + 0.7 * np.eye(6), *[TABLE["study"]] * 2).to_csv()),
}


def another_name(path, link):
    if link is None:
        return f"./{path}"
    link(path, "link.csv")
    return "link.csv"


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("option", MATRICES)
def test_a_matrix(run, option, link):
    start, text = MATRICES[option]
    Path("m.csv").write_text(text)
    status, _, said = run(TABLE, option, f"{start}m.csv", "-o", another_name("m.csv", link))
    assert (status, Path("m.csv").read_text()) == (2, text)
    assert f"write over the input file of {option}" in said


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("command", ["analyze", "network", "compare"])
def test_the_table_of_every_command(run, command, link):
    TABLE.to_csv("t.csv")
    status, _, said = run("t.csv", "-o", another_name("t.csv", link), command=command)
    assert status == 2
    assert "write over the input file" in said


def test_a_numbered_plot_is_refused_before_anything_is_written(run):
    Path("plot-2.svg").write_text(text := MATRICES["--covariance"][1])
    outputs = ("-o", "page.html", "-o", "plot.svg")
    status, _, _ = run(TABLE, "--by", "part", "--covariance", "plot-2.svg", *outputs)
    assert (status, sorted(os.listdir())) == (2, ["in.csv", "plot-2.svg"])
    assert Path("plot-2.svg").read_text() == text


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "trials.csv"
    pdes.datasets.load("bcg").to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    "analysis",
    [
        lambda table: table.es.pool(),
        lambda table: table[table["year"] > 1950].es.subgroups("allocation"),
        lambda table: table.es.regress("year"),
        lambda table: table.es.regress("year").test("year"),
        lambda table: table.es.pool(aggregate="allocation", rho=0.5),
        lambda table: table.es.pool().bayes(),
        lambda table: table.es.pool().trim_and_fill(),
        lambda table: table.es.multiverse(method=["reml", "dl"]),
    ],
)
def test_a_report_in_python(sheet, analysis):
    result = analysis(pdes.read(sheet).es.risk_ratio())
    # An edit since the reading is all the more worth keeping.
    sheet.write_text(text := sheet.read_text() + "a note\n")
    with pytest.raises(pdes.InputError, match="write over the input"):
        result.report(sheet)
    assert sheet.read_text() == text


def test_a_copy_and_an_earlier_report_may_be_written_over(sheet):
    fit, copy = pdes.read(sheet).es.risk_ratio().es.pool(), sheet.with_name("copy.csv")
    copy.write_bytes(sheet.read_bytes())
    fit.report(copy)
    fit.report(copy)
    assert "effect" in pd.read_csv(copy)


def test_a_stored_result_knows_its_file_by_content_and_holds_no_path(sheet, monkeypatch):
    stored = pickle.dumps(pdes.read(sheet).es.risk_ratio().es.pool())
    assert sheet.parent.name.encode() not in stored
    monkeypatch.setattr(origins, "_PATHS", {})
    from_buffer = pdes.read(io.BytesIO(sheet.read_bytes())).es.risk_ratio().es.pool()
    for fit in (pickle.loads(stored), from_buffer):
        with pytest.raises(pdes.InputError, match="write over the input"):
            fit.report(sheet)


def test_tables_that_were_joined(sheet):
    other = sheet.with_name("quality.csv")
    other.write_text("allocation,risk\nrandom,low\nalternate,high\nsystematic,high\n")
    fit = pdes.read(sheet).merge(pdes.read(other)).es.risk_ratio().es.pool()
    for path in (sheet, other):
        with pytest.raises(pdes.InputError, match="write over the input"):
            fit.report(path)
    fit.report(report := sheet.with_name("report.csv"))
    assert len(pdes.read(report)) == 13
    fit.report(report)
