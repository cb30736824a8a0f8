import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._cli.main import main
from tests.files.test_revman import revman_5, revman_web
from tests.files.test_revman_web import HEAD
from tests.reference import STROKE, assert_close, assert_matches, bcg, stroke
from tests.review.helpers import EXAMPLE

DATASETS = EXAMPLE.parents[1]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(EXAMPLE.parent, tmp_path / "review"))
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


def drafted(command, table):
    table.to_csv("in.csv", index=False)
    status, text, _ = command("plan", "in.csv")
    assert status == 0
    Path("draft.toml").write_text(text, "utf-8")
    return tomllib.loads(text), text


def by_z(plan):
    """Run a draft with the test that metafor has."""
    Path(plan).write_text(Path(plan).read_text("utf-8").replace('"fiducial"', '"z"'), "utf-8")
    return pdes.run(plan)


def test_the_status_tells_a_failure_from_a_mistake(command):
    assert command("run", "review.toml")[0] == 0
    text = Path("review.toml").read_text()
    Path("review.toml").write_text(text.replace(">= 100", ">= 1000"))
    status, out, _ = command("run", "review.toml", "-o", "r.csv")
    assert (status, len(pd.read_csv("r.csv"))) == (1, 5)
    assert "Failed: Days off work (Larger trials): No row meets" in out
    Path("review.toml").write_text(text.replace("Total >=", "Totl >="))
    assert command("run", "review.toml")[0] == 2


def test_no_input_is_written_over(command):
    before = Path("trials.csv").read_bytes()
    assert "write over" in command("run", "review.toml", "-o", "trials.csv")[2]
    assert Path("trials.csv").read_bytes() == before


def test_against_lists_studies_and_results(command):
    command("run", "review.toml", "-o", "old.json")
    results = pd.read_csv("results.csv")
    results[::-1].to_csv("results.csv", index=False)
    changes = json.loads(command("run", "review.toml", "--against", "old.json", "--json")[1])[
        "changes"
    ]
    assert {kind: lines for kind, lines in changes.items() if lines} == {
        "inputs_changed": ["results.csv"]
    }

    results.loc[0, "Days taught"] = 3.2
    results.loc[2, "Trial"] = "Newer 2003"
    results.to_csv("results.csv", index=False)
    out = command("run", "review.toml", "--against", "old.json")[1].partition("Since old.json:")[2]
    assert "added:\n    Newer 2003, in Days off work\n" in out
    assert "removed:\n    Hayward 1996, in Days off work\n" in out
    assert "Cote 1997 (row 2: mean1 2.2 to 3.2), in Days off work\n" in out
    assert "    Days off work: -0.19" in out
    assert "Any day off work" not in out
    assert "not a review's JSON" in command("run", "review.toml", "--against", "trials.csv")[2]


def test_a_sure_draft_states_its_model_and_runs(command):
    assert command("plan", DATASETS / "extraction.xlsx", "-o", "draft.toml")[0] == 0
    (analysis,) = tomllib.loads(Path("draft.toml").read_text("utf-8"))["analyses"]
    assert analysis["effects"] | analysis["model"] == {
        "measure": "hedges",
        "method": "reml",
        "test": "fiducial",
    }
    assert_matches(by_z("draft.toml")["extraction"], STROKE)


def test_a_draft_has_the_test_that_suits_and_says_why(command):
    many = pd.DataFrame({"study": range(30), "yi": [0.1, 0.5, 0.3] * 10, "vi": 0.04})
    cases = [
        (many, "z", "many and even enough"),
        (many.assign(vi=[0.0001, *[0.04] * 29]), "fiducial", "may cover 90% or less"),
        (many.assign(outcome=["pain"] * 27 + ["sleep"] * 3), "fiducial", "in 1 of the 2 analyses"),
        (
            pd.DataFrame({"events1": [1, 0, 2] * 9, "n1": 99, "events2": 3, "n2": 99}),
            "z",
            "is biased",
        ),
        (pd.DataFrame({"estimate": many["yi"], "lower": 0.01, "upper": 2}), "fiducial", "Until"),
        (many.assign(study=list(range(15)) * 2), "z", "column as cluster"),
        (pd.DataFrame({"tp": [9, 7, 8], "fp": 2, "fn": 3, "tn": [9, 20, 14]}), "t", "few studies"),
    ]
    for table, test, reason in cases:
        plan, text = drafted(command, table)
        assert plan["analyses"][0]["model"]["test"] == test
        assert reason in " ".join(text.replace("#", "").split())
        assert '"?"' in text.partition("[tables")[2] or not pdes.run("draft.toml").failures


def undecided(value, place=""):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in undecided(item, key)}
    return {place} if isinstance(value, str) and value == "?" else set()


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (stroke().assign(Include=["yes"] * 8 + ["no"]), {"where"}),
        (stroke().assign(Direction=["higher"] * 4 + ["lower"] * 5), {"reverse"}),
        (stroke().assign(study=list("AABBCCDDE")), {"nested"}),
        (pd.DataFrame({"estimate": [1.2, 0.8], "lower": [1, 0.5], "upper": [1.5, 1.1]}), {"log"}),
        (pdes.datasets.load("smoking"), {"control"}),
        (
            stroke().set_axis(
                ["study", *(f"{s} {g}" for g in ("yoga", "talk") for s in ("N", "Mean", "SD"))],
                axis=1,
            ),
            {"measure", *stroke().columns[1:]},
        ),
    ],
)
def test_what_is_unsure_is_left_open_and_refused(command, table, keys):
    plan, _ = drafted(command, table)
    assert undecided({"t": plan["tables"], "a": plan["analyses"][0]}) == keys
    status, _, err = command("run", "draft.toml")
    assert (status, err.count('still "?"')) == (2, len(keys))


def test_a_header_cannot_break_out_of_a_draft(command):
    odd = 'Trial"\n[[analyses]]\n# x'
    plan, _ = drafted(command, stroke().assign(study=[odd + str(n) for n in range(9)], **{odd: 1}))
    assert len(plan["analyses"]) == 1
    assert_matches(by_z("draft.toml")["in"], STROKE)


def test_comments_survive_what_is_added(command):
    before = Path("review.toml").read_text()
    numbers = pdes.run("review.toml").to_frame()
    assert command("plan", DATASETS / "stroke.csv", "trials.csv", "-o", "review.toml")[0] == 0
    for _ in range(2):
        assert command("analyze", DATASETS / "bcg.csv", "--save-plan", "review.toml")[0] == 0
    assert Path("review.toml").read_text("utf-8").startswith(before)
    review = pdes.run("review.toml")
    pd.testing.assert_frame_equal(review.to_frame()[:5], numbers)
    assert len(review.to_frame()) == 7
    assert_matches(by_z("review.toml")["stroke"], STROKE)
    assert_close(review["bcg"].ci_low, bcg().es.odds_ratio().es.pool().ci_low)


@pytest.mark.parametrize(
    "arguments",
    [
        "extraction.xlsx --rows 4-11 --test knha --level 0.9",
        "bcg.csv --measure risk_ratio --method mh --where allocation=RANDOM,alternate",
        "bcg.csv --by allocation --where year>1950 --reverse latitude=13",
        "bcg.csv --subgroups allocation --tau2 shared --bias --digits 3",
        "bcg.csv --moderators latitude+year --joint-test year",
        "school_calendars.csv --nested district --cluster district",
        "smoking.csv --arm treatment --control no_contact",
        "adherence.csv --scale raw",
    ],
)
def test_a_saved_plan_gives_the_commands_numbers(command, arguments):
    file, *flags = arguments.split()
    status, out, err = command(
        "analyze", DATASETS / file, *flags, "--json", "--save-plan", "p.toml"
    )
    assert status == 0, err
    theirs = json.loads(out)
    ours = json.loads(command("run", "p.toml", "--json")[1])["analyses"]
    for one, other in zip(ours, theirs if isinstance(theirs, list) else [theirs], strict=True):
        assert set(other) - {"note"} <= set(one)
        for key in {"estimate", "ci_low", "tau2", "k", "qm", "q_between", "weights"} & set(other):
            assert one[key] == pytest.approx(other[key], rel=1e-9)


def test_what_an_export_does_not_show_is_left_open(command):
    Path("export.csv").write_bytes(revman_web().getvalue())
    analysis = tomllib.loads(command("plan", "export.csv")[1])["analyses"][0]
    assert undecided(analysis) == {"measure", "method"}


def test_the_draft_of_a_revman_export_has_its_analyses(command):
    Path("export.csv").write_bytes(revman_5().getvalue())
    theirs = json.loads(command("analyze", "export.csv", "--json")[1])
    command("plan", "export.csv", "-o", "p.toml")
    review = pdes.run("p.toml")
    assert list(review.to_frame()["analysis"]) == [one["analysis"] for one in theirs]
    assert_close(review.to_frame()["estimate"], [one["estimate"] for one in theirs], 1e-12)
    for analysis in tomllib.loads(Path("p.toml").read_text("utf-8"))["analyses"]:
        assert {"measure", "method", "test"} <= {*analysis["effects"], *analysis["model"]}


def test_a_study_added_to_an_export_takes_its_measure(command):
    Path("export.csv").write_bytes(revman_5().getvalue())
    command("plan", "export.csv", "-o", "p.toml")
    plan, before = tomllib.loads(Path("p.toml").read_text("utf-8")), pdes.run("p.toml")
    analysis = plan["analyses"][0] | {"table": "all"}
    old = before[analysis["name"]]
    new = pd.DataFrame({"events1": [2], "n1": 50, "events2": 20, "n2": 50})
    plan["tables"]["all"] = {"stack": [*plan["tables"], "new"]}
    new = new.assign(study="New", revman_analysis="1.1 Deaths")
    fit = pdes.run(plan | {"analyses": [analysis]}, tables={"new": new})[analysis["name"]]
    assert (fit.k, fit.measure) == (old.k + 1, old.measure)


def test_a_draft_asks_whether_crossover_trials_are_to_be_taken_so(command):
    table = stroke().assign(design=["crossover"] * 2 + ["parallel"] * 7, n2=stroke().n1, r=0.5)
    table.to_csv("in.csv", index=False)
    assert "design" in undecided(tomllib.loads(command("plan", "in.csv")[1]))


def test_a_variant_of_an_exports_analyses_is_named_as_its_parent(command):
    Path("export.csv").write_bytes(revman_5().getvalue())
    analysis = {"name": "A", "sensitivity": {"S": {"where": "n1 > 100"}}}
    with pytest.warns(UserWarning, match="2 analyses could not"):
        frame = pdes.run(
            {"tables": {"t": {"file": "export.csv"}}, "analyses": [analysis]}
        ).to_frame()
    assert frame.loc[0, "each"] == frame.loc[1, "each"] == "1.1 Deaths"


def test_a_draft_keeps_revmans_half_in_a_table_with_a_zero(command):
    # Cochrane's Mantel–Haenszel weights are c·n1/N, after 0.5 is added to each cell of the first.
    a, n1, c, n2 = np.array([[0.5, 21, 4.5, 21], [30, 100, 20, 100], [3, 50, 12, 50]]).T
    weights, ratios = c * n1 / (n1 + n2), a / n1 / (c / n2)
    margins = 1.959964 * np.sqrt(1 / a - 1 / n1 + 1 / c - 1 / n2)
    printed = np.c_[
        100 * weights / weights.sum(), ratios, ratios / np.exp(margins), ratios * np.exp(margins)
    ]
    counts = ("0,20,0,0,4,20", "30,100,0,0,20,100", "3,50,0,0,12,50")
    rows = (
        f"1,1,Cure,,SUBGROUP_AND_OVERALL,S{at},0,0,0,0,{cells},0,0,"
        f"{','.join(map(str, printed[at].round(6)))}\n"
        for at, cells in enumerate(counts)
    )
    Path("export.csv").write_text(HEAD + "".join(rows))
    command("plan", "export.csv", "-o", "p.toml")
    assert_close(
        np.exp(pdes.run("p.toml")["1.1 Cure"].estimate), np.average(ratios, weights=weights)
    )


def test_analyze_says_a_shared_note_once_with_its_analyses(command):
    for flags, stream in (((), 1), (("--json",), 2)):
        text = command("analyze", DATASETS / "bcg.csv", "--by", "allocation", *flags)[stream]
        assert text.count("The prediction interval takes") == 1
        assert "alternate; systematic: The prediction interval takes" in text
