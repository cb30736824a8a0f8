"""A methods paragraph claims nothing that was not done."""

import numpy as np
import pandas as pd

from tests.reference import noted, page_text

PAIRS = pd.DataFrame({"study": np.repeat(list("abcdef"), 2), "id": range(12), "vi": 0.04})
PAIRS = PAIRS.assign(yi=np.sin(np.arange(12)), outcome=["u", "v"] * 6)
COUNTS = pd.DataFrame({"events1": [0, 45, 5, 9], "n1": 50, "events2": [3, 30, 8, 4], "n2": 50})


def methods(result):
    return page_text(result).partition("The columns read were")[2]


def test_a_correlation_is_claimed_only_where_rows_had_it():
    assert "correlate at 0.6" in methods(PAIRS.es.pool(nested="study", rho=0.6))
    text = methods(PAIRS.es.pool(nested=["study", "id"], rho=0.6))
    assert "correlate" not in text
    assert "taken as independent" in text


def test_several_outcomes_claim_no_i2_and_no_slopes():
    table = pd.concat([COUNTS] * 3, ignore_index=True).join(PAIRS[["study", "outcome"]])
    text = methods(table.es.odds_ratio().es.multivariate("study", "outcome", rho=0.3))
    assert "I²" not in text
    assert "slopes" not in text
    assert "back-transformed" in text


def test_a_formula_is_claimed_only_for_the_rows_that_had_it():
    text = methods(COUNTS.es.effects("hedges", convert=True).es.pool())
    assert "large-sample formula" not in text
    means = pd.DataFrame({"mean1": [5, 6], "sd1": 2, "n1": 20, "mean2": 4, "sd2": 2, "n2": 20})
    both = pd.concat([COUNTS, means], ignore_index=True).es.effects("hedges", convert=True)
    assert "In 2 rows, variances came from the large-sample formula" in methods(both.es.pool())


def test_a_one_stage_model_says_that_it_made_no_correction():
    assert noted(COUNTS.es.odds_ratio().es.pool("one_stage"), "no continuity correction")
    assert not noted(COUNTS[1:].es.odds_ratio().es.pool("one_stage"), "continuity")


def test_models_of_counts_say_what_they_did_with_a_cluster_trial():
    effects = COUNTS.assign(cluster_size=[1, 10, 1, 1], icc=0.1).es.effects()
    assert "divided by its design effect" in methods(effects.es.pool("mh"))
    assert "In 1 row, a normal likelihood" in methods(effects.es.pool("one_stage"))
    assert "design effect" not in methods(COUNTS.es.effects().es.pool("mh"))
