"""The test between subgroups. Expected p-values are those of metafor's rma(mods = ~g)."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

from tests.reference import DATA, assert_close, bcg, noted, page_text

R = json.loads((DATA / "subgroups.json").read_text())


def test_with_knapp_hartung_it_is_the_regressions():
    table = pd.DataFrame(R["alike"]["table"])
    assert_close(table.es.subgroups("g", test="knha").p_value, R["alike"]["knha"])
    assert_close(table.es.subgroups("g").p_value, R["alike"]["z"])


def test_a_group_of_one_study_borrows_the_others_tau2():
    groups = pd.DataFrame(R["one_study"]["table"]).es.subgroups("g")
    assert_close(groups.p_value, R["one_study"]["z"])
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
