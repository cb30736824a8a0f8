"""A plan of format 1, with its pickled review and its JSON."""

import gzip
import json
import pickle

import pytest

import pdes
from pdes._cli.main import main
from tests.data.make_review1 import FOLDER
from tests.reference import assert_close

TEXT = gzip.decompress((FOLDER / "review.json.gz").read_bytes())
EXPECTED = json.loads(TEXT)


def unpickled():
    return pickle.loads(gzip.decompress((FOLDER / "review.pickle.gz").read_bytes()))


@pytest.mark.parametrize("opening", [unpickled, lambda: pdes.run(FOLDER / "review.toml")])
def test_the_review_has_the_same_results(opening, tmp_path):
    review = opening()
    data = review.to_dict()
    assert set(data) >= set(EXPECTED)
    for kind in ("analyses", "subgroups", "regressions"):
        for ours, stored in zip(data[kind], EXPECTED[kind], strict=True):
            assert set(ours) >= set(stored)
            assert ours["rows"] == stored["rows"]
            for end in ("estimate", "ci_low", "ci_high"):
                assert_close(*([row[end] for row in one["shown"]] for one in (ours, stored)), 1e-6)
    review.report(tmp_path / "review.html")
    assert EXPECTED["title"] in (tmp_path / "review.html").read_text("utf-8")


def test_its_json_can_be_compared_with_a_new_run(tmp_path, capsys):
    (tmp_path / "old.json").write_bytes(TEXT)
    assert main(["run", str(FOLDER / "review.toml"), "--against", str(tmp_path / "old.json")]) == 0
    assert "Nothing has changed" in capsys.readouterr().out
