"""A measure's record is all that is known of it, and its words decide nothing."""

from contextlib import contextmanager

import pandas as pd
import pytest

from pdes._accessor import EFFECT_METHODS
from pdes._measures.catalog import MEASURES, METHODS
from pdes._results.base.references import say
from pdes._routes.recipes import recipe_for

STUDIES = pd.DataFrame(
    {
        "mean1": [5.1, 6.3, 4.2, 7.0, 5.5],
        "sd1": [1.1, 2.0, 1.4, 1.8, 1.2],
        "mean2": [4.0, 5.9, 4.4, 5.1, 4.9],
        "sd2": [1.3, 1.7, 1.5, 2.1, 1.0],
        "events1": [3, 9, 0, 14, 6],
        "events2": [6, 12, 4, 11, 9],
        "time1": [90, 200, 70, 310, 150],
        "time2": [85, 210, 80, 290, 160],
        "n1": [20, 45, 18, 70, 33],
        "n2": [22, 41, 19, 66, 35],
        "r": [0.3, 0.5, 0.1, 0.4, 0.6],
        "events": [3, 9, 0, 14, 6],
        "time": [90, 200, 70, 310, 150],
        "n": [20, 45, 18, 70, 33],
        "mean": [5.1, 6.3, 4.2, 7.0, 5.5],
        "sd": [1.1, 2.0, 1.4, 1.8, 1.2],
    }
)
COMPUTABLE = [
    measure
    for measure in MEASURES.values()
    if measure.method in EFFECT_METHODS and not measure.forms[0].lacking(set(STUDIES))
]


@pytest.mark.parametrize("measure", MEASURES.values(), ids=lambda measure: measure.name)
def test_a_record_is_reached_by_its_method_and_cites_known_works(measure):
    assert len(say(measure.description, *measure.references).references) == len(measure.references)
    if measure.method:
        assert recipe_for(measure.method, **measure.chosen_by).measure is measure


def test_every_effect_method_has_a_record():
    assert set(METHODS) - set(EFFECT_METHODS) == {"peto", "given"}


def test_a_scale_has_one_key_and_a_key_one_scale():
    scales = {measure.scale for measure in MEASURES.values()}
    assert len({scale.key for scale in scales}) == len(scales)


@contextmanager
def reworded():
    scales = {id(measure.scale): measure.scale for measure in MEASURES.values()}.values()
    words = [(scale, scale.title, scale.short) for scale in scales]
    for scale in scales:
        vars(scale).update(title="a rate of proportions", short="OR")
    try:
        yield
    finally:
        for scale, title, short in words:
            vars(scale).update(title=title, short=short)


def everything(measure):
    effects = getattr(STUDIES.es, measure.method)(**measure.chosen_by)
    fit, outcomes = effects.es.pool(), []
    for work in (
        lambda: fit.asymmetry().statistic,
        lambda: fit.pet_peese().estimate,
        lambda: fit.bayes().estimate,
        lambda: fit.absolute(0.1).risk,
        lambda: effects.es.pool("one_stage").estimate,
        lambda: effects.es.pool("mh").estimate,
        lambda: bool(fit.forest(per=1000)) if measure.scale.per_head else len(fit.notes),
    ):
        try:
            outcomes.append(work())
        except ValueError:
            outcomes.append("refused")
    return outcomes


@pytest.mark.parametrize("measure", COMPUTABLE, ids=lambda measure: measure.name)
def test_rewording_every_title_changes_no_analysis(measure):
    before = everything(measure)
    with reworded():
        assert everything(measure) == before


def test_scales_with_the_same_title_still_do_not_pool():
    both = pd.concat([STUDIES.es.odds_ratio(), STUDIES.es.risk_ratio()], ignore_index=True)
    with reworded(), pytest.raises(ValueError, match="different scales"):
        both.es.pool()
