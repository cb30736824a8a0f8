"""Sheets as reviewers keep them. Expected values are metafor's, by REML, as they are shown."""

import shlex

import numpy as np
import pytest

from tests.reference import DATA, UNTIDY, assert_close, bcg, stroke

FOLDER = DATA / "untidy"


def shown(fit):
    ends = np.array([fit["estimate"], fit["ci_low"], fit["ci_high"]])
    if "logit" in fit["measure"]:
        return 1 / (1 + np.exp(-ends))
    return np.exp(ends) if "log_" in fit["measure"] else ends


def follow(run, table, *arguments):
    """Run the command, and then each command that its refusals offer."""
    status, fit, err = run(table, "--json", *arguments)
    for _ in range(2):
        if status:
            _, _, *offered = shlex.split(err.splitlines()[-1])
            status, fit, err = run(*offered)
    assert status == 0, err
    return fit


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ratio_named_in_a_column.csv", []),
        ("header_interval.csv", []),
        ("header_effect_se.csv", []),
        ("header_proportion.csv", []),
        ("paired_n_pre_n_post.csv", ["--r", "0.5"]),
        ("fractional_n.csv", []),
        ("false_ambiguity.csv", []),
        ("false_arm_table.csv", ["--column", "events=flagged_amount"]),
        (
            "headerless_single_quotes.csv",
            [
                "--header",
                "0",
                *(f"--column={pair}" for pair in ("events1=D", "n1=E", "events2=F", "n2=G")),
            ],
        ),
        ("stata_format.dta", []),
        ("r_format.rds", []),
        ("repeated_studies.csv", ["--nested", "STUDY_ID"]),
        ("exclusion_flag_ignored.csv", ["--where", "included in the analysis=yes"]),
        ("exclusion_flag_ignored.csv", ["--where", "Included in the analysis!=No"]),
        ("reverse_words.csv", ["--reverse", "Improvement=Decrease"]),
    ],
)
def test_a_sheet_gives_its_result(run, name, arguments):
    status, fit, err = run(FOLDER / name, "--json", *arguments)
    assert status == 0, err
    assert_close(shown(fit), UNTIDY[(FOLDER / name).stem], 5e-4)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("reverse_words.csv", ["--reverse", "Improvement"]),
        ("delimiter_semicolon_in_quotes.csv", []),
    ],
)
def test_a_refusal_ends_with_a_command_that_works(run, name, arguments):
    assert run(FOLDER / name, *arguments)[0] == 2
    assert_close(shown(follow(run, FOLDER / name, *arguments)), UNTIDY[(FOLDER / name).stem], 5e-4)


def test_stacked_tables_are_offered_by_their_rows(run):
    assert "--rows 3-5" in run(FOLDER / "stacked_tables.xlsx")[2]
    assert follow(run, FOLDER / "stacked_tables.xlsx")["k"] == 3


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("repeated_studies.csv", ["5 effects from 3 studies", "--nested study_id", "0.46"]),
        ("outcomes_mixed.csv", ["'outcome'", "--by outcome"]),
        ("exclusion_flag_ignored.csv", ["'Included in the analysis'", "--where"]),
        ("fractional_n.csv", ["not a whole number"]),
        ("ditto_marks.csv", ["4 studies"]),
    ],
)
def test_the_result_says_what_the_table_is(run, name, words):
    text = " ".join(run(FOLDER / name)[1].split())
    assert [word for word in words if word not in text] == []


def test_outcomes_are_pooled_apart(run):
    fits = run(FOLDER / "outcomes_mixed.csv", "--by", "Outcome", "--json")[1]
    expected = UNTIDY["outcomes_mixed"]
    assert_close([shown(fit) for fit in fits], [expected["grip"], expected["pain"]], 1e-4)


def test_a_column_of_the_users_may_be_named_like_a_result(run):
    table = stroke().assign(measure=list("aaaabbbbb"))
    fit = run(table, "--subgroups", "measure", "--json")[1]
    assert [group["k"] for group in fit["subgroups"]] == [4, 5]


def test_a_title_is_quoted_as_it_stands(run, tmp_path):
    (tmp_path / "t.csv").write_text("We took r=0.5\n" + stroke().to_csv(index=False))
    assert "'We took r=0.5'" in run("t.csv")[2]


def test_a_control_character_reaches_no_output(run, tmp_path):
    table = stroke()
    table.loc[0, ["study", "sd1"]] = "A\x1b[31m\x01", None
    status, out, _ = run(table, "-o", "r.html", "-o", "r.csv")
    assert status == 0
    assert "\x1b" not in out + (tmp_path / "r.html").read_text("utf-8")
    assert run("r.csv")[0] == 0


def test_a_read_only_file_is_not_replaced(run, tmp_path):
    (kept := tmp_path / "r.html").write_text("mine")
    kept.chmod(0o444)
    assert run(stroke(), "-o", "r.html")[0] == 2
    assert kept.read_text() == "mine"


def test_work_beyond_a_limit_is_refused(run):
    many = bcg().assign(**{f"x{n}": np.arange(13.0) ** 0.5 + n for n in range(24)})
    formula = "*".join(f"x{n}" for n in range(24))
    assert "500 terms" in run(many, "--moderators", formula)[2]
    rows = stroke().sample(3000, replace=True, random_state=0)
    long = rows[["mean1", "sd1", "n1"]].set_axis(["mean", "sd", "n"], axis=1)
    assert "200,000" in run(long, "--all", command="compare")[2]
    levels = rows.assign(site=[f"s{n % 1000}" for n in range(3000)])
    assert "The limit is 500" in run(levels, "--moderators", "site")[2]


def test_before_and_after_with_a_control(run):
    fit = follow(run, FOLDER / "pre_post_control.csv", "--standardizer", "separate")
    assert_close(shown(fit), UNTIDY["pre_post_control"])
