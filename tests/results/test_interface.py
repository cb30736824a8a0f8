"""What every result has: its class, its settings, its JSON and the checks in its report."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._options.report import CHECKS
from tests.reference import assert_close, bcg, read_noting, stroke

RATIOS = bcg().es.risk_ratio()
FIT = RATIOS.es.pool("dl", level=0.9)
SCHOOLS = pdes.datasets.load("school_calendars").assign(late=lambda table: table["year"] > 1995)
CELLS = pd.DataFrame({"tp": [9, 20, 31], "fp": [2, 6, 3], "fn": [3, 2, 9], "tn": [30, 41, 25]})
RR = "log_risk_ratio"
RESULTS = {
    "Fit": (lambda: FIT, "dl", RR),
    "MultilevelFit": (lambda: SCHOOLS.es.multilevel("district", level=0.9), "reml", ""),
    "Subgroups": (lambda: RATIOS.es.subgroups("allocation", method="mh", level=0.9), "mh", RR),
    "Regression": (lambda: RATIOS.es.regress("year", method="ml", level=0.9), "ml", RR),
    "JointTest": (lambda: RATIOS.es.regress("year", level=0.9).test("year"), "reml", RR),
    "Multivariate": (lambda: SCHOOLS.es.multivariate("district", "late", level=0.9), "reml", ""),
    "Network": (
        lambda: pdes.datasets.load("smoking").es.network(method="dl", level=0.9),
        "dl",
        "log_odds_ratio",
    ),
    "Diagnostic": (lambda: CELLS.es.diagnostic(level=0.9), "bivariate", "diagnostic_accuracy"),
    "Multiverse": (lambda: RATIOS.es.multiverse(level=0.9), "multiverse", RR),
    "AsymmetryTest": (FIT.egger, "egger", RR),
    "PetPeese": (FIT.pet_peese, "pet_peese", RR),
    "Selection": (FIT.selection, "selection", RR),
    "Bayes": (FIT.bayes, "bayes", RR),
    "Absolute": (lambda: FIT.absolute(0.1), "dl", RR),
}


def test_every_exported_result_is_tried():
    kinds = {name: getattr(pdes, name) for name in pdes.__all__}
    results = {n for n, k in kinds.items() if isinstance(k, type) and issubclass(k, pdes.Result)}
    assert results == {*RESULTS, "Result"}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_its_class_its_settings_and_strict_json(name):
    make, method, measure = RESULTS[name]
    result = make()
    data = result.to_dict()
    assert type(result) is getattr(pdes, name)
    assert (result.method, result.measure, result.level) == (method, measure, 0.9)
    assert (data["method"], data["measure"], data["level"]) == (method, measure, 0.9)
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert pickle.loads(pickle.dumps(result)).to_dict() == data


def test_es_is_the_accessor():
    assert type(pdes.es(stroke())) is type(stroke().es)
    with pytest.raises(TypeError, match="DataFrame"):
        pdes.es([1, 2])


def test_one_thing_has_one_name_on_every_result():
    model, groups, network, bayes = (
        RESULTS[name][0]() for name in ("Regression", "Subgroups", "Network", "Bayes")
    )
    assert (model.q, model.q_p_value) == (model.qe, model.qe_p_value)
    assert groups.q_between_p_value == groups.p_value
    pd.testing.assert_frame_equal(network.coefficients, network.estimates)
    assert_close(np.sqrt([bayes.tau2, *bayes.tau2_ci]), [bayes.tau, bayes.tau_low, bayes.tau_high])


def page_of(result, folder, **options):
    result.report(folder / "page.html", **options)
    return (folder / "page.html").read_text("utf-8")


@pytest.mark.parametrize("name", CHECKS)
def test_each_check_reaches_the_page_the_workbook_and_json(name, tmp_path):
    options = {"test": {"terms": "year"}, "absolute": {"risk": 0.1}}.get(name, {})
    result = RESULTS["Regression"][0]() if name == "test" else RATIOS.head(2).es.pool()
    result = (
        FIT
        if name in ("asymmetry", "egger", "begg", "trim_and_fill", "pet_peese", "selection")
        else result
    )
    include = {name: options}
    sections = [page_of(result, tmp_path, include=i).count("<h2") for i in (None, include)]
    assert sections[1] == sections[0] + 1
    if name == "funnel":
        return
    key = "joint_test" if name == "test" else name
    added = {key, "calibration_notes"} if name == "calibration" else {key}
    assert set(result.to_dict(include=include)) - set(result.to_dict()) == added
    result.report(tmp_path / "book.xlsx", include=include)
    sheets = pd.read_excel(tmp_path / "book.xlsx", None, engine="calamine")
    assert key.replace("_", " ").capitalize() in sheets
    assert_close(read_noting(tmp_path / "book.xlsx")[0]["effect"][:2], RATIOS["effect"][:2])


def test_an_included_table_is_shown_as_a_reader_knows_its_effects(tmp_path):
    page = page_of(FIT, tmp_path, include=[{"cumulative": {"order": "year"}}])
    first_two = RATIOS.sort_values("year", kind="stable").head(2).es.pool("dl")
    assert f">{np.exp(first_two.estimate):.4g}<" in page.partition("Cumulative")[2]


def test_the_forest_plot_of_a_page_takes_options(tmp_path):
    assert "Towards the vaccine" in page_of(
        FIT, tmp_path, forest={"favours": ("Towards the vaccine", "")}
    )


def test_bias_shows_a_reader_the_suited_test_and_gives_programs_the_others(tmp_path):
    assert {"asymmetry", "egger", "begg", "trim_and_fill"} <= set(FIT.to_dict(include="bias"))
    assert "Egger" not in page_of(FIT, tmp_path, include="bias")


def test_a_check_that_the_studies_do_not_allow_is_told_of(tmp_path):
    fit = stroke().head(2).es.mean_difference().es.pool()
    with pytest.warns(UserWarning, match="bayes was not run"):
        assert "bayes was not run" in page_of(fit, tmp_path, include=["bayes"])


@pytest.mark.parametrize(
    ("name", "path", "options", "words"),
    [
        ("Fit", "r.html", {"include": ["leave_on_out"]}, "leave_one_out"),
        ("Fit", "r.html", {"include": ["forest"]}, "no check"),
        ("Fit", "r.html", {"include": {"bayes": {"tau": 1}}}, "tau_scale"),
        ("Fit", "r.html", {"include": {"cumulative": {"order": "nope"}}}, "not a column"),
        ("Fit", "r.html", {"forest": {"colour": "red"}}, "color"),
        ("Fit", "r.csv", {"include": ["bayes"]}, "would not be used"),
        ("Fit", "r.xlsx", {"forest": {"digits": 1}}, "would not be used"),
        ("Regression", "r.html", {"include": ["bayes"]}, "has no bayes"),
        ("Regression", "r.html", {"forest": {"digits": 1}}, "forest plot of a pooled"),
        ("Network", "r.html", {"forest": {"sort": "year"}}, "no option 'sort'"),
    ],
)
def test_what_a_report_would_not_use_is_refused(name, path, options, words, tmp_path):
    with pytest.raises(ValueError, match=words):
        RESULTS[name][0]().report(tmp_path / path, **options)
    assert not (tmp_path / path).exists()


def test_the_methods_of_trim_and_fill_leave_the_main_fit_as_it_was(tmp_path):
    options = {"trim_and_fill": {"side": "right"}}
    assert FIT.trim_and_fill(side="right").k > FIT.k
    page = page_of(FIT, tmp_path, include=options)
    assert page.count("DerSimonian and Laird") == page_of(FIT, tmp_path).count(
        "DerSimonian and Laird"
    )
    assert "Duval" in page


def test_the_multiverse_of_subgroups_has_the_rows_of_the_fit():
    gaps = RATIOS.assign(allocation=RATIOS["allocation"].mask(RATIOS.index == 0))
    data = gaps.es.subgroups("allocation").to_dict(include="multiverse")["multiverse"]
    assert data == gaps[1:].es.subgroups("allocation").to_dict(include="multiverse")["multiverse"]
