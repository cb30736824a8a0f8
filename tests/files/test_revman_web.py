"""RevMan Web prints each row's effect, interval and weight, and no measure or model."""

import io

import numpy as np

from tests.reference import assert_close, read_noting

HEAD = (
    "Analysis group,Analysis number,Analysis name,Subgroup,Applicability,Study,GIV Mean,GIV SE,"
    "Experimental mean,Experimental SD,Experimental cases,Experimental N,Control mean,Control SD,"
    "Control cases,Control N,O-E,Variance,Weight,Mean,CI start,CI end\n"
)
A, N1, C, N2 = np.array([[2, 100, 20, 100], [40, 100, 50, 100], [30, 100, 33, 100]]).T


def export(*rows):
    return read_noting(io.StringIO(HEAD + "".join(f"1,1,Cure,{row}\n" for row in rows)))[0]


def risk_ratios(a, c):
    return np.log(a / N1 / (c / N2)), 1 / a - 1 / N1 + 1 / c - 1 / N2


def printed(y, v, weights):
    ends = np.exp([y, y - 1.959964 * v**0.5, y + 1.959964 * v**0.5]).T
    figures = np.c_[100 * weights / weights.sum(), ends].round(6)
    return export(
        *(
            f",SUBGROUP_AND_OVERALL,S{i},0,0,0,0,{A[i]},100,0,0,{C[i]},100,0,0,"
            + ",".join(map(str, figures[i]))
            for i in range(3)
        )
    )


def test_mantel_haenszel_with_random_effects():
    y, v = risk_ratios(A, C)
    w = 1 / v
    tau2 = (w @ (y - np.log(A.sum() / C.sum())) ** 2 - 2) / (w.sum() - w @ w / w.sum())
    fit = printed(y, v, 1 / (v + tau2)).es.effects().es.pool()
    assert_close([fit.estimate, fit.tau2], [np.average(y, weights=1 / (v + tau2)), tau2])


def test_swapped_events():
    y, v = risk_ratios(N1 - A, N2 - C)
    fit = printed(y, v, N2 - C).es.effects().es.pool()
    assert_close(np.exp(fit.estimate), (N1 - A).sum() / (N2 - C).sum())


def test_observed_minus_expected_comes_before_counts_for_display():
    row = ",SUBGROUP_AND_OVERALL,{},0,0,0,0,90,100,0,0,90,100,-15,40,50,0.687289,0.504141,0.936973"
    assert_close(export(row.format("A"), row.format("B")).es.effects().es.pool().estimate, -15 / 40)


def test_a_row_may_count_only_in_its_subgroup():
    effects = export(
        "X,SUBGROUP_AND_OVERALL,A,,,,,10,50,,,5,50,,,,,,",
        "Y,SUBGROUP_AND_OVERALL,B,,,,,12,50,,,9,50,,,,,,",
        "X,SUBGROUP_ONLY,C,,,,,40,50,,,5,50,,,,,,",
    ).es.risk_ratio()
    assert [fit.k for fit in effects.es.subgroups("subgroup").values()] == [2, 1]
    assert effects.es.pool().k == 2


def test_a_row_with_one_participant_stops_nothing():
    fit = (
        export(
            ",SUBGROUP_AND_OVERALL,C,0,0,5,0,0,1,6,2,0,3,0,0,0,0,0,0",
            ",SUBGROUP_AND_OVERALL,D,0,0,4,2,0,20,6,2,0,20,0,0,100,-2,-3.24,-0.76",
        )
        .es.effects()
        .es.pool()
    )
    assert (fit.estimate, fit.excluded["study"].tolist()) == (-2, ["C"])


def test_peto():
    events = A + C
    excess, v = A - events / 2, events * (200 - events) / (4 * 199)
    table = printed(excess / v, 1 / v, v)
    fit = table.es.effects().es.pool()
    assert_close([fit.estimate, fit.se], [excess.sum() / v.sum(), v.sum() ** -0.5])
    assert "Peto" in repr(fit)


def test_ratios_that_are_pooled_without_logs_are_cautioned():
    row = ",SUBGROUP_AND_OVERALL,{},0.5,0.1,0,0,0,0,0,0,0,0,0,0,50,1.648721,1.355274,2.005707"
    table = export(row.format("A"), row.format("B"))
    for log in (True, False):
        notes = table.es.effects("reported", log=log).es.pool().notes
        assert any("without their logs" in note for note in notes) != log
