"""One-stage models and Peto's method, against rma.glmm, rma.peto, mpmath and brute force."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from pdes import InputError
from pdes._pooling.exact.study_likelihoods import marginal
from tests.reference import (
    DATA,
    assert_close,
    assert_matches,
    bcg,
    metadat,
    noted,
    page_text,
    stroke,
    two_groups,
)

R = json.loads((DATA / "glmm.json").read_text())
MPMATH = json.loads((DATA / "mpmath_likelihoods.json").read_text())


def tables(*rows):
    return pd.DataFrame(rows, columns=["events1", "n1", "events2", "n2"]).es.odds_ratio()


def rates():
    table = metadat("nielweise2008")
    return pd.DataFrame({"events": table["x2i"], "time": table["t2i"] / 1000}).es.rate()


CHECKED = {
    "g": (lambda: stroke().es.hedges(), 1e-5),
    "proportion": (lambda: metadat("pritz1997").es.proportion(), 1e-3),
    "rate": (rates, 1e-3),
    "odds": (lambda: metadat("nielweise2007").es.odds_ratio(), 1e-3),
    "rates": (lambda: metadat("nielweise2008").es.rate_ratio(), 1e-3),
}


@pytest.mark.parametrize("name", CHECKED)
def test_checked_values(name):
    make, tolerance = CHECKED[name]
    fit = make().es.pool("one_stage")
    assert_matches(fit, R[name], tolerance)
    assert fit.tau2_ci[0] <= fit.tau2 < fit.tau2_ci[1]
    assert fit.weights.sum() == pytest.approx(100)


@pytest.mark.parametrize("name", CHECKED)
def test_many_reviews_and_refits_equal_single_fits(name):
    table = CHECKED[name][0]()
    both = pd.concat([table.assign(key=0), table.iloc[1:].assign(key=1)])
    many = both.es.pool_by("key", method="one_stage", test="t").drop(columns="note")
    fit, rest = (own.es.pool("one_stage", test="t") for own in (table, table.iloc[1:]))
    assert_close(many, pd.concat([fit.to_frame(), rest.to_frame()]))
    assert_close(fit.leave_one_out().iloc[0], rest.to_frame().iloc[0])


@pytest.mark.parametrize("case", MPMATH, ids=str)
def test_likelihoods_and_their_derivatives(case):
    *study, mu, tau, expected = case
    step = 1e-4 * min(1, np.sqrt(study[2] if study[0] == 1 else 1 / (study[1] + 1)) + tau)
    moves = step * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]]) * [[1], [tau > 0]]
    found = marginal(np.tile(study, (5, 1)).T.astype(float), mu + moves[0], tau + moves[1])
    assert found[0, 0] == pytest.approx(expected, abs=1e-6)
    by_mu, by_tau = ((found[:3, at] - found[:3, at + 1]) / (2 * step) for at in (1, 3))
    assert_close(found[[1, 3], 0], by_mu[:2], 2e-3)
    if tau:
        assert_close(found[[2, 4, 5], 0], by_tau, 2e-3)


@pytest.mark.parametrize(
    "options",
    [{"unbiased": False}, {"variance": "exact"}, {"variance": "unbiased"}, {"variance": "revman"}],
)
def test_how_the_effect_was_written_does_not_matter(options):
    fit = stroke().es.hedges(**options).es.pool("one_stage")
    assert_matches(fit, R["g"], 1e-5)


def test_other_designs_and_bare_effects_against_scipy():
    t, n_ab, n_ba = np.array([[2.1, 0.4, 5.2, -0.6], [6, 8, 7, 5], [5, 8, 9, 6]])
    trials = pd.DataFrame({"t": t, "n_ab": n_ab, "n_ba": n_ba, "r": 0.6}).es.crossover()
    table = pd.concat([trials, pd.DataFrame({"effect": [0.9], "variance": [0.05]})])
    k, f = 0.4 * (n_ab + n_ba) / (2 * n_ab * n_ba), n_ab + n_ba - 2

    def deviance(point):
        mu, scale = point[0], np.sqrt(k + point[1] ** 2)
        own = stats.nct.logpdf(t * np.sqrt(k), f, mu / scale, scale=scale).sum()
        return -2 * (own + stats.norm.logpdf(0.9, mu, np.hypot(0.05**0.5, point[1])))

    best, fit = optimize.minimize(deviance, [0.3, 0.3]), table.es.pool("one_stage")
    assert_close([fit.estimate, fit.tau2], best.x ** [1, 2], 1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun / 2)
    assert noted(fit, "A normal likelihood was used in 1 row")
    high = np.sqrt(fit.tau2_ci[1])
    profiled = optimize.minimize_scalar(lambda mu: deviance([mu, high]), (0, 1)).fun
    assert profiled - best.fun == pytest.approx(3.841459, abs=1e-4)


def test_moderators():
    table = bcg().es.proportion(columns={"events": "events1", "n": "n1"})
    model = table.es.regress("latitude", method="one_stage")
    assert_close(model.coefficients[["estimate", "se"]].T, [*R["slope"].values()][:2], 2e-3)
    assert_close(model.tau2, R["slope"]["tau2"], 1e-3)
    groups = table.es.subgroups("allocation", method="one_stage", test="t")
    alone = table[table["allocation"] == "random"].es.pool("one_stage")
    assert groups["random"].estimate == pytest.approx(alone.estimate)
    assert groups.p_value == pytest.approx(
        table.es.regress("allocation", method="one_stage", test="t").qm_p_value
    )


def test_reversal_mirrors_the_fit():
    table = metadat("nielweise2007")
    fit, mirror = (table.es.odds_ratio(reverse=own).es.pool("one_stage") for own in (False, True))
    assert_matches(mirror, {"estimate": -fit.estimate, "se": fit.se, "k": 17})
    assert list(fit.excluded["reason"].str.contains("no events")) == [True]


def test_a_million_participants_and_no_heterogeneity():
    same = two_groups(*[(0.2, 1, 10**6, 0, 1, 10**6)] * 4).es.hedges()
    counts = tables(*[(300_000, 10**6, 290_000, 10**6)] * 4)
    apart = tables(*[(n, 10**6, 290_000, 10**6) for n in (280_000, 300_000, 350_000)])
    for table in (same, counts, apart):
        fit, usual = table.es.pool("one_stage"), table.es.pool("ml")
        assert fit.estimate == pytest.approx(usual.estimate, rel=1e-4)
        assert (fit.se, fit.tau2) == pytest.approx((usual.se, usual.tau2), rel=1e-3)


def test_no_estimate_is_said():
    with pytest.raises(InputError, match="in one group of every study"):
        tables((0, 20, 2, 20), (0, 30, 1, 30)).es.pool("one_stage")
    with pytest.raises(InputError, match="nothing limits the variance"):
        tables((0, 20, 4, 20), (3, 30, 0, 30)).es.pool("one_stage")
    table = tables((0, 20, 2, 20), (0, 30, 1, 30), (2, 20, 3, 20), (4, 30, 2, 30))
    table["key"] = list("aabb")
    with pytest.raises(InputError, match="a coefficient is infinite"):
        table.es.regress("key", method="one_stage")
    assert "no estimate" in table.es.pool_by("key", method="one_stage").loc["a", "note"]


def test_refusals_name_the_alternative():
    for table, options, words in (
        (bcg().es.risk_ratio(), {}, "odds_ratio"),
        (stroke().es.mean_difference(), {}, "reml"),
        (metadat("pritz1997").es.proportion(scale="arcsine"), {}, "logit"),
        (bcg().es.odds_ratio(), {"nested": "allocation"}, "independent rows"),
        (bcg().es.odds_ratio(), {"test": "knha"}, "test='t'"),
    ):
        with pytest.raises(ValueError, match=words):
            table.es.pool("one_stage", **options)


def test_the_default_points_to_it_only_where_the_bias_matters():
    rng = np.random.default_rng(0)

    def review(k, n, mu):
        return two_groups(*[(m, 1, n, 0, 1, n) for m in rng.normal(mu, 0.5, k)]).es.hedges()

    rare = pd.DataFrame({"events": rng.binomial(50, 0.01, 20), "n": 50}).es.proportion()
    for table in (review(100, 8, 1), rare):
        assert noted(table.es.pool(), "one_stage")
    balanced = tables(*[(1, 100, 1, 100), (0, 100, 1, 100), (1, 100, 0, 100)] * 4)
    for table in (review(100, 8, 0), review(5, 40, 0.5), bcg().es.odds_ratio(), balanced):
        assert not noted(table.es.pool(), "one_stage")


def test_the_report():
    fit = pickle.loads(pickle.dumps(CHECKED["odds"][0]().es.pool("one_stage")))
    assert "noncentral hypergeometric likelihood" in page_text(fit)
    assert any("share of the information" in text.get_text() for text in fit.forest().texts)


def test_peto():
    table = metadat("nielweise2007")
    for own in (table, table.es.odds_ratio()):
        assert_matches(own.es.pool("peto"), R["peto"])
    text = page_text(table.es.odds_ratio().es.pool("peto"))
    assert "Peto's method" in text
    assert "added to each cell" not in text
    reversed_ = table.es.odds_ratio(reverse=True).assign(key=1).es.pool_by("key", method="peto")
    assert_close(reversed_["estimate"], [-R["peto"]["estimate"]])
    scores = pd.DataFrame({"oe": [-2, 1.5], "oe_variance": [4, 6]}).es.effects().es.pool("peto")
    assert_close([scores.estimate, scores.se], [-0.05, 0.1**0.5])


@pytest.mark.parametrize("method", ["mh", "peto", "one_stage"])
def test_bare_counts_have_a_report(method):
    assert "log odds ratio" in page_text(bcg().es.pool(method))


def test_other_bare_tables_are_sent_to_effects():
    with pytest.raises(InputError, match=r"es\.effects\(\)"):
        stroke().es.pool("one_stage")
