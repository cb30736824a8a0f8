import mpmath
import numpy as np
import pandas as pd
import pytest

from pdes._distributions import likelihood_root, noncentral_t
from pdes._distributions.bias import log_j
from pdes._distributions.limits import noncentrality_limits
from tests.reference import DATA


def exact_limits(t, dof, level):
    arrays = np.atleast_1d(t).astype(float), np.atleast_1d(dof).astype(float)
    return np.array(noncentrality_limits(noncentral_t.normal_score, *arrays, level))


@pytest.mark.parametrize("name", ["noncentrality_limits", "mpmath_limits"])
def test_limits_match_high_precision_quadrature(name):
    table = pd.read_csv(DATA / f"{name}.csv")
    assert len(table) >= 22
    for row in table.itertuples():
        error = exact_limits(row.t, row.dof, row.level).ravel() - [row.lower, row.upper]
        assert np.abs(error).max() < 1e-8 * np.sqrt(1 + row.t**2 / (2 * row.dof)), row


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_limits_are_finite_and_solve_their_equation_over_the_whole_range(level):
    rng = np.random.default_rng(1)
    t = np.sinh(rng.uniform(-8.7, 8.7, 2000))
    dof = np.exp(np.r_[rng.uniform(0, 4, 1000), rng.uniform(4, np.log(1e8), 1000)])
    low, high = exact_limits(t, dof, level)
    assert (low < high).all()
    np.testing.assert_allclose(noncentral_t.cdf(t, dof, high), (1 - level) / 2, rtol=2e-8)
    np.testing.assert_allclose(noncentral_t.cdf(-t, dof, -low), (1 - level) / 2, rtol=2e-8)


@pytest.mark.parametrize("dof", [1.001, 1.2, 2, 7.5, 31.9, 32, 343, 1e4, 1e8, 1e12])
def test_j_is_accurate_at_any_degrees_of_freedom(dof):
    with mpmath.workdps(50):
        half = mpmath.mpf(dof) / 2
        expected = mpmath.loggamma(half) - mpmath.loggamma(half - 0.5) - mpmath.log(half) / 2
    assert log_j(np.array([dof], dtype=float))[0] == pytest.approx(
        float(expected), rel=1e-12, abs=0
    )


def roots_from_the_papers_matrices(n, m, t, delta):
    """Wu et al.'s equations 4, 6 and 8, with every derivative taken numerically."""
    mp, total = mpmath, n + m
    t1 = t * mp.sqrt(mp.mpf(total) / (n * m)) + 1
    data = [t1, mp.mpf(1), total - 2 + n * t1**2 + m]

    def likelihood(d, mu, s, t1, t2, t3):
        squares = t3 + n * (d * s + mu) ** 2 + m * mu**2
        return -total * mp.log(s) + (n * (d * s + mu) * t1 + m * mu * t2 - squares / 2) / s**2

    def derivative(theta, *which):
        return mp.diff(likelihood, [*theta, *data], [which.count(i) for i in range(6)])

    sigma = mp.sqrt(mp.mpf(total - 2) / total)
    free = [(t1 - 1) / sigma, 1, sigma]
    scores = [lambda mu, s, i=i: derivative([delta, mu, s], i) for i in (1, 2)]
    tied = [delta, *mp.findroot(scores, (1, sigma))]
    r = mp.sign(free[0] - delta) * mp.sqrt(
        2 * (likelihood(*free, *data) - likelihood(*tied, *data))
    )
    top = mp.matrix(
        [
            [
                derivative(free, j) - derivative(tied, j),
                derivative(tied, 1, j),
                derivative(tied, 2, j),
            ]
            for j in (3, 4, 5)
        ]
    )
    mixed = mp.matrix([[derivative(free, i, j) for i in range(3)] for j in (3, 4, 5)])
    full = mp.matrix([[-derivative(free, i, j) for i in range(3)] for j in range(3)])
    nuisance = mp.matrix([[-derivative(tied, i, j) for i in (1, 2)] for j in (1, 2)])
    u = mp.det(top) / mp.det(mixed) * mp.sqrt(mp.det(full) / mp.det(nuisance))
    return float(r), float(r + mp.log(u / r) / r)


@pytest.mark.parametrize(
    ("n", "m", "t", "delta"),
    [
        (5, 5, 2, 0.3),
        (7, 12, -1.5, 0.1),
        (3, 2, 1, 1.6),
        (20, 20, 3, 0.9734),
        (10**6, 10**6, 5, 0.005),
    ],
)
def test_reduced_likelihood_roots_equal_the_papers_determinants(n, m, t, delta):
    with mpmath.workdps(40):
        r, r_star = roots_from_the_papers_matrices(n, m, mpmath.mpf(t), mpmath.mpf(delta))
    arguments = np.array([[t], [n + m - 2], [delta * np.sqrt(n * m / (n + m))]], dtype=float)
    assert -likelihood_root.r(*arguments)[0] == pytest.approx(r, abs=1e-10)
    assert -likelihood_root.r_star(*arguments)[0] == pytest.approx(r_star, abs=1e-9)
