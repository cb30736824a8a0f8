"""Expected values from outside pdes; data/README.md says where each comes from."""

import html
import json
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdes

DATA = Path(__file__).parent / "data"
METAFOR = json.loads((DATA / "metafor.json").read_text())
EXAMPLES = json.loads((DATA / "examples.json").read_text())
PAPERS = json.loads((DATA / "papers.json").read_text())
UNTIDY = json.loads((DATA / "untidy.json").read_text())
TWO_MEANS = ["mean1", "sd1", "n1", "mean2", "sd2", "n2"]
METHODS = {
    "SMD": "hedges",
    "MD": "mean_difference",
    "ROM": "response_ratio",
    "SMD1": "glass",
    "SMDH": "bonett",
    "OR": "odds_ratio",
    "RR": "risk_ratio",
    "RD": "risk_difference",
    "ZCOR": "correlation",
    "PLO": "proportion",
}


def metafor_case(topic, **settings):
    (case,) = (case for case in METAFOR[topic] if settings.items() <= case.items())
    return case


# The default fit of the stroke trials' Hedges' g.
STROKE = metafor_case("pool", data="normand1999", method="REML", test="z")["expected"]


def metafor_cases(topic):
    def name(case):
        return "-".join(value for value in case.values() if isinstance(value, str))

    return pytest.mark.parametrize("case", METAFOR[topic], ids=name)


def metadat(name):
    return pd.read_csv(DATA / "metadat" / f"{name}.csv")


def effects_of(case):
    table, measure = metadat(case["data"]), case.get("measure", "OR")
    return table if measure == "GEN" else getattr(table.es, METHODS[measure])()


def options_of(case):
    method, test = case["method"].lower(), case["test"]
    return {"method": method.replace("ee", "common"), "test": test.replace("adhoc", "knha_bounded")}


def assert_close(actual, expected, tolerance=1e-6):
    """Within the tolerance: absolute for values below 1, and relative above."""
    actual, expected = (np.asarray(values, dtype=float) for values in (actual, expected))
    scale = np.where(np.isfinite(expected), np.maximum(np.abs(expected), 1), 1)
    np.testing.assert_allclose(actual / scale, expected / scale, rtol=0, atol=tolerance)


def assert_matches(result, expected, tolerance=1e-6):
    for name, value in expected.items():
        try:
            assert_close(getattr(result, name), value, tolerance)
        except AssertionError as error:
            error.add_note(f"in {name}")
            raise


def two_groups(*rows):
    return pd.DataFrame(rows, columns=TWO_MEANS)


def stroke():
    return pdes.datasets.load("stroke")


def bcg():
    return pdes.datasets.load("bcg")


def read_noting(*arguments, **options):
    """Read a file, and return the table with the text of its warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        frame = pdes.read(*arguments, **options)
    return frame, "\n".join(str(warning.message) for warning in caught)


def page_text(result):
    """Return the words of a result's page, without its plots."""
    with tempfile.TemporaryDirectory() as folder:
        result.report(path := Path(folder, "page.html"))
        page = re.sub(r"<svg.*?</svg>|<style.*?</style>", "", path.read_text("utf-8"), flags=re.S)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def noted(result, words):
    return any(words in note for note in result.notes)
