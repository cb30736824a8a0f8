"""Calibration, against metafor's simulated coverage and against exact results."""

import json
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdes
from pdes._cli.main import main
from pdes._models.calibrating import simulation
from pdes._models.calibrating.effects import OfEffects
from tests.reference import DATA, assert_close, bcg, stroke

R = json.loads((DATA / "fiducial.json").read_text())["coverage"]
RATIOS = bcg().es.risk_ratio()


def assert_share(found, expected, draws):
    """Within 3.5 standard errors of the simulation."""
    assert abs(found - expected) < 3.5 * np.sqrt(expected * (1 - expected) / draws)


def precise(count, **columns):
    """Rows with all but no sampling error, for which the intervals are Student's."""
    effect = np.random.default_rng(1).normal(size=count)
    return pd.DataFrame({"effect": effect, "variance": 1e-6} | columns)


def by_t(dof, level=0.95):
    return 2 * stats.t.cdf(stats.norm.ppf((1 + level) / 2), dof) - 1


def test_small_studies_have_metafors_coverage():
    n = np.tile([4, 6, 8], 20)
    alike = pd.DataFrame({"mean1": 1, "mean2": 0, "sd1": 1, "sd2": 1, "n1": n, "n2": n})
    table = alike.assign(mean1=1.2 / alike.es.hedges()["effect"]).es.hedges()
    found = table.es.pool("dl").calibration(0.09, 4000).iloc[0]
    assert_share(found["coverage"], R["means"][0], 2000)
    assert_share(found["prediction_coverage"], R["means"][1], 2000)
    assert table.es.pool("one_stage").calibration(0.09, 300)["coverage"].item() > 0.9
    given = table[["effect", "variance"]].es.pool("dl").calibration(0.09)
    assert given["coverage"].item() > 0.92


def test_rare_events_have_metafors_coverage():
    n = np.tile([40, 60], 8)
    table = pd.DataFrame({"n": n, "events": 1}).es.proportion()
    fit = table.es.pool("dl")
    # The truth is the fit's estimate, so that is set to the 4% that R drew from.
    drawn = OfEffects(fit._analysis)
    drawn.truth = drawn.predicted = np.array([np.log(4 / 96)])
    drawn._fitted = np.full(16, drawn.truth[0])
    found = simulation.coverage_of(drawn, np.array([0.25]), 4000, 0)
    assert_share(found.confidence[0], R["shares"][0], 2000)
    assert_share(found.prediction[0], R["shares"][1], 2000)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, by_t(3)),
        ({"level": 0.8}, by_t(3, 0.8)),
        ({"test": "knha"}, 0.95),
        ({"test": "fiducial"}, 0.95),
    ],
)
def test_each_review_is_fitted_by_the_fits_own_procedure(options, expected):
    found = precise(4).es.pool(**options).calibration([1.0], 4000).iloc[0]
    assert_share(found["coverage"], expected, 4000)
    assert_share(found["prediction_coverage"], expected, 4000)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: precise(3, x=[0, 1, 2]).es.regress("x"),
        lambda: precise(4, c=list("aabb"), effect=[0, 0.001, 1, 1.001]).es.pool(nested="c"),
        lambda: precise(3, study=range(3), arm1=list("BCC"), arm2=list("AAB")).es.network(),
        lambda: precise(3, g=list("aab")).es.subgroups("g", tau2="shared")["b"],
    ],
)
def test_models_with_one_degree_of_freedom_cover_as_cauchy_does(fit):
    assert_share(fit().calibration(1.0, 150)["coverage"].item(), by_t(1), 150)


def test_correlated_errors_are_drawn_as_correlated():
    matrix = 0.9 + 0.1 * np.eye(5)
    fit = precise(5, variance=1.0).es.pool("common", covariance=matrix, level=0.6)
    assert_share(fit.calibration(0, 200)["coverage"].item(), 0.6, 200)


@pytest.mark.parametrize(
    ("measure", "method"),
    [
        ("odds_ratio", "mh"),
        ("odds_ratio", "peto"),
        ("risk_ratio", "common"),
        ("risk_difference", "mh"),
        ("rate_ratio", "common"),
        ("rate_difference", "common"),
    ],
)
def test_with_many_events_a_common_effect_covers_unless_effects_vary(measure, method):
    size = "time" if "rate" in measure else "n"
    counts = {"events1": [300, 420, 150], "events2": [330, 450, 200]}
    table = pd.DataFrame(counts | {f"{size}1": 1000, f"{size}2": [1000, 1000, 1200]})
    found = table.es.effects(measure, reverse=True).es.pool(method).calibration([0, 0.05])
    assert "Counts were drawn" in found.notes[1]
    assert ("moved to fit" in found.notes[1]) == ("difference" in measure or "risk" in measure)
    assert_share(found["coverage"].iloc[0], 0.95, 2000)
    assert found["coverage"].iloc[1] < 0.65
    assert found["prediction_coverage"].isna().all()


@pytest.mark.parametrize("options", [{"measure": "risk_ratio"}, {}])
def test_a_networks_arms_are_drawn_and_stored(options):
    network = pdes.datasets.load("smoking").es.network(level=0.5, **options)
    found = pickle.loads(pickle.dumps(network)).calibration(0.3, 60)
    assert "Counts were drawn" in found.notes[1]
    assert_share(found["coverage"].item(), 0.5, 60)


def test_outcomes_and_accuracy_are_calibrated():
    rows = precise(24, study=np.arange(24) // 2, outcome=["a", "b"] * 12, variance=0.1)
    outcomes = rows.es.multivariate("study", "outcome", structure="diagonal", level=0.5)
    cells = {"tp": [40, 25, 70, 35], "fp": [13, 11, 28, 19], "fn": 12, "tn": [97, 60, 170, 41]}
    accuracy = pd.DataFrame(cells).es.diagnostic(level=0.5, test="t")
    for fit in (outcomes, accuracy):
        found = fit.calibration(0.3, 40).iloc[0]
        assert_share(found["coverage"], 0.45, 40)
        assert_share(found["prediction_coverage"], 0.45, 100)


def test_by_default_tau2_runs_over_its_interval_and_the_seed_fixes_the_result():
    fit = stroke().es.hedges().es.pool()
    table = fit.calibration(draws=200)
    assert list(table.columns) == ["coverage", "prediction_coverage"]
    assert_close(table.index[[0, -1]], fit.tau2_ci)
    assert table.index.name == "tau2"
    assert fit.calibration(table.index[2], 200).equals(table.iloc[2:3])
    assert not fit.calibration(draws=200, seed=1).equals(table)
    stored = pickle.loads(pickle.dumps(table))
    assert stored.equals(table)
    lines = {line.get_label(): line.get_data() for line in stored.plot().axes[0].lines}
    assert_close(lines["Confidence interval"], [table.index**0.5, 100 * table["coverage"]])
    assert_close(lines["Prediction interval"][1], 100 * table["prediction_coverage"])
    assert_close(lines["Estimated τ"][0], [fit.tau2**0.5] * 2)


def test_reviews_with_no_fit_are_counted_in_a_note():
    fit = pd.DataFrame({"events": [1, 0, 0], "n": 20}).es.proportion().es.pool("one_stage")
    assert "simulated reviews gave no interval" in fit.calibration(0, 50).notes[-1]


@pytest.mark.parametrize(
    "options",
    [{"tau2": -0.1}, {"tau2": []}, {"tau2": [np.nan]}, {"draws": 0}, {"draws": 2.5}, {"seed": -1}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        RATIOS.es.pool().calibration(**options)


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(pdes.InputError, match="at least 2 studies"):
        RATIOS.head(1).es.pool().calibration()
    with pytest.raises(pdes.InputError, match="before trim and fill"):
        RATIOS.es.pool().trim_and_fill().calibration()


def test_a_terminal_gets_a_progress_bar_and_a_log_does_not(monkeypatch, capsys):
    monkeypatch.setattr(simulation, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for is_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        RATIOS.es.pool().calibration(draws=10)
        assert ("Calibrating" in capsys.readouterr().err) == is_terminal


def test_a_plan_and_the_command_include_it(tmp_path, capsys):
    expected = RATIOS.es.pool().calibration(draws=100, seed=3)["coverage"].tolist()
    bcg().to_csv(path := tmp_path / "bcg.csv", index=False)
    flags = ["--measure", "risk_ratio", "--calibration", "--draws", "100", "--seed", "3", "--json"]
    assert main(["analyze", str(path), *flags]) == 0
    assert [
        row["coverage"] for row in json.loads(capsys.readouterr().out)["calibration"]
    ] == expected
    analysis = {"name": "A", "effects": {"measure": "risk_ratio"}}
    analysis["include"] = [{"calibration": {"draws": 100, "seed": 3}}]
    review = pickle.loads(pickle.dumps(pdes.run({"analyses": [analysis]}, tables={"t": bcg()})))
    review.report(tmp_path / "review.html")
    words = f"covered the truth from {min(expected):.0%} to {max(expected):.0%} of the time"
    assert words in (tmp_path / "review.html").read_text("utf-8")


COUNTS = pd.DataFrame(
    {"events1": [400, 30, 32, 28, 35, 31], "events2": [440, 36, 30, 35, 33, 29]}
    | {"n1": [2000, *[150] * 5], "n2": [2000, *[150] * 5], "study": list("abcdef")}
    | {"treat1": list("BBCCCB"), "treat2": list("AAAABA")}
)
RARE = pd.DataFrame(
    {"events1": [1, 1, 2, 1, 1, 1] * 5, "n1": 100, "events2": [4, 5, 3, 6, 4, 5] * 5, "n2": 100}
)


@pytest.mark.parametrize("model", ["pool", "network"])
@pytest.mark.parametrize("change", ["variance", "converted"])
def test_counts_that_do_not_give_the_fits_numbers_are_not_drawn(model, change):
    table = COUNTS.es.effects("hedges", convert=True)
    if change == "variance":
        table = COUNTS.es.odds_ratio().drop(columns="se").eval("variance = 10 * variance")
    bare = table[["study", "treat1", "treat2", "effect", "variance"]]
    ours, theirs = (
        getattr(t.es, model)(method="common").calibration(0.05, 40) for t in (table, bare)
    )
    assert ours.equals(theirs)


def test_rounding_does_not_hide_the_bias_of_rare_events():
    table = RARE.es.odds_ratio()
    exact, rounded = (
        t.es.pool().calibration(0)["coverage"].item() for t in (table, table.round(3))
    )
    assert exact < 0.9
    assert_share(rounded, exact, 1000)


def test_a_reversed_network_is_drawn_as_it_was_counted():
    table = COUNTS.assign(events1=4, n1=400, events2=20, n2=100)
    plain, mirrored = (
        table.es.risk_ratio(reverse=reverse).es.network(method="common").calibration(0, 60)
        for reverse in (False, True)
    )
    assert_close(mirrored["coverage"], plain["coverage"])


def test_a_network_keeps_the_double_zeros_that_its_fit_keeps():
    table = COUNTS.assign(events1=[0, 0, 1, 0, 1, 0], events2=[0, 1, 0, 0, 0, 0], n1=50, n2=50)
    notes = table.es.odds_ratio(double_zero="keep").es.network().calibration(0, 40).notes
    assert not any("no interval" in note for note in notes)


def test_subgroups_say_whose_calibration_they_include_and_a_plan_can_set_tau2():
    include = {"calibration": {"tau2": [0, 0.1], "draws": 20}}
    data = RATIOS.es.subgroups("allocation").to_dict(include=include)
    assert "A group's own interval may cover less" in data["calibration_notes"][-1]
    review = pdes.run({"analyses": [{"name": "A", "include": [include]}]}, tables={"t": bcg()})
    assert [row["tau2"] for row in review.to_dict()["analyses"][0]["calibration"]] == [0, 0.1]


def small_trials(count=80):
    rng, n = np.random.default_rng(1), 5
    groups = {"mean1": rng.normal(1.5, 0.6, count), "mean2": 0.0, "sd1": 1.0, "sd2": 1.0}
    return pd.DataFrame(groups | {"n1": n, "n2": n, "paper": np.arange(count) // 2})


@pytest.mark.parametrize(
    "fit",
    [
        lambda: small_trials().es.bonett(reverse=True).es.pool(),
        lambda: small_trials().es.hedges().es.pool(cluster="paper"),
        lambda: small_trials().es.hedges().es.pool(nested="paper", rho=0.3),
        lambda: small_trials().es.hedges().es.pool(shared_control="paper"),
        lambda: (
            pd.DataFrame({"r": np.linspace(0.2, 0.7, 60), "n": 15})
            .es.correlation(scale="raw")
            .es.pool()
        ),
    ],
)
def test_the_bias_of_small_studies_shows_and_is_cautioned_in_every_model(fit):
    fit = fit()
    assert fit.calibration(0.02, 60)["coverage"].item() < 0.8
    assert any("The bias to expect" in note for note in fit.notes)


def test_large_studies_cover_whichever_statistics_are_drawn():
    trials = small_trials(6).assign(n1=3000, n2=5000, sd2=2.0)
    correlations = pd.DataFrame({"r": [0.2, 0.5, 0.7], "n": 4000})
    for table in (trials.es.bonett(), correlations.es.correlation(scale="raw")):
        assert_share(table.es.pool("common").calibration(0)["coverage"].item(), 0.95, 2000)


def test_what_is_not_drawn_is_told():
    ratios = small_trials().es.variability_ratio(relative=False).es.pool()
    assert "shows no bias" in ratios.calibration(0, 10).notes[1]


def test_rows_that_stand_alone_keep_their_statistics_where_others_are_combined():
    table = small_trials().assign(paper=[0, *range(79)]).es.hedges()
    fit = table.es.pool(aggregate="paper", rho=0.5)
    ours, plain = (one.calibration(0.02, 500)["coverage"].item() for one in (fit, table.es.pool()))
    assert plain < 0.8
    assert_share(ours, plain, 250)
    assert any("The bias to expect" in note for note in fit.notes)


@pytest.mark.parametrize("columns", [{}, {"icc": 0.5, "cluster_size": 40, "n1": 200, "n2": 200}])
def test_a_network_is_not_given_the_bias_of_another_measure(columns):
    table = small_trials().assign(study=range(80), treatment1="B", treatment2="A", **columns)
    network = table.es.hedges(unbiased=bool(columns)).es.network(method="dl")
    assert network.calibration(0.3, 60)["coverage"].item() > 0.85


def simulated(measure, groups, truth, count=2000):
    """Return the coverage of a common effect, in reviews drawn participant by participant."""
    rng, table = np.random.default_rng(2), {"key": np.arange(count * 20) // 20}
    for side, (mean, sd, n) in zip("12", groups, strict=True):
        people = rng.normal(mean, sd, (count * 20, n))
        table |= {f"mean{side}": people.mean(1), f"sd{side}": people.std(1, ddof=1), f"n{side}": n}
    fits = pd.DataFrame(table).es.effects(measure).es.pool_by("key", method="common")
    return ((fits["ci_low"] < truth) & (truth < fits["ci_high"])).mean()


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("measure", "groups", "truth"),
    [
        ("mean_difference", [(12, 2, 3), (10, 2, 3)], 2),
        ("glass", [(10, 9, 30), (10, 3, 30)], 0),
        ("response_ratio", [(20, 4, 8), (10, 7, 8)], np.log(2)),
    ],
)
def test_groups_are_drawn_with_their_own_sds(measure, groups, truth, reverse):
    names = [name + side for side in "12" for name in ("mean", "sd", "n")]
    table = pd.DataFrame([np.ravel(groups)] * 20, columns=names)
    fit = table.es.effects(measure, reverse=reverse).es.pool("common")
    expected = simulated(measure, groups, truth)
    assert expected < 0.9
    assert_share(fit.calibration(0)["coverage"].item(), expected, 1000)


def test_correlations_near_one_and_the_bias_of_fishers_z():
    high = pd.DataFrame({"r": [0.991, 0.993, 0.995], "n": 2000}).es.correlation(scale="raw")
    assert_share(high.es.pool("common").calibration(0)["coverage"].item(), 0.95, 2000)
    many = pd.DataFrame({"r": [0.7] * 100, "n": 15}).es.correlation().es.pool("common")
    # Fisher's z has a bias of ρ/(2(n − 1)).
    shift = 0.7 / 28 / many.se
    expected = stats.norm.cdf(1.96 - shift) - stats.norm.cdf(-1.96 - shift)
    assert_share(many.calibration(0)["coverage"].item(), expected, 1000)


def test_a_network_of_small_studies_is_cautioned():
    table = small_trials().assign(study=range(80), treatment1="B", treatment2="A")
    for n, is_biased in ((5, True), (500, False)):
        notes = table.assign(n1=n, n2=n).es.network().notes
        assert any("The bias to expect" in note for note in notes) == is_biased


def test_a_cluster_trial_with_no_finite_effect_is_left_out_quietly():
    table = RARE.head(3).assign(events1=[0, 3, 2], icc=0.05, cluster_size=4)
    fit = table.es.odds_ratio(continuity=0).es.pool()
    assert len(fit.excluded) == 1
    assert fit.calibration(0, 50)["coverage"].item() > 0.8


def test_rows_that_may_share_an_sd_do_not_get_one_each():
    groups = {"mean1": 12.0, "sd1": 2.0, "n1": 20, "mean2": 10.0, "sd2": 2.0, "n2": 5}
    table = pd.DataFrame({"study": np.repeat(range(5), 3)} | groups).es.glass()
    found = table.es.pool("common", shared_control="study").calibration(0, 60)
    assert "true coverage is lower" in found.notes[1]
    assert_share(found["coverage"].item(), 0.95, 60)


def test_cluster_trials_are_not_drawn_or_advised_as_others_are():
    table = small_trials().assign(icc=0.02, cluster_size=2)
    assert "No option mends it" in " ".join(table.es.hedges().es.pool().notes)
    assert (
        "drawn as normal, with" in table.es.mean_difference().es.pool().calibration(0, 5).notes[1]
    )


@pytest.mark.parametrize("method", ["reml", "mh", "mh_random", "peto"])
def test_a_cluster_trial_is_drawn_at_its_effective_size(method):
    clustered = (2 * RARE).assign(cluster_size=11, icc=0.1)
    ours, plain = (t.es.odds_ratio().es.pool(method).calibration(0, 300) for t in (clustered, RARE))
    assert ours.notes == plain.notes
    assert_close(ours["coverage"], plain["coverage"])
