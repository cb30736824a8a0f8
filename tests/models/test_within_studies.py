"""A model's `aggregate=` and `shared_control=` do what the methods of those names do."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import TWO_MEANS, assert_close, bcg, noted, page_text, stroke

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


def test_a_moderator_with_the_name_of_an_output_column_is_the_users():
    table = pd.DataFrame(
        {"study": list("AABBCCDD"), "yi": [0.1, 0.3, 0.5, 0.4, 0.9, 0.7, 0.2, 0.6]}
    )
    table = table.assign(vi=np.linspace(0.01, 0.06, 8), x=[1, 1, 2, 2, 3, 3, 4, 4])
    options = {"columns": {"effect": "yi", "variance": "vi"}, "aggregate": "study", "rho": 0.5}
    plain = table.es.regress("x", **options).coefficients
    for name in ("variance", "ci_low", "n_effects"):
        named = table.rename(columns={"x": name}).es.regress(name, **options).coefficients
        assert named["estimate"].tolist() == plain["estimate"].tolist()
    with pytest.raises(pdes.InputError, match="'measure' varies within"):
        table.assign(measure=list("xy") * 4).es.subgroups("measure", **options)


def test_tables_that_declared_different_columns_each_share_their_controls():
    named = {role: f"x{at}" for at, role in enumerate(TWO_MEANS)}
    other = ARMS.assign(study="Other " + ARMS["study"])
    parts = [other.rename(columns=named).es.hedges(columns=named, guess=False), EFFECTS]
    fit = pd.concat(parts, ignore_index=True).es.pool(shared_control="study")
    alike = pd.concat([other, ARMS], ignore_index=True).es.hedges().es.pool(shared_control="study")
    assert (fit.estimate, fit.se) == pytest.approx((alike.estimate, alike.se))


def test_the_sizes_of_given_effects_can_be_named():
    given = EFFECTS[["study", "effect", "variance", "n1", "n2"]]
    named = {"n1": "A", "n2": "B"}
    fit = given.rename(columns=named).es.pool(shared_control="study", columns=named)
    assert fit.se == given.es.pool(shared_control="study").se


@pytest.mark.parametrize("method", ["mh", "peto", "one_stage"])
def test_combining_single_rows_keeps_their_clusters_and_directions(method):
    counts = pd.DataFrame({"events1": [3, 5, 12, 90], "n1": 400, "events2": [8, 8, 15, 40]})
    table = counts.assign(n2=400, study=list("ABCD"), cluster_size=[None] * 3 + [40])
    effects = table.assign(icc=[None] * 3 + [0.1]).es.effects("odds_ratio", reverse=True)
    plain, combined = effects.es.pool(method), effects.es.pool(method, aggregate="study", rho=0.5)
    assert (combined.estimate, combined.notes) == (plain.estimate, plain.notes)


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("guess", [True, False])
@pytest.mark.parametrize("columns", [{}, {"nonevents2": "nonevents2"}])
def test_each_row_is_read_again_in_the_form_that_gave_its_effect(columns, guess, saved):
    counts = pd.DataFrame({"events1": [10, 15, 8, 20], "events2": [20, 20, 12, 12]})
    whole = counts.assign(study=list("AABB"), n1=[100, 100, 50, 120], n2=[100, 100, 50, 50])
    table = whole.assign(nonevents1=[90, 85, np.nan, np.nan], nonevents2=[80, 80, np.nan, np.nan])
    # Where non-events are named, they come before totals such as the numbers randomized.
    table[["n1", "n2"]] = table[["n1", "n2"]].astype(float)
    table.loc[:1, ["n1", "n2"]] = 125 if columns else np.nan
    effects = table.es.effects("risk_ratio", columns=columns, guess=guess)
    if saved:
        effects = pd.read_csv(io.StringIO(effects.to_csv(index=False)))
    matrix = effects.es.covariance("study", shared_control=True)
    assert_close([matrix[0, 1], matrix[2, 3]], [1 / 20 - 1 / 100, 1 / 12 - 1 / 50])
    # Mantel and Haenszel's ratio of two sums.
    total = whole["n1"] + whole["n2"]
    ratio = (whole.eval("events1 * n2") / total).sum() / (whole.eval("events2 * n1") / total).sum()
    assert_close(effects.es.pool("mh").estimate, np.log(ratio))


def test_non_events_without_events_leave_the_sizes_to_say_what_is_shared():
    table = pd.DataFrame({"study": [1, 1], "yi": [0.2, 0.4], "vi": 0.1, "n1": 20, "n2": 20})
    stray = table.assign(nonevents1=3, nonevents2=4)
    with pytest.warns(UserWarning, match="approximated from the groups' sizes"):
        assert_close(stray.es.covariance("study", shared_control=True)[0, 1], 0.1 / 2)
