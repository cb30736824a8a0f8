"""A Covidence export gives the result of a sheet with one row a study."""

import pandas as pd
import pytest

import pdes
from pdes._cli.main import main

AGREED = pd.DataFrame(
    {
        "Covidence #": [11, 12, 13, 14],
        "Study ID": ["Ames 2001", "Berg 2002", "Cole 2003", "Diaz 2004"],
        "Reviewer Name": "Consensus",
        "yi": [0.1, 0.4, 0.2, 0.9],
        "vi": 0.04,
    }
)


def by(name, rows, **changes):
    return AGREED.iloc[rows].assign(**{"Reviewer Name": name}, **changes)


def export(*more):
    """Three studies with a consensus, on which one reviewer erred."""
    parts = [by("Ann", [0, 1, 2], yi=5.0), AGREED[:3], by("Bo", [0, 1, 2]), *more]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ([by("Bo", [3])], "'Diaz 2004', with none, the only reviewer's"),
        ([by("Bo", [3]), by("Ann", [3])], "'Diaz 2004', with none, the first reviewer's"),
    ],
)
def test_each_study_counts_once(more, words):
    with pytest.warns(UserWarning, match=words):
        fit = export(*more).sample(frac=1, random_state=0).es.pool("common")
    assert (fit.k, fit.estimate, fit.se) == (4, pytest.approx(0.4), pytest.approx(0.1))


def test_reviewers_who_differ_are_not_chosen_between(tmp_path, capsys):
    table = export(by("Bo", [3]), by("Ann", [3], yi=0.8))
    with pytest.raises(pdes.InputError, match="reviewers differ: Diaz 2004 in 'yi'"):
        table.es.pool()
    table.to_csv(path := str(tmp_path / "export.csv"), index=False)
    assert main(["analyze", path]) == 2
    assert "--where 'Covidence #!=14'" in capsys.readouterr().err
    assert main(["analyze", path, "--where", "Covidence #!=14"]) == 0
    assert "3 studies" in capsys.readouterr().out


def test_reviewers_can_still_be_selected_and_compared():
    table = export()
    assert table[table["Reviewer Name"] == "Ann"].es.pool().estimate == pytest.approx(5)
    assert table.es.pool_by("Reviewer Name")["k"].tolist() == [3, 3, 3]


def test_a_sheet_that_names_who_extracted_each_row_is_left_alone():
    table = export().drop(columns="Covidence #").replace("Consensus", "Cy")
    assert table.es.pool(nested="Study ID").k == 9
