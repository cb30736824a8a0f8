"""Properties that hold for every measure under every model that takes it."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pdes

K = 8
LABELS = ["study", "paper", "group", "dose"]


def statistics(kind, rng):
    def between(low, high):
        return rng.uniform(low, high, K).round(2)

    n1, n2 = rng.integers(20, 60, (2, K))
    sizes = {"n1": n1, "n2": n2}
    means = {"mean1": between(10, 14), "sd1": between(2, 3), "mean2": between(9, 12)}
    means |= {"sd2": between(2, 3)}
    events = {"events1": rng.integers(2, 15, K), "events2": rng.integers(2, 15, K)}
    timed = {
        f"{name}_{time}{side}": between(*ends)
        for name, ends in (("mean", (9, 13)), ("sd", (2, 3)))
        for time in ("pre", "post")
        for side in "12"
    }
    before = {role[:-1]: values for role, values in timed.items() if role.endswith("1")}
    return {
        "means": means | sizes,
        "counts": events | sizes,
        "rates": events | {"time1": between(100, 300), "time2": between(100, 300)},
        "changes": timed | sizes | {"r": between(0.3, 0.7)},
        "crossover": means | {"n": n1, "r": between(0.3, 0.7)},
        "paired": before | {"n": n1, "r": between(0.3, 0.7)},
        "correlation": {"r": between(-0.2, 0.6), "n": n1},
        "one count": {"events": events["events1"], "n": n1},
        "one rate": {"events": events["events1"], "time": between(100, 300)},
        "one mean": {"mean": between(0, 2), "sd": between(2, 3), "n": n1},
        "coefficient": {"t": between(-1, 4), "dof": n1},
        "reported": {"estimate": between(0, 1), "std_error": between(0.1, 0.3)},
        "given": {"effect": between(0, 1), "variance": between(0.02, 0.1)},
    }[kind]


OF_MEANS = ("hedges", "welch_e", "bonett", "mean_difference", "response_ratio", "variability_ratio")
KINDS = {
    **dict.fromkeys((*OF_MEANS, "glass"), "means"),
    **dict.fromkeys(("odds_ratio", "risk_ratio", "risk_difference"), "counts"),
    **dict.fromkeys(("rate_ratio", "rate_difference"), "rates"),
    **dict.fromkeys(("one_sample", "single_mean"), "one mean"),
    **{name: name for name in ("crossover", "paired", "correlation", "reported", "given")},
    "controlled_change": "changes",
    "proportion": "one count",
    "rate": "one rate",
    "partial_correlation": "coefficient",
}
MODELS = {
    "reml": lambda es: es.pool(),
    "common": lambda es: es.pool("common"),
    "knha": lambda es: es.pool("dl", test="knha"),
    "nested": lambda es: es.pool(nested="paper", rho=0.3),
    "robust": lambda es: es.pool(cluster="paper"),
    "aggregate": lambda es: es.pool(aggregate="paper", rho=0.5),
    "subgroups": lambda es: es.subgroups("group")["a"],
    "regress": lambda es: es.regress("dose"),
    "multivariate": lambda es: es.multivariate("paper", "group", rho=0.3, structure="compound"),
    "mh": lambda es: es.pool("mh"),
    "one_stage": lambda es: es.pool("one_stage"),
}
ONLY_FOR = {
    "mh": ("odds_ratio", "risk_ratio", "risk_difference"),
    "one_stage": ("hedges", "odds_ratio", "proportion", "rate", "rate_ratio"),
}
seeds = st.integers(0, 2**32 - 1)
few = settings(max_examples=1)


def sheet(measure, seed):
    rng = np.random.default_rng(seed)
    labels = {"study": list("ABCDEFGH"), "paper": list("ppqqrrss"), "group": list("ab" * 4)}
    return pd.DataFrame(labels | {"dose": rng.permutation(K)} | statistics(KINDS[measure], rng))


def numbers(effects, measure):
    """Return each model's estimates and SEs."""
    rows = []
    for name, model in MODELS.items():
        if measure in ONLY_FOR.get(name, [measure]):
            result = model(effects.es)
            table = result.coefficients if hasattr(result, "coefficients") else result.to_frame()
            rows += table[["estimate", "se"]].to_numpy().tolist()
    return np.array(rows)


def assert_same(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("measure", KINDS)
@few
@given(seed=seeds)
def test_the_layout_of_a_sheet_changes_nothing(measure, seed):
    table = sheet(measure, seed)
    expected = numbers(table.es.effects(measure), measure)
    shuffled = table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    assert_same(numbers(shuffled.assign(altitude=3.5).es.effects(measure), measure), expected)

    named = {role: f"column {at}" for at, role in enumerate(table.columns.drop(LABELS))}
    # The roles' own names now hold other numbers, which must not be read.
    decoys = table[list(named)].iloc[::-1].set_axis(table.index)
    decoys = decoys.drop(columns=["effect", "variance", "dof"], errors="ignore")
    effects = table.rename(columns=named).join(decoys).es.effects(measure, columns=named)
    assert set() < set(effects.es.pool().columns_read) <= set(named.values())
    assert_same(numbers(pd.read_csv(io.StringIO(effects.to_csv(index=False))), measure), expected)


@pytest.mark.parametrize("measure", [name for name in KINDS if name != "rate"])
@few
@given(seed=seeds)
def test_reversing_mirrors_the_result(measure, seed):
    table = sheet(measure, seed)
    plain, mirrored = (table.es.effects(measure, reverse=flag) for flag in (False, True))
    assert_same(numbers(mirrored, measure), numbers(plain, measure) * [-1, 1])


@pytest.mark.parametrize(
    "measure",
    [
        m
        for m in KINDS
        if KINDS[m] in ("means", "counts", "rates", "changes", "crossover") and m != "glass"
    ],
)
@few
@given(seed=seeds)
def test_swapping_some_rows_groups_and_reversing_them_changes_nothing(measure, seed):
    table = sheet(measure, seed).assign(swapped=np.arange(K) % 3 == 0)
    other_way = table.rename(columns=lambda name: name.translate(str.maketrans("12", "21")))
    mixed = pd.concat([table[~table["swapped"]], other_way[table["swapped"]]])
    expected = numbers(table.es.effects(measure), measure)
    assert_same(numbers(mixed.es.effects(measure, reverse="swapped"), measure), expected)


@given(seed=seeds)
@settings(max_examples=5)
def test_one_trial_in_two_forms_gives_one_effect(seed):
    def effects(table, **options):
        return pd.DataFrame(table).es.effects(**options)[["effect", "variance"]]

    x = sheet("hedges", seed)
    sizes, centres = {"n1": x.n1, "n2": x.n2}, {"mean1": x.mean1, "mean2": x.mean2}
    t, p = stats.ttest_ind_from_stats(*x[["mean1", "sd1", "n1", "mean2", "sd2", "n2"]].to_numpy().T)
    se1, se2 = x.sd1 / np.sqrt(x.n1), x.sd2 / np.sqrt(x.n2)
    margin = se1 * stats.t.ppf(0.975, x.n1 - 1)
    for form in (
        {"t": t},
        {"p": p, "sign": np.where(t < 0, -1, 1)},
        {"f_statistic": t**2} | centres,
        {"d": t * np.sqrt(1 / x.n1 + 1 / x.n2)},
        {"se1": se1, "se2": se2} | centres,
        {"lower1": x.mean1 - margin, "upper1": x.mean1 + margin, "sd2": x.sd2} | centres,
        {"spread1": se1, "spread2": se2, "spread_type": "SE"} | centres,
    ):
        assert_same(effects(form | sizes), effects(x))
    x = sheet("odds_ratio", seed)
    cells = {"nonevents1": x.n1 - x.events1, "nonevents2": x.n2 - x.events2}
    assert_same(effects({"events1": x.events1, "events2": x.events2} | cells), effects(x))
    shares = {"percent1": 100 * x.events1 / x.n1, "percent2": 100 * x.events2 / x.n2}
    assert_same(effects(shares | {"n1": x.n1, "n2": x.n2}), effects(x))


EFFECT_OPTIONS = {
    **{"ci": "normal", "variance": "exact", "unbiased": False, "dof": "satterthwaite"},
    **{"standardizer": "change", "relative": True, "constant": 1.0, "log": True, "level": 0.9},
    **{"scale": "raw", "reverse": True},
}


@pytest.mark.parametrize("measure", KINDS)
@few
@given(seed=seeds)
def test_an_effect_option_changes_the_result_or_is_refused(measure, seed):
    table, ends = sheet(measure, seed), ["effect", "variance", "ci_low"]
    plain = table.es.effects(measure)
    for name, value in EFFECT_OPTIONS.items():
        try:
            changed = table.es.effects(measure, **{name: value})
        except ValueError:
            continue
        assert not changed[ends].equals(plain[ends]), name


MODEL_OPTIONS = {
    **{"test": "knha", "level": 0.9, "cluster": "paper", "rho": 0.4, "nested": "paper"},
    **{"crossed": "group", "shared_control": "paper", "aggregate": "paper", "tau2": "shared"},
}


@pytest.mark.parametrize("method", ["reml", "dl", "common", "mh", "peto", "one_stage"])
@pytest.mark.parametrize(
    "model", [["pool"], ["pool_by", "group"], ["subgroups", "group"], ["regress", "dose"]]
)
@few
@given(seed=seeds)
def test_a_model_option_changes_the_result_or_is_refused_or_noted(method, model, seed):
    fit = getattr(sheet("odds_ratio", seed).es.effects().es, model[0])

    def outcome(**options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = fit(*model[1:], method=method, **options)
            except (pdes.InputError, ValueError):
                return None
        # A result repeats its options, so only its numbers and its notes count.
        table = result if isinstance(result, pd.DataFrame) else result.to_frame()
        figures = table.select_dtypes("number").drop(columns="level", errors="ignore")
        return (
            figures.to_json(),
            getattr(result, "notes", ()),
            [str(warning.message) for warning in caught],
        )

    plain = outcome()
    for name, value in MODEL_OPTIONS.items():
        changed = outcome(**{name: value})
        assert changed is None or changed != plain, name
