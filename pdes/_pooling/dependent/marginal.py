"""The covariance of the effects, M = V + Σ φⱼAⱼ, and its inverse, with no k × k array.

M is built in three steps, each of which is cheap to invert. Blocks hold the sampling covariance and
the terms within studies. Each nested grouping then adds rank one to each of its groups (Sherman and
Morrison). The groupings that cross those add a low rank (Woodbury).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pdes._arrays import BLOCK, Floats, blocks
from pdes._pooling.dependent.blocks import Blocks, linked
from pdes._pooling.dependent.terms import (
    Grouping,
    Matrix,
    Term,
    Within,
    contains,
    dense,
    one_a_row,
    square_root,
)

MOST_CROSSED_LEVELS = 6000
# Below this many cells, sparse products cost more than they save. Above, BLAS starts threads.
_DENSE_UP_TO = 5000


class Marginal:
    """Which of the three steps each term belongs to."""

    def __init__(self, sampling: Matrix, terms: Sequence[Term]) -> None:
        self.sampling, self.terms = sampling, terms
        self.within = {j: term for j, term in enumerate(terms) if isinstance(term, Within)}
        links = sum((abs(term.matrix) for term in self.within.values()), abs(sampling))
        self.blocks = Blocks(linked(links))
        self.nested: dict[int, Grouping] = {}
        self.crossed: dict[int, Grouping] = {}
        groupings = {j: term for j, term in enumerate(terms) if isinstance(term, Grouping)}
        inner = self.blocks.codes
        for j, term in sorted(groupings.items(), key=lambda item: -item[1].count):
            if term.correlation is None and contains(term.codes, inner):
                self.nested[j], inner = term, term.codes
            else:
                self.crossed[j] = term
        cells = self.blocks.rows, self.blocks.columns
        self.sampling_entries = Within(sampling).entries(*cells)
        self.entries = {j: term.entries(*cells) for j, term in self.within.items()}
        self._lay_out_crossed()

    def _lay_out_crossed(self) -> None:
        """Give each crossed term its columns of Z. Two terms of one column share theirs."""
        self.spans: dict[int, slice] = {}
        self.rank, parts = 0, []
        for j, term in self.crossed.items():
            twins = (i for i in self.spans if np.array_equal(self.crossed[i].codes, term.codes))
            if (twin := next(twins, None)) is not None:
                self.spans[j] = self.spans[twin]
                continue
            self.spans[j] = slice(self.rank, self.rank + term.count)
            self.rank += term.count
            parts.append(term.indicator)
        if self.rank > MOST_CROSSED_LEVELS:
            raise ValueError(
                f"The columns that cross the nesting have {self.rank:,} levels in all. The limit "
                f"is {MOST_CROSSED_LEVELS:,}."
            )
        if parts:
            z = sparse.hstack(parts, format="csr")
            self.z = dense(z) if z.shape[0] * self.rank <= _DENSE_UP_TO else z

    def between_levels(self, variances: Floats) -> Floats:
        """Return G, the covariance of the crossed levels' effects."""
        g = np.zeros((self.rank, self.rank))
        for j, span in self.spans.items():
            r = self.crossed[j].correlation
            g[span, span] += variances[j] * (np.eye(self.crossed[j].count) if r is None else r)
        return g

    def times(self, variances: Floats, other: Floats) -> Floats:
        """Return M times a matrix."""
        parts = (v * term.times(other) for v, term in zip(variances, self.terms, strict=True))
        product: Floats = sum(parts, self.sampling @ other)
        return product


class _Level(NamedTuple):
    """A nested grouping takes U·diag(shrinkage)·U' from the inverse. U has one load a row."""

    term: Grouping
    loads: Floats
    precision: Floats
    shrinkage: Floats
    gather: Matrix
    scatter: Matrix


class Inverse:
    """M⁻¹ at some variances."""

    def __init__(self, marginal: Marginal, variances: Floats) -> None:
        self.marginal, self.variances = marginal, variances
        parts = (variances[j] * entries for j, entries in marginal.entries.items())
        self._blocks = sum(parts, marginal.sampling_entries)
        self._inverted, self.log_determinant = marginal.blocks.inverted(self._blocks)
        self._base = marginal.blocks.matrix(self._inverted)
        self._levels: dict[int, _Level] = {}
        loads = self._base @ np.ones(self._base.shape[0])
        for j, term in marginal.nested.items():
            precision = np.bincount(term.codes, loads)
            growth = 1 + variances[j] * precision
            shrinkage = variances[j] / growth
            gather = one_a_row(loads, term.codes, term.count).T
            scatter = one_a_row(loads * shrinkage[term.codes], term.codes, term.count)
            self._levels[j] = _Level(term, loads, precision, shrinkage, gather, scatter)
            self.log_determinant += np.log(growth).sum()
            loads = loads / growth[term.codes]
        if marginal.rank:
            # With N the matrix so far, M⁻¹ = N⁻¹ − WKW', where W = N⁻¹Z and K = G(I + Z'WG)⁻¹.
            self._w, g = self._uncrossed(marginal.z), marginal.between_levels(variances)
            self._h = dense(marginal.z.T @ self._w)
            capacitance = np.eye(marginal.rank) + self._h @ g
            self._damping = np.linalg.inv(capacitance)
            self._k = g @ self._damping
            self.log_determinant += np.linalg.slogdet(capacitance)[1]

    def _uncrossed(self, other: Matrix) -> Matrix:
        product = self._base @ other
        for level in self._levels.values():
            product = product - level.scatter @ (level.gather @ other)
        return product

    def times(self, other: Floats) -> Floats:
        """Return M⁻¹ times a matrix."""
        product: Floats = self._uncrossed(other)
        if self.marginal.rank:
            product -= self._w @ (self._k @ (self._w.T @ other))
        return product

    def traces(self) -> Floats:
        """Return tr M⁻¹Aⱼ for each term."""
        marginal, traces = self.marginal, np.zeros(len(self.variances))
        levels = list(self._levels.values())
        for j in marginal.within:
            traces[j] = self._inverted @ marginal.entries[j] - _taken(marginal.terms[j], levels)
        for depth, (j, level) in enumerate(self._levels.items()):
            level_trace = (level.precision / (1 + self.variances[j] * level.precision)).sum()
            traces[j] = level_trace - _taken(level.term, levels[depth + 1 :])
        if marginal.rank:
            for j in (*marginal.within, *marginal.nested):
                traces[j] -= (self._k * marginal.terms[j].gram(self._w)).sum()
            between = self._damping @ self._h
            for j, span in marginal.spans.items():
                r, part = marginal.crossed[j].correlation, between[span, span]
                traces[j] = np.trace(part) if r is None else (part * r).sum()
        return traces

    def explained(self) -> Floats:
        """Return the diagonal of VM⁻¹V."""
        v = self.marginal.sampling
        diagonal: Floats = (v @ self._base).multiply(v) @ np.ones(v.shape[0])
        for level in self._levels.values():
            diagonal -= level.shrinkage[level.term.codes] * (v @ level.loads) ** 2
        if self.marginal.rank:
            loads = v @ self._w
            for rows in blocks(len(diagonal), 64 * BLOCK // self.marginal.rank):
                part = dense(loads[rows])
                diagonal[rows] -= ((part @ self._k) * part).sum(axis=1)
        return diagonal

    def whiten(self, other: Floats) -> Floats:
        """Return T times a matrix, where T'T = M⁻¹."""
        marginal = self.marginal
        root = marginal.blocks.whitener(self._blocks)
        loads, white = root @ np.ones(root.shape[0]), root @ other
        z = root @ marginal.z if marginal.rank else white[:, :0]
        for j, level in self._levels.items():
            term, factor = level.term, np.sqrt(1 + self.variances[j] * level.precision)
            step = (self.variances[j] / (factor * (1 + factor)))[term.codes]
            gather = one_a_row(loads, term.codes, term.count).T
            scatter = one_a_row(loads * step, term.codes, term.count)
            white, z = (matrix - scatter @ (gather @ matrix) for matrix in (white, z))
            loads = loads / factor[term.codes]
        if marginal.rank:
            half = square_root(marginal.between_levels(self.variances))
            values, vectors = np.linalg.eigh(half @ self._h @ half)
            factor, axes = np.sqrt(1 + np.maximum(values, 0)), half @ vectors
            white = white - z @ ((axes / (factor * (1 + factor))) @ (axes.T @ (z.T @ white)))
        return np.asarray(white)


def _taken(term: Term, levels: Sequence[_Level]) -> float:
    """Return what some levels take from the trace of a term that lies within their groups."""
    return sum(
        float((level.shrinkage[level.term.codes] * level.loads) @ term.times(level.loads))
        for level in levels
    )
