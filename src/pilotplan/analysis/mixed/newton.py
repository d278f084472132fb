"""Newton's method from one starting point, within the bounds on the variances."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pilotplan.analysis.mixed.boundary import (
    Coordinates,
    empty_axes,
    nearest_valid,
    plain_coordinates,
    valid_coordinates,
)
from pilotplan.analysis.mixed.derivatives import Derivatives
from pilotplan.analysis.mixed.likelihood import Likelihood
from pilotplan.arrays import FloatArray

# A descent has converged when a full Newton step promises to lower the criterion by less than this.
TOLERANCE = 1e-10
# What may be left where rounding stops all progress: a thousandth of a standard error.
STALLED_TOLERANCE = 1e-6
# While a step promises more than this, the expected information is a better guide than the observed.
FAR = 3.0
MAX_ITERATIONS = 200
MAX_HALVINGS = 30
# Past this many times the residual variance, rounding would reach the digits that are reported.
MAX_VARIANCE_RATIO = 1e10


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a descent ended. `promise` is the fall in the criterion that one more step promised."""

    variances: FloatArray
    criterion: float
    converged: bool
    iterations: int
    promise: float


@dataclass(frozen=True, eq=False)
class _Step:
    """`upward` says that the criterion curves up in every direction in which it is free to move."""

    coordinates: Coordinates
    move: FloatArray
    promise: float
    upward: bool

    def end(self, start: Likelihood, share: float = 1.0) -> FloatArray:
        change = self.coordinates.change(share * self.move)
        return nearest_valid(start.problem, (start.variances + change[:-1]) / (1 + change[-1]))


def descend(point: Derivatives) -> tuple[Descent, Derivatives]:
    """The record of a descent from `point`, and the derivatives where it ended."""
    here, converged, iterations, promise, stalls = point.likelihood, False, 0, np.inf, 0
    try:
        while iterations < MAX_ITERATIONS and here.variances.max() < MAX_VARIANCE_RATIO:
            # Scoring in the variances themselves solves balanced data in one step.
            there = _line_search(here, _plain_scoring(point)) if iterations == 0 else None
            if there is None:
                step = _next_step(point)
                promise = step.promise
                if promise < TOLERANCE and not step.upward:
                    step = _off_the_saddle(point) or _Step(step.coordinates, step.move, promise, True)
                there = None if _arrived(here, step) else _line_search(here, step)
                stalls += there is not None and there.criterion >= here.criterion
                if there is None or stalls > 3:
                    converged = step.upward and promise < STALLED_TOLERANCE
                    break
            here, point, iterations = there, Derivatives(there), iterations + 1
    except np.linalg.LinAlgError:
        converged = False
    return Descent(here.variances, here.criterion, converged, iterations, promise), point


def _arrived(here: Likelihood, step: _Step) -> bool:
    """Is there nothing left to gain, nor a last step to take onto the boundary?"""
    if step.promise >= TOLERANCE or not step.upward:
        return False
    return sum(empty_axes(here.problem, step.end(here))) <= sum(empty_axes(here.problem, here.variances))


def _plain_scoring(point: Derivatives) -> _Step:
    coordinates = plain_coordinates(point.problem, point.likelihood.variances)
    return _Step(coordinates, *_bounded_minimum(point.gradient, point.expected, coordinates.lower), False)


def _next_step(point: Derivatives) -> _Step:
    coordinates = valid_coordinates(point.problem, point.likelihood.variances, point.gradient, leave=True)
    slope = point.gradient @ coordinates.linear
    metric = _metric(point, coordinates)
    move, promise = _bounded_minimum(slope, metric, coordinates.lower)
    if promise > FAR:
        return _Step(coordinates, move, promise, False)
    values, vectors = _curvatures(point, coordinates, metric)
    # Where the criterion curves down, Newton would climb. Turning that curvature over sends it downhill.
    axes = metric @ vectors
    curvature = (axes * np.abs(values).clip(1e-6)) @ axes.T
    return _Step(coordinates, *_bounded_minimum(slope, curvature, coordinates.lower), bool(values[0] > 0))


def _off_the_saddle(point: Derivatives) -> _Step | None:
    """A step of about a standard error along which the criterion curves down, if there is one."""
    coordinates = valid_coordinates(point.problem, point.likelihood.variances, point.gradient, leave=False)
    values, vectors = _curvatures(point, coordinates, _metric(point, coordinates))
    if values[0] > 0:
        return None
    # The move and its opposite are as good. Take the one that does not shrink the residual variance.
    return _Step(coordinates, vectors[:, 0] * np.copysign(1, vectors[-1, 0]), np.inf, False)


def _metric(point: Derivatives, coordinates: Coordinates) -> FloatArray:
    """A positive definite stand-in for the second derivatives."""
    bend = np.abs(coordinates.bend(point.gradient)).sum(axis=1)
    return coordinates.linear.T @ point.expected @ coordinates.linear + np.diag(bend)


def _curvatures(
    point: Derivatives, coordinates: Coordinates, metric: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues, in rising order, and eigenvectors of the second derivatives relative to `metric`."""
    values, vectors, failed = lapack.dsygv(coordinates.curvature(point.observed, point.gradient), metric)
    if failed:
        raise np.linalg.LinAlgError("the information is singular")
    return values, vectors


def _bounded_minimum(slope: FloatArray, curvature: FloatArray, lower: FloatArray) -> tuple[FloatArray, float]:
    """A move that lowers a quadratic, and by how much.

    It heads for the minimum, holds each coordinate that reaches its bound, and goes on with the others.
    """
    move = np.zeros(len(slope))
    free = np.arange(len(slope))
    while free.size:
        _, rest, failed = lapack.dposv(curvature[free][:, free], -(slope + curvature @ move)[free])
        if failed:
            raise np.linalg.LinAlgError("the information is singular")
        room = (lower - move)[free].clip(max=0)
        blocked = np.flatnonzero(rest < room)
        if not blocked.size:
            move[free] += rest
            break
        shares = room[blocked] / rest[blocked]
        move[free] += shares.min() * rest
        held = free[blocked[shares.argmin()]]
        move[held] = lower[held]
        free = free[free != held]
    return move, float(-move @ (slope + curvature @ move / 2))


def _line_search(here: Likelihood, step: _Step) -> Likelihood | None:
    """The first of the step, half of it, and so on, that lowers the criterion."""
    # Next to the optimum the gradient is exact where the criterion's fall is lost in rounding.
    allowance = here.rounding if step.upward else 0
    for halvings in range(MAX_HALVINGS):
        variances = step.end(here, 0.5**halvings)
        if np.array_equal(variances, here.variances):
            break
        try:
            there = Likelihood(here.products, variances, here.reml)
        except np.linalg.LinAlgError:
            continue
        if there.criterion < here.criterion + allowance:
            return there
    return None
