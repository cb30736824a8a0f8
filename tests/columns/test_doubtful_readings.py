"""Headers and cells that could be taken two ways are asked about, or read as they were named."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdes
from pdes._columns.table import Columns
from pdes._routes.questions import refuse_wide_network
from tests.reference import noted


def sheet(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")))


@pytest.mark.parametrize(
    ("estimate", "limit", "level"),
    [
        ("PASI75 RR", "PASI75 {}", 0.95),
        ("PASI 90 RR", "PASI 90 {}", 0.95),
        ("ACR70_OR", "ACR70_CI_{}", 0.95),
        ("HR", "{}_90d", 0.95),
        ("HR", "day90_{}", 0.95),
        ("HR", "{} CI 65+", 0.95),
        ("hr_90", "{}_90", 0.95),
        ("RR", "PASI 90 {}", 0.95),
        ("RR", "Day 90 {} CI", 0.95),
        ("HR", "{} limit (90%)", 0.9),
        ("HR", "90%-CI {}", 0.9),
        ("RR", "{} (90% adherence)", 0.95),
        ("HR (90% CI)", "{}", 0.9),
        ("HR", "90% C.I. {}", 0.9),
        ("HR", "{}_90", 0.9),
        ("HR", "{} 90% CI", 0.9),
        ("HR (90% CI)", "HR (90% CI) {}", 0.9),
        ("HR", "CI99_{}", 0.99),
        ("HR", "CI 97.5% {}", 0.975),
    ],
)
def test_a_number_in_a_header_is_a_level_only_where_it_says_so(estimate, limit, level):
    named = {"estimate": estimate, "lower": limit.format("lower"), "upper": limit.format("upper")}
    effects = pd.DataFrame([[2, 1, 4]], columns=[*named.values()]).es.effects(columns=named)
    assert effects["se"][0] == pytest.approx(np.log(2) / stats.norm.isf((1 - level) / 2))


@pytest.mark.parametrize("by_header", [True, False])
def test_each_groups_interval_has_its_own_level(by_header):
    table = sheet("mean1,lower1,upper1,n1,mean2,lower2,upper2,n2 / 12,11,13,25,10,9,11,25")
    names = {"lower1": "a 90% CI lower", "upper1": "a 90% CI upper"}
    named = {role: role for role in table}
    if by_header:
        table, named = table.rename(columns=names), named | names
    else:
        table, named = table.assign(kind="90% CI"), named | {"spread_type": "kind"}
    errors = 1 / stats.t.isf([0.05, 0.025 if by_header else 0.05], 24)
    effects = table.es.effects("mean_difference", columns=named)
    assert effects["variance"][0] == pytest.approx((errors**2).sum())


@pytest.mark.parametrize(
    "headers",
    [
        ("Treatment events", "Treatment total", "Control events", "Control total"),
        ("events1", "n1", "events2", "n2"),
    ],
)
def test_a_groups_size_goes_with_the_events_that_were_named(headers):
    table = pd.DataFrame([[20, 200, 20, 100]], columns=headers)
    named = {"events1": headers[2], "events2": headers[0]}
    for effects in (
        table.es.risk_ratio(columns=named),
        table.es.effects("risk_ratio", columns=named),
    ):
        assert effects["effect"][0] == pytest.approx(np.log(2))


def test_a_groups_sd_goes_with_the_mean_that_was_named():
    table = sheet("T_mean,T_sd,T_n,C_mean,C_sd,C_n / 12,2,60,10,6,15 / 13,2,80,10,5,20")
    read = table.es.effects("glass", columns={"mean1": "C_mean", "mean2": "T_mean"}).es.pool()
    assert (read.columns_read["C_sd"], read.columns_read["T_n"]) == ("sd1", "n2")


def test_another_measure_of_a_result_keeps_its_names_or_says_that_it_did_not():
    table = sheet("events1,n1,events2,n2,died,lost / 30,100,20,100,3,9")
    first = table.es.effects(columns={"events1": "died", "events2": "lost"})
    assert first.es.effects("risk_ratio")["effect"][0] == pytest.approx(np.log(1 / 3))
    with pytest.warns(UserWarning, match="without the columns that were named before"):
        first.es.risk_ratio()
    table = sheet("mean1,sd1,n1,mean2,sd2,n2,given_as / 13,0.3,40,10,0.4,40,SE")
    first = table.es.effects(columns={"spread_type": "given_as"})
    assert first.es.effects("mean_difference")["se"][0] == pytest.approx(0.5)


def test_ratios_beside_a_variance():
    table = sheet("HR,var / 0.7,0.04 / 0.8,0.05 / 0.6,0.06")
    with pytest.raises(pdes.InputError, match="no value below 0"):
        table.es.effects(columns={"effect": "HR", "variance": "var"})
    effects = table.es.effects(columns={"estimate": "HR", "variance": "var"})
    assert np.allclose(effects[["effect", "variance"]].T, [np.log([0.7, 0.8, 0.6]), table["var"]])
    logs = table.assign(HR=[-0.7, 0.8, 0.6]).es.effects(columns={"effect": "HR", "variance": "var"})
    assert list(logs["effect"]) == [-0.7, 0.8, 0.6]


def test_percentages_that_may_be_shares():
    table = sheet("percent,n / 0.125,2400 / 0.2,1500")
    with pytest.raises(pdes.InputError, match="is above 1"):
        table.es.effects()
    assert "may be shares" in table.es.effects(columns={"percent": "percent"})["note"][0]
    assert table.es.effects(columns={"share": "percent"})["effect"][1] == pytest.approx(-np.log(4))
    labelled = table.assign(percent=20, g="north").es.effects()
    assert labelled["effect"][1] == pytest.approx(-np.log(4))


@pytest.mark.parametrize(
    ("design", "is_paired"),
    [
        ("Repeated measures, randomized order", True),
        ("Paired t-test between visits", True),
        ("randomised, within-subjects", True),
        ("within_two", True),
        ("RCT randomised within schools", False),
        ("pre-post with comparison group", False),
        ("between-within", False),
        ("within-school randomisation", False),
        ("non-equivalent groups pretest-posttest", False),
        ("Between (counterbalanced)", False),
    ],
)
def test_words_of_design(design, is_paired):
    table = pd.DataFrame({"t": 2.5, "n1": 20, "n2": 20, "design": [design, "RCT"]})
    assert list(table.es.effects()["effect"].isna()) == [is_paired, False]


@pytest.mark.parametrize(
    "text",
    [
        "t,df,n,design / 2.1,19,20,paired / 2.5,58,60,independent",
        "t,df,n1,n2 / 2.1,19,20,20 / 2.5,58,30,30",
    ],
)
def test_a_test_of_means_is_no_partial_correlation(text):
    effects = sheet(text).es.effects()
    assert np.isnan(effects["effect"][0])
    assert effects["effect"][1] == pytest.approx(2.5 * np.sqrt(2 / 30) * (1 - 3 / 231), abs=1e-4)


def test_a_count_of_periods_is_no_t():
    table = sheet("COEF_L,SE_L,COEF_S,SE_S,T,DF / -.5,.2,-.1,.1,30,590 / .1,.2,.2,.3,12,110")
    with pytest.raises(pdes.InputError, match="'COEF_L', 'SE_L'"):
        pd.concat([table, table]).es.effects()


BEFORE_AND_AFTER = pd.DataFrame(
    {
        f"{name}_{time}{side}": 3.0
        for name in ("mean", "sd")
        for time in ("pre", "post")
        for side in "12"
    }
    | {"mean_post1": [4.0, 5.0], "n1": 20, "n2": 20}
)


def test_a_stored_effect_does_not_take_the_name_of_a_measure_that_cannot_be_checked():
    fit = BEFORE_AND_AFTER.assign(Hedges_g=[0.4, 0.9], SE=0.3).es.effects().es.pool()
    assert fit.measure == "given_effect"
    assert noted(fit, "'mean_post1'")


def test_two_groups_before_and_after_that_are_the_same_participants():
    table = BEFORE_AND_AFTER.assign(design=["within", "between"])
    for effects in (
        table.es.controlled_change(r=0.5),
        table.es.effects(r=0.5),
        table.es.effects("hedges", r=0.5),
    ):
        assert ["independent groups" in note for note in effects["note"]] == [True, False]


@pytest.mark.parametrize("method", ["mh", "one_stage", "peto"])
def test_counts_that_are_pooled_as_they_stand_are_stated_with_their_design(method):
    table = sheet("events1,n1,events2,n2,design / 30,100,20,100,crossover / 28,80,15,82,RCT")
    fit = table.es.pool(method)
    assert (list(fit.columns_read), "over" in fit.direction) == ([*table][:4], True)
    assert "independent" in str(fit)
    assert not noted(fit, "another outcome")


@pytest.mark.parametrize(
    "columns",
    [
        {"id": list("abcdef"), "publication_date": [2018, 2013] * 3},
        {"author": list("abcdef"), "pmid": [0, 0, 0, 0, 0, 123]},
    ],
)
def test_a_date_or_a_placeholder_is_no_study(columns):
    fit = pd.DataFrame({"yi": np.arange(6) / 10, "vi": 0.1} | columns).es.pool()
    assert not noted(fit, "as if independent")


def test_a_type_of_variable_is_no_kind_of_spread():
    table = sheet("mean1,sd1,n1,mean2,sd2,n2,Var_type / 12,2,60,10,6,15,Height")
    assert not noted(table.es.effects().es.pool(), "spread")


def test_a_long_file_whose_sample_ends_within_quotes():
    text = "study,yi,vi,words\n" + f'A,0.1,0.04,"{"a; b; c" * 200}\n{"d; e; f; g" * 20}"\n' * 100
    assert pdes.read(io.StringIO(text)).shape == (100, 4)


def test_a_level_that_is_given_comes_before_the_headers():
    table = pd.DataFrame({"estimate": [2.0], "lower_90": 1.0, "upper_90": 3.0})
    options = {"columns": {"lower": "lower_90", "upper": "upper_90"}, "reported_level": 0.95}
    for effects in (table.es.reported(**options), table.es.effects("reported", **options)):
        assert effects["se"][0] == pytest.approx(1 / 1.959964)


@pytest.mark.parametrize(
    ("headers", "named", "read"),
    [
        ("events1 n1 events2 n2 events3 n3", {"events1": "events3"}, "events3 n3 events2 n2"),
        (
            "events1 n1 events2 n2 deaths1 deaths_n1 deaths2 deaths_n2",
            {"events1": "deaths1"},
            "deaths1 deaths_n1 deaths2 deaths_n2",
        ),
        (
            "placebo_events n1 drug_events n2",
            {"events1": "placebo_events", "events2": "drug_events"},
            "placebo_events n1 drug_events n2",
        ),
    ],
)
def test_the_columns_that_go_with_named_events(headers, named, read):
    headers = headers.split()
    table = pd.DataFrame([[5, 50, 7, 60, 9, 70, 11, 80][: len(headers)]] * 2, columns=headers)
    roles = dict(zip(read.split(), ["events1", "n1", "events2", "n2"], strict=True))
    assert table.es.effects(columns=named).es.pool().columns_read == roles


def test_a_named_mean_with_errors_takes_no_other_outcomes_sds():
    table = sheet("mean1,sd1,n1,mean2,sd2,n2 / 9,8,20,7,8,20")
    table = table.assign(pain_mean1=5, pain_se1=0.3, pain_mean2=4, pain_se2=0.4)
    effects = table.es.effects("mean_difference", columns={"mean1": "pain_mean1"})
    assert [effects["effect"][0], effects["se"][0]] == pytest.approx([1, 0.5])


def test_groups_named_the_other_way_round():
    headers = [
        f"{group} {name}" for group in ("Control", "Treatment") for name in ("mean", "SE", "N")
    ]
    table = pd.DataFrame([[10, 0.3, 16, 12, 0.4, 25]], columns=headers)
    named = {"mean1": "Control mean", "mean2": "Treatment mean"}
    again = table.es.effects(columns=named).es.effects("glass")
    assert again["effect"][0] == pytest.approx(-2 / 2 * (1 - 3 / 95), abs=1e-3)
    mixed = sheet("mean1,sd1,n1,mean2,sd2,n2,t / 9,2,20,7,2,20, / ,,20,,,20,2.5")
    notes = mixed.es.effects(columns={"mean1": "mean2", "mean2": "mean1"})["note"]
    assert ["other way round" in note for note in notes] == [False, True]


def test_percentages_can_be_read_again():
    first = sheet("percent1,n1,percent2,n2 / 10,200,20,100").es.effects()
    assert first.es.effects("risk_ratio")["effect"][0] == pytest.approx(np.log(0.5))


def test_two_follow_ups_of_one_group():
    names = [f"{name} ({time})" for time in ("pre", "fu1", "fu2") for name in ("mean", "sd", "n")]
    with pytest.raises(pdes.InputError, match="two times of one group"):
        pd.DataFrame([[9, 2, 30, 8, 2, 28, 7, 2, 25]] * 2, columns=names).es.effects()


def test_two_columns_that_may_be_the_correlation_of_repeats():
    table = sheet("mean1,sd1,mean2,sd2,n,r,corr / 9,2,8,2,20,0.1,0.75")
    with pytest.raises(pdes.InputError, match="Which of 'r', 'corr'"):
        table.es.effects("crossover")


def test_stored_variances_that_may_be_adjusted_for_clusters_already():
    table = sheet("yi,vi,cluster_size,icc / 0.3,0.04,11,0.1")
    assert "not yet adjusted" in table.es.effects()["note"][0]
    table = table.assign(design_effect=2.0)
    with pytest.raises(pdes.InputError, match="adjusted for clusters already"):
        table.es.effects()
    for named, variance in (({"effect": "yi", "variance": "vi"}, 0.04), ({"icc": "icc"}, 0.08)):
        assert table.es.effects(columns=named)["variance"][0] == pytest.approx(variance)


def test_designs_in_codes():
    table = sheet("mean1,sd1,n1,mean2,sd2,n2 / 9,2,20,7,2,20 / 9,2,20,8,2,20")
    assert "paired" in table.assign(design=["w", "bw"]).es.effects()["note"][0]
    coded = table.assign(layout=[1, 2]).es.effects(columns={"design": "layout"})
    assert noted(coded.es.pool(), "its codes name no design")


def test_a_second_outcome_whose_name_holds_a_statistic():
    table = sheet("yi,vi,vo2max_effect_size / 0.3,0.04,0.11 / 0.5,0.04,0.92")
    assert noted(table.es.pool(), "'vo2max_effect_size'")


@pytest.mark.parametrize(("ends", "level"), [(["2.5 %", "97.5 %"], 0.95), (["5%", "95%"], 0.9)])
def test_limits_that_are_headed_as_quantiles(ends, level):
    named = {"estimate": "b", "lower": ends[0], "upper": ends[1]}
    effects = pd.DataFrame([[2, 1, 3]], columns=[*named.values()]).es.effects(columns=named)
    assert effects["se"][0] == pytest.approx(1 / stats.norm.isf((1 - level) / 2))


@pytest.mark.parametrize("both", [True, False])
@pytest.mark.parametrize(
    "headers",
    [
        "ai n1i ci n2i",
        "ai bi ci di",
        "event.e n.e event.c n.c",
        "events1 n1 events2 n2",
        "events_t n_t events_c n_c",
        "mean1 sd1 n1 mean2 sd2 n2",
        "m1i sd1i n1i m2i sd2i n2i",
        "Me Se Ne Mc Sc Nc",
        "Warmed_Mean Warmed_SD Warmed_N Ambient_Mean Ambient_SD Ambient_N",
    ],
)
def test_naming_the_groups_the_other_way_round_turns_every_column(headers, both):
    headers = headers.split()
    half = len(headers) // 2
    cells = [[5, 50, 7, 90]] if half == 2 else [[5, 2, 20, 7, 3, 45]]
    table, stem = pd.DataFrame(cells * 2, columns=headers), "events" if half == 2 else "mean"
    named = {f"{stem}1": headers[half], f"{stem}2": headers[0]}
    try:
        turned = table.es.effects(columns=named if both else {f"{stem}1": headers[half]})
    except pdes.InputError:
        assert not both
        return
    other = {"1": "2", "2": "1"}
    plain = table.es.effects().es.pool().columns_read
    assert turned.es.pool().columns_read == {h: r[:-1] + other[r[-1]] for h, r in plain.items()}


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("N,Depression (n),Depression (%) / 200,40,20", {"percent": "Depression (%)"}),
        ("n,Deaths,Total deaths / 200,40,90", {"events": "Deaths"}),
    ],
)
def test_a_count_that_is_named_like_the_result_is_not_its_size(text, named):
    assert sheet(text).es.effects(columns=named)["effect"][0] == pytest.approx(-np.log(4))


def test_a_named_follow_up_takes_its_own_sd():
    table = sheet("n,mean_pre,sd_pre,mean_post,sd_post,mean_fu,sd_fu / 20,9,2,8,1,7,4")
    effects = table.es.paired(r=0.5, standardizer="change", columns={"mean_post": "mean_fu"})
    assert effects.es.pool().columns_read["sd_fu"] == "sd_post"


def test_a_t_with_one_n():
    table = sheet("t,n / 2.5,20")
    assert "twice too large" in table.es.effects()["note"][0]
    with pytest.raises(pdes.InputError, match="design is not known"):
        table.assign(chance_level=0.5).es.effects()


def test_percentages_that_are_pooled_as_counts_are_asked_about_too():
    with pytest.raises(pdes.InputError, match="is above 1"):
        sheet("percent1,n1,percent2,n2 / 0.1,2000,0.2,2000").es.pool("mh")


@pytest.mark.parametrize("sizes", [("n1", "n2"), ("N intervention", "N control"), ("n.e", "n.c")])
@pytest.mark.parametrize(
    "events",
    [
        ("Deaths 2mg", "Deaths 1mg"),
        ("vitamin C", "vitamin E"),
        ("Deaths", "Deaths.1"),
        ("Tight control deaths", "Usual care deaths"),
        ("Surgery events", "Medical treatment events"),
        ("e1", "e2"),
    ],
)
def test_a_dose_or_a_name_is_no_mark_of_a_group(events, sizes):
    table = pd.DataFrame([[20, 200, 20, 100]], columns=[events[0], sizes[0], events[1], sizes[1]])
    effects = table.es.effects("risk_ratio", columns={"events1": events[0], "events2": events[1]})
    assert effects["effect"][0] == pytest.approx(np.log(0.5))


def test_a_total_that_may_be_the_size_or_the_cases_is_asked_about():
    table = sheet("Total,Cases,Severe,Total severe / 200,60,20,30")
    with pytest.raises(pdes.InputError, match="'Total', 'Total severe'"):
        table.es.proportion(columns={"events": "Severe"})


def test_a_reported_sd_is_kept_beside_a_range():
    table = sheet("Age,SD,N,Min age,Max age,M / 13,3,36,5,25,20")
    assert table.es.effects("single_mean", columns={"mean": "Age"})["se"][0] == pytest.approx(0.5)


def test_the_m_of_six_months_is_no_mean():
    table = sheet("mean1,sd1,n1,mean2,sd2,n2 / 9,8,20,7,8,20")
    table = table.assign(mean1_6m=5, sd1_6m=2, mean2_6m=4, sd2_6m=2)
    effects = table.es.mean_difference(columns={"mean1": "mean1_6m", "mean2": "mean2_6m"})
    assert effects["variance"][0] == pytest.approx(0.4)


def test_one_of_two_groups_is_not_tested_against_zero():
    with pytest.raises(pdes.InputError, match="means of two groups"):
        sheet("nd,meand,sdd,n,mean,sd / 20,90,8,22,70,9 / 25,95,8,21,72,9").es.effects()


def test_leaving_rows_out_is_not_advised_where_a_whole_column_does_not_fit():
    table = pd.DataFrame({"cases": [900, 800, 700, 600, 20], "N": 100})
    with pytest.raises(pdes.InputError, match="may hold something else") as refused:
        table.es.effects()
    assert "coerce" not in str(refused.value)


def test_a_p_that_is_not_needed_stops_nothing():
    effects = sheet("estimate,lower,upper,p / 2,1,3,3.38x10-1 / 2,,,0.05").es.effects()
    assert list(effects["se"]) == pytest.approx([1 / 1.959964, 2 / 1.959964])


@pytest.mark.parametrize("name", ["design", "arm", "Study ID", "tags"])
@pytest.mark.parametrize(
    "text",
    [
        "events,n / 3,20 / 4,20 / 5,20",
        "r,n / .3,20 / .4,20 / .5,20",
        "t,n1,n2 / 2.1,20,20 / 2.2,20,20 / 2.3,20,20",
    ],
)
def test_cells_that_hold_lists(name, text):
    table = sheet(text).assign(**{"author": list("abc"), name: [[1], [1], [2]]})
    assert table.es.effects().es.pool().k == 3


def test_small_percentages_of_arms_are_asked_about():
    arms = sheet("study,arm,percent,n / A,x,0.1,200 / A,y,0.2,200 / B,x,0.3,100 / B,y,0.2,100")
    with pytest.raises(pdes.InputError, match="is above 1"):
        arms.es.network()


def test_positive_logs_of_ratios_can_be_declared():
    table = sheet("effect_size,variance,measure / 0.2,0.04,RR / 0.4,0.04,RR")
    with pytest.raises(pdes.InputError, match="'effect': 'effect_size'"):
        table.es.effects()
    fit = table.es.effects(columns={"effect": "effect_size"}).es.pool()
    assert "1.35" in str(fit)


def test_absolute_risks_with_the_control_typed_first_and_reversed():
    table = sheet("control_events,control_total,drug_events,drug_total / 40,100,20,100")
    named = dict(zip(["events1", "n1", "events2", "n2"], table, strict=True))
    fit = table.es.risk_ratio(columns=named, reverse=True).es.pool()
    assert fit.absolute(0.2).risk == pytest.approx(0.1)


def test_a_reading_from_words_is_shown_before_rows_are_left_out_of_it():
    table = sheet("n_infected,n / 30,100 / 120,100 / 20,100 / 25,100 / 35,100")
    with pytest.raises(pdes.InputError, match="took 'n_infected' as events"):
        table.es.effects()


@pytest.mark.parametrize(
    "text",
    [
        "ss,ss_infected,z,var.z,g,var.g / 40,15,0.1,0.03,0.21,0.1 / 60,20,-0.2,0.02,-0.41,0.08",
        "n,n_infected / 40,40 / 50,50 / 60,60 / 70,65",
    ],
)
def test_a_count_that_may_be_a_groups_size(text):
    with pytest.raises(pdes.InputError, match="may be a group's size"):
        sheet(text).es.effects()


def test_grams_are_no_hedges_g():
    with pytest.raises(pdes.InputError):
        sheet("Urchin_biomass_g,Response_Value,se / 29.5,1.2,0.2 / 31.5,1.5,0.3").es.effects()


def test_studies_that_are_numbered_within_papers_in_a_column_of_text():
    papers = {"Author_Year": list("aabcde"), "Study": ["1", "2", "1", "uk", "1", "1"]}
    fit = pd.DataFrame({"yi": np.arange(6) / 10, "vi": 0.1} | papers).es.pool()
    assert noted(fit, "nested='Author_Year'")


def test_a_type_of_study_is_no_measure():
    table = sheet("Type of study,OR,lower,upper / R,2,1,4 / R,2,1,4")
    assert table.es.effects()["effect"][0] == pytest.approx(np.log(2))


def test_a_second_column_of_variances_is_named():
    table = sheet("yi,vi,adjusted / 0.1,0.04,0.04 / 0.3,0.05,0.05 / 0.2,0.06,0.09")
    assert noted(table.es.pool(), "'adjusted'")


def test_numbered_groups_beside_a_control_are_asked_about():
    table = sheet(
        "C_mean,C_sd,C_n,F1_mean,F1_sd,F1_n,F2_mean,F2_sd,F2_n / "
        "5,1,10,6,1,10,8,1,10 / 4,2,12,6,2,12,7,2,12"
    )
    with pytest.raises(pdes.InputError, match="'C_mean' may be the control"):
        table.es.effects()
    named = {f"{s}{n}": f"{g}_{s}" for n, g in ((1, "F1"), (2, "C")) for s in ("mean", "sd", "n")}
    assert list(table.es.effects("mean_difference", columns=named)["effect"]) == [1, 2]


def test_a_stored_effect_of_an_unknown_kind_does_not_stand_in():
    table = sheet(
        "mean1,sd1,n1,mean2,sd2,n2,effect_size,se,effect_size_type / 6,2,50,5,2,50,0.5,0.2,d / "
        ",,50,,,50,0.4,0.2,d / ,,50,,,50,0.003,0.004,partial eta squared"
    )
    assert table.es.effects("hedges")["effect"].notna().tolist() == [True, True, False]


def test_another_effect_with_its_own_error_is_noted():
    table = sheet("Coefficient,SE,PCC,SEpcc / 2.1,0.5,0.31,0.1 / -0.7,0.4,-0.12,0.09")
    assert noted(table.es.effects().es.pool(), "another outcome, arm or effect: 'PCC'")


def test_totals_under_t_do_not_hide_a_wide_network():
    table = sheet(
        "study,trt1,n1,t1,trt2,n2,t2,trt3,n3,t3 / A,x,37,2288,y,37,2286,z,11,2287 / "
        "B,y,1,500,w,5,500,,,"
    )
    with pytest.raises(pdes.InputError, match="network in wide form"):
        refuse_wide_network(Columns(table), [])


def test_a_treatment_with_a_controls_word_is_not_advised_as_one():
    table = sheet(
        "study,arm,mean,sd,n / A,Healthy weight,5,1,20 / A,Waitlist,6,1,20 / "
        "B,Yoga,4,1,30 / B,Waitlist,6,1,30"
    )
    with pytest.raises(pdes.InputError, match=r"is the control\?"):
        table.es.effects()


def test_an_r_beside_tersely_headed_times_is_asked_about():
    table = sheet("n,pre_m,post_m,ri / 20,5,6,0.9 / 30,4,6,0.8")
    with pytest.raises(pdes.InputError, match="between two measurements"):
        table.es.effects()


@pytest.mark.parametrize(
    ("arms", "offered"), [("abbcca", True), ("abcdae", True), ("abcdef", False)]
)
def test_a_network_is_offered_only_where_the_arms_make_one(arms, offered):
    table = pd.DataFrame({"study": list("AABBCC"), "treatment": list(arms), "events": 3, "n": 20})
    with pytest.raises(pdes.InputError, match="one row an arm") as caught:
        table.es.effects()
    assert ("es.network" in str(caught.value)) == offered


def test_codes_of_design_beside_crossover_trials_are_noted():
    table = sheet("mean1,sd1,mean2,sd2,n,design / 5,1,4,1,20,1 / 6,2,4,2,30,3")
    assert noted(table.es.effects("crossover", r=0.5).es.pool(), "all were taken as crossover")
