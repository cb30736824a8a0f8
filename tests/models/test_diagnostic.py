import json
import pickle

import numpy as np
import pandas as pd
import pytest

from pdes import InputError
from tests.reference import DATA, assert_close, metadat, page_text

GRID = json.loads((DATA / "diagnostic.json").read_text())


def test_kearon_agrees_with_a_fine_grid():
    fit = metadat("kearon1998").es.diagnostic()
    assert_close(fit.coefficients[["estimate", "se"]].T, [GRID["estimate"], GRID["se"]], 1e-4)
    assert_close([*fit.tau2, fit.correlation], [*GRID["tau2"], GRID["correlation"]], 2e-4)
    assert (fit.k, len(fit.excluded)) == (16, len(metadat("kearon1998")) - 16)
    positive = fit.likelihood_ratios().loc["positive", "estimate"]
    assert positive == pytest.approx(fit.sensitivity / (1 - fit.specificity))
    text = page_text(pickle.loads(pickle.dumps(fit)))
    for words in ("Summary ROC plot", "Forest plots", "left out", "Chu H"):
        assert words in text


def test_identical_studies_give_the_textbook_ratio():
    fit = pd.DataFrame([[40, 10, 10, 90]] * 3, columns=["tp", "fp", "fn", "tn"]).es.diagnostic()
    error = np.sqrt(1 / 120 - 1 / 150 + 1 / 30 - 1 / 300)
    assert_close(
        fit.likelihood_ratios().loc["positive"],
        8 * np.exp(np.r_[0, -1, 1] * 1.959964 * error),
        1e-5,
    )
    assert list(fit.tau2) == [0, 0]
    assert np.isnan(fit.correlation)


def test_a_perfect_test_has_no_estimate():
    with pytest.raises(InputError, match="specificity is 0% or 100% in every study"):
        metadat("kearon1998").assign(fp=0).es.diagnostic()
