"""Results that were stored as a table, a specification and numbers."""

import gzip
import io
import json
import pickle

import pytest

from tests.data.make_format3 import FOLDER
from tests.reference import assert_close, bcg, read_noting
from tests.stored.comparing import assert_kept
from tests.stored.methods import reworded

EXPECTED = json.loads(gzip.decompress((FOLDER / "outputs.json.gz").read_bytes()))
PICKLES = pickle.loads(gzip.decompress((FOLDER / "results.pickle.gz").read_bytes()))


class WithoutPrivateClasses(pickle.Unpickler):
    def find_class(self, module, name):
        if module.partition(".")[0] == "pdes":
            assert (module, name) == ("pdes", "_restore")
        return super().find_class(module, name)


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickled_result_opens_whole_and_names_no_private_class(name):
    assert_kept(
        WithoutPrivateClasses(io.BytesIO(PICKLES[name])).load(), EXPECTED[name], reworded(name)
    )


@pytest.mark.parametrize(("name", "sheet"), [("declared.csv", None), ("declared.xlsx", "Studies")])
def test_a_report_keeps_the_columns_that_were_declared(name, sheet):
    fit = read_noting(FOLDER / name, sheet)[0].es.pool("mh")
    assert_close(fit.estimate, bcg().es.risk_ratio().es.pool("mh").estimate)
