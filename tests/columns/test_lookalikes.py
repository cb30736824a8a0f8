import io

import pytest

import pdes
from tests.reference import bcg


def misspelt(spelling):
    effects = bcg().es.risk_ratio()
    effects.loc[0, "allocation"] = spelling
    return effects


@pytest.mark.parametrize("spelling", ["Random", "random ", "random.", "ｒａｎｄｏｍ"])
@pytest.mark.parametrize(
    "analysis",
    [
        lambda es: es.subgroups("allocation"),
        lambda es: es.pool(cluster="allocation"),
        lambda es: es.multilevel("allocation"),
        lambda es: es.regress("allocation"),
        lambda es: es.regress("latitude", cluster="allocation"),
    ],
)
def test_a_summary_names_groups_that_look_alike(analysis, spelling):
    summary = str(analysis(misspelt(spelling).es))
    assert summary.count("look alike") == 1
    assert repr(spelling) in summary


def test_pool_by_warns_of_groups_that_look_alike_and_keeps_them_apart():
    with pytest.warns(UserWarning, match="look alike.*'Random', 'random'"):
        pooled = misspelt("Random").es.pool_by("allocation")
    assert pooled["k"].to_dict() == {"Random": 1, "alternate": 2, "random": 6, "systematic": 4}


def test_groups_that_differ_in_a_sign_or_a_decimal_point_do_not_look_alike():
    effects = bcg().es.risk_ratio().assign(dose=[*["<5", ">5", "1.1", "11"] * 3, "-11"])
    assert "look alike" not in str(effects.es.subgroups("dose"))


def test_wide_digits_are_digits_and_a_superscript_is_not():
    frame = pdes.read(io.StringIO("study,r,n\nA,－０．１８,１０９\nB,0.25²,40\n"))
    assert frame.loc[2].tolist() == ["A", -0.18, 109]
    with pytest.raises(pdes.InputError, match=r"row 3, column 'r': '0\.25²' is not a number"):
        frame.es.correlation()
