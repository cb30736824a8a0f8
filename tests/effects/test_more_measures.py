"""Rates, variability, single means and the other scales, against metafor's escalc."""

import json

import dask.dataframe as dd
import pandas as pd
import pytest

import pdes
from tests.reference import DATA, assert_close, metadat, page_text

EXPECTED = json.loads((DATA / "measures.json").read_text())
CASES = pytest.mark.parametrize("case", EXPECTED["cases"], ids=lambda case: case["method"])


@CASES
def test_as_escalc(case):
    table, options = metadat(case["data"]), case["options"] | {"columns": case["columns"]}
    lazy = getattr(dd.from_pandas(table, npartitions=2).es, case["method"])(**options)
    strict = getattr(table.es, case["method"])(**options)
    for found in (strict, table.es.effects(case["method"], **options), lazy.compute()):
        assert_close(found["effect"], case["effect"], 1e-9)
        assert_close(found["variance"] / case["variance"], [1] * len(table))
    assert not any("no longer fits" in note for note in strict.es.pool().notes)


def test_a_double_arcsine_is_shown_through_the_harmonic_mean():
    fit = metadat("pritz1997").es.proportion(scale="freeman_tukey").es.pool("dl")
    assert "{:.2f} (95% CI {:.2f} to {:.2f})".format(*EXPECTED["freeman_tukey"]) in str(fit)


@pytest.mark.parametrize("scale", ["logit", "raw", "arcsine", "freeman_tukey"])
def test_a_proportion_reversed_is_that_of_non_events_and_is_shown_as_observed(scale):
    table = pd.DataFrame({"events": [0, 3, 20], "nonevents": [20, 9, 0]})
    other = table.set_axis(["nonevents", "events"], axis=1).es.proportion(scale=scale)
    columns = ["effect", "variance", "ci_low", "ci_high"]
    assert_close(table.es.proportion(scale=scale, reverse=True)[columns], other[columns], 1e-12)
    # R: binom.test(0, 20) gives 0 to 0.1684.
    assert "0.00 [0.00, 0.17]" in page_text(other.es.pool())


def test_a_rate_cannot_be_reversed():
    with pytest.raises(pdes.InputError, match="no meaning"):
        pd.DataFrame({"events": [3], "time": 10}).es.rate(reverse=True)


def test_with_no_events_the_rates_do_not_differ():
    table = pd.DataFrame({"events1": [0], "time1": 10, "events2": 0, "time2": 90})
    assert table.es.rate_difference()["effect"][0] == 0
    assert "no ratio" in table.es.rate_ratio()["note"][0]


def test_an_odds_ratio_is_converted_only_when_asked():
    table = metadat("egger2001").assign(mean1=None, sd1=None, mean2=None, sd2=None)
    table.loc[0, ["mean1", "sd1", "mean2", "sd2"]] = 1, 1, 0, 1
    assert "convert=True" in table.es.effects("hedges")["note"][1]
    found = table.es.effects("hedges", convert=True)
    for name, values in EXPECTED["or_to_d"].items():
        assert_close(found[name][1:], values[1:])
    assert page_text(found.es.pool()).count("converted from an odds ratio") == len(table)
