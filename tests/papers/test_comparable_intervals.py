import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import DATA, two_groups

SIDES = ["comparable_low1", "comparable_high1", "comparable_low2", "comparable_high2"]


def example(number, **options):
    return pdes.datasets.load("two_samples").es.comparable_ci(**options).iloc[number - 1]


def assert_prints_as(row, names, printed, places):
    assert [round(row[name], places) for name in names] == printed


def test_example_1():
    row = example(1, known_sd=True)
    assert_prints_as(
        row, [*SIDES, "ci_low", "ci_high"], [23.18, 27.82, 17.22, 22.78, 0.40, 10.60], 2
    )
    assert_prints_as(row, ["conventional_low1", "conventional_high2"], [22.23, 23.92], 2)
    assert_prints_as(row, ["correction", "equivalent_level"], [0.710, 0.836], 3)
    assert round(row["p_value"], 4) == 0.0346
    assert (row["separated"], row["direction"]) == (True, 1)


def test_example_2_with_the_tests_own_quantile():
    row = example(2)
    printed = [24.9217, 31.0783, 17.1885, 22.8115, 2.1102, 13.8898, 0.8394]
    assert_prints_as(row, [*SIDES, "ci_low", "ci_high", "equivalent_level"], printed, 4)
    assert_prints_as(row, ["conventional_low1", "conventional_high2"], [23.60, 24.20], 2)
    assert (round(row["dof"], 3), round(row["correction"], 5)) == (42.198, 0.70783)


def test_example_3():
    row = example(1, known_sd=True, level=(0.95, 0.90))
    assert_prints_as(row, ["critical_value", "alpha"], [2.5183, 0.0118], 4)
    assert_prints_as(
        row, [*SIDES, "ci_low", "ci_high"], [22.52, 28.48, 16.42, 23.58, -1.06, 12.06], 2
    )
    assert (row["separated"], row["direction"]) == (False, 0)


def test_example_4():
    row = example(1, known_sd=True, delta=3)
    assert_prints_as(row, ["power", "corrected_power"], [0.2106, 0.2097], 4)
    assert round(row["type3_error"], 6) == 0.000928


def test_example_5_with_the_sum_of_the_two_errors():
    contrasts = [("G1", "G2"), ("G1", "G3"), ("G1", "G4"), ("G3", "G4")]
    table = pdes.datasets.load("attitudes")
    result = table.es.comparable_ci(label="group", contrasts=contrasts, equal_var=True)
    row = result.iloc[2]
    assert_prints_as(row, [*SIDES, "critical_value"], [1.4483, 1.6317, 1.6446, 1.8354, 2.5669], 4)
    assert (round(row["correction"], 5), row["dof"], row["direction"]) == (0.74469, 67, -1)
    assert list(result["note"]) == ["missing mean", "missing mean", "", "missing mean"]


def test_table_2():
    table = pd.read_csv(DATA / "comparable_table2.csv", index_col=["alpha", "dof"])
    c = table.columns.astype(float).to_numpy()
    assert table.shape == (25, 11)
    misprinted = []
    for (alpha, dof), printed in table.iterrows():
        # With equal variances, two SDs and a third group can give any c, even one below 1/√2.
        rows = [(c_, name, 0, sd, 2) for c_ in c for name, sd in (("A", 1.0), ("B", 1.0))]
        f = 1e9 if np.isinf(dof) else dof
        rows += [(c_, "C", 0, np.sqrt((2 * c_**2 * f - 2) / (f - 2)), f - 1) for c_ in c]
        groups = pd.DataFrame(rows, columns=["c", "label", "mean", "sd", "n"])
        ours = groups.es.comparable_ci(
            by="c", contrasts=[("A", "B")], equal_var=True, level=1 - alpha
        )
        assert ours["correction"].to_numpy() == pytest.approx(c)
        off = np.abs(ours["equivalent_level"].to_numpy() - printed.to_numpy()) > 0.0011
        misprinted += [(alpha, dof, value) for value in c[off]]
    # The paper's 0.685 breaks its own row's even steps: 0.676, 0.685, 0.689.
    assert misprinted == [(0.2, np.inf, 0.78)]


def test_within_sample_tests_use_the_comparable_intervals():
    row = two_groups([25.5, 10, 36, 20, 10, 25]).es.comparable_ci(known_sd=True, null=22.5).iloc[0]
    assert (row["excludes_null1"], row["excludes_null2"]) == (True, False)
