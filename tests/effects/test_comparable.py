import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.power import TTestIndPower
from statsmodels.stats.proportion import proportions_ztest

import pdes
from tests.reference import assert_close, stroke, two_groups

CASES = [
    ("mean", {}),
    ("mean", {"equal_var": True}),
    ("mean", {"known_sd": True}),
    ("proportion", {}),
    ("correlation", {}),
    ("effect", {}),
]
GROUPS = pd.DataFrame({"label": list("ABC"), "mean": [1, 2, 4], "sd": [1, 2, 3], "n": [10, 20, 30]})


def samples(kind, rng, size=12):
    n = rng.integers(4, 60, size)
    columns = {
        "mean": {"mean": rng.normal(size=size), "sd": rng.uniform(0.5, 3, size), "n": n},
        "proportion": {"events": rng.integers(1, n), "n": n},
        "correlation": {"r": rng.uniform(-0.7, 0.7, size), "n": n},
        "effect": {"effect": rng.normal(size=size), "variance": rng.uniform(0.05, 0.5, size)},
    }
    return pd.DataFrame(columns[kind])


def their_test(kind, options, a, b):
    """Return the p-value of SciPy's or statsmodels' own test."""
    if kind == "mean" and not options.get("known_sd"):
        return stats.ttest_ind_from_stats(*a, *b, equal_var=options.get("equal_var", False)).pvalue
    if kind == "proportion":
        return proportions_ztest([a[0], b[0]], [a[1], b[1]])[1]
    if kind == "mean":
        z = (a[0] - b[0]) / np.sqrt(a[1] ** 2 / a[2] + b[1] ** 2 / b[2])
    elif kind == "correlation":
        z = (np.arctanh(a[0]) - np.arctanh(b[0])) / np.sqrt(1 / (a[1] - 3) + 1 / (b[1] - 3))
    else:
        z = (a[0] - b[0]) / np.sqrt(a[1] + b[1])
    return 2 * stats.norm.sf(abs(z))


def disjoint(result):
    return (result["comparable_high1"] < result["comparable_low2"]) | (
        result["comparable_high2"] < result["comparable_low1"]
    )


@pytest.mark.parametrize(("kind", "options"), CASES)
@given(
    seed=st.integers(0, 10**6),
    level=st.sampled_from([0.8, 0.95, 0.99, (0.95, 0.9), (0.8, 0.8)]),
    adjust=st.sampled_from(["none", "bonferroni"]),
    wide=st.booleans(),
)
def test_separated_means_disjoint_and_rejected(kind, options, seed, level, adjust, wide):
    long = samples(kind, np.random.default_rng(seed))
    first, second = long.iloc[0::2].reset_index(drop=True), long.iloc[1::2].reset_index(drop=True)
    options = options | {"level": level, "adjust": adjust}
    if wide and kind != "effect":
        result, h = (
            first.add_suffix("1").join(second.add_suffix("2")).es.comparable_ci(**options),
            6,
        )
    elif options.get("equal_var"):  # SciPy pools two groups only, so each pair is a family
        result, h = long.assign(pair=long.index // 2).es.comparable_ci(by="pair", **options), 1
    else:
        result, h = (
            long.es.comparable_ci(contrasts=[(i, i + 1) for i in range(0, 12, 2)], **options),
            6,
        )
    p = np.array(
        [
            their_test(kind, options, a, b)
            for a, b in zip(first.to_numpy(), second.to_numpy(), strict=True)
        ]
    )
    alpha = (
        result["alpha"]
        if isinstance(level, tuple)
        else (1 - level) / (h if adjust == "bonferroni" else 1)
    )
    assert_close(result["p_value"], p, 1e-9)
    assert list(result["separated"]) == list(disjoint(result)) == list(p < alpha)
    assert list(result["direction"]) == list(np.sign(result["effect"]) * disjoint(result))


def test_a_side_of_several_groups_is_a_contrast_in_an_anova():
    rng = np.random.default_rng(5)
    people = pd.DataFrame({"label": np.repeat(list("ABCD"), [5, 9, 7, 12])})
    people["y"] = rng.normal(size=33) + (people["label"] == "C")
    test = smf.ols("y ~ 0 + label", people).fit().t_test([5 / 14, 9 / 14, -1, 0])
    table = people.groupby("label")["y"].agg(mean="mean", sd="std", n="size").reset_index()
    row = table.es.comparable_ci(contrasts=[(["A", "B"], "C"), ("A", "D")], equal_var=True).iloc[0]
    assert (row["label1"], row["label2"]) == ("A + B", "C")
    assert_close(
        row[["p_value", "ci_low", "ci_high"]], [test.pvalue, *test.conf_int(0.025)[0]], 1e-9
    )
    widths = (
        row["comparable_high1"]
        - row["comparable_low1"]
        + row["comparable_high2"]
        - row["comparable_low2"]
    )
    assert widths == pytest.approx(row["ci_high"] - row["ci_low"])


def test_a_side_of_several_groups_with_unequal_variances():
    row = GROUPS.es.comparable_ci(contrasts=[(["A", "B"], "C")]).iloc[0]
    parts = np.array([1 / 9 * 1 / 10, 4 / 9 * 4 / 20, 9 / 30])
    expected = [5 / 3 - 4, parts.sum(), parts.sum() ** 2 / (parts**2 / [9, 19, 29]).sum()]
    assert_close(row[["effect", "variance", "dof"]], expected, 1e-12)


def test_power_of_the_t_test():
    row = two_groups([1, 2, 12, 0, 2, 18]).es.comparable_ci(equal_var=True, delta=-1.5).iloc[0]
    assert row["power"] == pytest.approx(TTestIndPower().power(0.75, 12, 0.05, ratio=1.5), abs=1e-8)


def test_replications():
    result = stroke().es.hedges().es.comparable_ci(label="study", contrasts="all")
    assert len(result) == 36
    assert list(result.loc[0, ["label1", "label2"]]) == ["Edinburgh", "Orpington-Mild"]
    assert_close(result["alpha"], [0.05 / 36] * 36, 1e-12)


def test_proportions_at_the_ends():
    table = pd.DataFrame({"events1": [0, 0, 0], "n1": 20, "events2": [20, 0, 9], "n2": 20})
    result = table.es.comparable_ci()
    assert list(disjoint(result)[[0, 2]]) == list(result["separated"][[0, 2]]) == [True, True]
    assert pd.isna(result["separated"][1])
    assert "no test" in result["note"][1]
    assert result["note"].str.contains("5 or fewer").all()


def test_a_second_run_replaces_the_first_and_an_empty_table_works():
    table = stroke()
    pd.testing.assert_frame_equal(
        table.es.comparable_ci(delta=3).es.comparable_ci(), table.es.comparable_ci()
    )
    assert list(table.head(0).es.comparable_ci()) == list(table.es.comparable_ci())
    assert list(GROUPS.head(0).es.comparable_ci(contrasts="all")) == list(
        GROUPS.es.comparable_ci(contrasts="all")
    )


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (GROUPS, {"contrasts": [("A", "Z")]}, "no label 'Z'"),
        (GROUPS, {"contrasts": [(["A", "B"], "B")]}, "'B' more than once"),
        (GROUPS, {}, "say which to compare"),
        (GROUPS.assign(label="A"), {"contrasts": "all"}, "more than one row"),
        (GROUPS.assign(events=1), {"contrasts": "all"}, "Pass kind="),
    ],
)
def test_refusals(table, options, words):
    with pytest.raises(pdes.InputError, match=words):
        table.es.comparable_ci(**options)
