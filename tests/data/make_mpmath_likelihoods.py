"""Write mpmath_likelihoods.json: the log of each kind of study's integrated likelihood."""

import json
from pathlib import Path

# The kind, its four data, mu and tau.
CASES = [
    (1, 0.8, 0.4, 8, 0, 0.5, 0.3),
    (1, -6, 1, 2, 0, 1, 0.1),
    (1, 25, 0.7, 3.4, 0, 3, 2),
    (1, 0.501, 4e-6, 999_998, 0, 0.5, 0),
    (2, 0, 50, 0, 0, -4.6, 0.5),
    (2, 0, 5000, 0, 0, -3, 8),
    (2, 7, 9, -0.4, 0, 0.2, 1.5),
    (2, 300_000, 1_000_000, 0, 0, -1, 0.4),
    (3, 0, 120, 0, 0, -3, 3),
    (3, 4, 2.5, 0, 0, 1, 0.6),
    (4, 0, 116, 3, 114, -1.3, 0.8),
    (4, 5, 2, 1, 9, 0, 5),
    (4, 30, 70, 45, 55, 2, 0.2),
    (4, 505, 87_886, 499, 87_892, -0.7, 0),
    (4, 250, 300, 320, 240, -0.2, 0.3),
    (4, 400_000, 600_000, 401_000, 599_000, -0.002, 0),
]


def log_likelihood(kind, a, b, c, d, mu, tau):
    import mpmath as mp

    mp.mp.dps = 30
    a, b, c, d = map(mp.mpf, (a, b, c, d))
    if kind == 1:
        # The estimate is a = (theta + sqrt(b) Z)/s, where c s^2 is chi-squared on c.
        def density(s):
            log_chi = c / 2 * mp.log(c / 2) - mp.loggamma(c / 2) + c * mp.log(s) - c * s * s / 2
            return 2 * mp.exp(log_chi) * mp.npdf(a * s, mu, mp.sqrt(b + tau**2))

        step = 1 / mp.sqrt(c + a * a / (b + tau**2))
        centre = 1 if c > 100 else 0
        return mp.log(mp.quad(density, [centre + step * j / 2 for j in range(-30 * centre, 31)]))
    shifts = range(-int(min(a, d, 8000)), int(min(b, c, 8000)) + 1) if kind == 4 else ()
    ways = {j: -sum(mp.loggamma(n + 1) for n in (a + j, b - j, c - j, d + j)) for j in shifts}

    def given(theta):
        if kind == 2:
            return mp.binomial(b, a) * mp.exp(a * (theta + c)) / (1 + mp.exp(theta + c)) ** b
        if kind == 3:
            return (b * mp.exp(theta)) ** a * mp.exp(-b * mp.exp(theta)) / mp.factorial(a)
        return 1 / mp.fsum(mp.exp(own - ways[0] + j * theta) for j, own in ways.items())

    if not tau:
        return mp.log(given(mp.mpf(mu)))
    edges = mp.linspace(mu - 14 * tau, mu + 14 * tau, 29 if kind == 4 else 113)
    if kind == 2 and a > 1000:
        edges = mp.log(a / (b - a)) - 0.03, mp.log(a / (b - a)) + 0.03
        edges = mp.linspace(*edges, 21)
    return mp.log(mp.quad(lambda t: given(t) * mp.npdf(t, mu, tau), edges, method="gauss-legendre"))


if __name__ == "__main__":
    rows = [[*case, float(log_likelihood(*case))] for case in CASES]
    Path("mpmath_likelihoods.json").write_text(json.dumps(rows) + "\n")
