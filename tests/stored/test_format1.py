"""What commit cd33cf3 stored, and the numbers that it gave for it."""

import gzip
import json
import pickle

import pandas as pd
import pytest

import pdes
from tests.data.make_program1 import outputs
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


def assert_kept(now, then, where=()):
    """All that was there is there still. More may have been added, and notes may be reworded."""
    if isinstance(then, dict):
        for name in then.keys() - {"notes"}:
            assert name in now, (*where, name)
            assert_kept(now[name], then[name], (*where, name))
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_kept(*pair, where)
    elif isinstance(then, str):
        assert now == then, where
    elif then is not None:
        assert now == pytest.approx(then, rel=1e-7, abs=1e-10, nan_ok=True), where


def test_a_program_written_against_the_release_gives_what_it_gave():
    assert_kept(outputs(), json.loads((FOLDER / "program.json").read_text()))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_new_pickle_names_no_private_module(stored, name):
    assert b"pdes._" not in pickle.dumps(stored[name], protocol=4).replace(b"pdes._restore", b"")


def test_a_pickle_of_a_later_format_is_refused_in_words():
    restore, (version, data) = pdes.datasets.load("stroke").es.hedges().es.pool().__reduce_ex__(4)
    with pytest.raises(ValueError, match="later pdes"):
        restore(version + 1, data)
