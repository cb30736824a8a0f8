"""Every result describes itself, and its report says only what was done."""

import io
import pickle
from dataclasses import dataclass

import pandas as pd
import pytest

from pdes._reports.description import Summary
from pdes._results.base.result import Result
from tests.reference import assert_close, bcg, noted, page_text, stroke

SPARSE = pd.DataFrame(
    {
        "events1": [0, 4, 3, 20],
        "n1": [19, 50, 40, 20],
        "events2": [3, 8, 7, 22],
        "n2": [29, 50, 40, 22],
    }
)


@dataclass(frozen=True, repr=False)
class Vote(Result):
    ayes: int
    notes: tuple[str, ...]

    def _summary(self):
        return Summary("A count of <votes>", [("Ayes", str(self.ayes))])


def test_a_new_result_class_needs_only_its_summary(tmp_path):
    vote = Vote(7, ("Votes are no evidence.",))
    assert str(vote) == "A count of <votes>\n\n  Ayes  7\n\nVotes are no evidence."
    assert vote.to_dict() == {
        "ayes": 7,
        "columns_read": {},
        "direction": "",
        "method": "",
        "measure": "",
        "level": None,
        "notes": ["Votes are no evidence."],
        "excluded": [],
    }
    assert "A count of <votes>. Ayes 7 Votes are no evidence. Methods" in page_text(vote)
    vote.report(tmp_path / "r.xlsx")
    assert pd.read_excel(tmp_path / "r.xlsx", "Summary", engine="calamine").to_numpy().tolist() == [
        ["ayes", 7]
    ]


def test_a_regression_has_a_report_and_a_frame(tmp_path):
    model = bcg().es.risk_ratio().es.regress(["latitude", "allocation"], test="knha")
    text = page_text(model)
    for words in ("The moderators were latitude, allocation", "Effects by latitude", "Knapp G"):
        assert words in text
    model.report(tmp_path / "r.xlsx")
    sheet = pd.read_excel(tmp_path / "r.xlsx", "Coefficients", engine="calamine")
    assert_close(sheet["estimate"], model.to_frame()["estimate"])
    assert str(pickle.loads(pickle.dumps(model))) == str(model)


@pytest.mark.parametrize(
    ("measure", "source"),
    [("risk_ratio", "Greenland S"), ("odds_ratio", "Robins J,"), ("risk_difference", "Sato T")],
)
def test_mantel_haenszel_cites_its_variance_and_says_what_was_corrected(measure, source):
    text = page_text(getattr(SPARSE.es, measure)().es.pool("mh"))
    assert source in text
    assert "from the counts as they stand" in text
    assert "for that row's own" in text
    assert ("its counts enter the pooled estimate" in text) == (measure == "risk_ratio")


def test_a_filled_fit_says_so_and_names_its_prediction_interval():
    text = page_text(bcg().es.risk_ratio().es.pool().trim_and_fill())
    assert "In 13 studies and 1 filled in" in text
    assert "was not run" not in text
    assert "Riley RD" in text


def test_the_methods_come_from_columns_that_survive_a_csv():
    table = (
        stroke()
        .assign(flip=lambda t: t.index < 2)
        .es.hedges(ci="r_star", level=0.9, reverse="flip")
    )
    text = page_text(pd.read_csv(io.StringIO(table.to_csv(index=False))).es.pool())
    assert "Study intervals (90%) were from the modified signed likelihood root" in text
    assert "Signs were reversed in 2 rows" in text


@pytest.mark.parametrize(
    ("row", "column", "factor"), [(2, "effect", -1), (4, "effect", -1), (0, "variance", 3)]
)
def test_an_interval_is_not_printed_after_an_edit(row, column, factor):
    table = stroke().es.hedges().drop(columns="se")
    old = "[{ci_low:.2f}, {ci_high:.2f}]".format(**table.loc[row]).replace("-", "−")
    assert old in page_text(table.es.pool())
    table.loc[row, column] *= factor
    assert noted(table.es.pool(), "no longer fits")
    assert old not in page_text(table.es.pool())


@pytest.mark.parametrize("ci", ["exact", "r", "r_star", "normal", "arcsinh", "kraemer_paik"])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_an_interval_that_was_not_edited_is_kept(ci, level):
    rows = [(d, n, m) for d in (0, 0.01, -1, 4, 15) for n in (2, 3, 10, 500) for m in (2, 40)]
    table = pd.DataFrame(rows, columns=["mean1", "n1", "n2"]).assign(mean2=0, sd1=1, sd2=1)
    assert not noted(table.es.hedges(ci=ci, level=level).es.pool(), "no longer fits")
