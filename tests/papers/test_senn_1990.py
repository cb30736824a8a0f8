import pandas as pd
import pytest

import pdes
from tests.reference import PAPERS, assert_close, assert_matches

R = PAPERS["senn"]


def trial():
    return pdes.datasets.load("peak_flow").es.summarize_crossover(
        "peak_flow", treatment="formoterol"
    )


def test_raw_effect():
    assert_matches(trial().es.crossover(scale="raw").iloc[0], R["raw"], 1e-8)


@pytest.mark.parametrize("scale", ["repeated", "independent"])
def test_standardized_effects_from_each_form(scale):
    names = ["effect", "variance", "ci_low", "ci_high"]
    b, expected = R[scale]["uncorrected"], [R[scale][name] for name in names]
    by_r = trial().drop(columns=["sd_diff_ab", "sd_diff_ba"]).assign(r=0.865926)
    by_t = pd.DataFrame({"t": [4.324863], "n_ab": [7], "n_ba": [6], "r": [0.865926]})
    table = pd.concat([trial(), by_r, by_t])
    result = table.es.crossover(scale=scale)[names]
    assert_close(result.iloc[0], expected, 1e-8)
    assert_close(result, [expected] * 3, 5e-6)  # r is given to six places
    assert_close(table.es.crossover(scale=scale, unbiased=False)["effect"].iloc[0], b, 1e-8)
