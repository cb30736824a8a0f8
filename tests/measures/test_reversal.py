"""Reversing rows is swapping their arms, wherever the table has been since."""

import io

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdes
from tests.reference import assert_close, bcg, stroke

ON_MEANS = ["hedges", "welch_e", "bonett", "mean_difference", "response_ratio"]
ON_COUNTS = ["odds_ratio", "risk_ratio", "risk_difference"]
METHODS = ["reml", "ml", "dl", "pm", "sj", "he", "common"]
CASES = [(m, method) for m in ON_MEANS + ON_COUNTS for method in METHODS]
CASES += [(m, method) for m in ON_COUNTS for method in ("mh", "mh_random")] * 4
SHOWN = ["estimate", "se", "tau2", "q", "k"]


def trials(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"id": range(8), "flip": rng.random(8) < 0.5, "review": 1})
    for side in "12":
        table[f"n{side}"] = size = rng.integers(4, 15, 8)
        table[f"events{side}"] = np.r_[2, rng.binomial(size, rng.choice([0.03, 0.4, 1], 8))[1:]]
        table[f"mean{side}"], table[f"sd{side}"] = rng.uniform(1, 3, (2, 8))
    return table


def swapped(table):
    other = table.rename(columns=lambda name: name.translate(str.maketrans("12", "21")))
    return table.mask(table["flip"], other[table.columns], axis=0)


def pooled(effects, trip, method):
    if trip == "merge":
        effects = effects.merge(pd.DataFrame({"id": range(8), "year": 2000}))
    if trip == "csv":
        effects = pd.read_csv(io.StringIO(effects.to_csv(index=False)))
    return effects.es.pool(method).to_frame()[SHOWN]


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.sampled_from(CASES), st.sampled_from(["none", "merge", "csv"]))
def test_in_pandas(seed, case, trip):
    (measure, method), table = case, trials(seed)
    expected = getattr(swapped(table).es, measure)().es.pool(method).to_frame()[SHOWN]
    assert_close(pooled(getattr(table.es, measure)(reverse="flip"), trip, method), expected, 1e-9)


@pytest.mark.parametrize(
    ("measure", "method"), [("hedges", "reml"), *((measure, "mh") for measure in ON_COUNTS)]
)
def test_on_dask(measure, method):
    table = trials(3)
    lazy = getattr(dd.from_pandas(table, npartitions=3).es, measure)(reverse="flip")
    expected = getattr(swapped(table).es, measure)().es.pool(method).to_frame()[SHOWN]
    assert_close(lazy.es.pool_by("review", method=method).compute()[SHOWN], expected, 1e-9)


def test_mantel_haenszel_needs_only_the_counts():
    expected = bcg().es.odds_ratio().es.pool("mh").estimate
    assert_close(bcg().es.pool("mh").estimate, expected)


def test_trials_with_no_events_have_no_risk_difference():
    table = pd.DataFrame({"events1": 0, "n1": [10, 20, 15], "events2": 0, "n2": [40, 60, 50]})
    assert table.es.risk_difference().es.pool().estimate == 0


def test_flags_in_place_of_their_columns_name_are_refused():
    with pytest.raises(pdes.InputError, match="a column's name"):
        stroke().es.hedges(reverse=stroke()["n1"] > 50)
