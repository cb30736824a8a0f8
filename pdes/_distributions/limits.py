"""Confidence limits for a noncentrality, by inverting a pivot.

Standardized as (limit − t)/√(1 + t²/2f), a limit is a smooth function of t and 1/√f. So it is
solved for at a few hundred points, once for each level, and rows are read off a Chebyshev surface.
Which route a row takes depends on that row and the level alone, never on the other rows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from pdes._arrays import Floats, Integers, blocks
from pdes._distributions.central import normal_critical
from pdes._distributions.roots import solve_increasing

# A function of (t, f, noncentrality) that rises with the last and is standard normal at the truth.
Pivot = Callable[[Floats, Floats, Floats], Floats]

_ACCURACY = 5e-10
_DOF_TERMS = 16
_T_TERMS = (32, 64, 128, 256)


@dataclass(frozen=True)
class _Band:
    """A range of degrees of freedom that one surface covers."""

    least: float
    most: float
    stretch: float  # at small f, a limit keeps bending out to much larger t

    def to_square(self, t: Floats, dof: Floats) -> tuple[Floats, Floats]:
        near, far = self.most**-0.5, self.least**-0.5
        x = t / np.sqrt(2 * dof * self.stretch + t * t)
        return x, (2 / np.sqrt(dof) - (near + far)) / (far - near)

    def from_square(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        near, far = self.most**-0.5, self.least**-0.5
        dof = (2 / (y * (far - near) + near + far)) ** 2
        return x * np.sqrt(2 * dof * self.stretch / (1 - x * x)), dof


_BANDS = (_Band(32, np.inf, 1), _Band(8, 32, 1), _Band(4, 8, 4), _Band(2, 4, 8))


def noncentrality_limits(
    pivot: Pivot, t: Floats, dof: Floats, level: float
) -> tuple[Floats, Floats]:
    """Return the lower and upper limits; NaN where t or f is NaN."""
    spread = np.sqrt(1 + t * t / (2 * dof))
    below, above = np.full((2, len(t)), np.nan)
    unsolved = np.isfinite(spread)
    for band in _BANDS:
        rows = np.flatnonzero(unsolved & (dof >= band.least) & (dof < band.most))
        if rows.size and (surface := _surface(pivot, level, band)) is not None:
            for block in blocks(rows.size, 4096):
                part = rows[block]
                below[part], above[part] = _read(surface, *band.to_square(t[part], dof[part]))
            unsolved[rows] = False
    if unsolved.any():
        below[unsolved] = _solve(pivot, t[unsolved], dof[unsolved], level)
        above[unsolved] = -_solve(pivot, -t[unsolved], dof[unsolved], level)
    return t + spread * below, t + spread * above


def _solve(pivot: Pivot, t: Floats, dof: Floats, level: float) -> Floats:
    """Return the standardized lower limit."""
    z = normal_critical(level)
    spread = np.sqrt(1 + t * t / (2 * dof))

    def equation(offset: Floats, rows: Integers) -> Floats:
        value: Floats = pivot(t[rows], dof[rows], t[rows] + spread[rows] * offset) + z
        return value

    return solve_increasing(equation, np.full(len(t), -z))


@lru_cache(maxsize=256)
def _surface(pivot: Pivot, level: float, band: _Band) -> Floats | None:
    """Interpolate the lower limit, or return None where no surface is accurate enough."""
    y = chebyshev.chebpts1(_DOF_TERMS)
    for terms in _T_TERMS:
        x = chebyshev.chebpts1(terms)
        t, dof = band.from_square(np.repeat(x, len(y)), np.tile(y, terms))
        values = _solve(pivot, t, dof, level).reshape(terms, len(y))
        along_t = np.linalg.solve(_basis(x, terms).T, values)
        surface: Floats = np.linalg.solve(_basis(y, len(y)).T, along_t.T).T
        # The last terms kept stand in for those left out, which can all add up at large |t|.
        if np.abs(surface[-terms // 8 :]).sum() < _ACCURACY:
            return surface if np.abs(surface[:, -1]).sum() < _ACCURACY else None
    return None


def _read(surface: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return both limits. The upper is minus the lower at −t, so one sum serves for both."""
    terms = surface @ _basis(y, surface.shape[1])
    terms *= _basis(x, len(surface))
    even, odd = terms[0::2].sum(axis=0), terms[1::2].sum(axis=0)
    return odd + even, odd - even


def _basis(x: Floats, terms: int) -> Floats:
    """Return the Chebyshev polynomials at x, one a row."""
    basis, twice = np.empty((terms, len(x))), 2 * x
    basis[0], basis[1] = 1, x
    for before, last, row in zip(basis, basis[1:], basis[2:], strict=False):
        np.multiply(last, twice, out=row)
        row -= before
    return basis
