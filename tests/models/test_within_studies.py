"""A model's `aggregate=` and `shared_control=` do what the methods of those names do."""

import pickle

import pytest

import pdes
from tests.reference import bcg, noted, page_text, stroke

ARMS = stroke().assign(study=list("AABBCDEFG"), dose=[1, 2, 1, 2, 1, 2, 3, 1, 2])
ARMS.loc[1, ["mean2", "sd2", "n2"]] = ARMS.loc[0, ["mean2", "sd2", "n2"]]
EFFECTS = ARMS.es.hedges()
PAIRS = bcg().assign(study=list("AABBCCDDEEFGH"))


def test_rows_are_combined_as_by_the_method():
    combined = EFFECTS.es.aggregate("study", rho=0.5).es.pool()
    assert EFFECTS.es.pool(aggregate="study", rho=0.5).to_dict() == combined.to_dict()


def test_a_control_is_shared_as_by_the_matrix():
    fit = EFFECTS.es.pool(shared_control="study")
    by_matrix = EFFECTS.es.pool(covariance=EFFECTS.es.covariance("study", shared_control=True))
    assert fit.to_dict() == by_matrix.to_dict()
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        assert "rows with one control group" in page_text(result)
        assert result.leave_one_out().equals(by_matrix.leave_one_out())


def test_rows_that_share_no_control_are_said_to_be_taken_as_independent():
    with pytest.warns(UserWarning, match="none share a control"):
        assert noted(PAIRS.es.risk_ratio().es.pool(shared_control="study"), "as if independent")
    assert not noted(EFFECTS.es.pool(shared_control="study"), "as if independent")


def test_combining_rows_does_not_hide_their_cautions():
    rare = PAIRS.assign(events1=1, events2=2, exclude=["yes"] + ["no"] * 12)
    fit = rare.es.odds_ratio().es.pool(aggregate="study", rho=0.5)
    assert noted(fit, "as excluded")
    assert noted(fit, "Events are rare")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: EFFECTS.es.pool(aggregate="study", shared_control="study", rho=0), "aggregate"),
        (lambda: EFFECTS.es.regress("dose", aggregate="study", rho=0), "'dose' varies within"),
        (lambda: PAIRS.es.risk_ratio().es.pool("mh", aggregate="study", rho=0), "each row's own"),
        (lambda: EFFECTS.es.pool(shared_control=True), "column"),
        (lambda: ARMS.es.multiverse(aggregate="study"), "does not take aggregate"),
    ],
)
def test_what_cannot_be_done_is_refused(call, words):
    with pytest.raises(pdes.InputError, match=words):
        call()
