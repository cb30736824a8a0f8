import dataclasses
import io
import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import STROKE, assert_close, assert_matches, bcg, metadat, metafor_case, stroke


def test_the_stroke_trials():
    fit = stroke().es.hedges().es.pool()
    assert_matches(fit, STROKE)
    assert "-0.54 (95% CI -1.14 to 0.07)" in str(fit)
    assert_close(
        [fit.statsmodels.params[0], fit.statsmodels.bse[0]], [STROKE["estimate"], STROKE["se"]]
    )


def test_a_fit_is_immutable_and_picklable():
    table = stroke().es.hedges()
    fit = table.es.pool()
    expected = fit.leave_one_out()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.estimate = 0
    table.loc[:, "effect"] = 0.0
    weights = fit.weights
    weights.iloc[0] = 0
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.weights.sum() == pytest.approx(100)
    pd.testing.assert_frame_equal(copy.leave_one_out(), expected)


def test_other_results_are_picklable_and_print():
    table = bcg().es.risk_ratio()
    for result in (
        table.es.subgroups("allocation"),
        table.es.regress("latitude", cluster="year"),
        table.es.multilevel("allocation"),
        table.es.pool().egger(),
    ):
        copy = pickle.loads(pickle.dumps(result))
        assert str(copy) == str(result)
        assert "<table>" in copy._repr_html_()


def test_rows_left_out_are_told():
    table = stroke().set_axis(list("abcdefghh")).assign(sd1=lambda f: f["sd1"].mask(f.index == "b"))
    fit = table.es.hedges().es.pool()
    assert fit.k == 8
    assert fit.excluded.to_dict("index") == {
        "b": {"study": "Orpington-Mild", "reason": "missing sd1"}
    }
    assert fit.weights.index.equals(table.index)
    assert fit.weights["b"] == 0
    assert "Orpington-Mild, row b: missing sd1" in str(fit)
    with pytest.warns(UserWarning, match="1 row left out"):
        assert table.es.hedges().es.to_statsmodels().mean_effect_re == pytest.approx(
            table.es.hedges().es.pool("pm").estimate, abs=1e-5
        )


@pytest.mark.parametrize(
    "names", [("yi", "vi"), ("TE", "seTE"), ("effect", "se"), ("Effect size", "Std. error")]
)
def test_tables_that_have_effects_already(names):
    ours = stroke().es.hedges()
    table = ours[["effect", "variance" if names[1] == "vi" else "se"]].set_axis(names, axis=1)
    assert_close(table.assign(measure="days").es.pool().estimate, STROKE["estimate"], 1e-8)


def test_an_effect_is_never_given_another_effects_variance():
    table = stroke().es.hedges().assign(yi=np.arange(9.0), vi=1.0)
    assert_close(table.es.pool().estimate, STROKE["estimate"], 1e-8)
    assert table.es.pool(columns={"effect": "yi", "variance": "vi"}).estimate == pytest.approx(4)
    assert table.es.pool(columns={"effect": "yi"}).estimate == pytest.approx(4)
    assert table.drop(columns="effect").es.pool().estimate == pytest.approx(4)


def test_the_scale_survives_a_trip_through_csv():
    fit = pd.read_csv(io.StringIO(bcg().es.risk_ratio().to_csv())).es.pool()
    case = metafor_case("pool", data="bcg", method="REML", test="z")
    assert_close(fit.estimate, case["expected"]["estimate"])
    assert "Risk ratio         0.49 (95% CI 0.34 to 0.70)" in str(fit)


@pytest.mark.parametrize("test", ["z", "knha"])
def test_one_study_pools_to_itself(test):
    table = stroke().head(1).es.hedges()
    fit = table.es.pool(test=test)
    assert_close([fit.estimate, fit.se], table[["effect", "se"]].iloc[0], 1e-12)
    assert np.isnan([fit.tau2, fit.i2, fit.q, fit.pi_low, *fit.tau2_ci]).all()
    assert "One study" in str(fit)


def test_identical_effects_under_knapp_hartung_are_flagged():
    fit = pd.DataFrame({"yi": 0.3, "vi": [0.1, 0.2, 0.7]}).es.pool(test="knha")
    assert "SE is zero" in str(fit)


def test_small_study_tests_say_when_they_mean_little():
    notes = " ".join(stroke().es.hedges().es.pool().egger().notes)
    assert "fewer than 10" in notes
    assert "by construction" in notes
    assert "by construction" in bcg().es.risk_ratio().es.pool().egger().notes[0]
    assert metadat("molloy2014").es.correlation().es.pool().egger().notes == ()


def test_refits_of_a_clustered_fit_keep_its_model():
    table = pdes.datasets.load("school_calendars").head(16)
    for run in (lambda t: t.es.multilevel("district"), lambda t: t.es.pool(cluster="district")):
        assert_close(
            run(table).leave_one_out().iloc[3], run(table.drop(3)).to_frame().iloc[0], 1e-12
        )
        assert_close(run(table).cumulative().iloc[9], run(table.head(10)).to_frame().iloc[0], 1e-12)


def test_user_text_is_escaped_in_a_notebook():
    table = stroke().assign(study="<b>$x$", sd1=[np.nan, *[9] * 8])
    html = table.es.hedges().es.pool()._repr_html_()
    assert "&lt;b&gt;<span>$</span>x" in html


def test_moderator_names_are_never_evaluated():
    table = bcg().es.risk_ratio()
    expected = table.es.regress(formula="latitude * allocation").coefficients
    for name in ("Dose (mg/day)", "__import__('sys').exit(1)", "a + b: c*"):
        renamed = table.rename(columns={"latitude": name})
        found = renamed.es.regress(formula=f"{name} * allocation").coefficients
        assert_close(found, expected, 0)
        assert list(renamed.es.regress([name]).coefficients.index) == ["intercept", name]
    with pytest.raises(pdes.InputError, match="is not a column"):
        table.es.regress(formula="__import__('sys').exit(1)")


def test_a_moderators_unit_does_not_matter():
    table = bcg().es.risk_ratio()
    plain = table.es.regress(["latitude", "year"])
    scaled = table.assign(latitude=table["latitude"] * 1e-12, year=table["year"] * 1e9).es.regress(
        ["latitude", "year"]
    )
    assert_close(scaled.coefficients["p_value"], plain.coefficients["p_value"], 1e-9)


def test_missing_moderators_are_reported():
    table = bcg().es.risk_ratio().assign(allocation=lambda f: f["allocation"].mask(f.index == 2))
    for result in (table.es.regress(["allocation"]), table.es.subgroups("allocation")):
        assert result.excluded["reason"].to_dict() == {2: "missing allocation"}
    predicted = table.es.regress(["allocation"]).predict(table.head(3))
    assert list(predicted["note"]) == ["", "", "missing a moderator"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda t: t.head(0).es.pool(), "no study"),
        (lambda t: bcg().es.pool(), "Compute them first"),
        (lambda t: t.assign(variance=0.0).es.pool(), "above zero"),
        (lambda t: t.es.pool("REML"), "'reml'"),
        (lambda t: stroke().es.hedges().es.pool("mh"), "odds_ratio"),
        (lambda t: t.es.pool(test="knha", cluster="year"), "own t test"),
        (
            lambda t: t.assign(twice=2 * t["year"]).es.regress(["year", "twice"]),
            "'twice' follows from 'year'",
        ),
        (lambda t: t.es.regress(["study"]), "13 coefficients, from 'study'"),
        (
            lambda t: t.assign(dose=["high", *range(12)]).es.regress(["dose"]),
            "'high' is not a finite number",
        ),
        (
            lambda t: t.es.regress(["allocation"]).predict(pd.DataFrame({"allocation": ["coin"]})),
            "'coin' is not one of",
        ),
        (lambda t: t.es.regress(formula="year +"), "not column names joined"),
        (lambda t: t.es.multilevel("study"), "cannot be told apart"),
        (lambda t: t.head(2).es.pool().egger(), "at least 3"),
        (lambda t: t.es.pool("mh").influence(), "inverse-variance"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call(bcg().es.risk_ratio())


def test_mantel_haenszel_says_that_it_does_not_use_the_corrected_counts():
    trials = bcg()
    assert not trials.es.risk_ratio().es.pool("mh").notes
    trials.loc[0, "events1"] = 0
    assert "nothing added to zeros" in str(trials.es.risk_ratio().es.pool("mh"))
