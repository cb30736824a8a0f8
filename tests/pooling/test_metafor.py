import pandas as pd
import pytest

from tests.reference import (
    DATA,
    METAFOR,
    assert_close,
    assert_matches,
    effects_of,
    metafor_cases,
    options_of,
)


def test_at_least_ten_data_sets_are_compared():
    assert len({case["data"] for case in METAFOR["pool"]}) >= 10


@metafor_cases("pool")
def test_pool(case):
    table = effects_of(case)
    fit, expected = table.es.pool(**options_of(case)), dict(case["expected"])
    if "weights" in expected:
        assert_close(fit.weights[fit.weights > 0], expected.pop("weights"))
        assert_close(fit.tau2_ci, expected.pop("tau2_ci"))
    assert_matches(fit, expected)
    assert_matches(table.assign(key=1).es.pool_by("key", **options_of(case)).iloc[0], expected)


@metafor_cases("mh")
def test_mantel_haenszel(case):
    table = effects_of(case)
    fit = table.es.pool(method="mh")
    assert_matches(fit, case["expected"])
    assert_close(fit.weights, case["weights"])
    used = ~table.index.isin(fit.excluded.index)
    assert_close(fit.leave_one_out()["estimate"], pd.Series(case["leave_one_out"])[used])
    assert_matches(table.assign(key=1).es.pool_by("key", method="mh").iloc[0], case["expected"])


@metafor_cases("sensitivity")
def test_leave_one_out_and_influence(case):
    fit = effects_of(case).es.pool(test=case["test"])
    assert_matches(fit.leave_one_out(), case["leave_one_out"])
    assert_matches(fit.influence(), case["influence"])


@metafor_cases("cumulative")
def test_cumulative(case):
    found = effects_of(case).es.pool().cumulative("year")
    assert_matches(found.iloc[1:], {name: values[1:] for name, values in case["expected"].items()})
    assert found["estimate"].iloc[0] == pytest.approx(case["expected"]["estimate"][0])


@metafor_cases("bias")
def test_small_study_effects(case):
    fit = effects_of(case).es.pool()
    for name in ("egger", "begg"):
        test = getattr(fit, name)()
        assert_close([test.statistic, test.p_value], case[name])
    filled = fit.trim_and_fill()
    assert filled.k_filled == case["k_filled"]
    assert_matches(filled, case["filled"])


@metafor_cases("subgroups")
def test_subgroups(case):
    groups = effects_of(case).es.subgroups(case["column"])
    assert list(groups) == list(case["groups"])
    for name, expected in case["groups"].items():
        assert_matches(groups[name], expected)
    assert_close([groups.q_between, groups.p_value], [case["q_between"], case["p_value"]])


@metafor_cases("regress")
def test_regression(case):
    table = effects_of(case)
    fit = table.es.regress(formula=case["formula"], **options_of(case))
    assert_matches(fit, case["expected"])
    assert_matches(fit.coefficients, case["coefficients"])
    assert_matches(fit.predict(table.drop(fit.excluded.index).head(3)), case["predicted"])
    assert_close(fit.statsmodels.bse, case["coefficients"]["se"])


@metafor_cases("multilevel")
def test_multilevel(case):
    fit = effects_of(case).es.multilevel(case["cluster"])
    assert_close([fit.tau2_between, fit.tau2_within], case["components"], 1e-4)
    assert_matches(fit, case["expected"])
    assert_close(fit.weights / 100, pd.Series(case["weights"]) / 100)


@metafor_cases("robust")
def test_cluster_robust_inference(case):
    table = effects_of(case)
    if not case["formula"]:
        assert_matches(table.es.pool(cluster=case["cluster"]), case["coefficients"])
        return
    fit = table.es.regress(formula=case["formula"], cluster=case["cluster"])
    if "deltype" in case["formula"]:
        # Its reference level comes from one study.
        assert table.groupby("deltype")["study"].nunique().iloc[0] == 1
        assert withheld_errors("year", fit, case["coefficients"]) == [True, False, True, True]
        return
    assert_matches(fit.coefficients, case["coefficients"])
    assert_close([fit.qm, fit.qm_p_value], case["qm"])


def withheld_errors(term, fit, expected):
    """clubSandwich leaves out the error of a cluster that alone determines a coefficient."""
    table = fit.coefficients
    assert_close(table["estimate"], expected["estimate"])
    at = table.index.get_loc(term)
    assert_matches(table.iloc[[at]], {name: values[at] for name, values in expected.items()})
    assert any("one cluster" in note.lower() for note in fit.notes)
    return table["se"].isna().tolist()


def test_cluster_robust_inference_with_large_clusters():
    table = pd.read_csv(DATA / "large_clusters.csv")
    fit = table.es.regress(["x", "own"], method="dl", cluster="cluster")
    assert withheld_errors("x", fit, METAFOR["large_clusters"]) == [False, False, True]
    assert_close(fit.coefficients["se"].iloc[0], METAFOR["large_clusters"]["se"][0])
