import pandas as pd
import pytest

import pdes
from tests.reference import assert_close


def trial():
    return pdes.datasets.load("peak_flow").es.summarize_crossover(
        "peak_flow", treatment="formoterol"
    )


def test_raw_effect():
    row = trial().es.crossover(scale="raw").iloc[0]
    names = ["effect", "se", "correlation", "period_effect", "dof"]
    assert_close(row[names], [46.607143, 10.776560, 0.865926, 15.892857, 11])
    assert_close(row["ci_high"] - row["effect"], 2.200985 * 10.776560)


@pytest.mark.parametrize(
    ("scale", "b", "expected"),
    [
        ("repeated", 1.70139196, [1.58222614, 0.30630235, 0.63791864, 2.72339047]),
        ("independent", 0.62298423, [0.57935029, 0.04106726, 0.23358125, 0.99720073]),
    ],
)
def test_standardized_effects_from_each_form(scale, b, expected):
    by_r = trial().drop(columns=["sd_diff_ab", "sd_diff_ba"]).assign(r=0.865926)
    by_t = pd.DataFrame({"t": [4.324863], "n_ab": [7], "n_ba": [6], "r": [0.865926]})
    table = pd.concat([trial(), by_r, by_t])
    result = table.es.crossover(scale=scale)[["effect", "variance", "ci_low", "ci_high"]]
    assert_close(result.iloc[0], expected, 1e-8)
    assert_close(result, [expected] * 3, 5e-6)  # r is given to six places
    assert_close(table.es.crossover(scale=scale, unbiased=False)["effect"].iloc[0], b, 1e-8)
