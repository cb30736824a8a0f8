"""The examples of Fleiss (1993), in RevMan's layouts, against RevMan's own results.

Those are in the export Fleiss1993_CR.csv, which comes with the R package meta.
"""

import io

import numpy as np
import pytest

import pdes
from tests.files.writers import as_text
from tests.reference import assert_close, read_noting

ASPIRIN = [
    (49, 615, 67, 624),
    (44, 758, 64, 771),
    (102, 832, 126, 850),
    (32, 317, 38, 309),
    (85, 810, 52, 406),
    (246, 2267, 219, 2257),
    (1570, 8587, 1720, 8600),
]
THERAPY = [
    (5, 4.7, 13, 6.5, 3.8, 13),
    (4.9, 1.71, 30, 6.1, 2.3, 50),
    (22.5, 3.44, 35, 24.9, 10.65, 35),
    (12.5, 1.47, 20, 12.3, 1.66, 20),
    (6.5, 0.76, 8, 7.38, 1.41, 8),
]
# As RevMan printed them, with their limits: the odds ratio of death, and the difference in stay.
DEATHS, STAY = (0.896866, 0.840514, 0.956995), (-0.709388, -1.258485, -0.160292)


def revman_5():
    head = "Comparison Number,Outcome Number,Subgroup Number,Name,Data Type,Statistical Method,"
    head += "Effect Measure,Analysis Model,Events 1,Mean 1,SD 1,Total 1,"
    head += "Events 2,Mean 2,SD 2,Total 2,Effect Estimate,SE,CI Start,CI End"
    plain = [""] * 4
    rows = [
        [1, 0, 0, "Examples"],
        [
            1,
            1,
            0,
            "Deaths",
            "DIC",
            "MH",
            "OR",
            "Fixed",
            2128,
            "",
            "",
            14186,
            2286,
            "",
            "",
            13817,
            0.9,
        ],
    ]
    for at, (a, n1, c, n2) in enumerate(ASPIRIN):
        if at in (0, 4):
            rows.append(
                [1, 1, 1 + at // 4, f"Part {1 + at // 4}", *plain, 99, "", "", 999, 99, "", "", 999]
            )
        rows.append([1, 1, 1 + at // 4, f"A{at}", *plain, a, 0, 0, n1, c, 0, 0, n2, 0.8, 0.1])
    rows.append([1, 2, 0, "Stay", "CON", "IV", "MD", "Fixed", 0, "", "", 106, 0, "", "", 126])
    rows += [
        [1, 2, 0, f"T{at}", *plain, 0, *row[:3], 0, *row[3:]] for at, row in enumerate(THERAPY)
    ]
    rows.append([2, 1, 0, "Survival", "IV", "IV", "Hazard Ratio", "Random"])
    rows.append([2, 1, 0, "H", *plain, *[0] * 8, 0.5, 0.2, 0.337854, 0.739964])
    return as_text([head.split(","), *(row + [""] * (20 - len(row)) for row in rows)])


def revman_web():
    head = "Analysis group,Analysis number,Analysis name,Applicability,Study,GIV Mean,GIV SE,Mean,"
    head += ",".join(
        f"{g} {s}" for g in ("Experimental", "Control") for s in ("cases", "mean", "SD", "N")
    )
    both = "SUBGROUP_AND_OVERALL"
    rows = [
        [
            1,
            1,
            "Deaths",
            both if at else "OVERALL_ONLY",
            f"A{at}",
            0,
            0,
            0,
            a,
            0,
            0,
            n1,
            c,
            0,
            0,
            n2,
        ]
        for at, (a, n1, c, n2) in enumerate(ASPIRIN)
    ]
    rows.append([1, 1, "Deaths", "SUBGROUP_ONLY", "A0", 0, 0, 0, 20, 0, 0, 300, 30, 0, 0, 300])
    rows += [
        [1, 2, "Stay", both, f"T{at}", 0, 0, 0, 0, *row[:3], 0, *row[3:]]
        for at, row in enumerate(THERAPY)
    ]
    rows.append([2, 1, "Survival", both, "H", -0.693147, 0.2, 0.5, *[0] * 8])
    return as_text([head.split(","), *rows], encoding="utf-8-sig")


@pytest.mark.parametrize("export", [revman_5, revman_web])
def test_revmans_own_results(export):
    frame, notes = read_noting(export())
    assert len(frame) == 13
    assert "Skipped" in notes
    deaths, stay = frame.es.odds_ratio().es.pool("mh"), frame.es.mean_difference().es.pool("common")
    assert (deaths.k, stay.k) == (7, 5)
    assert_close(np.exp([deaths.estimate, deaths.ci_low, deaths.ci_high]), DEATHS)
    assert_close([stay.estimate, stay.ci_low, stay.ci_high], STAY)
    assert_close(frame[["estimate", "std_error"]].iloc[-1], [0.5, 0.2])
    assert frame["revman_measure"].iloc[-1] == "reported_ratio"


def test_separate_analyses_are_never_pooled_together():
    frame = read_noting(revman_5())[0]
    assert list(frame["subgroup"].dropna().unique()) == ["Part 1", "Part 2"]
    frame.loc[frame["subgroup"] == "Part 2", "revman_analysis"] = "1.3 Strokes"
    effects = frame.es.odds_ratio().assign(key=1)
    for pool in (
        effects.es.pool,
        lambda: effects.es.pool_by("key"),
        lambda: effects.es.regress("n1"),
    ):
        with pytest.raises(pdes.InputError, match="separate RevMan analyses"):
            pool()
    assert list(effects.es.pool_by("revman_analysis")["k"]) == [4, 0, 3, 0]


def test_analyses_with_no_names_go_by_their_numbers():
    content = revman_5().getvalue()
    for name in (b"Deaths", b"Stay", b"Survival"):
        content = content.replace(name, b"")
    frame, _ = read_noting(io.BytesIO(content))
    assert list(frame["revman_analysis"].unique()) == ["1.1", "1.2", "2.1"]
