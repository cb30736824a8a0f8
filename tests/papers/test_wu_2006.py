import numpy as np
import pandas as pd
import pytest

import pdes
from tests.reference import DATA, PAPERS, assert_close, two_groups

TABLES_II_AND_IV = {
    "normal": [(0.308, 1.618), (-0.340, 1.827)],
    "arcsinh": [(0.326, 1.646), (-0.313, 1.903)],
    "kraemer_paik": [(0.300, 1.728), (-0.376, 2.133)],
    "r": [(0.351, 1.667), (-0.235, 1.955)],
    "r_star": [(0.320, 1.635), (-0.311, 1.877)],
}
RECOMPUTED = [PAPERS["wu"]["blood_pressure"], PAPERS["wu"]["lambs"]]


@pytest.mark.parametrize("ci", [*TABLES_II_AND_IV, "exact"])
def test_tables_ii_and_iv(ci):
    pressure = pdes.datasets.load("blood_pressure").es.summarize("fall", control="control")
    lambs = pdes.datasets.load("lambs").es.summarize("worms", treatment="untreated")
    result = pd.concat([pressure, lambs]).es.hedges(ci=ci)
    limits = result[["ci_low", "ci_high"]].to_numpy()
    assert_close(result["effect"], [trial["effect"] for trial in RECOMPUTED], 5e-6)
    np.testing.assert_allclose(limits, [trial[ci] for trial in RECOMPUTED], atol=5e-6, rtol=0)
    if ci != "exact":
        np.testing.assert_allclose(limits, TABLES_II_AND_IV[ci], atol=1e-3, rtol=0)


def test_tables_v_to_vii_within_their_simulation_error():
    table = pd.read_csv(DATA / "wu_coverage.csv")
    assert len(table) == 90
    for ci, rows in table.groupby("ci"):
        ours = pdes.coverage(rows["n1"], rows["n2"], rows["delta"], ci=ci, level=0.9)

        def errors_off(ours_name, papers_name, ours=ours, rows=rows):
            p = ours[ours_name].to_numpy()
            return np.abs(p - rows[papers_name].to_numpy()) / np.sqrt(p * (1 - p) / 10_000)

        # The largest of 270 normal errors exceeds 3.5 in about one table of eight.
        assert errors_off("coverage", "coverage").max() < 3.5
        sides = ["upper_error", "lower_error"]
        worst = np.maximum(*map(errors_off, sides, sides))
        if ci not in ("r", "r_star"):  # the paper swaps these columns in many rows
            worst = np.minimum(worst, np.maximum(*map(errors_off, sides, sides[::-1])))
        assert worst.max() < 3.5
        # A length varies by at most 30% between samples, so its mean by 0.3%.
        off = np.abs(ours["mean_length"].to_numpy() / rows["mean_length"].to_numpy() - 1) > 0.01
        # For r and r* at n = (5, 10) and δ = 0.5, the paper all but repeats the row for δ = 0.25.
        misprinted = [[5, 10, 0.5]] if ci in ("r", "r_star") else []
        assert rows.loc[off, ["n1", "n2", "delta"]].to_numpy().tolist() == misprinted


def test_the_exact_interval_covers_at_its_level():
    result = pdes.coverage([[2], [5], [4000]], [2, 30], 3.0, level=0.9)
    assert len(result) == 6
    assert_close(result[["coverage", "upper_error", "lower_error"]], [[0.9, 0.05, 0.05]] * 6, 1e-8)


def test_mean_length_and_coverage_agree_with_a_simulation():
    rng = np.random.default_rng(2)
    size = 200_000
    table = two_groups([0, 1, 4, 0, 1, 6]).loc[[0] * size]
    table["mean1"] = 1.5 + rng.normal(size=size) * np.sqrt(1 / 4 + 1 / 6)
    table["sd1"] = table["sd2"] = np.sqrt(rng.chisquare(8, size) / 8)
    found, expected = table.es.hedges(ci="arcsinh"), pdes.coverage(4, 6, 1.5, ci="arcsinh").iloc[0]
    lengths = found["ci_high"] - found["ci_low"]
    assert abs(lengths.mean() - expected["mean_length"]) < 4 * lengths.sem()
    assert abs((found["ci_high"] < 1.5).mean() - expected["upper_error"]) < 0.002


def test_sample_size():
    assert pdes.sample_size(0.5, 0.2) == (199, 199)
    assert pdes.sample_size(0.5, 0.2, ratio=2) == (149, 298)  # 1.96² × (1.5 + 0.25/6)/0.04 = 148.06


@pytest.mark.parametrize("ci", ["exact", "kraemer_paik"])
def test_sample_size_is_the_smallest_that_is_enough(ci):
    n, _ = pdes.sample_size(1.2, 0.5, ci=ci)
    below, at = pdes.coverage([n - 1, n], [n - 1, n], 1.2, ci=ci)["mean_length"] / 2
    assert at <= 0.5 < below


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pdes.coverage(1, 5, 0), "n1=1"),
        (lambda: pdes.coverage(5, 5.5, 0), "n2=5.5"),
        (lambda: pdes.coverage(5, 5, np.nan), "delta"),
        (lambda: pdes.coverage(2, 2, 0, ci="normal", level=0.999), "more participants"),
        (lambda: pdes.sample_size(0.5, 0), "margin"),
    ],
)
def test_planning_refuses_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()
