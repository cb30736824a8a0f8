"""`--where` keeps the rows that pandas would, and tells of those it cannot judge."""

import numpy as np
import pandas as pd
import pytest

from pdes._preparation.selection import select
from pdes._problems import InputError

TABLE = pd.DataFrame(
    {
        "study": list("ABCDEF"),
        "yi": [0.1, 0.3, 0.5, -0.2, 0.4, 0.2],
        "vi": 0.04,
        "dose": [5, 10, 20, 40, 1.5, 1],
        "place": ["Paris, Texas", "Paris", "Texas", "Oslo", "Oslo", None],
        "age": ["<65", ">=65", "<65", ">=65", "<65", "<65"],
        "p<0.05": [1, 0, 1, 0, 0, 0],
        "weeks": [4, "NR", 12, None, "8", 26],
    }
)


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["dose>5"], "BCD"),
        (["DOSE >= 5"], "ABCD"),
        (["dose≤5"], "AEF"),
        (["yi<-0.1"], "D"),
        (["dose>1", "dose<=10", "dose>1.5"], "AB"),
        (["dose=10,40"], "BD"),
        (["dose=1, 5"], "AF"),
        (["dose!=10,40", "dose<20"], "AEF"),
        (["place=Paris, Texas"], "A"),
        (["place=Texas,Paris"], "BC"),
        (['place="Paris, Texas",Oslo'], "ADE"),
        (["place=Oslo", "place=Paris"], "BDE"),
        (["place="], "F"),
        (["place!=Oslo"], "ABCF"),
        (["age=>=65"], "BD"),
        (["age!=<65"], "BD"),
        (["p<0.05=1"], "AC"),
        (["p<0.05>=1"], "AC"),
        (["weeks>4"], "CEF"),
    ],
)
def test_rows_kept(conditions, kept):
    assert "".join(select(TABLE, conditions)[0]["study"]) == kept


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ("dose=1,5", "could be a list, or the number 1.5"),
        ("dose=10,11", "has no value '11'"),
        ("place=Oslo,", "has no value 'Oslo,'"),
        ("dose>1,5", "is not one number"),
        ("dose>", "is not one number"),
        ("place>5", "has no numbers"),
        ("dose>40", "No row meets"),
        ("dose", "in quotes"),
        ("dosis>5", "The columns are"),
    ],
)
def test_refusals(condition, words):
    with pytest.raises(InputError, match=words):
        select(TABLE, [condition])


def test_rows_that_cannot_be_judged_are_told():
    note = select(TABLE, ["weeks>4"])[1]
    assert "1 row where 'weeks' is blank: 3." in note
    assert "1 row where 'weeks' is not a number ('NR'): 1." in note
    assert "'place' is blank: 5." in select(TABLE, ["place=Oslo"])[1]
    # These two would have been left out anyway.
    assert "Left out" not in select(TABLE, ["weeks>4", "age=<65"])[1]


def test_single_precision_is_compared_as_it_reads():
    table = pd.DataFrame({"x": np.array([0.1, 0.2], dtype=np.float32)})
    assert len(select(table, ["x>0.1"])[0]) == 1


def test_the_command_pools_the_rows_kept(run):
    status, fit, said = run(TABLE, "--where", "weeks>4", "--method", "common", "--json")
    assert (status, fit["k"]) == (0, 3)
    assert fit["estimate"] == pytest.approx((0.5 + 0.4 + 0.2) / 3)
    assert "'weeks' is blank" in said
