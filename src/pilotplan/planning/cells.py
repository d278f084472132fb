"""Designs with n participants in each group, and one score from each in every within condition."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pilotplan import checks
from pilotplan.arrays import FloatArray
from pilotplan.contrasts import Contrast, Weights
from pilotplan.contrasts.lettered import Levels, lettered_layout
from pilotplan.errors import OptionError
from pilotplan.inference.margins import Real, Term
from pilotplan.planning.design import Design


@dataclass(frozen=True, init=False, repr=False, eq=False)
class CellDesign(Design):
    """With C the covariance of one participant's scores and w a group's weights:

    V = sum over groups of w'Cw / n        df = groups (n - 1)
    """

    covariance: FloatArray
    # For refits: each score is the mean of so many trials with this variance, and `model` analyses them.
    trials: tuple[float, float] = field(default=(1.0, 0.0), kw_only=True)
    model: str | None = field(default=None, kw_only=True)

    def measured(self, trials: tuple[float, float], model: str | None = None) -> Self:
        return self._changed(trials=trials, model=model)

    def terms(self, contrast: Contrast, *sizes: Real) -> Sequence[Term]:
        (n,) = sizes
        weights = contrast.weights.reshape(self.layout.n_groups, -1)
        return [Term(np.sum(weights @ self.covariance * weights) / n, self.layout.n_groups * (n - 1))]


class Between(CellDesign):
    """Independent groups: `Between(2, 4)` has factors A and B, and eight cells."""

    def __init__(
        self,
        *levels: Levels,
        sd: float = 1.0,
        contrasts: Mapping[str, Weights] | None = None,
        cells: Mapping[str, Weights] | None = None,
    ) -> None:
        sd = checks.positive(sd, "sd")
        layout = lettered_layout(levels, contrasts, cells)
        self._set(name="between", layout=layout, sd=sd, covariance=np.array([[sd**2]]))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class _Correlated(CellDesign):
    """Any two of a participant's scores have the same correlation."""

    correlation: float

    @property
    def _conditions(self) -> int:
        return self.layout.n_cells // self.layout.n_groups

    def _correlate(self, correlation: float) -> Self:
        correlation = checks.number(correlation, "correlation")
        lowest = -1 / (self._conditions - 1)
        if not lowest < correlation < 1:
            raise OptionError(
                f"A common correlation of {correlation:g} is impossible with {self._conditions} conditions. "
                f"It must lie strictly between {lowest:.3g} and 1.",
                "correlation",
            )
        matrix = correlation + (1 - correlation) * np.eye(self._conditions)
        return self._set(correlation=correlation, covariance=self.sd**2 * matrix)

    def assumptions(self) -> dict[str, Any]:
        return {"correlation": self.correlation}

    def variations(self) -> Iterator[tuple[str, Self]]:
        for correlation in nearby_correlations(self.correlation, -1 / (self._conditions - 1)):
            yield f"correlation {correlation:g}", self._changed()._correlate(correlation)


def nearby_correlations(correlation: float, lowest: float) -> list[float]:
    nearby = (round(correlation + shift, 10) + 0.0 for shift in (-0.2, -0.1, 0.1, 0.2))
    return [value for value in nearby if lowest < value < 1]


class Within(_Correlated):
    """Repeated measures: each participant is in every cell."""

    def __init__(
        self,
        *levels: Levels,
        correlation: float,
        sd: float = 1.0,
        contrasts: Mapping[str, Weights] | None = None,
        cells: Mapping[str, Weights] | None = None,
    ) -> None:
        layout = lettered_layout(levels, contrasts, cells, within_from=0)
        self._set(name="within", layout=layout, sd=checks.positive(sd, "sd"))._correlate(correlation)


class Mixed(_Correlated):
    """Factor A is between participants, and the others are within."""

    def __init__(
        self,
        *levels: Levels,
        correlation: float,
        sd: float = 1.0,
        contrasts: Mapping[str, Weights] | None = None,
        cells: Mapping[str, Weights] | None = None,
    ) -> None:
        layout = lettered_layout(levels or (2, 2), contrasts, cells, within_from=1)
        if len(layout.factors) < 2:
            raise OptionError(
                "A mixed design needs groups and conditions: --levels 2x4 is 2 groups by 4 conditions.",
                "levels",
            )
        self._set(name="mixed", layout=layout, sd=checks.positive(sd, "sd"))._correlate(correlation)
