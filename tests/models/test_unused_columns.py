"""A result says what was read, and names the columns that bear on it and were not."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import noted, page_text, stroke

FLAGS = [0, 1, 0] * 3


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"ReverseCoded": FLAGS}, "--reverse ReverseCoded"),
        ({"Higher is better": ["yes", "no", "no"] * 3}, "'Higher is better' was not used"),
        ({"Direction": [1, -1, 1] * 3}, "'Direction' was not used"),
        ({"Higher_Score_More_Problems": FLAGS}, "'Higher_Score_More_Problems' was not used"),
        ({"researchDesign": [1, 2, 2] * 3}, "its codes name no design"),
        ({"earlyint_mean": 4.5, "earlyint_SD": 1.5}, "'earlyint_mean'"),
        ({"rev_scoring": FLAGS}, "--reverse rev_scoring"),
        ({"Aim": ["Increase", "Decrease", "Decrease"] * 3}, "'Aim' was not used"),
        ({"reverse": ["x", None, None] * 3}, "fill its blanks"),
        ({"within_subjects": FLAGS}, "'within_subjects' was not used"),
        ({"ES_method": ["BETWEEN", "WITHIN", "WITHIN"] * 3}, "--column design=ES_method"),
        ({"multiplication_factor": [1, -1, 1] * 3}, "'multiplication_factor' was not used"),
        ({"Cluster size": 12}, "no variance was adjusted"),
        ({"Design effect": 1.4}, "no variance was adjusted"),
        ({"Study type": ["RCT", "cross-over", "RCT"] * 3}, "--column design='Study type'"),
        ({"Error type": ["SD", "SE", "SD"] * 3}, "every spread was taken as an SD"),
        ({"yi": np.arange(9.0), "vi": 0.1}, "another outcome, arm or effect: 'yi'"),
        ({"mean3": 50.0, "sd3": 20.0, "n3": 30}, "another outcome, arm or effect: 'mean3'"),
        ({"events1": 3, "events2": 4}, "'events1', 'events2'"),
        ({"mean1": [-99.0, *range(50, 58)]}, "--missing=-99"),
    ],
)
def test_a_column_that_bears_on_the_number_is_named(columns, words):
    assert words not in " ".join(stroke().es.hedges().es.pool().notes)
    effects = stroke().assign(**columns).es.hedges()
    fit = effects.es.pool()
    assert words in " ".join(fit.notes)
    assert words in " ".join(fit.to_dict()["notes"])
    assert effects.assign(all=1).es.pool_by("all")["note"].iloc[0] != ""


def test_columns_that_were_used_or_do_not_bear_on_it_get_no_note():
    plain = stroke().es.hedges()
    ages = {
        f"age_{name}{side}": value for name, value in (("mean", 60), ("sd", 9)) for side in "12"
    }
    table = stroke().assign(flip=FLAGS, yi=plain["effect"].round(2), vi=0.1, design="RCT", **ages)
    assert table.es.hedges(reverse="flip").es.pool().notes == plain.es.pool().notes


def test_a_count_of_excluded_people_marks_no_row():
    table = stroke().assign(n_excluded=[0, 1, 18] * 3)
    assert table.es.hedges().es.pool().notes == stroke().es.hedges().es.pool().notes


def test_comparisons_in_both_directions():
    swapped = stroke().rename(columns=lambda name: name.translate(str.maketrans("12", "21")))
    both = stroke().merge(swapped, how="outer")
    assert "listed in both directions" in " ".join(both.es.hedges().es.pool().notes)


def test_every_output_says_what_was_read():
    table = stroke().rename(columns={"mean1": "Unit_M", "mean2": "Ward_M"}).assign(flip=FLAGS)
    fit = table.es.effects(columns={"mean1": "Unit_M", "mean2": "Ward_M"}, reverse="flip").es.pool()
    for result in (fit, pickle.loads(pickle.dumps(fit)), fit.trim_and_fill()):
        assert result.direction == "Unit minus Ward, reversed in 3 rows"
        assert result.to_dict()["columns_read"]["Ward_M"] == "mean2"
    for text in (str(fit), page_text(fit)):
        assert "Unit minus Ward" in text
        assert "Unit_M (mean1)" in text


def test_petos_method_says_what_it_read():
    table = stroke()[["n1", "n2"]].assign(events1=3, events2=5, cluster_size=5, icc=0.1)
    fit = table.es.effects().es.pool("peto")
    assert "icc" in fit.columns_read
    assert "not used" not in " ".join(fit.notes)


def test_a_blank_level_can_be_left_out():
    table = stroke().assign(lab=list("aaabbbccc"), study=["x", "y", None] * 3).es.hedges()
    assert (
        len(table.es.pool(nested=["lab", "study"], blank_as_level=True).leave_one_out("study")) == 9
    )


def test_cluster_columns_are_read_beside_the_statistics():
    fit = stroke().assign(cluster_size=12, icc=0.02).es.hedges().es.pool()
    assert set(fit.columns_read) == {
        "cluster_size",
        "icc",
        *stroke().es.hedges().es.pool().columns_read,
    }
    assert "minus" in fit.direction
    assert not noted(fit, "Not used")


def test_stored_effects_are_named_unless_they_are_those_pooled():
    trials = pdes.datasets.load("bcg")
    ratios = trials.es.risk_ratio()
    sheet = trials.assign(yi=ratios["effect"].round(2), vi=ratios["variance"])
    assert not noted(sheet.es.risk_ratio().es.pool(), "'yi'")
    assert noted(sheet.es.odds_ratio().es.pool(), "'yi'")
    assert noted(sheet.assign(yi=sheet["yi"].abs()).es.risk_ratio().es.pool(), "'yi'")


def test_person_time_beside_counts_that_were_taken_as_risks():
    sheet = pdes.datasets.load("bcg").assign(time1=1e5, time2=2e5)
    assert noted(sheet.es.risk_ratio().es.pool(), "'time1', 'time2'")
    assert not noted(sheet.es.effects("rate_ratio").es.pool(), "'time1'")


def test_a_multiverse_says_that_it_reversed_stored_effects():
    sheet = pd.DataFrame({"yi": [0.1, 0.3, 0.2], "vi": 0.1, "flip": [1, 0, 1]})
    universes = sheet.es.multiverse(method=["dl"], reverse="flip")
    assert "reversed in 2 rows" in universes.direction
    assert not noted(universes, "no row was reversed")


def test_a_column_that_every_row_has_is_no_result_of_those_left_out():
    sheet = pd.DataFrame({"yi": [0.1, 0.3, *[np.nan] * 30], "vi": 0.1, "age": 60, "weeks": 12})
    assert not noted(sheet.es.pool(), "rows left out have")
