"""A caution is in the notes where it applies, and only there."""

import pandas as pd
import pytest

from tests.reference import bcg, noted, stroke

CLOSE = pd.DataFrame(
    {"yi": [0.2, 0.21, 0.205, 0.2], "vi": [0.09, 0.1, 0.12, 0.1], "x": [1, 2, 4, 3]}
)


def test_a_knapp_hartung_interval_narrower_than_z():
    assert noted(CLOSE.es.pool(test="knha"), "narrower than the z")
    assert noted(CLOSE.es.regress("x", test="knha"), "narrower than the z")
    assert "narrower" in CLOSE.assign(g=1).es.pool_by("g", test="knha")["note"].iloc[0]
    assert not noted(CLOSE.es.pool(test="knha_bounded"), "narrower than the z")
    assert not noted(stroke().es.hedges().es.pool(test="knha"), "narrower than the z")


@pytest.mark.parametrize("events", [[0, 1, 2, 0, 1, 1], [50, 49, 48, 50, 49, 49]])
def test_rare_events_under_inverse_variance_weights(events):
    one = pd.DataFrame({"events": events, "n": 50, "g": 1}).es.proportion()
    two = pd.DataFrame(
        {"events1": events, "events2": events[::-1], "n1": 50, "n2": 50}
    ).es.odds_ratio()
    assert noted(one.es.pool(), "near 0 or 1")
    assert "rare" in one.es.pool_by("g")["note"].iloc[0]
    assert noted(two.es.pool(), "Events are rare")
    assert not noted(two.es.pool("mh"), "Events are rare")


def test_a_prediction_interval_from_few_studies():
    assert noted(stroke().head(5).es.hedges().es.pool(), "prediction interval")
    assert not noted(stroke().head(5).es.hedges().es.pool("common"), "prediction interval")


def test_a_sound_fit_has_no_caution():
    assert bcg().es.risk_ratio().es.pool().notes == ()
