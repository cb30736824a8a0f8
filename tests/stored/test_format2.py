"""What commit 820a715 stored, and all that it gave for it."""

import gzip
import json
import math
import pickle

import pytest

from tests.data.make_format2 import CALLS, FOLDER, has_plot, outputs, read_back

EXPECTED = json.loads(gzip.decompress((FOLDER / "outputs.json.gz").read_bytes()))
PICKLES = pickle.loads(gzip.decompress((FOLDER / "results.pickle.gz").read_bytes()))
# These are slow, and rest on the same stored parts as `leave_one_out`.
REFITS = {"influence", "cumulative", "components_ci", "trim_and_fill"}


def differences(now, then, where=""):
    """Yield what was lost or changed. Attributes, columns and sheets may have been added."""
    if isinstance(then, dict) and isinstance(now, dict):
        for name, value in then.items():
            if name in now:
                yield from differences(now[name], value, f"{where}/{name}")
            else:
                yield f"{where}/{name} is missing or refused"
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        for at, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{where}/{at}")
    elif not is_same(now, then):
        yield f"{where} is {now!r}, and was {then!r}"


def is_same(now, then):
    if isinstance(then, float) and isinstance(now, int | float):
        return math.isclose(now, then, rel_tol=1e-6, abs_tol=1e-9)
    return now == then


def assert_kept(result, expected):
    methods = [name for name in CALLS if name in expected]
    changes = list(differences(outputs(result, methods), expected))
    assert not changes, "\n".join(changes[:20])


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickled_result_opens_whole(name):
    result = pickle.loads(PICKLES[name])
    assert_kept(result, EXPECTED["results"][name])
    assert has_plot(result) or name not in EXPECTED["plots"]


@pytest.mark.parametrize("name", PICKLES)
def test_it_is_whole_after_being_pickled_again(name):
    again = pickle.dumps(pickle.loads(PICKLES[name]))
    assert b"pdes._" not in again.replace(b"pdes._restore", b"")
    expected = {key: value for key, value in EXPECTED["results"][name].items() if key not in REFITS}
    assert_kept(pickle.loads(again), expected)


@pytest.mark.parametrize("name", EXPECTED["reports"])
def test_a_report_is_read_back(name):
    assert_kept(read_back(FOLDER / name), EXPECTED["reports"][name])
