"""Print how often the tests of asymmetry raise a false alarm, for docs/checking.md."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import pdes

RUNS = 400
SMALL = np.geomspace(20, 200, 19).astype(int)


def given(random, sizes, tau):
    variance = 2 / sizes
    effect = random.normal(0.3, np.sqrt(variance + tau**2))
    return pd.DataFrame({"effect": effect, "variance": variance})


def counts(random, n, treated, control):
    events = {"events1": random.binomial(n, treated), "events2": random.binomial(n, control)}
    return pdes.es(pd.DataFrame(events | {"n1": n, "n2": n}))


def odds_ratios(random):
    treated = expit(logit(0.3) + random.normal(0.5, 0.4, 20))
    return counts(random, np.r_[SMALL, 5000], treated, 0.3).odds_ratio()


def risk_differences(random):
    n = np.r_[np.full(5, 30), np.geomspace(200, 3000, 20)].astype(int)
    risk = np.r_[np.full(5, 0.4), np.geomspace(0.06, 0.01, 20)]
    return counts(random, n, risk, risk).risk_difference()


REVIEWS = {
    "20 studies of 20 to 200 an arm, τ = 0": lambda r: given(r, np.r_[SMALL, 200], 0),
    "The same with one of 5,000, τ = 0.3": lambda r: given(r, np.r_[SMALL, 5000], 0.3),
    "The same, τ = 0.1": lambda r: given(r, np.r_[SMALL, 5000], 0.1),
    "The same, odds ratios with τ = 0.4": odds_ratios,
    "25 risk differences, with higher risks in small trials": risk_differences,
}

if __name__ == "__main__":
    print("| Reviews | `asymmetry()` | `egger()` |\n|---|---|---|")
    for name, make in REVIEWS.items():
        random = np.random.default_rng(0)
        fits = (make(random).es.pool("common") for _ in range(RUNS))
        p = np.array([(fit.asymmetry().p_value, fit.egger().p_value) for fit in fits])
        print("| {} | {:.0%} | {:.0%} |".format(name, *(p < 0.05).mean(axis=0)))
