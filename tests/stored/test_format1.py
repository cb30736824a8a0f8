"""What commit cd33cf3 stored, and the numbers that it gave for it."""

import gzip
import json
import pickle

import pandas as pd
import pytest

import pdes
from tests.reference import DATA, assert_close, read_noting

FOLDER = DATA / "format1"
EXPECTED = json.loads((FOLDER / "numbers.json").read_text())


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(gzip.decompress((FOLDER / "results.pickle.gz").read_bytes()))


def assert_as_stored(result, name):
    for attribute, expected in EXPECTED[name].items():
        value = getattr(result, attribute)
        if callable(value):
            value = value(pdes.datasets.load("bcg")) if attribute == "predict" else value()
        assert_close(value["estimate"] if isinstance(value, pd.DataFrame) else value, expected)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_pickled_result_opens_whole(stored, name, tmp_path):
    result = stored[name]
    assert_as_stored(result, name)
    assert_as_stored(pickle.loads(pickle.dumps(result)), name)
    assert "stud" in repr(result) or "rows" in repr(result) or "effects" in repr(result)
    if hasattr(result, "report"):
        result.report(tmp_path / "r.html")
        assert "Methods" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_report_is_read_back(suffix):
    table = read_noting(FOLDER / f"fit.{suffix}")[0]
    fit = table.es.pool("pm", test="knha")
    assert_close([fit.estimate, fit.ci_low], [EXPECTED["fit"][n] for n in ("estimate", "ci_low")])
    table = read_noting(FOLDER / f"mantel_haenszel.{suffix}")[0]
    fit = table.es.pool("mh", columns={"events1": "ill"})
    assert_close(fit.estimate, EXPECTED["mantel_haenszel"]["estimate"])
