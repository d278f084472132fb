"""The edge of the parameter space: variances at zero and singular covariance matrices."""

from dataclasses import dataclass

import numpy as np

from pilotplan.analysis.mixed.problem import Problem
from pilotplan.analysis.mixed.terms import RandomTerm
from pilotplan.arrays import BoolArray, FloatArray

# A variance is zero below this share of the residual variance, or within rounding of its term's largest.
ZERO = 1e-10
ROUNDING = 1e-14
# One step may shrink the residual variance this far, but never to zero.
RESIDUAL_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class Directions:
    """The ways in which the parameters can move from a point, the residual variance being the last.

    A covariance matrix is viewed along its principal axes, where staying positive semidefinite is, to
    first order, a bound on each axis's variance. Each column of `moves` changes one such variance, by no
    less than `lower`, or one covariance between axes.

    A covariance c between an axis with variance d and one with none forces a variance c^2 / d on the
    latter. `bend` is what that adds to the criterion's second derivative.
    """

    moves: FloatArray
    lower: FloatArray
    bend: FloatArray

    def curvature(self, information: FloatArray) -> FloatArray:
        return self.moves.T @ information @ self.moves + np.diag(self.bend)


def directions(problem: Problem, variances: FloatArray, gradient: FloatArray, *, leave: bool) -> Directions:
    """The moves along the boundary and, with `leave`, those off it that lower the criterion."""
    moves = np.eye(len(gradient))
    lower = np.append(-variances, RESIDUAL_FLOOR - 1)
    bend = np.zeros(len(gradient))
    free = (lower < 0) | (leave & (gradient < 0))
    for term, span in zip(problem.terms, problem.spans, strict=True):
        if term.correlated:
            moves[span, span], lower[span], bend[span], free[span] = _along_axes(
                term, variances[span], gradient[span], leave
            )
    return Directions(moves[:, free], lower[free], bend[free])


def _along_axes(
    term: RandomTerm, variances: FloatArray, gradient: FloatArray, leave: bool
) -> tuple[FloatArray, FloatArray, FloatArray, BoolArray]:
    sizes, axes = _principal_axes(term.matrix(variances))
    # A covariance stands twice in the matrix, so each entry has half of its derivative.
    slope = term.matrix(gradient) * (1 + np.eye(term.width)) / 2
    empty = sizes == 0
    if empty.sum() > 1:
        # Any axes span the empty space. Along these, no way down can hide between two of them.
        axes[:, empty] = axes[:, empty] @ np.linalg.eigh(axes[:, empty].T @ slope @ axes[:, empty])[1]
    slopes = np.einsum("ai,ab,bi->i", axes, slope, axes)

    smaller, larger = np.array(term.entries).T
    is_variance = smaller == larger
    free = ~empty[larger] | (is_variance & leave & (slopes[larger] < 0))
    bend = np.where(is_variance, 0, 2 * slopes[smaller].clip(0) / np.where(empty, 1, sizes)[larger])
    lower = np.where(is_variance, -sizes[larger], -np.inf)
    return term.values(axes @ term.bases @ axes.T).T, lower, bend, free


def nearest_valid(problem: Problem, variances: FloatArray) -> FloatArray:
    """The variances with all that is negative or next to nothing, along any axis, set to zero."""
    valid = np.where(variances > ZERO, variances, 0.0)
    for term, span in zip(problem.terms, problem.spans, strict=True):
        if term.correlated:
            sizes, axes = _principal_axes(term.matrix(variances[span]))
            valid[span] = term.values((axes * sizes) @ axes.T)
    return valid


def singular_terms(problem: Problem, variances: FloatArray) -> tuple[int, ...]:
    """The terms with a variance at zero or a correlation at 1."""
    return tuple(
        index
        for index, (term, matrix) in enumerate(zip(problem.terms, problem.matrices(variances), strict=True))
        if not (_principal_axes(matrix)[0] if term.correlated else matrix.diagonal()).all()
    )


def _principal_axes(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Eigenvalues from large to small, those that count as zero being exactly so, and eigenvectors."""
    sizes, axes = np.linalg.eigh(matrix)
    return np.where(sizes > max(ZERO, ROUNDING * sizes[-1]), sizes, 0.0)[::-1], axes[:, ::-1]
