import shlex
from pathlib import Path

import pandas as pd
import pytest

from tests.models.test_mixed import R, assink, design
from tests.models.test_network import NETMETA
from tests.reference import DATA, UNTIDY, assert_close, bcg, metadat


def test_a_multilevel_regression(run):
    sheet = DATA / "untidy" / "multilevel_moderators.csv"
    slope = run(sheet, "--multilevel", "study", "--moderators", "dose", "--json")[1]
    for name, expected in UNTIDY["multilevel_moderators"].items():
        assert_close(slope["coefficients"][1][name], expected, 1e-4)


@pytest.mark.parametrize(
    "layout",
    [{}, {"index": False}, {"index": False, "header": False}, {"sep": ";", "decimal": ","}],
)
def test_a_covariance_from_a_file_follows_the_rows_selected(run, layout):
    table = assink()
    pd.DataFrame(table.es.covariance("study", rho=0.6).toarray()).to_csv("v.csv", **layout)
    found = run(
        table, "--nested", "study", "--covariance", "v.csv", "--where", "study!=1", "--json"
    )
    assert_close(found[1]["estimate"], R["assink_without"][0], 1e-4)


def test_every_option_gives_what_python_gives(run):
    table, options = design(1)
    options["related"]["species"].to_csv("tree.csv")
    typed = "--nested lab --nested study --crossed species --related species=tree.csv --rho 0.4"
    typed += " --moderators x --joint-test x --blup --profile --sensitivity --json -o out.html"
    found, model = run(table, *typed.split())[1], table.es.regress("x", **options)
    assert_close([own["variance"] for own in found["components"]], model.components["variance"])
    assert_close(found["joint_test"]["p_value"], model.qm_p_value)
    assert len(found["blup"]) == 30
    assert len(found["leave_one_out"]) == table["study"].nunique()
    found = run(assink(), "--aggregate", "study", "--rho", "0.6", "--json")[1]
    assert_close(found["estimate"], assink().es.aggregate("study", rho=0.6).es.pool().estimate)
    typed = "--multivariate deltype --structure compound --rho 0.6 --json -o out.png"
    fit = assink().es.multivariate("study", "deltype", structure="compound", rho=0.6)
    assert_close(run(assink(), *typed.split())[1]["log_likelihood"], fit.log_likelihood)


def test_a_tests_accuracy(run):
    status, found, _ = run(DATA / "untidy" / "diagnostic_2x2.csv", "--json", "-o", "out.xlsx")
    assert (status, found["k"]) == (0, 3)
    assert 25 / 37 < found["sensitivity"] < 70 / 79


def test_analyze_offers_a_network(run):
    status, _, said = run(metadat("senn2013"), "--test", "knha", "--json")
    command = shlex.split(said.strip().splitlines()[-1])
    assert (status, command[:3]) == (2, ["pdes", "network", "in.csv"])
    more = ["--measure", "mean_difference", "--plot", "graph", "-o", "graph.svg"]
    fit = run("in.csv", *command[3:], *more, command="network")[1]
    assert_close(fit["tau2"], NETMETA["reml"]["tau2"], 2e-6)


def test_the_checks_reach_the_output_and_the_report(run):
    typed = (
        "--measure risk_ratio --bias --multiverse --bayes --selection --pet-peese --absolute 0.1"
    )
    found = run(bcg(), *typed.split(), "--json", "-o", "out.html")[1]
    fit = bcg().es.risk_ratio().es.pool()
    assert_close(found["asymmetry"]["p_value"], fit.asymmetry().p_value)
    assert_close(found["bayes"]["tau"], fit.bayes().tau)
    assert len(found["multiverse"]["multiverse"]) == len(
        bcg().es.multiverse(measure="risk_ratio").to_frame()
    )
    page = Path("out.html").read_text("utf-8")
    assert all(words in page for words in ("Multiverse", "half-normal", "Vevea", "needed to treat"))
