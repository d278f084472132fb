"""From what the user fixed to the sizes of the study: given, searched for, or the cheapest pair."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pilotplan import checks
from pilotplan.arrays import FloatArray
from pilotplan.errors import OptionError, UnreachableError, listing
from pilotplan.inference.margins import Real
from pilotplan.planning.design import Axis, Design
from pilotplan.planning.goal import Goal
from pilotplan.planning.search import Curve, lowest, real_root, smallest
from pilotplan.planning.tradeoff import TradeOff, fewest, survey, trade_off

_MINIMUM = {"participants": 20, "stimuli": 10}


@dataclass(frozen=True)
class Constraints:
    """`axes` start at the minimum sizes. In `given`, None stands for a size to be found."""

    axes: tuple[Axis, ...]
    given: tuple[int | None, ...]
    cost: tuple[float, float] | None = None

    @property
    def free(self) -> list[int]:
        return [position for position, size in enumerate(self.given) if size is None]


class Solution(NamedTuple):
    sizes: tuple[int, ...]
    n_exact: float | None = None
    trade_off: TradeOff | None = None


def constraints(design: Design, cost: checks.Amounts | None = None, **sizes: int | None) -> Constraints:
    """`sizes` holds n, n_participants, n_stimuli, min_participants and min_stimuli."""
    axes = design.axes()
    allowed = [axis.option for axis in axes]
    if len(axes) == 2:
        allowed += ["min_participants", "min_stimuli", "cost"]
    for option, value in {**sizes, "cost": cost}.items():
        if value is not None and option not in allowed:
            raise OptionError(
                f"{checks.flag(option)} does not apply to a {design.name} design. "
                f"Fix its size with {listing(checks.flag(axis.option) for axis in axes)}.",
                option,
            )
    given = tuple(None if (size := sizes.get(axis.option)) is None else axis.checked(size) for axis in axes)
    return Constraints(tuple(_from_minimum(axis, sizes.get(f"min_{axis.name}")) for axis in axes), given, _cost(cost))


def _from_minimum(axis: Axis, minimum: int | None) -> Axis:
    least = _MINIMUM.get(axis.name, 1) if minimum is None else checks.whole(minimum, f"min_{axis.name}", 1, 10**6)
    return replace(axis, least=axis.round_up(least))


def _cost(cost: checks.Amounts | None) -> tuple[float, float] | None:
    if cost is None:
        return None
    prices = checks.amounts(cost, ("participant", "stimulus"), "cost", "cost")
    if len(prices) < 2 or not any(prices.values()):
        raise OptionError("--cost needs both prices, not both zero, as in participant=3,stimulus=1.", "cost")
    return prices["participant"], prices["stimulus"]


def curve_along(goal: Goal, sizes: tuple[int | None, ...], position: int) -> Curve:
    """The deciding MoE as one size varies and the other stays."""

    def curve(values: FloatArray) -> Real:
        return goal.margin(*(values if i == position else size or 0 for i, size in enumerate(sizes)))

    return curve


def solve(goal: Goal, fixed: Constraints) -> Solution:
    if not fixed.free:
        return Solution(tuple(size for size in fixed.given if size))
    if goal.moe is None:
        sizes = listing(checks.flag(axis.option) for axis in fixed.axes)
        raise OptionError(f"Give a target to plan for (--f 0.4, or --moe), or a size to evaluate ({sizes}).", "f")
    if len(fixed.free) == 2:
        pairs = trade_off(goal.margin, fixed.axes, goal.moe, fixed.cost or (1, 1))
        if pairs is None:
            raise _too_small(goal, fixed)
        return Solution(tuple(pairs.cheapest), trade_off=pairs)
    (position,) = fixed.free
    axis, curve = fixed.axes[position], curve_along(goal, fixed.given, position)
    size = smallest(curve, axis, goal.moe)
    if size is None:
        raise _too_small(goal, fixed) if len(fixed.axes) == 1 else _floor(goal, fixed, goal.moe, position)
    sizes_found = tuple(given or size for given in fixed.given)
    return Solution(sizes_found, real_root(curve, size - axis.step, size, goal.moe))


def _too_small(goal: Goal, fixed: Constraints) -> UnreachableError:
    if len(fixed.axes) == 1:
        size, floor = lowest(goal.margin, fixed.axes[0])
        where = f"a size of {size:,}"
    else:
        participants, stimuli, margins = survey(goal.margin, *fixed.axes)
        row, column = np.unravel_index(margins.argmin(), margins.shape)
        floor, where = margins[row, column], f"{participants[row]:,.0f} participants and {stimuli[column]:,.0f} stimuli"
    return UnreachableError(
        f"A margin of error of {goal.moe:.4g} is out of reach: the floor is about {floor:.3g}, at {where}. "
        "Choose a larger target.",
        "moe",
    )


def _floor(goal: Goal, fixed: Constraints, target: float, position: int) -> UnreachableError:
    free, held = fixed.axes[position], fixed.axes[1 - position]
    _, floor = lowest(curve_along(goal, fixed.given, position), free)
    way_out = fewest(lambda x, y: goal.margin(*((y, x) if position == 0 else (x, y))), held, free, target)
    if way_out is None:
        return _too_small(goal, fixed)
    return UnreachableError(
        f"With {fixed.given[1 - position]:,} {held.name}, no number of {free.name} brings the margin of error "
        f"below {floor:.4g}, and the target is {target:.4g}. Use at least {way_out[0]:,} {held.name} (with "
        f"{way_out[1]:,} {free.name}), leave out {checks.flag(held.option)} to see the trade-off, "
        "or choose a larger target.",
        held.option,
    )
