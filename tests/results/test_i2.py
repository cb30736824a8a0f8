"""I² by metafor's definition and by meta's."""

import json

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import DATA, assert_close, bcg, page_text

R = json.loads((DATA / "fiducial.json").read_text())


@pytest.mark.parametrize("case", R["i2"])
def test_both_have_rs_limits(case):
    table = pd.DataFrame({name: case[name] for name in ("effect", "variance")})
    fit, common = (table.es.pool(method, level=case["level"]) for method in ("reml", "common"))
    from_q = np.array([case["i2_from_q"], *case["i2_from_q_ci"]], dtype=float)
    assert_close(fit.i2_ci, case["i2_ci"], 1e-5)
    assert_close([fit.i2_from_q, *fit.i2_from_q_ci], from_q)
    assert_close([common.i2, *common.i2_ci], from_q)
    assert_close(fit.to_dict()["i2_ci"], case["i2_ci"], 1e-5)


def test_a_network_has_netmetas():
    network = pdes.datasets.load("smoking").es.network()
    assert_close([network.i2_from_q, *network.i2_from_q_ci], R["network"]["i2_from_q"])


def test_a_regression_has_those_of_its_residuals():
    model = bcg().es.risk_ratio().es.regress("latitude", method="dl")
    assert_close([model.i2_from_q] * 2, [model.i2, 100 * (1 - 11 / model.qe)])
    assert model.i2_ci[0] < model.i2 < model.i2_ci[1]


def test_one_study_has_neither():
    fit = bcg().head(1).es.risk_ratio().es.pool()
    assert np.isnan([*fit.i2_ci, fit.i2_from_q, *fit.i2_from_q_ci]).all()


def test_summaries_and_reports_say_which():
    random, common = (bcg().es.risk_ratio().es.pool(method) for method in ("reml", "common"))
    assert "92.2% (95% CI 81.9 to 97.7), from tau² as in metafor" in str(random)
    assert "92.1% (95% CI 88.3 to 94.7), by the formula of RevMan" in str(random)
    assert "I² = 92% (from τ²)" in page_text(random)
    assert "I² = 92% (from Q)" in page_text(common)
    assert "metafor" not in str(common)


def test_a_group_that_shares_its_model_says_whose_each_is():
    groups = bcg().es.risk_ratio().es.subgroups("allocation", method="common", tau2="shared")
    group = groups["alternate"]
    assert_close(group.i2_from_q, 100 * (1 - 1 / group.q))
    assert "within all the groups" in str(group)
    assert f"I² from Q {group.i2_from_q:.1f}%" in " ".join(str(group).split())


def test_a_row_with_nearly_all_the_weight_costs_no_digits():
    table = pd.DataFrame({"yi": [0.05, 0.6, 0.2, 0.9, 0.7], "x": [1, 2, 3, 5, 4]})
    near, far = (table.assign(vi=[v, 0.1, 0.12, 0.15, 0.2]).es.regress("x") for v in (1e-6, 1e-10))
    assert_close(far.i2_ci, near.i2_ci, 1e-4)
