"""Rows that a step sets aside, keys of any dtype, and results that rounding must not decide."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pdes
from tests.reference import bcg, stroke, two_groups


def test_a_row_with_no_variance_is_left_out_with_its_reason():
    table = two_groups((1, 0, 9, 2, 0, 9), (1, 1, 9, 2, 1, 9), (3, 1, 9, 2, 1, 9))
    fit = table.es.mean_difference().es.pool()
    assert fit.k == 2
    assert "variance is zero" in fit.excluded["reason"][0]


def test_a_row_that_was_set_aside_does_not_stop_mantel_haenszel():
    table = bcg()
    table.loc[0, "events1"] = 999
    fit = table.es.odds_ratio(errors="coerce").es.pool("mh")
    assert fit.estimate == pytest.approx(bcg().drop(0).es.odds_ratio().es.pool("mh").estimate)
    assert "more than" in fit.excluded["reason"][0]


@pytest.mark.parametrize(
    "keys",
    [
        pd.Series([0.0, -0.0, np.nan] * 3),
        pd.Series(["a", "a", None] * 3, dtype="category"),
        pd.Series(
            pd.arrays.ArrowExtensionArray(pa.array(["a", "a", None] * 3).dictionary_encode())
        ),
    ],
)
def test_groups_are_the_same_for_every_dtype_of_key(keys):
    table = stroke().es.hedges().assign(key=keys)
    assert table.es.pool_by("key")["k"].tolist() == [6, 3]
    if keys.dtype == float:
        assert dd.from_pandas(table, npartitions=4).es.pool_by("key").compute()["k"].tolist() == [
            6,
            3,
        ]


def test_trim_and_fill_does_not_depend_on_rounding():
    table = pd.DataFrame({"yi": [0.1, 0.2, 0.3, 0.4, 0.5, 0.9], "vi": 0.04})
    moved = (table.assign(yi=table["yi"] + shift) for shift in (0, 0.1, 0.7, 3.3, -1))
    assert len({own.es.pool("common").trim_and_fill().k_filled for own in moved}) == 1


def test_complete_refuses_an_interval_that_excludes_its_mean():
    table = pd.DataFrame({"mean": [5.0], "lower": 6, "upper": 8, "n": 20})
    with pytest.raises(pdes.InputError, match="outside its own interval"):
        table.es.complete()


def test_null_is_on_the_scale_that_is_shown():
    table = pd.DataFrame({"events1": [10, 90], "n1": 200, "events2": [10, 10], "n2": 200})
    found = table.es.risk_ratio().es.comparable_ci(kind="effect", contrasts="all", null=1)
    assert found[["excludes_null1", "excludes_null2"]].iloc[0].tolist() == [False, True]
