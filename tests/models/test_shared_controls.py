"""The covariance of rows with one control, against simulation and metafor's `vcalc`."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from tests.reference import DATA, assert_close, noted, page_text

R = json.loads((DATA / "dependence.json").read_text())
RUNS, SIZES = 10_000, np.array([80, 50, 60])
MEANS = pd.DataFrame(
    {"study": list("AABBC"), "mean1": [5.1, 5.8, 6, 7, 5], "n1": [20, 30, 20, 25, 9]}
)
MEANS = MEANS.assign(sd1=[1, 1.5, 2, 1, 2], mean2=[4, 4, 5, 5, 4.5], sd2=3, n2=20)
COUNTS = pd.DataFrame({"study": list("AABBC"), "events1": [40, 45, 7, 0, 9], "n1": 50})
COUNTS = COUNTS.assign(events2=[3, 3, 12, 12, 5], n2=50)


def matrix(effects, **options):
    return effects.es.covariance("study", shared_control=True, **options).toarray()


def trials(arms):
    """Return two rows a simulated trial, from each statistic's value in its three arms."""
    arms = arms | {"n": np.tile(SIZES, (RUNS, 1))}
    table = pd.DataFrame({f"{role}1": values[:, :2].ravel() for role, values in arms.items()})
    table = table.assign(**{f"{role}2": values[:, 2].repeat(2) for role, values in arms.items()})
    return table.assign(study=np.arange(RUNS).repeat(2))


def unequal_sds():
    rng, sd = np.random.default_rng(0), np.array([1, 1.5, 3])
    sds = sd * np.sqrt(rng.chisquare(SIZES - 1, (RUNS, 3)) / (SIZES - 1))
    return trials({"mean": rng.normal([12, 13, 10], sd / np.sqrt(SIZES), (RUNS, 3)), "sd": sds})


def before_and_after():
    rng, arms = np.random.default_rng(1), []
    for size, gain in zip(SIZES, (1.0, 1.5, 0.5), strict=True):
        pre = rng.normal(10, 2, (RUNS, size))
        post = 10 + gain + 0.6 * (pre - 10) + rng.normal(0, 1.6, (RUNS, size))
        times = {"pre": pre, "post": post, "change": post - pre}
        arm = {f"mean_{time}": times[time].mean(axis=1) for time in ("pre", "post")}
        arms.append(arm | {f"sd_{time}": x.std(axis=1, ddof=1) for time, x in times.items()})
    return trials({role: np.column_stack([arm[role] for arm in arms]) for role in arms[0]})


def counts():
    return trials({"events": np.random.default_rng(2).binomial(SIZES, [0.5, 0.6, 0.2], (RUNS, 3))})


@pytest.mark.parametrize(
    ("table", "measure", "options"),
    [
        (unequal_sds, "welch_e", {}),
        (unequal_sds, "bonett", {}),
        (counts, "hedges", {"convert": True}),
        *(
            (before_and_after, "controlled_change", {"standardizer": standardizer})
            for standardizer in ("none", "pooled", "separate", "change")
        ),
    ],
)
def test_the_covariance_is_that_of_simulated_trials(table, measure, options):
    effects = table().es.effects(measure, **options)
    stated = effects.es.covariance("study", shared_control=True).diagonal(1)[::2].mean()
    simulated = np.cov(effects["effect"].to_numpy().reshape(-1, 2).T)[0, 1]
    # The simulation's own error is about 2.5%.
    assert stated == pytest.approx(simulated, rel=0.07)


def test_an_assumed_correlation_and_final_values_are_read_from_the_rows():
    final = MEANS.rename(
        columns=lambda name: name.replace("mean", "mean_post").replace("sd", "sd_post")
    )
    assert_close(matrix(final.es.effects("mean_difference"))[0, 1], 9 / 20)
    both = final.assign(mean_pre1=4, mean_pre2=4, sd_pre1=3, sd_pre2=3)
    assert_close(matrix(both.es.effects("mean_difference", r=0.75))[0, 1], 2 * 9 * 0.25 / 20)


def two_outcomes():
    table = pd.DataFrame(R["arms"]["table"]).assign(study="A", sd1=2, sd2=2)
    return table.assign(mean1=[5, 6, 7, 15, 16, 17], mean2=[4] * 3 + [14] * 3).es.mean_difference()


def test_rows_that_differ_in_treatment_and_outcome_share_only_the_control():
    effects, order = two_outcomes(), [4, 0, 2, 5, 1, 3]
    expected = np.array(R["arms"]["covariance"])
    assert_close(matrix(effects, rho=0.7), expected)
    assert_close(matrix(effects.iloc[order], rho=0.7), expected[np.ix_(order, order)])


def test_unnamed_treatments_get_an_average_that_is_a_covariance_and_a_note():
    effects = two_outcomes().drop(columns="arm")
    with pytest.warns(UserWarning, match="a column 'arm'"):
        assert np.linalg.eigvalsh(matrix(effects, rho=0.95))[0] > 0
    assert noted(effects.es.pool("common", shared_control="study", rho=0.7), "a column 'arm'")


@pytest.mark.parametrize("statistics", [{"t": [2.1, 2.5]}, {"events1": [3, 9], "events2": 5}])
def test_two_outcomes_with_like_control_data_correlate_at_rho(statistics):
    table = pd.DataFrame({"study": "A", "outcome": ["pain", "sleep"], "n1": 20, "n2": 20})
    effects = table.assign(**statistics).es.effects()
    with pytest.warns(UserWarning, match="none share a control"):
        v = matrix(effects, rho=0.8)
    assert_close(v[0, 1] / np.sqrt(v[0, 0] * v[1, 1]), 0.8)
    with pytest.warns(UserWarning, match="none share a control"):
        assert noted(effects.es.pool("common", shared_control="study"), "different outcomes")


@pytest.mark.parametrize("first", [lambda table: table, lambda table: table.es.complete()])
def test_an_sd_from_a_test_does_not_part_the_rows_of_a_control(first):
    table = MEANS.assign(t=[1.2, None, 2, 3, None])
    table.loc[table["t"].notna(), ["sd1", "sd2"]] = np.nan
    effects = first(table).es.effects()
    g, size = effects["effect"], table["n1"] + 20
    # Gleser and Olkin's, with the control's part of each pooled variance.
    expected = [1 / 20 + 10 * g[i] * g[i + 1] / (size[i] * size[i + 1]) for i in (0, 2)]
    assert_close(matrix(effects).diagonal(1)[::2], expected)


@pytest.mark.parametrize("rows", [[1], [0, 1], [0, 3, 4]])
@pytest.mark.parametrize("method", ["hedges", "mean_difference", "response_ratio", "welch_e"])
def test_swapping_the_groups_and_reversing_changes_nothing(method, rows):
    table, first = MEANS.astype({"sd2": float}), ["mean1", "sd1", "n1"]
    second = ["mean2", "sd2", "n2"]
    table.loc[rows, first + second] = table.loc[rows, second + first].to_numpy()
    swapped = getattr(table.assign(flip=table.index.isin(rows)).es, method)(reverse="flip")
    assert_close(matrix(swapped), matrix(getattr(MEANS.es, method)()))


@pytest.mark.parametrize(
    ("table", "method"),
    [
        *((MEANS, method) for method in ("hedges", "mean_difference", "response_ratio")),
        *((COUNTS, method) for method in ("odds_ratio", "risk_ratio", "risk_difference")),
    ],
)
@pytest.mark.parametrize("sign", [1, [1, -1, -1, -1, 1]])
def test_stored_effects_get_the_covariance_of_the_measure_that_gives_them(table, method, sign):
    effects = getattr(table.assign(flip=np.less(sign, 0)).es, method)(reverse="flip")
    stored = table.assign(yi=effects["effect"].round(4), vi=effects["variance"].round(6))
    assert_close(matrix(stored), matrix(effects), 1e-4)
    assert noted(stored.es.pool(shared_control="study"), "that measure's covariance was used")


def test_percentages_and_a_csv_file_give_the_covariance_of_the_counts():
    shares = COUNTS.assign(percent1=2 * COUNTS["events1"], percent2=2 * COUNTS["events2"])
    effects = shares.drop(columns=["events1", "events2"]).es.effects("odds_ratio")
    saved = pd.read_csv(io.StringIO(effects.to_csv(index=False)))
    assert_close(matrix(saved), matrix(COUNTS.es.odds_ratio()))


def test_an_approximation_is_in_the_notes_the_json_and_the_methods():
    given = MEANS.assign(yi=[0.9, 0.1, 0.3, 0.2, 0.8], vi=0.3)
    fit = given.es.pool(shared_control="study")
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        assert any("approximated from the groups' sizes" in n for n in result.to_dict()["notes"])
        assert "had an approximate covariance" in page_text(result)


def test_the_methods_claim_no_control_that_is_not_shared():
    with pytest.warns(UserWarning, match="none share a control"):
        fit = MEANS.assign(mean2=range(5)).es.hedges().es.pool(shared_control="study")
    assert noted(fit, "none share a control")
    assert "No rows shared a control group" in page_text(fit)
