"""Simulate how often each model's intervals cover, and print the table of docs/pooling.md.

It draws its own reviews, and does not use `calibration()`. It exits with 1 if a confidence interval
covers under 90% where its assumptions hold, and under nine in ten of the reviews are cautioned.
An argument keeps only the rows that have that word; `rule` tries the caution on random designs.
"""

import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import pdes

MANY, FEW = 10_000, 1000
TAU2 = (0, 0.01, 0.04, 0.1, 0.25, 1)
ENDS = ["ci_low", "ci_high", "pi_low", "pi_high"]
CAUTION = re.compile("may cover|bias")
NORMAL = ({}, {"test": "knha_bounded"}, {"test": "fiducial"})
ONE_STAGE = ({"method": "one_stage"}, {"method": "one_stage", "test": "t"}, None)


@dataclass(frozen=True)
class Case:
    """`table` makes reviews from their true effects. `fit` is for models that `pool_by` lacks."""

    model: str
    design: str
    table: Callable
    k: int
    options: tuple = NORMAL
    truth: float = 0.0
    tau2: tuple = TAU2
    reviews: int = MANY
    fit: Callable | None = None
    # Standard true effects, from a generator and a shape.
    effects: Callable = np.random.Generator.standard_normal
    assumptions_hold: bool = True


def given(variances, rng, theta):
    variance = np.resize(variances, len(theta))
    return pd.DataFrame({"effect": rng.normal(theta, np.sqrt(variance)), "variance": variance})


def means(least, most, rng, theta, skewed=False):
    n, table = rng.integers(least, most + 1, len(theta)), {}
    for side, shift in (("1", theta), ("2", 0)):
        people = lognormal(rng, (len(n), most)) if skewed else rng.normal(size=(len(n), most))
        people[np.arange(most) >= n[:, None]] = np.nan
        table[f"mean{side}"] = shift + np.nanmean(people, axis=1)
        table |= {f"sd{side}": np.nanstd(people, axis=1, ddof=1), f"n{side}": n}
    return pd.DataFrame(table).es.hedges(ci="normal")


def lognormal(rng, shape):
    return (np.exp(rng.normal(size=shape)) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))


def shares(rng, theta, scale="logit"):
    risk = special.expit(theta) if scale == "logit" else np.sin(theta) ** 2
    return pd.DataFrame({"events": rng.binomial(50, risk), "n": 50}).es.proportion(scale=scale)


def odds(sizes, risk, rng, theta):
    n = np.resize(sizes, len(theta))
    events = rng.binomial(n, special.expit(special.logit(risk) + np.array([theta, -theta]) / 2))
    table = pd.DataFrame({"events1": events[0], "n1": n, "events2": events[1], "n2": n})
    return table.es.odds_ratio()


def clustered(variances, rng, theta):
    """Four rows a cluster, whose own true effects have a variance of 0.02."""
    rows = given(np.repeat(variances, 4), rng, rng.normal(np.repeat(theta, 4), np.sqrt(0.02)))
    return rows.assign(cluster=np.arange(len(rows)) // 4, other=np.arange(len(rows)) % 8)


def two_outcomes(rng, theta):
    first, second = theta.reshape(2, -1)
    true = np.column_stack([first, first / 2 + np.sqrt(0.75) * second])
    rows = given(np.repeat(np.linspace(0.02, 0.1, len(first)), 2), rng, true.ravel())
    return rows.assign(study=np.arange(len(rows)) // 2, outcome=np.resize(["a", "b"], len(rows)))


def contrasts(variances, rng, theta):
    pairs = np.resize(np.array(["BA", "CA", "CB", "DA"]), len(theta))
    arms = {"arm1": [pair[0] for pair in pairs], "arm2": [pair[1] for pair in pairs]}
    return given(variances, rng, theta).assign(study=range(len(theta)), **arms)


def accuracies(rng, theta):
    ill, well = (np.resize(sizes, len(theta) // 2) for sizes in ([30, 50, 80], [200, 60, 120, 90]))
    first, second = theta.reshape(2, -1)
    tp = rng.binomial(ill, special.expit(first))
    tn = rng.binomial(well, special.expit(1.5 - (first - 1.5) / 2 + np.sqrt(0.75) * (second - 1.5)))
    return pd.DataFrame({"tp": tp, "fp": well - tn, "fn": ill - tp, "tn": tn})


def pooled(table, **options):
    fit = table.es.pool(**options)
    # A new row's true effect has the variance within clusters too, which `inside` does not know.
    return fit.to_frame().assign(pi_low=np.nan), fit.notes


def regressed(table, **options):
    fit = table.assign(dose=np.resize([0, 2, 1, 3, 4], len(table))).es.regress("dose", **options)
    return fit.coefficients, fit.notes


def multivariate(table, **options):
    fit = table.es.multivariate(study="study", outcome="outcome", **options)
    return fit.coefficients, fit.notes


def network(table, **options):
    fit = table.es.network(reference="A", **options)
    return fit.estimates, fit.notes


def diagnostic(table, **options):
    fit = table.es.diagnostic(**options)
    return fit.coefficients, fit.notes


def normal(design, variances, **more):
    return Case("Random effects", design, partial(given, variances), len(variances), **more)


def slow(model, design, table, k, fit, options, tau2=(0, 0.04, 0.25), **more):
    return Case(model, design, table, k, options, tau2=tau2, reviews=FEW, fit=fit, **more)


def by_cluster(**options):
    return options, options | {"test": "t"}, options | {"cluster": "cluster"}


def both(design, table, k, truth, tau2):
    for model, options in (("Random effects", NORMAL), ("One-stage", ONE_STAGE)):
        yield Case(model, design, table, k, options, truth, tau2, reviews=2000)


SPREAD = partial(np.linspace, 0.02, 0.2)
DOMINATED = np.r_[0.002, np.linspace(0.1, 0.2, 9)]
BY_T = ({}, {"test": "t"}, None)
WIDE = (0, 0.1, 0.25, 1)
OF_PARTICIPANTS = [
    *both("g: 2 of 20–59 a group", partial(means, 20, 59), 2, 0.5, WIDE),
    *both("g: 3 of 20–59", partial(means, 20, 59), 3, 0.5, WIDE),
    *both("g: 5 of 20–59", partial(means, 20, 59), 5, 0.5, WIDE),
    *both("g: 20 of 20–59", partial(means, 20, 59), 20, 0.5, WIDE),
    *both("g = 1: 100 of 5–12; τ² 0.09", partial(means, 5, 12), 100, 1, (0.09,)),
    *both("OR: one of 2,000, four of 50", partial(odds, [2000, *[50] * 4], 0.3), 5, -0.3, WIDE),
    *both("Log OR −1: 20 of 120, risk 1.5%", partial(odds, [120], 0.015), 20, -1, (0, 0.25)),
    *both("Proportion 1%: 20 of 50", shares, 20, special.logit(0.01), (0, 0.25)),
]
CASES = [
    normal("0.02, 0.08", [0.02, 0.08]),
    normal("0.01, 0.09, 0.16", [0.01, 0.09, 0.16]),
    normal("0.002, 0.1, 0.12, 0.15, 0.2", [0.002, 0.1, 0.12, 0.15, 0.2]),
    normal("0.002, and nine from 0.1 to 0.2", DOMINATED),
    normal("Ten from 0.02 to 0.2", SPREAD(10)),
    normal("Thirty from 0.02 to 0.2", SPREAD(30)),
    Case(
        "Random effects",
        "Arcsine of 4%: 20 of 50",
        partial(shares, scale="arcsine"),
        20,
        truth=np.arcsin(0.2),
        tau2=(0, 0.002),
        reviews=2000,
    ),
    *sorted(OF_PARTICIPANTS, key=lambda case: case.model == "One-stage"),
    slow("Regression", "Six from 0.02 to 0.2", partial(given, SPREAD(6)), 6, regressed, NORMAL),
    slow("Regression", "Thirty", partial(given, SPREAD(30)), 30, regressed, NORMAL),
    *(
        slow("Nested", design, partial(clustered, v), len(v), pooled, by_cluster(nested="cluster"))
        for design, v in (
            ("5 clusters of 4", SPREAD(5)),
            ("10 of 4, one of them precise", DOMINATED),
            ("20 of 4", SPREAD(20)),
        )
    ),
    slow(
        "Crossed",
        "6 levels by 8",
        partial(clustered, SPREAD(6)),
        6,
        pooled,
        by_cluster(crossed=["cluster", "other"]),
    ),
    slow(
        "Multivariate",
        "6 studies of 2 outcomes",
        two_outcomes,
        12,
        multivariate,
        ({}, {"test": "t"}, {"cluster": "study"}),
    ),
    slow("Network", "4 treatments, 8 studies", partial(contrasts, SPREAD(8)), 8, network, NORMAL),
    slow("Network", "4, and 30", partial(contrasts, SPREAD(30)), 30, network, NORMAL),
    slow("Diagnostic", "5 studies", accuracies, 10, diagnostic, BY_T, (0, 0.25, 1), truth=1.5),
    slow("Diagnostic", "20 studies", accuracies, 40, diagnostic, BY_T, (0, 0.5), truth=1.5),
    normal("Ten; log-normal true effects", SPREAD(10), effects=lognormal, assumptions_hold=False),
    *(
        Case(
            model,
            "g = 1: 100 of 5–12; log-normal participants",
            partial(means, 5, 12, skewed=True),
            100,
            options,
            1,
            (0.09,),
            2000,
            assumptions_hold=False,
        )
        for model, options in (("Random effects", NORMAL), ("One-stage", ONE_STAGE))
    ),
]


def fitted(case, tau2, options):
    """Return the limits by review, term and end, and whether each review was cautioned."""
    rng = np.random.default_rng(1)
    theta = case.truth + np.sqrt(tau2) * case.effects(rng, (case.reviews, case.k))
    if case.fit is None:
        table = case.table(rng, theta.ravel()).assign(key=np.arange(theta.size) // case.k)
        fits = table.es.pool_by("key", **options).dropna(subset="ci_low")
        return fits[ENDS].to_numpy()[:, None], fits["note"].str.contains(CAUTION).to_numpy()
    ends, cautioned = [], []
    for true in theta:
        try:
            frame, notes = case.fit(case.table(rng, true), **options)
        except pdes.InputError:
            continue
        ends.append(frame.reindex(columns=ENDS).to_numpy())
        cautioned.append(bool(CAUTION.search(" ".join(notes))))
    return np.array(ends), np.array(cautioned)


def measured(case, options):
    """Return the lowest coverages, the share cautioned there, and the width at the least τ²."""
    rows, new = [], np.sort(case.effects(np.random.default_rng(2), 1_000_000))
    for tau2 in case.tau2:
        ends, cautioned = fitted(case, tau2, options)
        ends = ends - case.truth
        covered = ((ends[..., 0] <= 0) & (ends[..., 1] >= 0)).mean(axis=0).min()
        inside = np.diff(np.searchsorted(np.sqrt(tau2) * new, ends[..., 2:]) / len(new))[..., 0]
        inside = (
            np.ma.masked_where(np.isnan(ends[..., 2]), inside).mean(axis=0).filled(np.nan).min()
        )
        rows.append((covered, inside, cautioned.mean(), np.median(ends[..., 1] - ends[..., 0])))
    covered, inside, cautioned, width = np.array(rows).T
    return covered.min(), inside.min(), cautioned[covered.argmin()], width[0]


def row_of(case):
    """Return a row of the table, and whether some interval falls short with no caution."""
    cells, widths, is_silent = [], [], False
    for options in case.options:
        if options is None:
            cells.append("")
            continue
        covered, inside, cautioned, width = measured(case, options)
        cell = f"{100 * covered:.0f}" + ("" if np.isnan(inside) else f" ({100 * inside:.0f})")
        cells.append(f"{cell}; †{100 * cautioned:.0f}" if cautioned >= 0.005 else cell)
        widths.append(width)
        is_silent |= covered < 0.9 and cautioned < 0.9 and case.assumptions_hold
    return [case.model, case.design, *cells, f"{widths[-1] / widths[0]:.1f}"], is_silent


def try_the_rule():
    """Count the random designs on which the caution and the simulated coverage disagree."""
    rng, found = np.random.default_rng(3), {"z": [], "knha": [], "knha_bounded": []}
    for _ in range(300):
        k = int(np.exp(rng.uniform(np.log(2), np.log(60))))
        variances = np.exp(rng.normal(0, rng.uniform(0, 1.5), k))
        variances[: rng.integers(3)] /= np.exp(rng.uniform(0, 5))
        tau2 = (
            *np.geomspace(variances.min() / 2, 3 * np.median(variances), 6),
            100 * variances.max(),
        )
        case = normal("", variances, tau2=tau2, reviews=5000)
        for test, results in found.items():
            results.append(measured(case, {"test": test})[::2])
    for test, results in found.items():
        covered, cautioned = np.array(results).T
        low, high = cautioned[covered < 0.9], cautioned[covered >= 0.93]
        print(
            f"{test}: cautioned in {low.sum():.0f} of {len(low)} designs that cover under 90%, and "
            f"in {high.sum():.0f} of {len(high)} that cover 93% or more"
        )


def main():
    if sys.argv[1:] == ["rule"]:
        return try_the_rule()
    cases = [c for c in CASES if all(word in f"{c.model} {c.design}" for word in sys.argv[1:])]
    print("| Model | Studies | z | t | Fiducial, or `cluster=` | Width |\n" + "|---" * 6 + "|")
    silent = []
    with ProcessPoolExecutor() as pool:
        for cells, is_silent in pool.map(row_of, cases):
            print("|", " | ".join(cells), "|", flush=True)
            silent += [": ".join(cells[:2])] * bool(is_silent)
    return f"Under 90% with no caution: {'; '.join(silent)}" if silent else None


if __name__ == "__main__":
    sys.exit(main())
