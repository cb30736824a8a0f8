"""Writes mpmath_limits.csv and noncentrality_limits.csv, by 25-digit quadrature, without pdes."""

import itertools
from pathlib import Path

import mpmath as mp

mp.mp.dps = 25

# Each case is t, the degrees of freedom and the level.
GRID = list(itertools.product((0.7, 9, 120, 3000), (1.2, 2.3, 5, 17, 162, 1e4, 1e8), (0.5, 0.999)))
HARD = [
    (0, 8, 0.95),
    (1e-9, 8, 0.95),
    (0.3, 1.2, 0.95),
    (2, 2, 0.95),
    (2, 10, 0.95),
    (-2, 10, 0.95),
    (2, 10, 0.5),
    (2, 10, 0.999),
    (4.324862886831279, 11, 0.95),
    (1.1952, 6.24, 0.9),
    (37, 98, 0.95),
    (38, 98, 0.95),
    (56, 98, 0.95),
    (56, 1e6, 0.95),
    (114, 1834, 0.95),
    (189, 3199, 0.95),
    (300, 20, 0.99),
    (3000, 4, 0.95),
    (1.96, 36949.5, 0.95),
    (5, 1e6, 0.95),
    (500, 1e5, 0.95),
    (-12, 1e8, 0.95),
]


def lower_limit(t, dof, level):
    """The quantile (1 − level)/2 of Z + t·S, by Newton's method within a bracket."""
    t, dof, tail = mp.mpf(t), mp.mpf(dof), (1 - mp.mpf(level)) / 2
    constant = mp.log(2) + dof / 2 * mp.log(dof / 2) - mp.loggamma(dof / 2)
    spread = mp.sqrt(1 + t * t / (2 * dof))

    def expectation(kernel, x):
        ends = [max(0, 1 - 9 / mp.sqrt(dof)), 1 + 12 / mp.sqrt(dof)]
        inner = [1, *((x + z) / t for z in (-9, -3, 0, 3, 9) if t)]
        points = sorted([*ends, *(s for s in inner if ends[0] < s < ends[1])])
        return mp.quad(
            lambda s: (
                kernel(x - t * s) * mp.exp(constant + (dof - 1) * mp.log(s) - dof * s * s / 2)
            ),
            points,
        )

    low, high, x = t - 12 * spread, t + spread, t - spread
    while True:
        gap = expectation(mp.ncdf, x) - tail
        low, high = (x, high) if gap < 0 else (low, x)
        step = gap / max(expectation(mp.npdf, x), mp.mpf("1e-300"))
        if abs(step) < 1e-14 * spread:
            return x
        x = x - step if low < x - step < high else (low + high) / 2


def write(name, cases):
    lines = ["t,dof,level,lower,upper"]
    for t, dof, level in cases:
        limits = lower_limit(t, dof, level), -lower_limit(-t, dof, level)
        lines.append(",".join([f"{t},{dof},{level}", *(mp.nstr(x, 15) for x in limits)]))
    Path(__file__).with_name(name).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write("noncentrality_limits.csv", HARD)
    write("mpmath_limits.csv", GRID)
