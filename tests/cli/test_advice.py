"""A command is offered only where it is sure. Otherwise pdes asks."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest

from pdes._cli.main import main


def sheet(text):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")))


def offered(message):
    lines = [line for line in message.splitlines() if line.startswith("  pdes ")]
    return [shlex.split(line)[1:] for line in lines if "<your" not in line]


@pytest.mark.parametrize(
    ("text", "candidates"),
    [
        ("study,a,b,c,d A,12,88,6,94 B,20,130,11,139", ["'a', 'b', 'c', 'd'", "nonevents1"]),
        (
            "int_n,int_fell,int_no_fell,comp_n,comp_fell,total_n 40,6,34,42,12,82 25,4,21,24,9,49",
            ["events1 could be 'int_fell', 'int_no_fell'"],
        ),
        (
            "youngM,youngSD,youngN,oldM,oldSD,oldN 22,3,30,69,5,28 21,2,41,73,6,39",
            ["mean1 could be 'youngM', 'oldM'"],
        ),
        (
            "study,group,n_visit1,mean_visit1,sd_visit1,n_visit2,mean_visit2,sd_visit2 "
            "A,Treatment,40,12,4,38,11,4 A,Control,41,15,4,39,15,4",
            ["'mean_visit1', 'mean_visit2'", "--arm group"],
        ),
        (
            "effect_original,standard_error,pcc,se_pcc 0.03,0.01,0.13,0.05 145,62,0.16,0.07",
            ["'effect_original', 'standard_error'", "'pcc', 'se_pcc'"],
        ),
        ("alpha,se,alpha_y .64,.32,7.68 .5,.25,6", ["estimate"]),
        ("t,PCC,SE_PCC,n 2,0.1,0.05,400 1.5,0.15,0.1,100", ["'PCC' over 'SE_PCC'"]),
        ("pos_pcr,n_pcr,pos_sero,n_sero 3,50,40,60", ["'pos_pcr', 'pos_sero'"]),
        (
            "premium,se_premium,club_success,n .1,.02,0,90 .2,.03,1,80 .3,.1,1,70",
            ["'premium', 'se_premium'"],
        ),
        ("n,t,mean,sd,chance 16,2.4,0.56,0.1,0.5", ["--constant chance", "--measure hedges"]),
        ("n,r,mean_change,sd_change 20,0.6,2,3", ["between two measurements"]),
        ("study,arm,events,n A,x,3,20 A,y,5,20", ["Which of 'x', 'y' is the control?"]),
        ("RR,lower,upper 0.2,0.1,0.3 -0.2,-0.3,-0.1", ["No ratio is negative"]),
        (
            "Error_type,mean1,sd1,n1,mean2,sd2,n2 SE,12,0.5,25,11,0.5,25 SD,12,2.5,25,11,2.5,25",
            ["--column spread_type=Error_type", "--column sd1=sd1"],
        ),
        (
            "Study,T.1,R.1,N.1,T.2,R.2,N.2 A,x,2,20,y,3,20 B,y,4,20,z,5,20",
            ["network in wide form"],
        ),
        (
            "mean1,sd1,n_arm1,totaln_arm1,mean2,sd2,n_arm2,g,g_se "
            "5,2,20,,4,2,20,, ,,,30,,,,0.7,0.2",
            ["could be n1: 'n_arm1', 'totaln_arm1'"],
        ),
    ],
)
def test_a_sheet_in_doubt_gets_a_question_and_no_command(run, text, candidates):
    status, _, message = run(sheet(text))
    assert status == 2
    assert offered(message) == []
    for words in candidates:
        assert words in message


@pytest.mark.parametrize(
    ("text", "estimate"),
    [
        ("study,sample,n_events,PY_FU A,1200,30,6000", np.log(30 / 6000)),
        ("study,prevalence(%),n A,20,150", np.log(0.25)),
        ("study,RR_infection,CI_infection A,1.5,1.12-2.01", np.log(1.5)),
        ("mean1,sd1,n1,mean2,sd2,n2 12,3,20,10,3,20 -99,2,9,4,2,9 5,-99,9,4,2,9", 0.653407),
    ],
)
def test_the_one_command_offered_gives_the_right_number(run, capsys, text, estimate):
    (command,) = offered(run(sheet(text))[2])
    assert run("in.csv", *command[2:], "--json")[1]["estimate"] == pytest.approx(estimate, abs=1e-6)


def test_two_groups_with_no_control_are_offered_in_both_orders(run, capsys):
    table = sheet("Rested_N,Rested_M,Rested_SD,Stressed_N,Stressed_M,Stressed_SD 20,10,3,20,12,3")
    printed = []
    for command in offered(run(table)[2]):
        assert main(command) == 0
        printed.append(" ".join(capsys.readouterr().out.split()))
    printed.reverse()
    assert "Estimate -0.65" in printed[0]
    assert "Direction Rested minus Stressed" in printed[0]
    assert "Estimate 0.65" in printed[1]
    assert "Direction Stressed minus Rested" in printed[1]


def test_both_arms_are_kept_in_the_offer_for_before_and_after(run):
    headers = [
        f"{arm}_{what}_{when}"
        for when in ("Pre", "Post")
        for arm in "TC"
        for what in ("Mean", "SD")
    ]
    table = pd.DataFrame([[20, 5, 20, 5, 15, 5, 19, 5]], columns=headers)
    (command,) = offered(
        run(table.assign(**{"Treatment.N": 40, "Control.N": 42, "Total.N": 82}))[2]
    )
    result = run("in.csv", *command[2:], "--r", "0.5", "--json")[1]
    # J(80) × (−5 + 1)/5
    assert result["estimate"] == pytest.approx(-0.792473, abs=1e-6)
    assert "Total.N" not in result["columns_read"]


def test_log_ratios_beside_their_means_are_not_logged_again(run):
    table = sheet(
        "Xc,Sc,Nc,Xe,Se,Ne,RR,Vi 5,.5,4,5.6,.45,4,.1133,.0041 3.1,.3,4,3.4,.35,4,.0924,.005"
    )
    result = run(table, "--json")[1]
    assert result["measure"] == "log_response_ratio"
    assert 0.0924 < result["estimate"] < 0.1133


def test_fractional_counts_with_one_row_an_arm(run):
    table = sheet("study,arm,e,n A,drug,3.99,7 A,placebo,2.01,6")
    result = run(table, "--arm", "arm", "--control", "placebo", "--column", "events=e", "--json")[1]
    assert result["estimate"] == pytest.approx(np.log(3.99 / 3.01 / (2.01 / 3.99)))
    assert result["direction"] == "drug over placebo"
    assert result["columns_read"] == {"e": "events", "n": "n"}


def test_numbered_times_beside_a_correlation_are_no_network(run):
    assert run(sheet("t1,t2,r,n 1,2,.2,50 2,3,.3,60"), "--json")[1]["measure"] == "fisher_z"


def test_one_column_cannot_be_both_groups(run):
    table = sheet("m,sd1,n1,sd2,n2 5,2,20,2,20")
    assert "as both mean1 and mean2" in run(table, "--column=mean1=m", "--column=mean2=m")[2]


ARMS = "study,arm,mean,sd,n,kind,m,rho A,drug,12,0.6,25,SE,10,0.1 A,placebo,10,0.6,25,SE,12,0.1"


def test_one_row_an_arm_heeds_every_name(run):
    def fit(*names):
        flags = [f"--column={name}" for name in names]
        return run(sheet(ARMS), "--arm", "arm", "--control", "placebo", "--json", *flags)[1]

    # J(48) × 2/3
    for names in (["spread_type=kind"], ["mean=mean", "se=sd", "n=n"]):
        assert fit(*names)["estimate"] == pytest.approx(0.656186, abs=1e-6)
    clustered = fit("cluster_size=m", "icc=rho")
    assert (clustered["se"] / fit()["se"]) ** 2 == pytest.approx(1 + 10 * 0.1)


def test_a_qualifier_that_differs_between_arms_is_named(run):
    table = sheet(ARMS).assign(reverse=[1, 0])
    assert "'reverse' differs between the arms" in run(table, "--arm=arm", "--control=placebo")[2]
