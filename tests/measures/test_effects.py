import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import DATA, UNTIDY, assert_close, stroke

RATIOS = pd.read_csv(DATA / "untidy" / "ratio_named_in_a_column.csv", usecols=[2, 3, 4]).set_axis(
    ["estimate", "lower", "upper"], axis=1
)


def test_gaps_are_completed_and_routes_named():
    table = stroke().assign(se1=stroke()["sd1"] / stroke()["n1"] ** 0.5)
    table.loc[0, "sd1"] = None
    found = table.es.effects()
    assert_close(found["effect"], stroke().es.hedges()["effect"], 1e-12)
    assert found["derived"][:2].tolist() == ["means; sd1 from the SE", "means"]


def test_a_ratio_is_logged_when_the_table_says_that_it_is_one():
    for table in (RATIOS.assign(metric="aOR"), RATIOS.rename(columns={"estimate": "Odds ratio"})):
        ratio = np.exp(table.es.effects().es.pool().estimate)
        assert_close(ratio, UNTIDY["ratio_named_in_a_column"][0], 5e-4)


def test_what_only_looks_like_a_ratio_gets_a_note():
    fit = RATIOS.es.effects().es.pool()
    assert_close(fit.estimate, UNTIDY["ratio_not_logged"][0], 5e-4)
    assert any("log=True" in note for note in fit.notes)


def test_different_measures_do_not_pool_in_silence():
    table = pd.DataFrame({"yi": [0.3, 0.4, 1.2], "vi": 0.1, "measure": ["SMD", "SMD", "OR"]})
    assert any("different measures" in note for note in table.es.pool().notes)


def test_only_effects_takes_a_fractional_n():
    table = stroke().assign(n2=stroke()["n2"] / 2)
    assert "not a whole number" in table.es.effects()["note"][2]
    with pytest.raises(pdes.InputError, match=r"es\.effects\(\) accepts"):
        table.es.hedges()


def test_a_stored_effect_stands_in_only_where_the_others_agree():
    own = stroke().es.hedges()
    table = stroke().assign(yi=own["effect"], vi=own["variance"])
    table.loc[0, "sd1"] = None
    assert_close(table.es.effects("hedges")["effect"], own["effect"], 1e-12)
    assert np.isnan(table.assign(yi=table["yi"] + 3).es.effects("hedges")["effect"][0])


def test_dask_gives_the_same_rows():
    table = stroke().rename(columns={"mean1": "IG_M", "sd1": "IG_SD", "n1": "IG_N"})
    table = table.rename(columns={"mean2": "CG_M", "sd2": "CG_SD", "n2": "CG_N"})
    options = {"reverse": {"study": "Edinburgh"}}
    lazy = dd.from_pandas(table, 3)
    assert lazy.es.roles() == table.es.roles()
    found, expected = lazy.es.effects(**options).compute(), table.es.effects(**options)
    assert list(found.columns) == list(expected.columns)
    assert_close(found["effect"], expected["effect"], 1e-14)
    assert found["effect"][0] > 0


def test_an_empty_table_gives_an_empty_result():
    assert stroke().head(0).es.effects()["effect"].empty
