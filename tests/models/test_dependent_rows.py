"""Which rows go together, in what order, and what is said where the table leaves that open."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._cli.main import main
from tests.reference import DATA, assert_close, assert_matches, noted, page_text

R = json.loads((DATA / "dependence.json").read_text())
PAIRS = pd.DataFrame({"study": np.repeat(list("abcdef"), 2), "vi": 0.04})
PAIRS["yi"] = [0.1, 0.2, 0.5, 0.6, 0.3, 0.2, 0.9, 0.7, 0.0, 0.1, 0.4, 0.3]


def case(name):
    expected = dict(R[name])
    return pd.DataFrame(expected.pop("table")), expected


def test_the_higher_of_two_peaks_is_found_in_many_rows():
    table, expected = case("peaks")
    fit = table.es.pool(nested="study")
    assert_matches(fit, expected, 1e-4)


def test_a_refit_finds_a_peak_that_the_whole_fit_was_not_at():
    table = case("peaks")[0].head(120).copy()
    table.loc[:2, "yi"] = [0.9, 0.2, -0.5]
    table["lab"] = np.minimum(table["study"], 2)
    refits = table.es.pool(nested="study").leave_one_out("lab")
    assert_close(refits["estimate"].iloc[0], table[3:].es.pool(nested="study").estimate, 1e-5)


@pytest.mark.parametrize("blank", [None, " "])
def test_a_blank_inner_level_can_be_kept(blank):
    table, expected = case("blank")
    table["species"] = table["species"].astype(object).where(table["species"].notna(), blank)
    nested = ["study", "species"]
    assert noted(table.es.pool(nested=nested), "blank_as_level=True (--blank-as-level)")
    fit = table.es.pool(nested=nested, blank_as_level=True)
    assert_matches(fit, expected, 1e-4)
    stored = pickle.loads(pickle.dumps(fit))
    assert stored.leave_one_out().equals(fit.leave_one_out())
    assert "counted as one level" in page_text(stored)
    with pytest.raises(pdes.InputError, match="would not be used"):
        table.es.pool(nested="study", blank_as_level=True)


@pytest.mark.parametrize("form", ["week {}", "{} weeks", "T{}", "{}", "week-{}"])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_times_as_text_are_in_the_order_of_their_numbers(form, dtype):
    table, expected = case("weeks")
    table = table.assign(week=table["week"].map(form.format).astype(dtype))[::-1]
    fit = table.es.multivariate("study", "week", structure="ar1", rho=0)
    assert_close(
        fit.coefficients[["estimate", "se"]].T, [expected["estimate"], expected["se"]], 1e-4
    )


def test_times_whose_order_is_not_told_are_refused_until_it_is():
    table, expected = case("weeks")
    names = {2: "start", 4: "4 weeks", 12: "3 months", 24: "end"}
    times = table["week"].map(names)
    with pytest.raises(pdes.InputError, match="needs the order"):
        table.assign(week=times).es.multivariate("study", "week", structure="ar1")
    table["week"] = pd.Categorical(times, list(names.values()), ordered=True)
    fit = table.es.multivariate("study", "week", structure="ar1")
    assert_close(fit.coefficients["estimate"], expected["estimate"], 1e-4)


def linked(index):
    """Return five rows, a covariance that links the first two, and their common effect."""
    table = pd.DataFrame({"yi": [0.1, 0.9, 0.5, 0.2, 0.7], "vi": 0.04}, index=index)
    matrix = pd.DataFrame(0.04 * np.eye(5), table.index, table.index)
    matrix.iloc[0, 1] = matrix.iloc[1, 0] = 0.032
    weights = np.linalg.solve(matrix, np.ones(5))
    return table, matrix, weights @ table["yi"] / weights.sum()


@pytest.mark.parametrize("index", [list("pqrst"), None, [7, 3, 9, 4, 5]])
def test_a_labelled_covariance_follows_its_rows(index):
    table, matrix, expected = linked(index)
    assert_close(table.sort_values("yi").es.pool("common", covariance=matrix).estimate, expected)
    assert_close(table.es.pool("common", covariance=matrix.iloc[::-1]).estimate, expected)
    part = table.iloc[2:].es.pool("common", covariance=matrix)
    assert_close(part.estimate, table["yi"].iloc[2:].mean())


def test_labels_may_be_a_columns_values_and_others_are_noted():
    table, matrix, expected = linked(list("pqrst"))
    shuffled = table.reset_index(names="name").sort_values("yi")
    assert_close(shuffled.es.pool("common", covariance=matrix).estimate, expected)
    assert noted(table.reset_index(drop=True).es.pool(covariance=matrix), "used by position")


def test_a_matrix_that_fits_only_by_position_is_used_so():
    table = PAIRS.assign(vi=np.linspace(0.01, 0.1, 12)).sort_values("yi")
    matrix = table.es.covariance("study", rho=0.5).toarray()
    fits = [table.es.pool(covariance=form) for form in (matrix, pd.DataFrame(matrix))]
    assert fits[0].estimate == fits[1].estimate


@pytest.mark.parametrize("where", [[], ["--where", "study!=f"]])
def test_reversing_rows_reverses_their_covariances(where, tmp_path, capsys):
    sign = np.tile([1, -1], 6)
    table = PAIRS.assign(yi=PAIRS["yi"] * sign, flip=sign < 0, name=list("ABCDEFGHIJKL"))
    table.to_csv(tmp_path / "sheet.csv", index=False)
    matrix = PAIRS.es.covariance("study", rho=0.7).toarray() * np.outer(sign, sign)
    order = np.roll(np.arange(12), 1)
    labelled = pd.DataFrame(matrix, table["name"].tolist(), table["name"].tolist())
    labelled.iloc[order, order].to_csv(tmp_path / "matrix.csv")
    flags = ["--reverse", "flip", "--covariance", str(tmp_path / "matrix.csv"), "--json", *where]
    main(["analyze", str(tmp_path / "sheet.csv"), "--method", "common", *flags])
    result = json.loads(capsys.readouterr().out)
    assert_close(result["se"], np.sqrt(0.04 * 1.7 / (10 if where else 12)))
    assert any("reversed with them" in note for note in result["notes"])


def test_a_number_and_its_text_are_one_study():
    mixed = PAIRS.assign(study=[1, "1", "2", 2, 3, 3, 4, 4, 5, 5, 6, 6])
    for call in (
        lambda table: table.es.pool(nested="study").se,
        lambda table: table.es.pool(cluster="study").se,
        lambda table: table.es.aggregate("study", rho=0.5)["effect"],
        lambda table: table.es.covariance("study", rho=0.5).toarray(),
        lambda table: table.es.subgroups("study", tau2="shared").q_between,
    ):
        assert_close(call(mixed), call(PAIRS))
    assert noted(mixed.es.pool(), "come from 6 studies")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"crossed": "species"}, True),
        ({"nested": "species"}, True),
        ({"cluster": "species"}, True),
        ({"nested": "id"}, True),
        ({"related": {"species": pd.DataFrame(np.eye(6))}}, True),
        ({"crossed": ["species", "study"]}, False),
        ({"nested": "lab"}, False),
        ({"nested": "study", "crossed": "species"}, False),
    ],
)
def test_a_model_with_no_level_for_repeated_studies_says_so(options, said):
    table = PAIRS.assign(species=[*range(6)] * 2, id=range(12), lab=np.arange(12) // 4)
    assert noted(table.es.pool(**options), "no level for studies") == said


@pytest.mark.parametrize("header", ["Construct", "domain", "Instrument", "scale", "Outcome type"])
def test_constructs_that_vary_within_studies_are_offered_apart(header):
    table = PAIRS.assign(**{header: ["age", "walking"] * 6})
    for options in ({}, {"nested": "study"}):
        assert "--by" in table.es.pool(**options).notes[0]
    assert not noted(PAIRS.assign(**{header: np.repeat(["x", "y"], 6)}).es.pool(), "--by")


def test_a_papers_code_is_its_study_where_authors_have_several():
    authors = np.repeat(["Ash et al.", "Beech et al.", "Cork"], 4)
    table = PAIRS.rename(columns={"study": "Paper.code"}).assign(Paper=authors)
    years = np.repeat([2004, 2015] * 3, 2)
    for sheet in (table, table.assign(year=years)):
        assert noted(sheet.es.pool(), "come from 6 studies")
        assert noted(sheet.es.pool(), "--nested Paper.code")
    uncoded = table.drop(columns="Paper.code").assign(year=years).es.pool()
    assert noted(uncoded, "come from 6 studies")
    assert not noted(uncoded, "--nested Paper")
    numbered = table.assign(**{"Paper.code": range(12)})
    assert noted(numbered.es.pool(), "come from 3 studies")


def test_groups_that_share_a_tau2_have_the_q_that_they_have_alone():
    table = PAIRS.assign(group=list("uuuuvvvvvvvv"))
    for options in ({"rho": 0.8}, {"covariance": table.es.covariance("study", rho=0.5)}):
        shared, separate = (
            table.es.subgroups("group", nested="study", tau2=tau2, **options).to_frame()["q"]
            for tau2 in ("shared", "separate")
        )
        assert_close(shared, separate)


@pytest.mark.parametrize("options", [{}, {"nested": "study"}])
def test_what_rests_on_one_cluster_has_no_robust_error(options):
    table = PAIRS.assign(setting=["home"] * 2 + ["clinic"] * 4 + ["school"] * 6)
    model = table.es.regress("setting", cluster="study", **options)
    assert model.coefficients["se"].isna().tolist() == [False, True, False]
    assert np.isnan(model.qm_p_value)
    assert noted(model, "only one cluster has")


def test_too_many_outcomes_or_related_levels_are_refused():
    rows = np.arange(8000)
    table = pd.DataFrame(
        {"yi": np.sin(rows), "vi": 0.1, "study": rows // 12, "species": rows % 1001}
    )
    with pytest.raises(pdes.InputError, match="has 41 outcomes, and the limit is 40"):
        table.assign(outcome=rows % 41).es.multivariate("study", "outcome", structure="compound")
    with pytest.raises(pdes.InputError, match=r"the limit is 4,8\d\d rows"):
        table.assign(outcome=rows % 12).es.multivariate("study", "outcome")
    with pytest.raises(pdes.InputError, match="the limit is 1,000 levels"):
        table.es.pool(related={"species": pd.DataFrame(np.eye(1001))})
