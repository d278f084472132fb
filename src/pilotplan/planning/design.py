"""What planning asks of a design: for a contrast at given sizes, its variance and df."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from pilotplan import checks
from pilotplan.contrasts import Contrast, Layout
from pilotplan.errors import OptionError
from pilotplan.inference.margins import Real, Term


@dataclass(frozen=True)
class Axis:
    """A size that a plan can vary. It comes in multiples of `step`, and below `least` there is no df."""

    name: str
    least: int
    step: int = 1

    @property
    def option(self) -> str:
        return "n" if self.name == "n" else f"n_{self.name}"

    def round_up(self, size: int) -> int:
        return max(self.least, -(-size // self.step) * self.step)

    def checked(self, size: float) -> int:
        size = checks.whole(size, self.option, self.least)
        if size % self.step:
            above = self.round_up(size)
            raise OptionError(
                f"This design divides the {self.name} over {self.step} conditions, so {size} will not do. "
                f"The nearest sizes are {above - self.step} and {above}.",
                self.option,
            )
        return size


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Design(ABC):
    """`sd` is the standard deviation in which f and effects are expressed."""

    name: str
    layout: Layout
    sd: float

    @abstractmethod
    def terms(self, contrast: Contrast, *sizes: Real) -> Sequence[Term]:
        """The independent mean squares whose sum estimates the contrast's variance. Sizes may be arrays."""

    def scale_df(self, *sizes: Real) -> Real | None:
        """The df of a chi-square by which the variance itself differs between studies, if it does."""
        return None

    def axes(self) -> tuple[Axis, ...]:
        return (Axis("n", 2),)

    @property
    def shares_error(self) -> bool:
        """True where all contrasts have one df and variances in fixed ratios, so that one always decides."""
        return True

    def total(self, *sizes: int) -> int:
        return self.layout.n_groups * sizes[0]

    def assumptions(self) -> dict[str, Any]:
        """The guesses on which a plan rests, as JSON fields."""
        return {}

    def variations(self) -> Iterator[tuple[str, Self]]:
        """The design as it would be if one of its guesses were off, with that in words."""
        return iter(())

    def _set(self, **fields: Any) -> Self:
        """Constructors take `*levels`, which a generated `__init__` cannot."""
        vars(self).update(fields)
        return self

    def _changed(self, **fields: Any) -> Self:
        return object.__new__(type(self))._set(**{**vars(self), **fields})

    def __repr__(self) -> str:
        settings = {"sd": self.sd, **self.assumptions()}
        parts = [*map(str, self.layout.shape), *(f"{key}={value!r}" for key, value in settings.items())]
        return f"{type(self).__name__}({', '.join(parts)})"


def without_factors(name: str, label: str) -> Layout:
    """A layout for planning one coefficient."""
    empty = Layout()
    return replace(empty, contrasts=(Contrast(name, label, empty.spread({})),))
