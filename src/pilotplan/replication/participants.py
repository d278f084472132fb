"""Pilots in which only the participants are a sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pilotplan.analysis.cell_means import WelchMeans
from pilotplan.analysis.multilevel import Multilevel
from pilotplan.analysis.repeated import RepeatedMeasures
from pilotplan.analysis.sample import strays
from pilotplan.arrays import FloatArray, IntArray
from pilotplan.contrasts import Contrast, Layout
from pilotplan.errors import DataError, listing
from pilotplan.inference.margins import Real, Term, satterthwaite
from pilotplan.planning.cells import CellDesign
from pilotplan.planning.design import Axis, Design, without_factors
from pilotplan.planning.goal import PilotError
from pilotplan.replication.pilot import Pilot, cell_covariances, parameter_values, varies_in
from pilotplan.replication.safeguards import standard_error


class Scores(CellDesign):
    """Repeated measures with any covariance between the conditions."""

    def __init__(self, layout: Layout, sd: float, covariance: FloatArray, shares_error: bool = True) -> None:
        name = "within" if layout.n_groups == 1 else "between" if layout.n_groups == layout.n_cells else "mixed"
        self._set(name=name, layout=layout, sd=sd, covariance=covariance, _shares_error=shares_error)

    @property
    def shares_error(self) -> bool:
        return bool(vars(self)["_shares_error"])


@dataclass(frozen=True, init=False, repr=False, eq=False)
class UnequalGroups(Design):
    """Independent groups that each keep their own variance, to be analysed by Welch's method."""

    variances: FloatArray

    def __init__(self, layout: Layout, sd: float, variances: FloatArray) -> None:
        self._set(name="between", layout=layout, sd=sd, variances=variances)

    @property
    def shares_error(self) -> bool:
        return False

    def terms(self, contrast: Contrast, *sizes: Real) -> Sequence[Term]:
        (n,) = sizes
        return [Term(share / n, n - 1) for share in contrast.weights**2 * self.variances if share]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Coefficient(Design):
    """A slope that each participant estimates, measured just as in the pilot."""

    variance: float
    # One for each coefficient that is constant within participants.
    lost_df: int

    def __init__(self, name: str, sd: float, variance: float, lost_df: int) -> None:
        layout = without_factors(name, f"the slope of {name}")
        self._set(name="multilevel", layout=layout, sd=sd, variance=variance, lost_df=lost_df)

    def axes(self) -> tuple[Axis, ...]:
        return (Axis("n", self.lost_df + 1),)

    def terms(self, contrast: Contrast, *sizes: Real) -> Sequence[Term]:
        return [Term(self.variance / sizes[0], sizes[0] - self.lost_df)]


def welch_pilot(fit: WelchMeans) -> Pilot:
    sizes, _, variances = fit.cells

    def df(contrast: Contrast, _: Sequence[Real]) -> PilotError:
        shares = contrast.weights**2 * variances
        return PilotError(satterthwaite([Term(share, size - 1) for share, size in zip(shares, sizes, strict=True)])[1])

    design = UnequalGroups(fit.layout, fit.standardizer, variances)
    return Pilot(
        design,
        df,
        ["Each cell keeps the variance that it had in the pilot, and the cells are of equal size."],
    )


def repeated_pilot(fit: RepeatedMeasures, trials: tuple[float, float]) -> Pilot:
    assumption = (
        "The plan uses the variance of the pilot's contrast scores, so it does not assume equal correlations. "
        "Each participant is to give as many trials as in the pilot."
    )
    return Pilot(Scores(fit.layout, fit.standardizer, fit.covariance).measured(trials), fit.df, [assumption])


def multilevel_pilot(fit: Multilevel, participant: str, model: str | None) -> Pilot:
    sample, cells = fit.matrix.sample, fit.layout.n_cells
    people = sample.grouping([participant]).codes
    within = [name for name, factor in sample.factors.items() if strays(people, factor.codes).size]
    layout, order = _between_first(fit.layout, within)
    trials = len(people) / len(np.unique(people.astype(np.int64) * cells + sample.cells(sample.factors)))
    parts = cell_covariances(fit, frozenset([participant]))
    parts[-1] = np.eye(cells) / trials
    # One participant's conditions, averaged over the groups.
    blocks = order.reshape(layout.n_groups, -1)
    parts = np.mean([parts[:, block[:, None], block] for block in blocks], axis=0)
    values = parameter_values(fit)

    def df(contrast: Contrast, _: Sequence[Real]) -> PilotError:
        weights = contrast.weights.reshape(layout.n_groups, -1)
        gradient = np.sum(weights @ parts * weights, axis=(1, 2))
        return standard_error(gradient @ values, gradient @ fit.model.parameter_covariance @ gradient)

    assumption = (
        f"Each participant is to give {trials:.3g} score(s) in each condition, as in the pilot. The plan takes the "
        "variances of the mixed model, and the df of a contrast with its own error term."
    )
    design = Scores(layout, fit.standardizer, np.tensordot(values, parts, 1), shares_error=False)
    # With one score in a cell, the residual holds whatever slope there is.
    slopeless = {
        c.name: [participant]
        for c in layout.contrasts
        if trials > 1 and all(not varies_in(parts[:-1], row) for row in c.weights.reshape(layout.n_groups, -1))
    }
    return Pilot(design.measured((trials, fit.model.residual_variance), model), df, [assumption], slopeless=slopeless)


def _between_first(layout: Layout, within: Sequence[str]) -> tuple[Layout, IntArray]:
    """The layout with its between factors first, and where each of its cells was."""
    axes = sorted(range(len(layout.factors)), key=lambda axis: layout.factors[axis].name in within)
    order = np.arange(layout.n_cells).reshape(layout.shape).transpose(axes).ravel()
    factors = tuple(replace(layout.factors[axis], within=layout.factors[axis].name in within) for axis in axes)
    contrasts = tuple(replace(contrast, weights=contrast.weights[order]) for contrast in layout.contrasts)
    return replace(layout, factors=factors, contrasts=contrasts), order


def coefficient_pilot(fit: Multilevel, participant: str, name: str) -> Pilot:
    """`name` is a numeric predictor's coefficient, or that of its interaction with a factor."""
    sample = fit.matrix.sample
    people = sample.grouping([participant])
    varying = [bool(strays(people.codes, column).size) for column in fit.matrix.values.T]
    numbers = [part for part in name.split(":") if part in sample.numbers] or [name]
    if not varying[fit.matrix.names.index(name)]:
        raise DataError(f"{name} does not vary within {participant}. Plan it with 'plan slope'.", "for")
    _, variance, df = fit.coefficients()[name]
    design = Coefficient(
        name,
        fit.standardizer / math.prod(float(sample.numbers[part].std(ddof=1)) for part in numbers),
        variance * len(people.levels),
        lost_df=max(1, varying.count(False)),
    )
    sloped = any(set(numbers) <= set(part.effects.variables) for part in fit.formula.random)
    assumption = (
        f"Each participant is to be measured as often, and at the same values of {listing(numbers)}, as in the pilot, "
        "and any groups keep their proportions. f refers to the standardized slope."
    )
    return Pilot(design, df, [assumption], slopeless={} if sloped else {name: [participant]})
