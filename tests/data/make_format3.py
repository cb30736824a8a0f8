"""Write `format3/`. Run it with the oldest dependencies that pdes allows, and only until a release.

From the project's root: `python -m tests.data.make_format3`.
"""

import gzip
import json
import pickle

import pdes
from tests.data import make_format2

FOLDER = make_format2.DATA / "format3"
# These show that the table and the specification came through, and are quick.
METHODS = ["to_frame", "blup", "asymmetry", "predict", "league", "likelihood_ratios"]


def fits_with_new_options():
    arms = pdes.datasets.load("stroke").assign(study=list("AABBCDEFG"))
    arms.loc[1, ["mean2", "sd2", "n2"]] = arms.loc[0, ["mean2", "sd2", "n2"]]
    counts = pdes.datasets.load("bcg").rename(columns={"events1": "ill"}).assign(nonevents2=1)
    named = {"events1": "ill", "n1": "n1", "events2": "events2", "n2": "n2"}
    return {
        "shared_control": arms.es.hedges().es.pool(shared_control="study", rho=0.3),
        "aggregate": arms.es.hedges().es.pool(aggregate="study", rho=0.5),
        "declared": counts.es.risk_ratio(columns=named, guess=False).es.pool("mh", guess=False),
    }


def write():
    results = make_format2.independent_fits() | make_format2.dependent_fits()
    results |= make_format2.moderated_fits() | make_format2.other_results()
    results |= fits_with_new_options()
    FOLDER.mkdir(exist_ok=True)
    expected = {name: make_format2.outputs(result, METHODS) for name, result in results.items()}
    for suffix in ("csv", "xlsx"):
        results["declared"].report(FOLDER / f"declared.{suffix}")
    pickles = {name: pickle.dumps(result) for name, result in results.items()}
    (FOLDER / "results.pickle.gz").write_bytes(gzip.compress(pickle.dumps(pickles), mtime=0))
    (FOLDER / "outputs.json.gz").write_bytes(gzip.compress(json.dumps(expected).encode(), mtime=0))


if __name__ == "__main__":
    write()
