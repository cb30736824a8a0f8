"""Bias, the Bayesian fit and absolute effects, against R (data/make_selection.R) and SciPy."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from pdes import InputError
from tests.reference import (
    DATA,
    assert_close,
    assert_matches,
    bcg,
    metadat,
    noted,
    page_text,
    stroke,
)

R = json.loads((DATA / "selection.json").read_text())


def test_each_measure_gets_its_own_test():
    for name, fit in (
        ("standardized", metadat("normand1999").es.hedges().es.pool()),
        ("peters", metadat("egger2001").es.odds_ratio().es.pool()),
        ("proportion", metadat("pritz1997").es.proportion().es.pool()),
        ("difference", metadat("bcg").es.risk_difference().es.pool()),
        ("egger", metadat("normand1999").es.mean_difference().es.pool()),
        ("robust", metadat("assink2016").es.pool(nested="study")),
    ):
        assert_close([fit.asymmetry().statistic, fit.asymmetry().p_value], R[name])
    assert "Peters' test" in page_text(bcg().es.odds_ratio().es.pool())


def unbiased_reviews(case, runs):
    rng = np.random.default_rng(1)
    k = {"small": 60, "dependent": 100}.get(case, 20)
    n, size = rng.integers(20, 300, runs * k), runs * k
    if case == "small":
        n = rng.integers(5, 40, size)
        sd = np.sqrt(rng.chisquare(2 * n - 2) / (2 * n - 2))
        sides = {"mean1": rng.normal(1, np.sqrt(2 / n)), "mean2": 0, "sd1": sd, "sd2": sd}
        table = pd.DataFrame(sides | {"n1": n, "n2": n}).es.hedges(ci="normal")
    elif case == "odds":
        events = {"events1": rng.binomial(n, 0.03), "events2": rng.binomial(n, 0.12)}
        table = pd.DataFrame(events | {"n1": n, "n2": n}).es.odds_ratio()
    elif case == "rare":
        table = pd.DataFrame({"events": rng.binomial(n, 0.02), "n": n}).es.proportion()
    else:
        study, vi = np.arange(size) // 4, 4 / n[::4].repeat(4)
        shared = rng.normal(0, np.sqrt(0.05 + 0.7 * vi[::4])).repeat(4)
        table = pd.DataFrame(
            {"study": study, "yi": rng.normal(shared, np.sqrt(0.3 * vi)), "vi": vi}
        )
    options = {"cluster": "study"} if case == "dependent" else {}
    return (table.iloc[at : at + k].es.pool("common", **options) for at in range(0, size, k))


@pytest.mark.parametrize("case", ["small", "odds", "rare", "dependent"])
def test_false_alarms_are_near_the_level_where_eggers_are_not(case):
    p = [(fit.asymmetry().p_value, fit.egger().p_value) for fit in unbiased_reviews(case, 300)]
    suited, egger = (np.array(p) < 0.05).mean(axis=0)
    assert abs(suited - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 300)
    assert egger > 0.12


def test_pet_peese():
    found = metadat("normand1999").es.hedges().es.pool().pet_peese()
    assert_close([found.pet, found.peese], [R["pet"][0], R["peese"][0]])
    assert_close([found.estimate, found.se], R["pet"])
    clear = pd.DataFrame({"yi": [0.5, 0.52, 0.47, 0.55, 0.6], "vi": [0.01, 0.02, 0.03, 0.05, 0.1]})
    assert clear.es.pool().pet_peese().chosen == "peese"


@pytest.mark.parametrize("case", R["models"], ids=lambda case: case["data"])
def test_selection(case):
    table = metadat(case["data"])
    fit = table.assign(yi=case["sign"] * table["yi"]).es.pool()
    assert_matches(fit.selection(case["steps"]), case["numbers"], 1e-4)


def test_selections_checked_values_and_an_empty_step():
    fit = metadat("hackshaw1998").es.pool()
    assert_matches(fit.selection(), R["models"][0]["numbers"], 2e-5)
    with pytest.raises(InputError, match=r"No study has .* between 0\.025 and 0\.0251"):
        fit.selection([0.025, 0.0251])


def test_bayes_checked_values():
    found = bcg().es.risk_ratio().es.pool().bayes()
    assert_matches(found, R["bayes"], 2e-5)
    assert found.probability_above(found.ci_high) == pytest.approx(0.025)
    assert np.isnan(found.bayes_factor)
    for text in (str(found), page_text(pickle.loads(pickle.dumps(found)))):
        assert "half-normal, with scale 0.5" in text


def test_bayes_from_two_studies_equals_direct_integration():
    y, v = np.array([0.9, 0.2]), np.array([0.01, 0.09])

    def likelihood(tau, mean, sd):
        spread = np.diag(v + tau**2) + sd**2
        return stats.multivariate_normal.pdf(y, [mean] * 2, spread) * stats.norm.pdf(tau, 0, 0.3)

    def total(mean, sd, most=5):
        return integrate.quad(likelihood, 0, most, (mean, sd))[0]

    fit = pd.DataFrame({"yi": y, "vi": v}).es.pool()
    found = fit.bayes(tau_scale=0.3, prior_mean=0.1, prior_sd=1)
    assert found.bayes_factor == pytest.approx(total(0.1, 1) / total(0, 0))
    assert total(0.1, 1, found.tau) / total(0.1, 1) == pytest.approx(0.5)
    scaled = pd.DataFrame({"yi": 1e6 * y, "vi": 1e12 * v}).es.pool()
    scaled = scaled.bayes(tau_scale=3e5, prior_mean=1e5, prior_sd=1e6)
    assert scaled.pi_high == pytest.approx(1e6 * found.pi_high)
    with pytest.raises(InputError, match="tau_scale="):
        fit.bayes()


def test_bayes_with_many_studies_is_reml():
    rng = np.random.default_rng(0)
    fit = pd.DataFrame({"yi": rng.normal(1, 0.5, 20_000), "vi": 0.05}).es.pool()
    found = fit.bayes(tau_scale=0.5)
    assert_close([found.ci_low, found.tau**2], [fit.ci_low, fit.tau2], 1e-4)


def ratio(estimate, low, high):
    table = pd.DataFrame({"estimate": [estimate], "lower": low, "upper": high})
    return table.es.reported(log=True).es.pool()


def test_absolute():
    found = ratio(0.5, 0.4, 0.625).absolute(0.2, ratio="risk")
    assert_close(
        found.to_frame(), [[0.1, 0.08, 0.125], [-0.1, -0.12, -0.075], [10, 25 / 3, 40 / 3]]
    )
    assert "10 for one event fewer (95% CI 9 to 14)" in str(found)
    assert ratio(0.5, 0.4, 0.625).absolute(0.2, ratio="odds").risk == pytest.approx(1 / 9)
    assert ratio(0.5, 0.4, 0.625).absolute(0.36, ratio="hazard").risk == pytest.approx(0.2)
    crossing = ratio(0.8, 0.5, 1.28).absolute(0.1, ratio="risk")
    assert "20 for one event fewer, through no effect, to 36 for one event more" in str(crossing)
    assert_close([crossing.nnt_low, crossing.nnt_high], [20, np.inf])
    assert noted(bcg().es.risk_ratio().es.pool().absolute(0.05), "either way")
    with pytest.raises(InputError, match="not a standardized"):
        stroke().es.hedges().es.pool().absolute(0.1)


def test_every_check_has_a_plot_a_page_and_a_workbook(tmp_path):
    fit = bcg().es.odds_ratio().es.pool()
    for found in (
        fit.asymmetry(),
        fit.pet_peese(),
        fit.selection(),
        fit.absolute(0.1),
        fit.bayes(),
    ):
        found = pickle.loads(pickle.dumps(found))
        assert found.plot().axes
        assert "Methods" in page_text(found)
        found.report(tmp_path / "out.xlsx")
