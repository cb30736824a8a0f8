import subprocess
import sys

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import pdes
from tests.measures.test_rules import ROWS
from tests.reference import stroke


@pytest.fixture(scope="module", autouse=True)
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "host": "127.0.0.1"}
    options["scheduler_kwargs"] = {"dashboard": False}
    with (
        LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def stored(table, folder, parts=3):
    dd.from_pandas(table, npartitions=parts).to_parquet(folder)
    return dd.read_parquet(folder)


def assert_same(lazy, expected):
    assert isinstance(lazy, dd.DataFrame)
    found = lazy.compute()
    pd.testing.assert_frame_equal(
        found,
        expected,
        check_dtype=False,
        check_index_type=False,
        check_column_type=False,
        rtol=1e-9,
    )
    pd.testing.assert_series_equal(
        found.select_dtypes("number").dtypes, lazy._meta.select_dtypes("number").dtypes
    )


@pytest.mark.parametrize("method", ROWS)
def test_row_wise_methods(method, tmp_path):
    table = pd.DataFrame([ROWS[method]] * 6, dtype=float)
    table.iloc[4, 0] = np.nan
    lazy = getattr(stored(table, tmp_path).es, method)(level=0.9)
    expected = getattr(table.es, method)(level=0.9)
    assert_same(lazy, expected)
    assert_same(getattr(lazy.es, method)(level=0.9), expected)


def test_complete(tmp_path):
    table = stroke().assign(se1=[3.0, *[np.nan] * 8], sd1=[np.nan, *stroke()["sd1"][1:]])
    assert_same(stored(table, tmp_path).es.complete(), table.es.complete())


@pytest.mark.parametrize("keys", ["gene", ["gene", "study"]])
def test_pool_by_with_groups_across_partitions(keys, tmp_path):
    table = pd.concat([stroke()] * 40, ignore_index=True)
    table["gene"] = np.random.default_rng(0).integers(0, 30, len(table))
    lazy = stored(table, tmp_path, parts=5).es.hedges().es.pool_by(keys, test="knha")
    assert_same(lazy, table.es.hedges().es.pool_by(keys, test="knha"))


def test_cells_are_checked_lazily_and_options_at_once(tmp_path):
    frame = stored(stroke().assign(sd1=[*[1] * 8, -1]), tmp_path)
    lazy = frame.es.hedges()
    with pytest.raises(pdes.InputError, match="row 8") as caught:
        lazy.compute()
    assert len(caught.value.problems) == 1
    with pytest.raises(ValueError, match="level"):
        frame.es.hedges(level=95)
    with pytest.raises(AttributeError, match="compute"):
        frame.es.pool()


def test_the_accessor_is_there_when_dask_is_imported_second():
    code = "import pdes, dask.dataframe as dd; print(hasattr(dd.DataFrame, 'es'))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "True"
