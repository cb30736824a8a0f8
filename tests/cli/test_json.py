"""The command prints what the library gives."""

import numpy as np
import pandas as pd
import pytest

from tests.reference import bcg


def groups(count):
    effects = np.random.default_rng(0).normal(size=3 * 101)[: 3 * count]
    table = pd.DataFrame({"g": np.repeat(np.arange(count), 3), "yi": effects, "vi": 0.25})
    return table.assign(yi=table["yi"].mask(table["g"] == 7))


def untidy_groups(count):
    """Groups of one to six studies, with blank and bad cells, and some with a repeated study."""
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(101), rng.integers(1, 7, 101))
    table = pd.DataFrame({"g": group, "study": [f"Trial {row}" for row in range(len(group))]})
    table = table.assign(mean1=rng.normal(size=len(group)), sd1=1.0, n1=20, mean2=0, sd2=1, n2=25)
    table.loc[::7, "mean1"] = np.nan
    table.loc[::21, "study"] = None
    table.loc[::23, "sd1"] = -1
    table.loc[group % 20 == 0, "study"] = "One trial"
    return table[group < count]


def nearly(value):
    if isinstance(value, list):
        return list(map(nearly, value))
    return pytest.approx(value, rel=1e-9) if isinstance(value, float) else value


def test_json_is_to_dict(run):
    printed = run(bcg(), "--measure", "risk_ratio", "--bias", "--bayes", "--json")[1]
    assert printed == bcg().es.risk_ratio().es.pool().to_dict(include=["bias", "bayes"])


@pytest.mark.parametrize(
    "flags",
    [(), ("--method", "common"), ("--method", "pm", "--test", "knha", "--level", "0.9")],
)
def test_101_groups_have_the_objects_that_100_have(run, flags):
    fewer, more = (
        {one["analysis"]: one for one in run(groups(count), "--by", "g", "--json", *flags)[1]}
        for count in (100, 101)
    )
    for name, group in fewer.items():
        assert list(more[name]) == list(group)
        for key, value in group.items():
            assert more[name][key] == nearly(value), key
    assert len({tuple(group) for group in more.values()}) == 1
    assert {"note", "notes", "measure", "method", "test", "level", "weights"} <= set(more["100"])
    assert (more["7"]["k"], more["7"]["estimate"]) == (0, None)
    assert "prediction interval" in more["100"]["note"]


@pytest.mark.parametrize(
    "flags",
    [
        (),
        ("--method", "common"),
        ("--method", "dl", "--test", "knha"),
        ("--test", "t", "--reverse"),
    ],
)
def test_each_of_many_untidy_groups_is_listed_as_its_own_fit_would_be(run, flags):
    flags = ("--by", "g", "--json", "--errors", "coerce", *flags)
    fewer, more = (
        {one["analysis"]: one for one in run(untidy_groups(count), *flags)[1]}
        for count in (100, 101)
    )
    for name, group in fewer.items():
        assert more[name] == {key: nearly(value) for key, value in group.items()}
    assert any(group["k"] == 1 and group["excluded"] for group in fewer.values())


def test_a_blank_group_has_one_name_at_any_number_of_groups(run):
    for count in (5, 101):
        table = groups(count).assign(g=lambda table: table["g"].mask(table["g"] == 2))
        assert "(blank)" in [one["analysis"] for one in run(table, "--by", "g", "--json")[1]]


def test_101_groups_that_all_fail_are_still_listed(run):
    status, printed, _ = run(
        groups(101).assign(vi=-1.0), "--by", "g", "--json", "--errors", "coerce"
    )
    assert (status, [one["k"] for one in printed]) == (0, [0] * 101)


def test_a_flag_that_the_model_would_not_use_is_refused(run):
    for flags in (
        ["--tau2", "shared"],
        ["--no-intercept"],
        ["--moderators", "year", "--also", "dl"],
    ):
        status, printed, told = run(bcg(), *flags)
        assert (status, printed) == (2, "")
        assert next(flag for flag in reversed(flags) if flag.startswith("--")) in told


@pytest.mark.parametrize("flags", [["--reverse"], ["--measure", "risk_ratio", "--reverse"]])
def test_the_multiverse_of_combined_rows_is_of_the_fits_own_effects(run, flags):
    pairs = bcg().assign(study=list("AABBCCDDEEFGH"))
    fit = run(pairs, *flags, "--aggregate", "study", "--rho", "0.5", "--multiverse", "--json")[1]
    assert fit["estimate"] > 0
    assert fit["multiverse"]["multiverse"][0]["estimate"] == pytest.approx(fit["estimate"])


@pytest.mark.parametrize(
    "flags", [[], ["--reverse"], ["--measure", "odds_ratio"], ["--measure", "given"]]
)
@pytest.mark.parametrize(
    "table",
    [
        bcg().es.risk_ratio(reverse=True),
        bcg().assign(flip=bcg()["year"] > 1960).es.risk_ratio(reverse="flip"),
        bcg().assign(yi=np.linspace(3, 4, 13), vi=0.1),
    ],
)
def test_the_multiverse_of_a_file_that_has_effects_is_of_the_fits_own(run, table, flags):
    fit = run(table, *flags, "--multiverse", "--json")[1]
    assert fit["multiverse"]["multiverse"][0]["estimate"] == pytest.approx(fit["estimate"])


def test_reversing_a_file_also_turns_its_rows_that_lack_a_correlation(run):
    pairs = pd.DataFrame({"mean_post": [12, 14, 11, 15, 13], "r": [0.5, 0.6, 0.7, None, None]})
    pairs = pairs.assign(mean_pre=10, sd_pre=3, sd_post=4, n=20, flip=pairs["r"].isna())
    table = pairs.es.effects("paired", reverse="flip")
    plain, turned = (
        run(table, *flags, "--multiverse", "--json")[1]["multiverse"]["multiverse"][0]
        for flags in ([], ["--reverse"])
    )
    assert (turned["k"], turned["estimate"]) == (5, pytest.approx(-plain["estimate"]))


def test_a_reversal_that_is_lost_with_the_files_effects_is_told_of(run):
    table = bcg().es.risk_ratio(reverse=True)
    assert "--reverse effect_reversed" in run(table, "--measure", "risk_ratio")[2]
    _, fit, told = run(table, "--measure", "risk_ratio", "--reverse", "effect_reversed", "--json")
    assert fit["estimate"] == pytest.approx(table.es.pool().estimate)
    assert "reversal" not in told + run(table)[2]
