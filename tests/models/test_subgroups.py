"""The test between subgroups. Expected p-values are those of metafor's rma(mods = ~g)."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tests.reference import assert_close, bcg, noted, page_text


def test_with_knapp_hartung_it_is_the_regressions():
    table = pd.DataFrame(
        {"yi": [0.2, 0.22, 0.3, 0.31], "vi": [0.09, 0.1, 0.12, 0.1], "g": list("aabb")}
    )
    assert round(table.es.subgroups("g", test="knha").p_value, 3) == 0.014
    assert round(table.es.subgroups("g").p_value, 2) == 0.76


def test_a_group_of_one_study_borrows_the_others_tau2():
    table = pd.DataFrame(
        {"yi": [-0.5, 0.6, 0, 0.9, -0.4, 0.3, 0.7], "vi": 0.01, "g": list("aaaaaab")}
    )
    groups = table.es.subgroups("g")
    assert round(groups.p_value, 3) == 0.358
    assert noted(groups, "from a regression")


@pytest.mark.parametrize("test", ["z", "knha", "t"])
def test_a_shared_tau2_is_the_regression_on_the_groups(test):
    table = bcg().es.risk_ratio()
    groups = table.es.subgroups("allocation", tau2="shared", test=test)
    model = table.es.regress("allocation", test=test)
    means = model.predict(pd.DataFrame({"allocation": list(groups)}))
    assert_close([groups.q_between, groups.p_value], [model.qm, model.qm_p_value])
    columns = ["estimate", "se", "ci_low", "pi_high"]
    assert_close(groups.to_frame()[columns], means[columns])
    assert_close(groups.to_frame()["tau2"], [model.tau2] * 3)
    assert "with a shared τ²" in page_text(pickle.loads(pickle.dumps(groups)))


def test_it_holds_its_level_with_two_studies_a_group():
    rng, runs, rejected = np.random.default_rng(11), 600, 0
    for _ in range(runs):
        variance = rng.uniform(0.02, 0.1, 4)
        table = {"yi": rng.normal(0, np.sqrt(variance + 0.05)), "vi": variance, "g": list("aabb")}
        rejected += pd.DataFrame(table).es.subgroups("g", method="dl", test="knha").p_value < 0.05
    # Three standard errors of the simulation.
    assert rejected / runs == pytest.approx(0.05, abs=0.027)
