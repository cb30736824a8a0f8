"""Dependent effects, against rma.mv and clubSandwich (data/make_mixed.R) and dense algebra."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

from pdes import InputError
from pdes._pooling.search import descent
from pdes._pooling.search.descent import minimum
from tests.reference import DATA, assert_close, assert_matches, bcg, metadat, noted, page_text

R = json.loads((DATA / "mixed.json").read_text())
CHE = {"nested": "study", "rho": 0.6}


def assink():
    return metadat("assink2016_full")


def agrees(result, name, variances=True):
    expected, frame = R[name], result.to_frame()
    for column in ("estimate", "se", "ci_low", "p_value"):
        assert_close(frame[column], expected[column], 1e-4)
    assert_matches(result, {n: expected[n] for n in ("log_likelihood", "aic", "bic")}, 1e-6)
    assert_close(result.qe if hasattr(result, "qe") else result.q, expected["q"])
    if variances:
        assert_close(result.components["variance"], expected["variances"], 1e-4)
    if hasattr(result, "qm"):
        assert_matches(result, {n: expected[n] for n in ("qm", "qm_p_value")}, 1e-4)


def test_correlated_and_nested():
    fit = assink().es.pool(**CHE)
    agrees(fit, "assink")
    agrees(assink().es.pool(**CHE, cluster="study"), "assink_robust")
    assert list(fit.components.index) == ["study", "row"]
    assert fit.components["i2"].sum() == pytest.approx(fit.i2)
    assert_close(fit.components_ci()[["ci_low", "ci_high"]], R["assink_limits"], 1e-4)
    assert_close(fit.blup()["estimate"], R["assink_blup"], 1e-4)


def test_whole_studies_are_left_out():
    fit = assink().es.pool(**CHE)
    assert_close(fit.leave_one_out()["estimate"], R["assink_without"], 1e-4)
    assert_close(fit.influence()["cooks_distance"], R["assink_cooks"], 1e-4)
    assert_close(fit.influence()["hat"], R["assink_hat"], 1e-4)
    assert len(assink().head(12).es.pool(**CHE).leave_one_out("row")) == 12


def test_moderators():
    robust = assink().es.regress(["deltype", "year"], **CHE, cluster="study")
    frame, expected = robust.coefficients, R["assink_moderated"]
    assert_close(frame["estimate"], expected["estimate"], 1e-4)
    assert_matches(robust, {n: expected[n] for n in ("log_likelihood", "aic", "bic")})
    # The reference level has one study, whose error clubSandwich leaves out of the first three.
    for column in ("se", "ci_low", "p_value"):
        assert_close(frame[column], [np.nan] * 3 + expected[column][3:], 1e-4)
    joint = assink().es.regress(["deltype", "year"], **CHE).test("deltype")
    assert_close([joint.statistic, joint.p_value], R["assink_joint"], 1e-4)
    options = {"method": "ml", "test": "t", **CHE}
    agrees(assink().es.regress("deltype", intercept=False, **options), "assink_means")
    groups = assink().es.subgroups("deltype", tau2="shared", **options)
    assert_close(groups.to_frame()["se"], R["assink_means"]["se"], 1e-4)


def test_subgroups_have_fits_of_their_own():
    table = assink()
    groups = table.es.subgroups("deltype", **CHE, cluster="study")
    alone = table[table["deltype"] == "general"].es.pool(**CHE, cluster="study")
    assert groups["general"].se == pytest.approx(alone.se)
    assert noted(groups, "covert: With one cluster")


def test_a_matrix_is_the_same_as_rho():
    table = assink()
    matrix = table.es.covariance("study", rho=0.6)
    assert sparse.issparse(matrix)
    for form in (matrix, matrix.toarray(), pd.DataFrame(matrix.toarray())):
        agrees(table.es.pool(nested="study", covariance=form), "assink")
    agrees(table.es.pool("common", covariance=matrix), "assink_common", variances=False)


def test_other_data():
    table = metadat("konstantopoulos2011_full")
    agrees(table.es.regress("year", nested="district", cluster="district"), "konstantopoulos")
    table = metadat("knapp2017")
    matrix = table.es.covariance("study", rho=0.4)
    model = table.es.regress("difficulty", nested="study", covariance=matrix)
    agrees(model, "knapp")
    assert len(model.excluded) == table["difficulty"].isna().sum() > 0
    nested = ["article", "experiment", "sample"]
    model = metadat("mccurdy2020").es.regress("condition", nested=nested, crossed="pairing")
    agrees(model, "mccurdy")


def test_a_phylogeny():
    tree = pd.read_csv(DATA / "metadat" / "moura2021_tree.csv.gz", index_col=0)
    table = metadat("moura2021")
    fit = table.es.pool(nested="study", crossed="species", related={"species": tree})
    agrees(fit, "moura")
    assert list(fit.components.index) == ["study", "species", "species (related)", "row"]


def test_two_outcomes():
    table = metadat("berkey1998").assign(year=lambda t: t["year"] - 1983)
    matrix = linalg.block_diag(*table[["v1i", "v2i"]].to_numpy().reshape(-1, 2, 2))
    for name, options in (("berkey", {}), ("berkey_year", {"moderators": "year", "method": "ml"})):
        fit = table.es.multivariate("trial", "outcome", covariance=matrix, **options)
        agrees(fit, name, variances=False)
        assert_close(fit.tau2[["AL", "PD"]], R[name]["tau2"], 1e-4)
        assert_close(fit.correlation.loc["AL", "PD"], R[name]["rho"][0], 1e-4)
    assert list(fit.coefficients.index) == ["AL", "PD", "AL:year", "PD:year"]
    assert fit.test("year").p_value == fit.test(["AL:year", "PD:year"]).p_value
    assert "unstructured covariance" in page_text(pickle.loads(pickle.dumps(fit)))


@pytest.mark.parametrize(
    ("structure", "name"),
    [("unstructured", "UN"), ("compound", "CS"), ("diagonal", "DIAG"), ("ar1", "AR")],
)
def test_time_points(structure, name):
    table = metadat("ishak2007")
    study, time, se = table["study"].to_numpy(), table["time"].to_numpy(), np.sqrt(table["vi"])
    matrix = (study[:, None] == study) * 0.8 ** np.abs(time[:, None] - time) * np.outer(se, se)
    fit = table.es.multivariate("study", "time", structure=structure, covariance=matrix)
    agrees(fit, f"ishak_{name}", variances=False)
    assert_close(fit.tau2, np.resize(R[f"ishak_{name}"]["tau2"], 4), 1e-4)
    assert_close(fit.correlation.loc[1, 2], R[f"ishak_{name}"]["rho"][0], 1e-4)


@pytest.mark.parametrize("test", ["z", "knha"])
def test_an_ordinary_regression_has_the_same_tools(test):
    model, expected = bcg().es.risk_ratio().es.regress("latitude", test=test), R[f"bcg_{test}"]
    assert_close(model.blup().iloc[:, :3].T, list(expected["blup"].values()))
    assert_close([model.log_likelihood, model.aic, model.bic], expected["fit"])
    assert_close(model.influence().iloc[:, :4].T, list(expected["influence"].values()), 1e-5)
    rest = bcg().iloc[1:].es.risk_ratio().es.regress("latitude").coefficients["estimate"]
    assert_close(model.leave_one_out().iloc[0, :2], rest)


def test_a_line_through_the_origin():
    model = bcg().es.risk_ratio().es.regress("latitude", intercept=False)
    assert_close([*model.coefficients.iloc[0, :2], model.tau2, model.qe], R["bcg_origin"])


def test_aggregate():
    studies = assink().es.aggregate("study", rho=0.6)
    assert_close(studies[["effect", "variance"]].T, list(R["assink_aggregate"].values()))
    assert "deltype" not in studies
    assert studies["n_effects"].sum() == 100
    assert "assuming a correlation of 0.6" in page_text(studies.es.pool())


@pytest.mark.parametrize("method", ["hedges", "mean_difference", "response_ratio", "odds_ratio"])
def test_a_shared_control_has_the_covariance_that_simulation_gives(method):
    rng, runs, n = np.random.default_rng(0), 20_000, np.array([80, 50, 60])
    means = rng.normal([12, 13, 10], 2 / np.sqrt(n), (runs, 3))
    sds = 2 * np.sqrt(rng.chisquare(n - 1, (runs, 3)) / (n - 1))
    arms = {"mean": means, "sd": sds, "n": np.tile(n, (runs, 1))}
    if method == "odds_ratio":
        arms = {"events": rng.binomial(n, [0.5, 0.6, 0.4], (runs, 3)), "n": arms["n"]}
    table = pd.DataFrame({f"{role}1": own[:, :2].ravel() for role, own in arms.items()})
    table = table.assign(**{f"{role}2": own[:, 2].repeat(2) for role, own in arms.items()})
    table = table.assign(study=np.arange(runs).repeat(2), flip=np.tile([False, True], runs))
    effects = getattr(table.es, method)(reverse="flip")
    stated = effects.es.covariance("study", shared_control=True).diagonal(1)[::2].mean()
    simulated = np.cov(effects["effect"].to_numpy().reshape(-1, 2).T)[0, 1]
    assert stated == pytest.approx(simulated, rel=0.04)


def design(seed, k=30):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"study": rng.integers(0, 9, k), "species": rng.integers(0, 6, k)})
    table = table.assign(lab=table["study"] // 2, vi=rng.uniform(0.01, 0.3, k), x=rng.random(k))
    noise = rng.normal(0, 0.4, (3, k))
    tree = pd.DataFrame(0.7 ** np.abs(np.subtract.outer(range(6), range(6))))
    yi = noise[0] + noise[1, table["study"]] + noise[2, table["species"]]
    options = {"nested": ["lab", "study"], "crossed": "species", "related": {"species": tree}}
    return table.assign(yi=yi), options | {"rho": 0.4}


@pytest.mark.parametrize("seed", range(4))
def test_everything_equals_dense_algebra(seed):
    table, options = design(seed)
    model = table.es.regress("x", **options)
    same = {n: np.equal.outer(*[table[n].to_numpy()] * 2) for n in ("lab", "study", "species")}
    tree = options["related"]["species"].to_numpy()[np.ix_(table["species"], table["species"])]
    v = np.sqrt(np.outer(table["vi"], table["vi"])) * (0.4 * same["study"] + 0.6 * np.eye(30))
    m = v + np.tensordot(model.components["variance"], [*same.values(), tree, np.eye(30)], 1)
    x, w = np.column_stack([np.ones(30), table["x"]]), np.linalg.inv(m)
    c = np.linalg.inv(x.T @ w @ x)
    p = w - w @ x @ c @ x.T @ w
    assert_close(model.coefficients["estimate"], c @ x.T @ w @ table["yi"], 1e-9)
    assert_close(model.blup()["se"] ** 2, np.diag(v - v @ p @ v), 1e-9)
    assert_close(model.statsmodels.params, model.coefficients["estimate"], 1e-9)
    assert_close(model.statsmodels.cov_params(), c, 1e-9)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from([1e-9, 1e-3, 1e7]))
def test_row_order_and_unit_change_nothing(seed, unit):
    table, options = design(seed)
    other = table.sample(frac=1, random_state=seed)
    other = other.assign(yi=other["yi"] * unit, vi=other["vi"] * unit**2)
    first, second = (own.es.pool(**options, cluster="lab") for own in (table, other))
    assert_close(np.array([second.estimate, second.se]) / unit, [first.estimate, first.se])
    assert_close(second.components["variance"] / unit**2, first.components["variance"])


def test_levels_that_cannot_be_told_apart_are_named():
    table = assink().assign(paper=lambda t: t["study"], everywhere=1)
    plain = table.es.pool(nested="study")
    for options, words in (
        ({"nested": ["study", "esid"]}, "'esid', 'row' cannot be told apart"),
        ({"nested": "study", "crossed": "paper"}, "'study', 'paper' cannot be told apart"),
        ({"nested": ["everywhere", "study"]}, "'everywhere' cannot be estimated"),
    ):
        fit = table.es.pool(**options)
        assert noted(fit, words)
        assert_matches(fit, {"estimate": plain.estimate, "se": plain.se, "tau2": plain.tau2})


def test_a_variance_of_zero_is_an_ordinary_result():
    fit = assink().assign(yi=0.3).es.pool(**CHE)
    assert (fit.estimate, fit.tau2) == (pytest.approx(0.3), 0)


def test_no_convergence_is_an_error(monkeypatch):
    monkeypatch.setattr(descent, "_polished", lambda objective, point, bounds: (point, 0, 1))
    with pytest.raises(InputError, match="did not converge"):
        assink().es.pool(**CHE)


def test_bad_matrices():
    table, options = design(0)
    good, tree = np.diag(table["vi"]), options["related"]["species"]

    def changed(*cells, value):
        matrix = good.copy()
        matrix[tuple(zip(*cells, strict=True))] = value
        return {"covariance": matrix}

    for bad, words in (
        ({"covariance": good[1:, 1:]}, "is 29 × 29"),
        ({"covariance": good[::-1, ::-1]}, "does not match the variances"),
        (changed((0, 1), value=0.001), "not symmetric"),
        (changed((0, 1), (1, 0), value=1), "not positive semi-definite, among rows 0, 1"),
        (changed((0, 1), (1, 0), value=np.nan), "no finite number for rows 0 and 1"),
        ({"related": {"species": tree.iloc[1:, 1:]}}, "lacks a row for 1 level: 0"),
        ({"related": {"species": 2 * np.eye(6) - tree}}, "not positive semi-definite"),
        ({"related": {"species": 1 - tree}}, "distances"),
        ({"nested": "study", "rho": -0.9}, "impossible"),
        ({"nested": "study", "rho": 0.5, "cluster": "species"}, "splits rows"),
    ):
        with pytest.raises(InputError, match=words):
            table.es.pool(**bad)


def test_the_page_shows_the_levels_and_an_orchard():
    fit = metadat("mccurdy2020").head(130).es.pool(nested="article", crossed="pairing")
    text = page_text(pickle.loads(pickle.dumps(fit)))
    for words in ("Variance at each level", "Orchard plot", "each level of article left out"):
        assert words in text


def test_a_multivariate_page_names_each_rows_outcome():
    text = page_text(metadat("berkey1998").es.multivariate("trial", "outcome", rho=0.4))
    assert "1 PD 0.47" in text
    assert ") for AL; " in text


def test_the_search_is_not_lured_to_a_corner_where_rounding_error_is_lowest():
    # With some BLAS kernels the phylogeny's deviance was -1e36 at its bounds.
    def deviance(point):
        if point.max() > 60:
            return -1e36, np.full(2, -1e90)
        return 500 * ((point - 2) ** 2).sum(), 1000 * (point - 2)

    point, value = minimum(deviance, [np.zeros(2)], np.tile([0, 80.0], (2, 1)))
    assert_close([*point, value + 1], [2, 2, 1], 1e-8)
