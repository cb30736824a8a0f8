"""What is built on a fit starts from its specification, and keeps its cautions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pdes import InputError
from tests.reference import assert_close, bcg, noted, page_text, stroke

TRIALS = pd.DataFrame(
    {"events1": [10, 0, 20, 22, 35], "n1": 100, "events2": [30, 6, 41, 49, 60], "n2": 100}
)
CHANGES = pd.DataFrame(
    {"mean_pre1": [20, 22, 19, 25, 21], "mean_post1": [15, 18, 16, 18, 17], "n1": 40, "n2": 40}
    | {"mean_pre2": [20, 21, 19, 24, 21], "mean_post2": [19, 20, 19, 22, 20]}
    | dict.fromkeys(["sd_pre1", "sd_post1", "sd_pre2", "sd_post2"], 5)
)
PLAIN = ["bayes", "trim_and_fill", "pet_peese", "selection", "asymmetry", "egger"]
CHECKS = {"absolute": {"risk": 0.1}} | {name: {} for name in PLAIN}


def around(fit):
    return pd.DataFrame(fit.to_dict(include="multiverse")["multiverse"]["multiverse"])


@pytest.mark.parametrize("name", CHECKS)
def test_a_check_keeps_the_cautions_on_the_table_and_a_page_has_them_once(name, tmp_path):
    fit = bcg().assign(outcome=["a"] * 6 + ["b"] * 7).es.risk_ratio().es.pool()
    assert noted(getattr(fit, name)(**CHECKS[name]), "has 2 outcomes")
    fit.report(path := tmp_path / "page.html", include={name: CHECKS[name]})
    assert path.read_text("utf-8").count("has 2 outcomes") == 1


@pytest.mark.parametrize("method", ["reml", "mh", "one_stage"])
def test_a_normal_model_of_rare_events_says_so(method):
    rare = TRIALS.assign(events1=[0, 1, 0, 2, 1], events2=[2, 3, 0, 0, 4]).es.odds_ratio()
    assert noted(rare.es.pool(method).bayes(), "Events are rare")
    assert noted(rare.es.pool(method).absolute(0.1), "Events are rare") == (method == "reml")
    assert noted(rare.es.pool().trim_and_fill(side="left"), "Events are rare")


@pytest.mark.parametrize("measure", ["risk_ratio", "odds_ratio"])
def test_absolute_risks_are_those_of_group_1(measure):
    effects = getattr(TRIALS.assign(flip=[1, 0, 0, 0, 0]).es, measure)
    found = effects(reverse=True).es.pool().absolute(0.1)
    assert_close(found.to_frame(), effects().es.pool().absolute(0.1).to_frame())
    assert noted(found, "undone")
    assert "reversed" not in found.direction
    assert noted(effects(reverse="flip").es.pool().absolute(0.1), "reversed in 1 row")


def test_a_reported_ratio_is_of_the_kind_that_its_header_names():
    def fit(header):
        table = pd.DataFrame({header: 2.6, "lower": [1.3, 2.0], "upper": [5.2, 3.38]})
        return table.es.effects().es.pool()

    assert_close(fit("OR").absolute(0.3).risk, 7.8 / 14.8)
    assert_close(fit("HR").absolute(0.3).risk, 1 - 0.7**2.6)
    assert_close(fit("RR").absolute(0.3).risk, 0.78)
    assert noted(fit("RR").absolute(0.3, ratio="hazard"), "as asked")
    with pytest.raises(InputError, match="has the odds ratio"):
        fit("OR").absolute(0.3, ratio="risk")


def test_a_rate_ratio_is_called_one():
    rates = TRIALS.rename(columns={"n1": "time1", "n2": "time2"}).es.rate_ratio()
    assert "pooled rate ratio" in page_text(rates.es.pool().absolute(0.1))


def test_a_bayes_factor_too_large_for_a_float_is_given_by_its_power():
    table = pd.DataFrame({"yi": np.tile([0.8, 0.82, 0.79, 0.81], 100), "vi": 1e-4})
    posterior = table.es.pool().bayes(tau_scale=0.5, prior_sd=1)
    assert posterior.bayes_factor == np.inf
    assert "10 to the power 738.6" in str(pickle.loads(pickle.dumps(posterior)))


def test_a_prior_mean_needs_its_sd():
    with pytest.raises(ValueError, match="prior_mean= would not be used"):
        TRIALS.es.risk_ratio().es.pool().bayes(prior_mean=0.7)


def test_a_variance_that_was_edited_is_used_or_told_of():
    effects = TRIALS.es.odds_ratio()
    every = effects.assign(variance=4 * effects["variance"])
    with pytest.raises(InputError, match="variance was changed"):
        every.es.pool("one_stage")
    for method in ("mh", "peto"):
        assert noted(every.es.pool(method), "does not use it")
        assert not noted(every.es.pool(method), "the variance was used")
    huge = effects.assign(variance=effects["variance"] * [1e9, 1, 1, 1, 1]).es.pool("one_stage")
    assert_close(huge.estimate, effects[1:].es.pool("one_stage").estimate, 1e-5)


@pytest.mark.parametrize("case", ["heterogeneity", "risks", "rates"])
def test_asymmetry_holds_its_level(case):
    random, runs, alarms = np.random.default_rng(2), 80, 0
    n = np.r_[np.full(5, 30), np.geomspace(200, 3000, 20)].astype(int)
    risk = np.r_[np.full(5, 0.4), np.geomspace(0.06, 0.01, 20)]
    variance = 2 / np.r_[np.geomspace(20, 200, 19), 5000]
    for _ in range(runs):
        first, second = random.binomial(n, risk, (2, 25))
        table = pd.DataFrame({"events1": first, "events2": second, "n1": n, "n2": n})
        if case == "heterogeneity":
            table = pd.DataFrame({"yi": random.normal(0, (variance + 0.09) ** 0.5), "vi": variance})
        elif case == "risks":
            table = table.es.risk_difference()
        else:
            table = table.assign(time1=n, time2=n).es.rate_difference()
        alarms += table.es.pool("common").asymmetry().p_value < 0.05
    assert alarms <= stats.binom.ppf(0.995, runs, 0.05)


def test_a_classical_test_says_that_it_leaves_out_heterogeneity():
    variance = 2 / np.r_[np.geomspace(20, 200, 19), 5000]
    fit = pd.DataFrame({"yi": [*np.resize([0, 0.6], 19), 0.8], "vi": variance}).es.pool()
    assert noted(fit.egger(), "leaves out heterogeneity")


@pytest.mark.parametrize(
    "options", [{"method": "mh"}, {"method": "common"}, {"test": "knha_bounded"}, {"method": "dl"}]
)
@pytest.mark.parametrize("studies", [list("abcde"), list("aabbc")])
def test_a_fit_is_among_the_analyses_around_it(options, studies):
    fit = TRIALS.assign(study=studies).es.risk_ratio().es.pool(**options)
    found = around(fit)
    assert (found["note"] == "").all()
    ends = found[["estimate", "ci_low"]].to_numpy()
    assert np.isclose(ends, [fit.estimate, fit.ci_low]).all(axis=1).any()


@pytest.mark.parametrize("reverse", [False, True, "flip"])
@pytest.mark.parametrize("columns", [None, {"study": "site"}, {"variance": "mine"}])
@pytest.mark.parametrize("ours", [False, True])
def test_a_multiverse_pools_what_pool_does(ours, columns, reverse):
    table = TRIALS.assign(site=list("abcde"), flip=[1, 0, 1, 0, 0])
    effects, name = table.es.risk_ratio(), "effect" if ours else "yi"
    table = effects if ours else table.assign(yi=effects["effect"], vi=effects["variance"])
    table = table.assign(mine=[0.1, 0.2, 0.3, 0.4, 0.5])
    found = table.es.multiverse(method=["reml"], columns=columns, reverse=reverse).to_frame()
    sign = 1 - 2 * (table["flip"] if reverse == "flip" else int(reverse))
    variance = table["mine"] if "variance" in (columns or ()) else effects["variance"]
    fit = pd.DataFrame({"yi": sign * table[name], "vi": variance}).es.pool()
    assert_close(found.loc[0, ["estimate", "se"]], [fit.estimate, fit.se])


def test_a_correlation_that_is_given_holds_and_one_that_is_varied_is_noted():
    effects = CHANGES.es.controlled_change(r=0.6)
    assert set(CHANGES.es.multiverse(r=0.6).to_frame()["r"]) == {0.6}
    assert noted(effects.es.multiverse(), "assumed (0.6) was varied")


def test_edits_stay_where_effects_are_computed_again():
    def edited(table):
        table["effect"] *= [-1, -1, 1, 1, 1]
        table.loc[3, ["effect", "variance"]] = 0.25, 0.5
        table.loc[4, "effect"] = np.nan
        return table

    with pytest.warns(UserWarning, match="In 2 rows, a sign|keep the table's values"):
        every = edited(CHANGES.es.controlled_change(r=0.5)).es.multiverse(r=[0.2, 0.8])
    fits = [edited(CHANGES.es.controlled_change(r=r)).es.pool() for r in (0.2, 0.8)]
    assert_close(every.to_frame()[["estimate", "se"]], [[f.estimate, f.se] for f in fits])


def test_a_row_that_any_combination_leaves_out_is_listed():
    table = stroke().astype({"mean1": float}).assign(t=[2.0] + [np.nan] * 8)
    table.loc[table.index[0], "mean1"] = np.nan
    every = table.es.multiverse(measure=["hedges", "glass"])
    assert every.excluded["reason"].item().startswith("in some combinations")
    assert {"t", "mean1"} <= set(every.columns_read)


def test_rounding_noise_is_not_printed_as_a_range():
    first = pd.DataFrame({"effect": [0.1, 0.2, 0.3, 0.7], "variance": [0.01, 0.02, 0.03, 0.04]})
    table = pd.concat([first, first.assign(effect=first["effect"] + 1e-13)], ignore_index=True)
    text = str(table.es.multiverse({"a": table.index < 4, "b": table.index >= 4}))
    assert "from 0.29 to 0.29;" in text


def test_a_legend_has_the_words_of_robins_i():
    table = pd.DataFrame({"yi": [0.1, 0.4, 0.3, 0.6], "vi": 0.04})
    fit = table.assign(rob=["Low", "Moderate", "Serious", "Critical"]).es.pool()
    figure = fit.forest(risk_of_bias=["rob"])
    texts = {item.get_text() for item in figure.findobj(lambda item: hasattr(item, "get_text"))}
    assert {"Moderate", "Serious"} <= texts
    assert not {"High", "Unclear, or some concerns"} & texts
