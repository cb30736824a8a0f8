"""Networks, against rma.mv (data/make_network.R), netmeta and their own symmetries."""

import itertools
import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pdes import InputError
from tests.reference import DATA, assert_close, assert_matches, metadat, noted, page_text

R = json.loads((DATA / "network.json").read_text())
NETMETA = json.loads((DATA / "netmeta.json").read_text())
MEASURES = ["hedges", "mean_difference", "response_ratio", "variability_ratio", "odds_ratio"]
MEASURES += ["risk_ratio", "risk_difference", "rate_ratio", "rate_difference"]


def senn(**options):
    return metadat("senn2013").es.network(measure="mean_difference", **options)


@pytest.mark.parametrize("method", ["common", "dl", "reml"])
def test_senn(method):
    fit, expected = senn(method=method), NETMETA[method]
    assert (fit.reference, fit.k, fit.q_dof) == ("placebo", 26, 18)
    assert_close(fit.estimates.loc["metformin", ["estimate", "se"]], expected["metformin"], 2e-6)
    assert_matches(fit, {name: expected[name] for name in ("tau2", "q", "q_within")}, 2e-6)
    scores = fit.ranking(lower_is_better=True)
    assert_close(scores["rosiglitazone"], expected["rosiglitazone_score"], 5e-5)


@pytest.mark.parametrize("name", R)
def test_against_metafor(name):
    expected, table = R[name], metadat(name)
    options = {"measure": "risk_ratio"} if name == "baker2009" else {}
    fit = table.es.network(study=table.columns[0], reference=expected["reference"], **options)
    found = fit.estimates.loc[expected["treatments"]]
    assert_close(found[["estimate", "se"]].T, [expected["estimate"], expected["se"]], 1e-5)
    assert_close([fit.tau2, fit.q], [expected["tau2"], expected["q"]], 1e-5)


def arms(seed, treatments="ABCD"):
    rng = np.random.default_rng(seed)
    chosen = [treatments, *(rng.choice(list(treatments), 2, replace=False) for _ in range(6))]
    table = pd.DataFrame(
        [(at, str(t)) for at, own in enumerate(chosen) for t in own], columns=["study", "arm"]
    )
    n, size = rng.integers(10, 60, len(table)), len(table)
    means = {"mean": rng.uniform(4, 6, size), "sd": rng.uniform(1, 2, size)}
    return table.assign(n=n, events=rng.binomial(n, 0.06), time=2.5 * n, **means)


def as_pairs(table):
    rows = []
    for study, own in table.groupby("study"):
        for first, second in itertools.combinations(
            own.drop(columns="study").to_dict("records"), 2
        ):
            sides = {
                f"{n}{side}": v for side, arm in ((1, first), (2, second)) for n, v in arm.items()
            }
            rows.append({"study": study} | sides)
    return pd.DataFrame(rows)


@given(st.integers(0, 10_000), st.sampled_from(MEASURES), st.sampled_from(["reml", "dl"]))
def test_the_reference_the_order_and_the_names_change_nothing(seed, measure, method):
    table, names = arms(seed), dict(zip("ABCD", "zxwy", strict=True))
    fit = table.es.network(measure=measure, method=method, reference="A")
    other = table.sample(frac=1, random_state=seed).replace({"arm": names})
    other = other.es.network(measure=measure, method=method, reference="w")
    for value in ("estimate", "se"):
        assert_close(other.league(value).loc[[*"zxwy"], [*"zxwy"]], fit.league(value))
    assert_close([other.q_within, other.q_between], [fit.q_within, fit.q_between])


@given(st.integers(0, 10_000))
def test_contrasts_give_what_arms_give(seed):
    table = arms(seed)
    pairs = as_pairs(table).es.mean_difference()[["study", "arm1", "arm2", "effect", "se"]]
    first, second = table.es.network(measure="mean_difference"), pairs.iloc[::-1].es.network()
    assert_close(second.estimates, first.estimates)
    assert_close(second.split().iloc[:, :-1], first.split().iloc[:, :-1])


@given(st.integers(0, 10_000), st.sampled_from(MEASURES), st.sampled_from(["reml", "dl", "common"]))
def test_two_treatments_give_the_pairwise_result(seed, measure, method):
    table = arms(seed, "AB").sort_values(["study", "arm"])
    fit = table.es.network(measure=measure, method=method, reference="B")
    pooled = getattr(as_pairs(table).es, measure)().es.pool(method)
    found = fit.estimates.loc["A"]
    assert_matches(pooled, found.drop(["pi_low", "pi_high"]).to_dict())
    # A network predicts by t, and pool() by z.
    ratio = stats.t.ppf(0.975, fit.q_dof) / stats.norm.ppf(0.975)
    reach = ratio * (pooled.pi_high - pooled.estimate)
    assert_close(found[["pi_low", "pi_high"]], [pooled.estimate - reach, pooled.estimate + reach])
    assert_matches(pooled, {name: getattr(fit, name) for name in ("tau2", "q", "i2", "k")})


def test_indirect_evidence_in_a_triangle_is_buchers():
    table = pd.DataFrame({"study": [1, 2, 3], "arm1": [*"AAB"], "arm2": [*"BCC"]})
    fit = table.assign(effect=[0.5, 0.9, 0.1], se=[0.1, 0.2, 0.3]).es.network(method="common")
    found = fit.split().loc["A", "B"]
    assert_close(found[["direct", "indirect", "indirect_se"]], [0.5, 0.8, 0.13**0.5])
    assert_close(found["p_value"], fit.q_between_p_value)
    assert senn().split().loc[("placebo", "sitagliptin"), "note"] == "there is no indirect evidence"


def test_what_cannot_be_a_network():
    table = arms(0).drop(columns=["events", "time"])
    apart = pd.concat([table, table.head(2).assign(study=99, arm=["E", "a"])])
    with pytest.raises(
        InputError, match=r"(?s)2 parts.*'A', 'B', 'C', 'D'\n  'E', 'a'.*look alike"
    ):
        apart.es.network()
    pairs = as_pairs(table).es.mean_difference()[["study", "arm1", "arm2", "effect", "se"]]
    for bad, words in (
        (pairs.assign(effect=pairs["effect"] + (pairs.index == 0)), "contrasts contradict"),
        (pairs.assign(se=pairs["se"] + 5 * (pairs.index == 0)), "standard errors contradict"),
        (pairs.iloc[1:], "need all 6 contrasts"),
        (pd.concat([table, table]), "select one outcome"),
    ):
        with pytest.raises(InputError, match=words):
            bad.es.network()
    assert noted(pairs.es.pool(), "pdes network")


def test_a_study_with_one_usable_arm_is_left_out():
    table = arms(0)
    table.loc[5, "sd"] = np.nan
    fit = table.es.network(measure="hedges")
    assert fit.excluded["reason"].to_dict() == {4: "its study has one usable arm", 5: "missing sd"}


@pytest.mark.parametrize("count", [2, 3, 12, 25])
def test_no_names_overlap_in_the_graph(count):
    names = [f"Treatment number {n} " + "with a long name " * (n % 4) for n in range(count)]
    table = pd.DataFrame({"arm1": names[1:], "arm2": names[0], "effect": 0.1, "se": 0.2})
    figure = table.assign(study=range(count - 1)).es.network().graph()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*b.min) and figure.bbox.contains(*b.max) for b in boxes)


def test_the_reports(tmp_path):
    fit = pickle.loads(pickle.dumps(senn()))
    assert "Direct and indirect evidence" in page_text(fit)
    fit.report(tmp_path / "out.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["League table"].values)
    row = next(row for row in rows if row[0] == "metformin")
    assert row[rows[0].index("placebo")] == "−1.13 [−1.42, −0.84]"
