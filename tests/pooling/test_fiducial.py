"""The fiducial interval, against R's integrals and its own limits."""

import json
import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pdes
from pdes._columns.inputs.revman_settings import ANALYSIS
from tests.files.test_revman import revman_5
from tests.reference import DATA, assert_close, bcg, page_text, read_noting

R = json.loads((DATA / "fiducial.json").read_text())
LIMITS = ["ci_low", "ci_high", "p_value", "pi_low", "pi_high"]
RATIOS = bcg().es.risk_ratio()


def table_of(effect, variance, **columns):
    return pd.DataFrame({"effect": effect, "variance": variance} | columns)


def assert_limits(frame, expected, names=LIMITS):
    assert_close(frame[names].to_numpy(), pd.DataFrame(expected["rows"])[names].to_numpy(), 1e-6)


@pytest.mark.parametrize("case", R["pooled"])
def test_every_way_to_pool_has_rs_limits(case):
    table = table_of(case["effect"], case["variance"], g=1)
    options = {"test": "fiducial", "level": case["level"]}
    lazy = dd.from_pandas(table, npartitions=2).es.pool_by("g", **options)
    assert_limits(table.es.pool(**options).to_frame(), case)
    assert_limits(table.es.pool("dl", **options).to_frame(), case)
    assert_limits(table.es.pool_by("g", **options), case)
    assert_limits(table.es.subgroups("g", **options).to_frame(), case)
    assert_limits(lazy.compute(scheduler="sync"), case)


def test_a_regression_has_rs_limits_and_joint_test():
    model = RATIOS.es.regress("allocation", test="fiducial")
    assert_limits(model.coefficients, R["regression"], LIMITS[:3])
    at_reference = model.predict(pd.DataFrame({"allocation": ["alternate", None]}))
    first = R["regression"]["rows"][0]
    assert_close(at_reference.loc[0, LIMITS[3:]].tolist(), [first[name] for name in LIMITS[3:]])
    assert at_reference.loc[1, LIMITS[3:]].isna().all()
    groups = RATIOS.es.subgroups("allocation", test="fiducial", tau2="shared")
    assert_close([groups["alternate"].pi_low], [first["pi_low"]])
    joint = [model.qm_p_value, model.test("allocation").p_value, groups.p_value]
    assert_close(joint, [R["regression"]["joint_p"]] * 3)
    assert "QM" not in str(model)


def test_one_coefficients_joint_test_is_its_own():
    model = RATIOS.es.regress("year", test="fiducial")
    assert_close(model.qm_p_value, model.coefficients.loc["year", "p_value"], 1e-9)


def test_correlated_errors_and_a_network_have_rs_limits():
    matrix = np.array(R["correlated"]["covariance"])
    assert_limits(RATIOS.es.pool(test="fiducial", covariance=matrix).to_frame(), R["correlated"])
    network = pdes.datasets.load("smoking").es.network(test="fiducial")
    assert_limits(pickle.loads(pickle.dumps(network)).estimates, R["network"])
    assert_close(network.league("ci_low").to_numpy(), -network.league("ci_high").to_numpy().T)


@pytest.mark.parametrize("test", ["z", "t", "knha", "knha_bounded", "fiducial"])
def test_a_network_of_two_treatments_is_the_pooled_fit(test):
    pairs = RATIOS[["study", "effect", "variance"]].assign(arm1="vaccine", arm2="control")
    names = LIMITS if test != "z" else LIMITS[:3]
    expected = RATIOS.es.pool(test=test).to_frame()[["se", *names]].to_numpy()
    assert_close(pairs.es.network(test=test).estimates[["se", *names]].to_numpy(), expected, 1e-5)


@pytest.mark.parametrize("k", [2, 3, 12, 400])
def test_with_no_sampling_error_it_is_students_t(k):
    effect = np.random.default_rng(k).normal(0.2, 1, k)
    fit, student = table_of(effect, 1e-12).es.pool(test="fiducial"), stats.ttest_1samp(effect, 0)
    assert_close([fit.ci_low, fit.ci_high], list(student.confidence_interval()))
    assert fit.p_value == pytest.approx(student.pvalue, rel=1e-5)
    assert_close(fit.pi_high - effect.mean(), (fit.ci_high - effect.mean()) * np.sqrt(k + 1))


def test_with_no_sampling_error_a_joint_test_is_f():
    effect, a, b = np.random.default_rng(1).normal(size=(3, 9))
    model = table_of(effect, 1e-12, a=a, b=b).es.regress(["a", "b"], test="fiducial")
    assert_close(model.qm_p_value, sm.OLS(effect, sm.add_constant(np.c_[a, b])).fit().f_pvalue)


@pytest.mark.parametrize("effect", [[0.3], [0.3, 0.3, 0.3]])
def test_where_tau2_can_only_be_zero_it_is_z(effect):
    table = table_of(effect, 0.04, g=1)
    expected = table.es.pool().to_frame()[LIMITS].to_numpy()
    for frame in (
        table.es.pool(test="fiducial").to_frame(),
        table.es.pool_by("g", test="fiducial"),
    ):
        assert_close(frame[LIMITS].to_numpy(), expected)


def test_the_estimate_and_tau2_stay_those_of_the_method():
    names = ["estimate", "se", "tau2", "i2", "q"]
    for method in ("reml", "pm", "mh_random"):
        ours, by_z = (RATIOS.es.pool(method, test=test).to_frame() for test in ("fiducial", "z"))
        assert_close(ours[names].to_numpy(), by_z[names].to_numpy(), 1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([1e-6, 1, 1e6]))
def test_units_signs_order_and_company_change_nothing(seed, unit):
    rng = np.random.default_rng(seed)
    variance = np.exp(rng.normal(-3, 3, 30))
    table = table_of(rng.normal(0.2, np.sqrt(variance + 0.1)), variance, g=rng.integers(4, size=30))
    mirrored = table_of(-unit * table["effect"], unit**2 * variance, g=table["g"])[::-1]
    together = mirrored.es.pool_by("g", test="fiducial")
    for group, rows in table.groupby("g"):
        fit, other = rows.es.pool(test="fiducial"), together.loc[group]
        expected = [-fit.ci_high, -fit.ci_low, -fit.pi_high, -fit.pi_low, fit.p_value]
        found = [*(other[["ci_low", "ci_high", "pi_low", "pi_high"]] / unit), other["p_value"]]
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-8, nan_ok=True)


def test_what_is_built_on_the_fit_averages_too():
    fit = RATIOS.es.pool(test="fiducial")
    rest = RATIOS[1:].es.pool(test="fiducial")
    assert_close(fit.leave_one_out()["ci_low"].iloc[0], rest.ci_low)
    assert_close(fit.cumulative()["pi_high"].iloc[-1], fit.pi_high)
    assert "Iyer" in page_text(fit)
    # A study with no information is predicted as a new one is.
    vague = pd.concat([table_of(RATIOS["effect"], RATIOS["variance"]), table_of([0.0], [1e9])])
    fit = vague.es.pool(test="fiducial")
    assert_close(
        fit.blup().iloc[-1][["ci_low", "ci_high"]].tolist(), [fit.pi_low, fit.pi_high], 1e-4
    )


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": "common"}, "has none"),
        ({"method": "mh"}, "has none"),
        ({"method": "one_stage"}, "known variances"),
        ({"nested": "allocation"}, "several variances"),
        ({"crossed": "allocation"}, "several variances"),
        ({"cluster": "allocation"}, "its own t test"),
    ],
)
def test_it_is_refused_where_it_is_not_defined(options, reason):
    with pytest.raises(ValueError, match=f"fiducial.*{reason}"):
        bcg().es.odds_ratio().es.pool(test="fiducial", **options)


def test_it_is_refused_for_several_outcomes_and_for_accuracy():
    with pytest.raises(ValueError, match="several variances"):
        RATIOS.es.multivariate("study", "allocation", test="fiducial")
    with pytest.raises(ValueError, match="not defined for the bivariate"):
        pd.DataFrame({"tp": [5, 6], "fp": 2, "fn": 3, "tn": 9}).es.diagnostic(test="fiducial")


def test_a_mixture_that_is_all_but_a_step_has_its_quantiles():
    variance = np.tile([1e-5, *[0.1] * 39], 1500)
    effect = np.random.default_rng(1).normal(0, np.sqrt(variance + 0.01))
    pooled = table_of(effect, variance, g=np.arange(60000) // 40).es.pool_by("g", test="fiducial")
    assert ((pooled["ci_low"] < 0) & (pooled["ci_high"] > 0)).mean() > 0.9


def test_where_a_line_is_known_exactly_a_new_study_still_varies():
    model = RATIOS.es.regress("latitude", intercept=False, test="fiducial")
    at_zero, near = (
        row for _, row in model.predict(pd.DataFrame({"latitude": [0, 1e-9]})).iterrows()
    )
    assert at_zero["ci_low"] == at_zero["ci_high"] == 0
    assert_close(at_zero["pi_high"], near["pi_high"])


def test_a_revman_export_keeps_its_own_method(tmp_path):
    text = revman_5().getvalue()
    (path := tmp_path / "export.csv").write_bytes(text.replace(b"OR,Fixed", b"OR,Random"))
    export = read_noting(path)[0]
    rows = export[export[ANALYSIS].str.contains("Deaths")]
    table = rows.dropna(axis="columns", how="all").es.effects()
    by_z, fiducial = (table.es.pool(test=test) for test in ("z", "fiducial"))
    assert (fiducial.method, fiducial.estimate) == ("mh_random", by_z.estimate)
