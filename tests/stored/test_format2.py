"""What commit 820a715 stored, and all that it gave for it."""

import gzip
import json
import pickle

import pytest

from pdes._results.storage import pickles
from tests.data.make_format2 import FOLDER, has_plot, read_back
from tests.reference import stroke
from tests.stored.comparing import assert_kept
from tests.stored.methods import reworded

EXPECTED = json.loads(gzip.decompress((FOLDER / "outputs.json.gz").read_bytes()))
PICKLES = pickle.loads(gzip.decompress((FOLDER / "results.pickle.gz").read_bytes()))
# These are slow, and rest on the same stored parts as `leave_one_out`.
REFITS = {"influence", "cumulative", "components_ci", "trim_and_fill"}


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickled_result_opens_whole(name):
    result = pickle.loads(PICKLES[name])
    assert_kept(result, EXPECTED["results"][name], reworded(name))
    assert has_plot(result) or name not in EXPECTED["plots"]


@pytest.mark.parametrize("name", PICKLES)
def test_it_is_whole_after_being_pickled_again(name):
    again = pickle.dumps(pickle.loads(PICKLES[name]))
    assert b"pdes._" not in again.replace(b"pdes._restore", b"")
    expected = {key: value for key, value in EXPECTED["results"][name].items() if key not in REFITS}
    assert_kept(pickle.loads(again), expected, reworded(name))


@pytest.mark.parametrize("name", EXPECTED["reports"])
def test_a_report_is_read_back(name):
    # A network is fitted again, with t for its predictions and another test of inconsistency.
    corrected = r"\S*( pairs)?/pi_|/notes|/repr|/workbook/(Summary|Notes)/"
    corrected = corrected if name.startswith("network") else None
    if name.startswith(("nested", "converted", "freeman_tukey", "prefix", "diagnostic")):
        # These have gained a caution: on coverage, or on columns that were not used.
        corrected = "/notes|/repr|/workbook/Notes/"
    assert_kept(read_back(FOLDER / name), EXPECTED["reports"][name], corrected)


def test_a_multiverse_that_needs_options_which_were_not_stored_is_refused():
    with pytest.warns(UserWarning, match="multiverse was not run"):
        pickle.loads(PICKLES["named"]).to_dict(include="multiverse")


@pytest.mark.parametrize(
    "lost",
    [{"columns": {"variance": "mine"}}, {"label": "site"}],
)
def test_so_is_one_whose_columns_would_be_read_otherwise(lost):
    table = stroke().es.hedges().assign(mine=0.3, site=list("abcdefghi"))
    data = pickles.as_data(table.es.pool(**lost))
    assert "multiverse" in pickles.from_data(data).to_dict(include="multiverse")
    # Format 2 kept no roles.
    data["specification"] = {**data["specification"], "roles": {}}
    with pytest.warns(UserWarning, match="which rows and columns it read"):
        pickles.from_data(data).to_dict(include="multiverse")
