"""Exact derivatives of the criterion with respect to the variances and covariances.

V is linear in them, with derivatives V_i = Z E_i Z', where E_i repeats a term's basis for each level.
In units of the residual variance,

    gradient_i   = tr(P V_i) - y'P V_i P y
    expected_ij  = tr(P V_i P V_j)
    average_ij   = y'P V_i P V_j P y
    observed     = 2 average - expected

ML has V^-1 for P in the traces. Everything is found from T = Z'PZ, never from a matrix of n by n.
The residual variance is the last parameter. Its derivative is I = V - sum of variance_i V_i, and PVP = P,
so its entries follow from the others.
"""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from pilotplan.analysis.mixed.crossproducts import per_block
from pilotplan.analysis.mixed.layout import Place
from pilotplan.analysis.mixed.likelihood import Likelihood
from pilotplan.analysis.mixed.terms import RandomTerm
from pilotplan.arrays import FloatArray


class Derivatives:
    """The derivatives at one point, each computed when first asked for.

    `reml` overrules the likelihood's own method, for `expected` only.
    """

    def __init__(self, likelihood: Likelihood, reml: bool | None = None) -> None:
        self.likelihood, self.layout, self.problem = likelihood, likelihood.layout, likelihood.problem
        self.reml = likelihood.reml if reml is None else reml
        self._terms = list(zip(self.problem.terms, self.layout.places, self.problem.spans, strict=True))
        self._low_rank = likelihood.solved[:, : -1 if self.reml else self.layout.dense_size]
        self._blocks = likelihood.root.mT @ likelihood.root
        self._scores = likelihood.solved[:, -1:] * np.sqrt(likelihood.df)

    @cached_property
    def gradient(self) -> FloatArray:
        gradient = self.traces - self._quadratics
        return np.append(gradient, -self.likelihood.variances @ gradient)

    @cached_property
    def average(self) -> FloatArray:
        inner = self._spread_scores.T @ self.project(self._spread_scores)
        return self._with_residual(inner, self._quadratics, self.likelihood.df)

    @cached_property
    def expected(self) -> FloatArray:
        inner = np.zeros((len(self.traces), len(self.traces)))
        eliminated, dense = self.layout.eliminated_size, self.layout.dense_size
        # The columns of T that belong to the dense effects.
        columns = self._low_rank @ self._low_rank[eliminated:].T
        np.subtract(self.likelihood.crossed[:, :dense], columns, out=columns)
        by_block, dense_part = self.layout.by_block(columns), columns[None, eliminated:]
        own = self._blocks - self._low_rank_blocks

        ordered = sorted(self._terms, key=lambda entry: not entry[1].eliminated)
        for (term, place, span), (other, at, other_span) in combinations_with_replacement(ordered, 2):
            if at.eliminated:
                # T = blocks - UU' here. All of UU' is counted below, so take back its diagonal blocks.
                traces = _pair_traces(_part(own, place, at), term, other)
                traces -= _pair_traces(_part(self._low_rank_blocks, place, at), term, other)
                traces += self._low_rank_squares[span.start] @ self._low_rank_squares[other_span.start].T
            else:
                part = _part(by_block if place.eliminated else dense_part, place, at)
                traces = _pair_traces(part, term, other)
            inner[span, other_span], inner[other_span, span] = traces, traces.T
        del self._low_rank_squares
        rows, fixed_columns = self.problem.fixed.shape
        return self._with_residual(inner, self.traces, rows - fixed_columns if self.reml else rows)

    @property
    def observed(self) -> FloatArray:
        return 2 * self.average - self.expected

    def spread(self, vectors: FloatArray) -> FloatArray:
        """E_i times `vectors`, as random effects x parameters x vectors; not for the residual."""
        spread = np.zeros((len(vectors), len(self.likelihood.variances), vectors.shape[1]))
        for term, place, span in self._terms:
            rows = self.layout.of_term(vectors, place)
            self.layout.of_term(spread, place)[..., span, :] = np.einsum("iab,lsbv->lsaiv", term.bases, rows)
        return spread

    def project(self, vectors: FloatArray) -> FloatArray:
        """Z'PZ times `vectors`."""
        eliminated, dense = self.layout.eliminated_size, self.layout.dense_size
        crossed, low_rank = self.likelihood.crossed[:, :dense], self.likelihood.solved[:, :-1]
        result = crossed @ vectors[eliminated:] - low_rank @ (low_rank.T @ vectors)
        self.layout.by_block(result)[:] += per_block(self._blocks, self.layout.by_block(vectors))
        result[eliminated:] += crossed[:eliminated].T @ vectors[:eliminated]
        return np.asarray(result)

    @cached_property
    def _spread_scores(self) -> FloatArray:
        """E_i Z'Py, a column per parameter."""
        return self.spread(self._scores)[..., 0]

    @cached_property
    def _quadratics(self) -> FloatArray:
        """y'P V_i P y."""
        return self._scores[:, 0] @ self._spread_scores

    @cached_property
    def traces(self) -> FloatArray:
        """tr(P V_i), from the sum over a term's levels of their diagonal blocks of T."""
        traces = []
        for term, place, _ in self._terms:
            if place.eliminated:
                total = np.einsum("lsasb->ab", _part(self._blocks, place, place))
                total = total - np.einsum("lsasb->ab", _part(self._low_rank_blocks, place, place))
            else:
                rows = self.layout.of_term(self._low_rank, place)
                total = np.einsum("lsasb->ab", _part(self.likelihood.schur[None], place, place))
                total = total - (rows @ rows.mT).sum(axis=(0, 1))
            traces.append(np.einsum("iab,ab->i", term.bases, total))
        return np.concatenate(traces)

    @cached_property
    def _low_rank_blocks(self) -> FloatArray:
        """The diagonal blocks of UU' among the eliminated effects."""
        rows = self.layout.by_block(self._low_rank)
        return rows @ rows.mT

    @cached_property
    def _low_rank_squares(self) -> dict[int, FloatArray]:
        """U'E_i U for each eliminated term, a flattened row per parameter."""
        squares: dict[int, FloatArray] = {}
        size = self._low_rank.shape[1]
        for term, place, span in self._terms:
            if place.eliminated:
                rows = self.layout.of_term(self._low_rank, place)
                rows = rows.reshape(self.layout.blocks * place.slots, place.width, size)
                square = np.zeros((len(term.bases), size, size))
                for i, a, b in zip(*np.nonzero(np.tril(term.bases)), strict=True):
                    product = rows[:, a].T @ rows[:, b]
                    square[i] += product if a == b else product + product.T
                squares[span.start] = square.reshape(len(square), -1)
        return squares

    def _with_residual(self, inner: FloatArray, with_total: FloatArray, total: float) -> FloatArray:
        """Border a matrix with the residual's entries, given those that V itself would have."""
        variances = self.likelihood.variances
        matrix = np.empty((len(inner) + 1, len(inner) + 1))
        matrix[:-1, :-1] = (inner + inner.T) / 2
        matrix[-1, :-1] = matrix[:-1, -1] = with_total - inner @ variances
        matrix[-1, -1] = total - variances @ (with_total + matrix[-1, :-1])
        return matrix


def _part(matrices: FloatArray, rows: Place, columns: Place) -> FloatArray:
    """What two terms share of each matrix in a stack, as stack x slots x width x slots x width."""
    part = matrices[:, rows.columns, columns.columns]
    return part.reshape(len(part), rows.slots, rows.width, columns.slots, columns.width)


def _pair_traces(part: FloatArray, term: RandomTerm, other: RandomTerm) -> FloatArray:
    """tr(T' E_i T E_j) for the parameters i of one term and j of another, where T is their `_part`."""
    if not (term.correlated or other.correlated):
        squares = np.einsum("lsatb,lsatb->ab", part, part)
        return np.asarray(term.bases.diagonal(0, 1, 2) @ squares @ other.bases.diagonal(0, 1, 2).T)
    flat = part.transpose(2, 4, 0, 1, 3).reshape(term.width * other.width, -1)
    sums = (flat @ flat.T).reshape(term.width, other.width, term.width, other.width)
    paired = sums.transpose(0, 2, 1, 3).reshape(term.width**2, other.width**2)
    return term.bases.reshape(len(term.bases), -1) @ paired @ other.bases.reshape(len(other.bases), -1).T
