"""Each caution is in the notes of every model that it applies to, and only there."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pdes
from pdes._models.cautioning.cautions import ON_FITS, ON_ROWS
from tests.reference import bcg, noted, stroke

TRIALS = pd.DataFrame(
    {
        "study": list("ABCDEFGHIJKL"),
        "events1": [130, 95, 210, 160, 75, 180, 140, 99, 250, 120, 88, 170],
        "n1": [400, 350, 500, 450, 300, 420, 380, 360, 520, 410, 330, 440],
        "events2": [150, 140, 190, 220, 120, 150, 200, 130, 240, 190, 140, 160],
        "n2": [400, 340, 510, 460, 310, 400, 390, 350, 500, 420, 320, 450],
        "dose": [1, 5, 2, 8, 3, 4, 9, 6, 2, 7, 8, 1],
    }
)


def sound(**changes):
    return TRIALS.assign(**changes).es.odds_ratio()


def bare(**changes):
    return TRIALS[["study", "dose"]].assign(**changes)


def multivariate(table, **options):
    second = table[::-1].assign(part="second", study=table["study"].to_numpy())
    both = pd.concat([table.assign(part="first"), second], ignore_index=True)
    return both.es.multivariate("study", "part", structure="compound", **options).notes


def network_of_arms(table, **options):
    others = table.drop(columns=["events1", "n1", "events2", "n2", "effect", "variance", "se"])
    arms = [
        others.assign(treatment=name, events=table[f"events{side}"], n=table[f"n{side}"])
        for name, side in (("drug", 1), ("placebo", 2))
    ]
    return pd.concat(arms, ignore_index=True).es.network(**options).notes


def diagnostic(table, **options):
    cells = {"tp": table["events1"], "fn": table["n1"] - table["events1"]}
    cells |= {"fp": table["events2"], "tn": table["n2"] - table["events2"]}
    return table.assign(**cells).es.diagnostic(**options).notes


def on_dask(table, **options):
    lazy = dd.from_pandas(table.assign(g=1), npartitions=2)
    return lazy.es.pool_by("g", **options).compute(scheduler="sync")["note"]


def multiverse(table, method="reml", **options):
    return table.es.multiverse(method=[method], **options).notes


def network(table, **options):
    return table.assign(first="drug", second="placebo").es.network(
        arm=["first", "second"], **options
    )


NOTES = {
    "pool": lambda table, **options: table.es.pool(**options).notes,
    "pool_by": lambda table, **options: table.assign(g=1).es.pool_by("g", **options)["note"],
    "dask": on_dask,
    "subgroups": lambda table, **options: table.assign(g=1).es.subgroups("g", **options).notes,
    "regress": lambda table, **options: table.es.regress("dose", **options).notes,
    "multivariate": multivariate,
    "multiverse": multiverse,
    "network": lambda table, **options: network(table, **options).notes,
    "network of arms": network_of_arms,
    "diagnostic": diagnostic,
}
EVERY = set(NOTES)
NETWORKS = {"network", "network of arms"}
OF_EFFECTS = EVERY - {"network of arms", "diagnostic"}
WITH_TESTS = OF_EFFECTS - NETWORKS
ONE_MEAN = {"pool", "pool_by", "dask", "subgroups", "multiverse"}
ROBUST = WITH_TESTS - {"pool_by", "dask"}


@dataclass
class Case:
    """A table with the fault, its words, and the models that must have them."""

    table: Callable
    words: str
    models: set
    options: dict = field(default_factory=dict)
    # The nearest table without the fault.
    against: Callable = sound


def edited():
    table = sound()
    table.loc[1, "effect"] *= -1
    return table


def printed_by_revman(factor):
    return sound().assign(revman_effect=lambda table: factor * np.exp(table["effect"]))


def unequal_groups():
    return sound(n2=lambda table: 10 * table["n2"], events2=lambda table: 10 * table["events2"])


def small_studies(size):
    means = {"mean1": np.tile([2.4, 2.0, 2.8], 20), "sd1": 1, "mean2": 0, "sd2": 1}
    studies = {"study": range(10, 70), "dose": np.arange(60) % 7, "n1": size, "n2": size}
    return pd.DataFrame(means | studies).es.hedges()


RARE = {"events1": [0, 1, 2, 0, 1, 1] * 2, "events2": [2, 3, 1, 4, 2, 1] * 2}
SPREAD = np.linspace(-1, 1, 12) ** 3
CASES = {
    "unused_qualifiers": [Case(lambda: sound(flip=[0, 1] * 6), "'flip' was not used", WITH_TESTS)],
    "other_results": [
        Case(lambda: sound(events3=50, n3=300), "another outcome, arm or effect", WITH_TESTS)
    ],
    "unused_time": [Case(lambda: sound(time1=900, time2=800), "person-time", WITH_TESTS)],
    "unread_in_rows_left_out": [
        Case(
            lambda: bare(yi=[np.nan, *SPREAD[1:]], vi=0.1).join(pd.DataFrame({"a": [3], "b": 9})),
            "rows left out have numbers in 'a', 'b'",
            WITH_TESTS - {"multiverse"},
        )
    ],
    "intraclass_rows": [
        Case(
            lambda: bare(r=SPREAD / 2, n=50, est=["ICC", "r"] * 6).es.correlation(),
            "intraclass",
            WITH_TESTS,
        )
    ],
    "implausible_effects": [
        Case(lambda: small_studies(40).assign(mean1=9.0).es.hedges(), "above 5 SDs", OF_EFFECTS)
    ],
    "crossed_groups": [
        Case(
            lambda: TRIALS.es.odds_ratio(
                columns={"events1": "events2", "n1": "n1", "events2": "events1", "n2": "n2"}
            ),
            "may be the other group's",
            WITH_TESTS,
        )
    ],
    "differing_rows": [
        Case(
            lambda: sound(study=np.arange(12) // 2 + 10, Var_type=["height", "mass"] * 6),
            "differ in 'Var_type'",
            WITH_TESTS - {"multivariate"},
        )
    ],
    "missing_codes": [Case(lambda: bare(yi=[-99, *SPREAD[1:]], vi=0.1), "has -99", WITH_TESTS)],
    "arms_as_rows": [
        Case(
            lambda: sound(study=np.arange(12) // 2 + 10, group=["drug", "control"] * 6),
            "comparison",
            WITH_TESTS,
        )
    ],
    "mirrored_rows": [
        Case(
            lambda: bare(study=list("ABCDEFFEDCBA"), yi=SPREAD, vi=0.1),
            "listed in both directions",
            WITH_TESTS - {"multivariate"},
        )
    ],
    "mixed_measures": [
        Case(
            lambda: bare(yi=SPREAD, vi=0.1, metric=["SMD", "MD"] * 6),
            "names different measures",
            OF_EFFECTS,
            against=lambda: bare(yi=SPREAD, vi=0.1, metric=["SMD", "Hedges' g"] * 6),
        )
    ],
    "unlogged_ratios": [
        Case(
            lambda: bare(effect=np.exp(SPREAD), se=0.2, metric="OR"),
            "holds ratios, pooled here as they stand",
            WITH_TESTS,
            against=lambda: bare(effect=SPREAD, se=0.2, metric="SMD"),
        ),
        Case(
            lambda: bare(
                estimate=2 + SPREAD, lower=(2 + SPREAD) / 2, upper=4 + 2 * SPREAD
            ).es.reported(),
            "look like ratios",
            OF_EFFECTS,
            against=lambda: bare(
                estimate=2 + SPREAD, lower=1.5 + SPREAD, upper=2.5 + SPREAD
            ).es.reported(),
        ),
    ],
    "unnamed_measure": [
        Case(
            lambda: sound().assign(measure=lambda table: table["measure"].mask(table.index == 0)),
            "rows name no measure",
            WITH_TESTS,
        )
    ],
    "repeated_studies": [
        Case(
            lambda: sound(study=list("AABBCCDDEFGH")),
            "as if independent",
            EVERY - NETWORKS - {"multivariate"},
        )
    ],
    "unclear_studies": [
        Case(
            lambda: sound(study=["A", None, *"CDEFGHIJKL"]),
            "is blank in 1 row|have no name",
            ONE_MEAN | {"regress", "diagnostic"},
        ),
        Case(
            lambda: sound(study=["A", "a ", *"CDEFGHIJKL"]),
            "look alike",
            ONE_MEAN | {"regress", "diagnostic"},
        ),
    ],
    "several_outcomes": [
        Case(
            lambda: sound(outcome=["pain", "sleep"] * 6),
            "outcomes.* pooled into one number",
            EVERY,
            against=lambda: sound(outcome="pain"),
        ),
        Case(
            lambda: sound(timepoint=[4, 12] * 6),
            "time points.* pooled into one number",
            EVERY,
            against=lambda: sound(followup=[4, 12, 12, 4] * 3),
        ),
    ],
    "excluded_rows": [
        Case(
            lambda: sound(exclude=["yes"] + ["no"] * 11),
            "as excluded, and .* pooled all the same",
            EVERY,
            against=lambda: sound(exclude="no"),
        )
    ],
    "many_treatments": [
        Case(
            lambda: sound(treat1=["a", "b"] * 6, treat2=["b", "c"] * 6),
            "different pairs",
            EVERY - NETWORKS,
            against=lambda: sound(treat1=["a", "b"] * 6, treat2="c"),
        )
    ],
    "unlike_revman": [
        Case(
            lambda: printed_by_revman(1.1),
            "differs from the one RevMan printed",
            OF_EFFECTS,
            against=lambda: printed_by_revman(1),
        )
    ],
    "unstated_settings": [
        Case(lambda: sound(revman_possible_methods="dl"), "Hartung–Knapp", {"pool", "pool_by"})
    ],
    "total_switched_off": [
        Case(lambda: sound(revman_pooled_with=["a", "b"] * 6), "no total", {"pool", "pool_by"})
    ],
    "edited_effects": [Case(edited, "no longer fits", OF_EFFECTS)],
    "one_study": [Case(lambda: sound().head(1), "one study", ONE_MEAN)],
    "low_coverage": [
        Case(
            lambda: sound().head(4),
            "may cover (the truth )?90%",
            EVERY,
            against=lambda: pd.concat([sound(), sound(study=list("MNOPQRSTUVWX"))]),
        ),
        Case(
            lambda: sound(study=list("AABBCCDDEEFF")),
            r"few clusters \(6 of 'study'\).*add cluster='study'",
            {"pool", "subgroups", "regress"},
            {"nested": "study"},
            against=lambda: sound(study=list("AABCDEFGHIJK")),
        ),
    ],
    "narrow_prediction": [
        Case(lambda: sound().head(4), "prediction interval", ONE_MEAN | NETWORKS),
    ],
    "estimate_outside": [
        Case(
            lambda: bare(yi=[-0.13, *(SPREAD[1:] / 4)], vi=[1e-5, *[0.1] * 11]),
            "outside its fiducial interval",
            ONE_MEAN | {"network"},
            {"test": "fiducial", "method": "reml"},
        )
    ],
    "biased_proportions": [
        Case(
            lambda: bare(events=[0, 1, 0] * 4, n=40).es.proportion(scale="arcsine"),
            "this scale",
            {"pool", "pool_by", "subgroups", "regress"},
            against=lambda: bare(events=[15, 21, 18] * 4, n=40).es.proportion(scale="arcsine"),
        )
    ],
    "zero_error": [
        Case(lambda: bare(yi=0.25, vi=0.125), "SE is zero", WITH_TESTS, {"test": "knha"})
    ],
    "narrow_knapp_hartung": [
        Case(
            lambda: bare(yi=SPREAD / 100, vi=0.1),
            "narrower than the z",
            WITH_TESTS,
            {"test": "knha"},
        )
    ],
    "dominant_cluster": [
        Case(
            lambda: bare(yi=SPREAD, vi=[1e-14] + [1] * 11),
            "one cluster has nearly all the weight",
            ROBUST - {"multivariate", "regress"},
            {"cluster": "study", "method": "common"},
        ),
        Case(
            lambda: sound(dose=["a"] + ["b"] * 11),
            "one cluster has nearly all the weight",
            {"regress"},
            {"cluster": "study"},
        ),
    ],
    "few_clusters": [
        Case(lambda: sound().head(4), "under 4 degrees of freedom", ROBUST, {"cluster": "study"})
    ],
    "unequal_sizes": [
        Case(
            lambda: bare(events=[41, 1, 0] * 4, n=[180_000, 30, 15] * 4).es.proportion(
                scale="freeman_tukey"
            ),
            "double arcsine",
            ONE_MEAN,
            {"method": "common"},
            against=lambda: bare(events=[41, 9, 30] * 4, n=[180, 30, 150] * 4).es.proportion(
                scale="freeman_tukey"
            ),
        )
    ],
    "peto_bias": [
        Case(
            unequal_groups, "Peto's odds ratio is biased where groups", ONE_MEAN, {"method": "peto"}
        ),
        Case(
            lambda: sound(events1=lambda table: table["events1"] // 4),
            "Peto's odds ratio is biased where the effect",
            ONE_MEAN,
            {"method": "peto"},
        ),
    ],
    "misleading_weights": [
        Case(lambda: sound(**RARE), "events are rare", EVERY - {"diagnostic"}),
        Case(
            lambda: small_studies(5),
            "studies are small|weights bias this estimate",
            ONE_MEAN | {"regress"},
            against=lambda: small_studies(2000),
        ),
    ],
}


def has(words, notes):
    return any(re.search(words, note, re.IGNORECASE) for note in notes)


def test_every_caution_has_a_case():
    assert set(CASES) == {caution.__name__ for caution in (*ON_ROWS, *ON_FITS)}


@pytest.mark.parametrize(
    ("case", "model"),
    [
        pytest.param(case, model, id=f"{name}-{number}-{model}")
        for name, cases in CASES.items()
        for number, case in enumerate(cases)
        for model in sorted(case.models)
    ],
)
def test_a_caution_is_given_for_its_fault_and_not_without_it(case, model):
    notes = list(NOTES[model](case.table(), **case.options))
    assert has(case.words, notes), notes
    assert len(set(notes)) == len(notes)
    assert not has(case.words, NOTES[model](case.against(), **case.options))


@pytest.mark.parametrize("model", ["pool", "pool_by", "regress", "network", "network of arms"])
def test_a_sound_fit_has_no_caution(model):
    assert not any(NOTES[model](sound()))


def test_a_caution_goes_with_the_option_that_mends_it():
    close = bare(yi=SPREAD / 100, vi=0.1)
    assert not noted(close.es.pool(test="knha_bounded"), "narrower than the z")
    assert not noted(sound(**RARE).es.pool("mh"), "Events are rare")
    assert not noted(sound(**RARE).es.pool("one_stage"), "Events are rare")
    assert not noted(sound().head(4).es.pool(test="knha_bounded"), "may cover")
    assert not noted(stroke().head(5).es.hedges().es.pool("common"), "prediction interval")
    assert not noted(sound(study=list("AABBCCDDEFGH")).es.pool(nested="study"), "independent")
    assert not noted(sound(outcome=["a", "b"] * 6).es.subgroups("outcome"), "into one number")
    assert bcg().es.risk_ratio().es.pool(test="fiducial").notes == ()


@pytest.mark.parametrize("events", [[0, 1, 2, 0, 1, 1], [50, 49, 48, 50, 49, 49]])
def test_proportions_near_either_end(events):
    table = pd.DataFrame({"events": events, "n": 50, "g": 1})
    assert noted(table.es.proportion().es.pool(), "near 0 or 1")
    assert "rare" in table.es.proportion().es.pool_by("g")["note"].iloc[0]
    assert not noted(table.es.proportion(scale="arcsine").es.pool(), "near 0 or 1")


def test_each_group_has_only_its_own_cautions():
    groups = {
        "sound": sound(exclude="no"),
        "marked": sound(exclude=["yes"] + ["no"] * 11),
        "rare": TRIALS.assign(**RARE, exclude="no").es.risk_ratio(),
        "repeated": sound(exclude="no", study=list("AABBCCDDEFGH")),
    }
    table = pd.concat(groups, names=["g", "row"]).reset_index().sample(frac=1, random_state=0)
    pooled = table.es.pool_by("g")
    words = {"marked": "as excluded", "rare": "are rare", "repeated": "as if independent"}
    for group, note in pooled["note"].items():
        assert [name for name in words if words[name] in note] == [g for g in words if g == group]
        assert pooled.loc[group, "estimate"] == pytest.approx(groups[group].es.pool().estimate)


def test_cells_that_hold_lists_do_not_stop_a_fit():
    assert noted(sound(outcome=[["pain"], ["sleep"]] * 6).es.pool(), "into one number")


def test_arms_may_be_followed_for_different_times():
    arms = pdes.datasets.load("smoking")
    assert not noted(arms.assign(followup=range(len(arms))).es.network(), "time point")


def test_a_multivariate_models_outcomes_are_not_pooled_into_one():
    table = sound(study=list("AABBCCDDEEFF"), part=["p", "q"] * 6, outcome=["pain", "sleep"] * 6)
    assert not noted(table.es.multivariate("study", "part", rho=0.5), "into one number")


def test_a_multiverse_counts_the_combinations_that_take_rows_as_independent():
    notes = sound(study=list("AABBCCDDEFGH")).es.multiverse(nested=[None, "study"]).notes
    assert has("In 1 of 2 combinations, studies with several effects", notes)
