import io
import os
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._cli import console
from tests.files.test_revman import DEATHS, STAY, revman_5
from tests.measures.test_rules import ROWS
from tests.reference import DATA, STROKE, assert_close, bcg, stroke


def test_the_real_command_reads_standard_input_on_an_ascii_console():
    done = subprocess.run(
        [sys.executable, "-m", "pdes", "analyze", "-"],
        input=(DATA / "sheets" / "stroke_european.csv").read_bytes(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert b"-0.54 (95% CI -1.14 to 0.07)" in done.stdout
    assert b"Measure: hedges" in done.stderr
    assert b"\r" not in done.stderr.replace(b"\r\n", b"")


def test_json_and_every_output_format(run, tmp_path):
    starts = {
        "r.csv": b"\xef\xbb\xbf",
        "r.xlsx": b"PK",
        "r.html": b"<!DOCTYPE",
        "f.png": b"\x89PNG",
        "f.svg": b"<?xml",
        "f.pdf": b"%PDF",
    }
    _, fit, _ = run(
        stroke(), "--json", "--reverse", *(part for name in starts for part in ("-o", name))
    )
    assert_close(fit["estimate"], -STROKE["estimate"], 5e-7)
    assert (fit["k"], fit["dof"]) == (9, None)
    assert all((tmp_path / name).read_bytes().startswith(start) for name, start in starts.items())
    for name in ("r.csv", "r.xlsx"):
        assert run(name, "--json")[1]["estimate"] == pytest.approx(fit["estimate"])


@pytest.mark.parametrize("method", sorted(set(ROWS) - {"comparable_ci"}))
def test_every_measure(run, method):
    table = pd.DataFrame([ROWS[method]])
    assert_close(
        run(table, "--json", "--measure", method)[1]["estimate"],
        getattr(table.es, method)()["effect"][0],
    )
    if method in (
        "hedges",
        "odds_ratio",
        "crossover",
        "paired",
        "correlation",
        "proportion",
        "reported",
        "one_sample",
    ):
        assert f"Measure: {method} " in run(table)[2]


def test_it_completes_checks_and_tells(run):
    table = stroke().assign(
        se1=[47 / 155**0.5, *[np.nan] * 8], sd1=[np.nan, 70, *stroke()["sd1"][2:]]
    )
    _, fit, messages = run(table, "--json")
    assert fit["k"] == 9
    assert "Derived: row 2: sd1 from the SE" in messages
    assert "Check: row 3 (Orpington-Mild), unequal_sds" in messages
    assert "unequal_sds" in [
        finding["check"] for finding in run(table, "--json", command="check")[1]
    ]
    assert run(stroke(), command="check")[:2] == (0, "No likely mistakes in 9 rows.\n")


def test_one_row_an_arm(run):
    path = DATA / "sheets" / "stroke_arm_per_row.csv"
    assert "--arm COLUMN" in run(path)[2]
    assert (
        "-0.54 (95% CI -1.14 to 0.07)" in run(path, "--arm", "Arm", "--control", "General ward")[1]
    )


def test_a_revman_export_uses_its_own_settings(run, tmp_path):
    (tmp_path / "review.csv").write_bytes(revman_5().getvalue())
    fits = run("review.csv", "--json", "-o", "f.svg", "-o", "r.xlsx", "-o", "r.csv")[1]
    assert_close([fit["estimate"] for fit in fits], [np.log(DEATHS[0]), STAY[0], np.log(0.5)])
    assert (tmp_path / "f-3.svg").exists()
    assert_close(
        [fit["estimate"] for fit in run("r.csv", "--json")[1]], [fit["estimate"] for fit in fits]
    )
    _, fits, messages = run("review.csv", "--json", "--measure", "risk_ratio")
    assert [fit["k"] for fit in fits] == [7, 0, 0]
    assert "Not analyzed, 1.2 Stay" in messages


def test_models(run):
    es, flags = bcg().es.risk_ratio().es, ["--json", "--measure", "risk_ratio"]
    assert (
        run(bcg(), *flags, "--subgroups", "allocation")[1]["q_between"]
        == es.subgroups("allocation").q_between
    )
    assert (
        run(bcg(), *flags, "--moderators", "latitude", "-o", "b.svg", "-o", "b.csv")[1]["qm"]
        == es.regress("latitude").qm
    )
    assert (
        run(bcg(), *flags, "--multilevel", "allocation")[1]["se"] == es.multilevel("allocation").se
    )
    assert run(bcg(), *flags, "--cluster", "year")[1]["se"] == es.pool(cluster="year").se
    assert [fit["k"] for fit in run(bcg(), *flags, "--by", "allocation")[1]] == [7, 2, 4]
    further = ["--bias", "--sensitivity", "--cumulative", "year"]
    fit = run(bcg(), *flags, *further)[1]
    assert (fit["trim_and_fill"]["k_filled"], len(fit["influence"]), len(fit["cumulative"])) == (
        1,
        13,
        13,
    )
    assert "Peters' test" in run(bcg(), *further)[1]


def test_many_groups_give_one_table(run):
    table = pd.concat([stroke().assign(gene=gene) for gene in range(101)])
    pooled = pd.read_csv(io.StringIO(run(table, "--by", "gene")[1]))
    assert_close(pooled["estimate"], [STROKE["estimate"]] * 101)


def test_compare(run):
    groups = pd.DataFrame({"study": list("ABC"), "mean": [1, 2, 4], "sd": 1, "n": 10})
    rows = run(
        groups, "--json", "--contrast", "A+B", "C", "-o", "c.png", "-o", "c.xlsx", command="compare"
    )[1]
    assert [(row["label1"], row["effect"], row["separated"]) for row in rows] == [
        ("A + B", -2.5, True)
    ]
    assert "23.18" in run(pdes.datasets.load("two_samples"), "--known-sd", command="compare")[1]


@pytest.mark.parametrize(
    ("table", "arguments", "words"),
    [
        (stroke().assign(sd1=[1, -1, *[1] * 7]), [], "row 3, column 'sd1': -1"),
        (stroke().rename(columns={"mean1": "Drug"}), [], "--column mean1="),
        (stroke().assign(events1=1, events2=1), [], "Choose with --measure"),
        (stroke().assign(mean1="1,234"), [], "--decimal ','"),
        (stroke(), ["-o", "./in.csv"], "write over the input"),
        (stroke(), ["-o", "out.docx"], "formats are"),
        (stroke(), ["-o", "nowhere/out.csv"], "no folder"),
        (stroke(), ["--level", "95"], "0.95"),
        (stroke(), ["--r", "0.5"], "--r cannot be used"),
        (stroke(), ["--by", "nope"], "not a column"),
        ("absent.csv", [], "absent.csv: No such file"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, table, arguments, words):
    status, out, messages = run(table, *arguments)
    assert (status, out) == (2, "")
    assert words in messages


def test_progress_is_shown_on_a_terminal(monkeypatch):
    seen = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "Pooling" in text:
                seen.set()
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(console, "_QUIET_SECONDS", 0.01)
    with console.Console() as screen:
        screen.stage("Pooling")
        assert seen.wait(30)


def test_a_sheet_of_parallel_and_crossover_trials_is_not_taken_for_correlations(run):
    status, _, err = run(stroke().assign(n=24, r=0.5))
    assert status == 2
    assert "fit 'hedges', 'crossover'." in err


def test_crossover_trials_reported_by_treatment(run):
    table = pd.DataFrame({"mean1": [5, 6], "sd1": 2, "mean2": 4, "sd2": 2, "n": 24, "r": 0.5})
    status, fit, _ = run(table, "--json")
    assert (status, fit["k"], fit["measure"]) == (0, 2, "crossover_independent")
    assert run(table, command="check")[:2] == (0, "No likely mistakes in 2 rows.\n")
