import re

import pandas as pd
import pytest

import pdes
from tests.reference import STROKE, TWO_MEANS, assert_close, bcg, stroke


def renamed(*names):
    return stroke().rename(columns=dict(zip(TWO_MEANS, names, strict=True)))


@pytest.mark.parametrize(
    "names",
    [
        "exp_post_mean exp_post_sd exp_n ctrl_post_mean ctrl_post_sd ctrl_n",
        "IG_M IG_SD IG_N CG_M CG_SD CG_N",
        "Warmed_Mean Warmed_SD Warmed_N ControlMean ControlSD ControlN",
        "intmean intsd intn contmean contsd contn",
        "Me Se Ne Mc Sc Nc",
        "stay.drug.mean stay.drug.sd n.drug stay.placebo.mean stay.placebo.sd n.placebo",
    ],
)
def test_headers_are_read_as_words_in_any_order(names):
    table = renamed(*names.split()).iloc[:, ::-1].assign(mean_age=60.5, sd_age=4.0)
    roles = table.es.roles()
    assert [roles[role] for role in TWO_MEANS] == names.split()
    for effects in (table.es.effects(), table.es.effects(columns=roles), table.es.hedges()):
        assert_close(effects.es.pool().estimate, STROKE["estimate"])


def test_unnamed_groups_are_offered_and_not_used():
    table = renamed("young_mean", "young_sd", "young_n", "old_mean", "old_sd", "old_n")
    assert "mean1" not in table.es.roles()
    with pytest.raises(pdes.InputError, match="neither group") as caught:
        table.es.effects()
    offered = eval(re.search(r"columns=(\{.*\})$", str(caught.value))[1])
    assert_close(abs(table.es.effects(columns=offered).es.pool().estimate), -STROKE["estimate"])


def test_values_rule_a_reading_out():
    table = stroke().rename(columns={"n1": "intervention_n"}).assign(N_TX=[0, 1, 1] * 3)
    assert table.es.roles()["n1"] == "intervention_n"
    limits = pd.DataFrame({"beta": [0.1, 0.2, 0.3], "beta_lo": [5, 6, 7], "beta_hi": [8, 9, 10]})
    assert "lower" not in limits.es.roles()


def test_an_effect_keeps_its_own_error():
    table = pd.DataFrame({"beta": [0.1, 0.4], "se_age": 9.0, "se_beta": [0.2, 0.3]})
    assert table.es.effects()["variance"].round(9).tolist() == [0.04, 0.09]


def test_events_go_by_the_outcomes_name():
    names = {"events1": "TB_vaccine", "n1": "Total_vaccine"}
    table = bcg().rename(columns=names | {"events2": "TB_control", "n2": "Total_control"})
    assert table.es.effects()["effect"].equals(bcg().es.odds_ratio()["effect"])


def test_a_column_that_is_not_needed_stops_nothing():
    table = stroke().assign(p="see text", se1=-1.0, t="n/a", lower=3, upper=1)
    assert_close(table.es.effects().es.pool().estimate, STROKE["estimate"])


@pytest.mark.parametrize("header", ["Author (year)", "paper_id", "Citation", "StudyName"])
def test_the_study_column_is_found(header):
    assert stroke().rename(columns={"study": header}).es.roles()["study"] == header


def test_study_numbers_within_papers_are_not_studies():
    table = pd.DataFrame({"paperID": [1, 1, 2, 3], "studyID": [1, 2, 1, 1], "yi": 0.1, "vi": 0.1})
    assert "4 effects from 3 studies" in repr(table.es.pool())
