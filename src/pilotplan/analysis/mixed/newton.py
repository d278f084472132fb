"""Newton's method from one starting point, within the bounds on the variances."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pilotplan.analysis.mixed.boundary import Directions, directions, nearest_valid
from pilotplan.analysis.mixed.derivatives import Derivatives
from pilotplan.analysis.mixed.likelihood import Likelihood
from pilotplan.arrays import FloatArray

# A descent has converged when a full Newton step promises to lower the criterion by less than this.
TOLERANCE = 1e-10
# What may be left where rounding or the cut at zero stops every step: a thousandth of a standard error.
STALLED_TOLERANCE = 1e-6
# While a step promises more than this, scoring is the better guide. It solves balanced data in one step.
FAR = 3.0
MAX_ITERATIONS = 200
MAX_HALVINGS = 30
# Past this many times the residual variance, rounding would reach the digits that we report.
MAX_VARIANCE_RATIO = 1e11


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a descent ended. `promise` is the fall in the criterion that one more step promised."""

    point: Derivatives
    converged: bool
    iterations: int
    promise: float

    @property
    def criterion(self) -> float:
        return self.point.likelihood.criterion


def descend(point: Derivatives) -> Descent:
    promise = np.inf
    for iteration in range(MAX_ITERATIONS):
        here = point.likelihood
        ways = directions(here.problem, here.variances, point.gradient, leave=True)
        step, promise = _scoring_step(point, ways, bent=iteration > 0)
        curved = False
        if promise < FAR and (iteration > 0 or promise < TOLERANCE):
            step, promise, curved = _newton_step(point, ways)
        if promise < TOLERANCE:
            if curved:
                return Descent(point, True, iteration, promise)
            step = _off_the_saddle(point)
            if not step.any():
                return Descent(point, True, iteration, promise)
        there = _line_search(here, step, allowance=here.rounding if curved else -here.rounding)
        if there is None:
            return Descent(point, curved and promise < STALLED_TOLERANCE, iteration, promise)
        if curved and promise < STALLED_TOLERANCE and there.criterion >= here.criterion and iteration > 20:
            return Descent(point, True, iteration, promise)
        point = Derivatives(there)
        if there.variances.max() > MAX_VARIANCE_RATIO:
            break
    return Descent(point, False, iteration + 1, promise)


def _scoring_step(point: Derivatives, ways: Directions, bent: bool) -> tuple[FloatArray, float]:
    curvature = ways.curvature(point.expected) if bent else ways.moves.T @ point.expected @ ways.moves
    # The ridge matters only where rounding has made the information singular.
    for ridge in (0, 1e-8, 1e-4):
        found = _bounded_step(point.gradient, curvature + ridge * np.diag(curvature.diagonal()), ways)
        if found is not None:
            return found
    raise np.linalg.LinAlgError("the information is singular")


def _newton_step(point: Derivatives, ways: Directions) -> tuple[FloatArray, float, bool]:
    """A step, its promise, and whether the criterion curves upwards in every free direction."""
    for share in (1, 0.9, 0.7, 0.4):
        information = share * point.observed + (1 - share) * point.expected
        found = _bounded_step(point.gradient, ways.curvature(information), ways)
        if found is not None:
            return *found, share == 1
    return *_scoring_step(point, ways, bent=True), False


def _bounded_step(
    gradient: FloatArray, curvature: FloatArray, ways: Directions
) -> tuple[FloatArray, float] | None:
    """A step that lowers the quadratic model, and by how much; None if the model has no minimum.

    It heads for the minimum, holds each variance that reaches its bound, and goes on with the others.
    """
    slope = ways.moves.T @ gradient
    step = np.zeros(len(slope))
    free = np.arange(len(slope))
    while free.size:
        _, move, failed = lapack.dposv(curvature[free][:, free], -(slope + curvature @ step)[free])
        if failed:
            return None
        room = (ways.lower - step)[free]
        blocked = np.flatnonzero(move < room.clip(max=0))
        if not blocked.size:
            step[free] += move
            break
        shares = room[blocked] / move[blocked]
        step[free] += shares.min() * move
        held = free[blocked[shares.argmin()]]
        step[held] = ways.lower[held]
        free = free[free != held]
    return ways.moves @ step, float(-step @ (slope + curvature @ step / 2))


def _off_the_saddle(point: Derivatives) -> FloatArray:
    """A standard error's step along which the criterion curves down; zeros if there is none."""
    ways = directions(point.problem, point.likelihood.variances, point.gradient, leave=False)
    errors = 1 / np.sqrt(ways.curvature(point.expected).diagonal())
    values, vectors = np.linalg.eigh(ways.curvature(point.observed) * np.outer(errors, errors))
    step = ways.moves @ (errors * vectors[:, 0]) * (values[0] <= 0)
    return step if step[-1] >= 0 else -step


def _line_search(here: Likelihood, step: FloatArray, allowance: float) -> Likelihood | None:
    """The first of the step, half of it, and so on, that raises the criterion by less than `allowance`."""
    for _ in range(MAX_HALVINGS):
        variances = nearest_valid(here.problem, (here.variances + step[:-1]) / (1 + step[-1]))
        if np.array_equal(variances, here.variances):
            break
        step = step / 2
        try:
            there = Likelihood(here.products, variances, here.reml)
        except np.linalg.LinAlgError:
            continue
        if there.criterion < here.criterion + allowance:
            return there
    return None
