"""The forest plot's options, and text and threads that matplotlib handles badly."""

import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pandas as pd
import pytest
from matplotlib import colors, ft2font

from pdes import InputError
from tests.reference import bcg, stroke, two_groups


def texts(figure):
    return [text.get_text() for text in figure.texts]


def test_digits_units_and_words():
    table = pd.DataFrame({"study": [*"AB"], "events": [0, 30], "n": [20, 1000]})
    options = {"digits": 1, "per": 1000, "title": "Cost $1$", "prediction": False}
    shown = texts(table.es.proportion().es.pool().forest(**options))
    assert {"0.0 [0.0, 168.4]", "Cost $1$", "Proportion per 1,000"} <= set(shown)
    assert not any("prediction" in text for text in shown)
    with pytest.raises(ValueError, match="per= is for proportions"):
        stroke().es.hedges().es.pool().forest(per=1000)


def test_a_second_diamond_in_a_colour():
    table = bcg().es.risk_ratio()
    figure = table.es.subgroups("allocation").forest(
        also=table.es.pool("mh"), color="navy", xlabel="RR"
    )
    assert {"Common effect (Mantel–Haenszel)", "0.64 [0.59, 0.69]", "RR"} <= set(texts(figure))
    assert {patch.get_facecolor() for patch in figure.axes[0].patches} == {colors.to_rgba("navy")}
    with pytest.raises(ValueError, match="another scale"):
        table.es.pool().forest(also=bcg().es.odds_ratio().es.pool())


def test_traffic_lights_follow_their_rows():
    table = pd.DataFrame({"yi": [0.3, 0.1, 0.2, 0.4], "vi": 0.1})
    table["rob"] = ["Low risk", "high", "Some concerns", None]
    shown = texts(table.es.pool().forest(risk_of_bias=["rob"], sort="effect"))
    assert [text for text in shown if text in "+−?"][:3] == ["−", "?", "+"]
    with pytest.raises(InputError, match="row 0, column 'rob': 'good' is not a risk of bias"):
        table.assign(rob="good").es.pool().forest(risk_of_bias="rob")


def test_the_report_shows_each_arms_data():
    assert {"Treatment\nevents/total", "4/123"} <= set(
        texts(bcg().es.odds_ratio().es.pool().plot())
    )
    assert {"Control\nmean (SD)", "75 (64)"} <= set(texts(stroke().es.hedges().es.pool().plot()))


def test_one_study_has_one_interval():
    figure = two_groups((1.31, 1, 6, 0, 1, 6)).es.hedges().es.pool().forest()
    assert [text for text in texts(figure) if "[" in text][1:] == ["1.21 [0.02, 2.55]"]


def test_years_get_whole_ticks():
    table = pd.DataFrame({"events": [0, 5, 20, 3], "n": 20, "year": [2001, 2002, 2002, 2003]})
    axes = table.es.proportion().es.regress("year").bubble().axes[0]
    assert not (axes.get_xticks() % 1).any()


def test_threads_leave_the_settings_alone():
    fit, before = stroke().es.hedges().es.pool(), dict(matplotlib.rcParams)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: fit.forest().savefig(io.BytesIO(), format="svg"), range(6)))
    assert dict(matplotlib.rcParams) == before


def warned(name, kind):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = pd.DataFrame({"study": [name, "B"], "yi": [0.1, 0.5], "vi": 0.04})
        table.es.pool().forest().savefig(io.BytesIO(), format=kind)
    return [str(warning.message) for warning in caught]


def test_text_that_cannot_be_drawn_gets_one_warning(monkeypatch):
    cuneiform = "\U00012000\U00012001\U00012002"
    assert warned(cuneiform, "svg") == []
    assert ["No installed font" in text for text in warned(cuneiform, "png")] == [True]
    monkeypatch.delattr(ft2font, "__libraqm_version__", raising=False)
    assert ["right-to-left" in text for text in warned("כהן 2019", "pdf")] == [True]
