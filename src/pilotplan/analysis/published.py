"""`summary`: contrasts from the means that a paper prints."""

import string
from collections.abc import Mapping, Sequence

import numpy as np

from pilotplan import checks
from pilotplan.analysis.cell_means import CellStatistics, PooledMeans, WelchMeans
from pilotplan.analysis.families import adjustments
from pilotplan.analysis.fit import Fit
from pilotplan.analysis.fitting import errorless_contrasts
from pilotplan.analysis.spec import Spec
from pilotplan.arrays import FloatArray
from pilotplan.contrasts import Weights
from pilotplan.contrasts.lettered import lettered_layout
from pilotplan.errors import DataError, OptionError
from pilotplan.inference.intervals import ADJUSTMENTS


def summary(
    means: checks.Numbers,
    n: checks.Numbers,
    *,
    sd: checks.Numbers | None = None,
    mse: float | None = None,
    levels: int | str | Sequence[int] | None = None,
    contrasts: Mapping[str, Weights] | None = None,
    cells: Mapping[str, Weights] | None = None,
    welch: bool = False,
    adjust: str | None = None,
    level: float = 0.95,
) -> Fit:
    """Analyse a between design from its cell means and sizes, with the cells' SDs or the mean square error.

    The factors are A, B, ..., and the last varies fastest. One `n` or `sd` stands for every cell.
    """
    values = np.array(checks.numbers(means, "means"))
    if len(values) < 2:
        raise OptionError("--means needs at least two cell means, as in 7,6,2.", "means")
    layout = lettered_layout([len(values) if levels is None else levels], contrasts, cells)
    if layout.n_cells != len(values):
        raise OptionError(f"--levels makes {layout.n_cells} cells, but --means has {len(values)}. Match them.", "means")
    checks.at_most_one(sd=sd, mse=mse)
    if sd is None and (mse is None or welch):
        raise OptionError("Give each cell's standard deviation (--sd), or, without --welch, --mse.", "sd")
    sizes = np.array([float(checks.whole(size, "n", 1)) for size in _per_cell(n, len(values), "n")])
    spread = (
        [np.nan] * len(values)
        if sd is None
        else [checks.not_negative(s, "sd") for s in _per_cell(sd, len(values), "sd")]
    )
    statistics = CellStatistics(sizes, values, np.array(spread) ** 2)
    if not statistics.df:
        raise DataError("One score in each cell leaves no degrees of freedom (df) for error. Check --n.", "n")
    variance = statistics.pooled_variance if mse is None else checks.positive(mse, "mse")
    if not variance:
        raise DataError("The outcome has no variance: every --sd is zero. Check them.", "sd")
    estimator = WelchMeans(layout, statistics) if welch else PooledMeans(layout, statistics, variance, statistics.df)
    spec = Spec(
        outcome="score",
        between=tuple(string.ascii_uppercase[: len(layout.factors)]),
        contrasts=dict(contrasts or {}),
        cells=dict(cells or {}),
        welch=welch,
        adjust=adjust and checks.choice(adjust, ADJUSTMENTS, "adjust"),
        level=checks.probability(level, "level"),
    )
    adjusted, warnings = adjustments(layout, spec.adjust)
    return Fit(
        spec=spec,
        estimator=estimator,
        design="between",
        cell_statistics=statistics,
        adjustments=adjusted,
        n_used=int(sizes.sum()),
        unit="participants",
        warnings=(*layout.warnings, *warnings, *errorless_contrasts(estimator)),
    )


def _per_cell(given: checks.Numbers, cells: int, option: str) -> FloatArray:
    values = checks.numbers(given, option)
    if len(values) not in (1, cells):
        raise OptionError(f"--{option} has {len(values)} values. Give one for all, or {cells}: one a cell.", option)
    return np.broadcast_to(np.array(values), cells)
