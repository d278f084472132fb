"""A pilot with participants and stimuli: lme4's variances become the components of the planning convention.

With K the covariance of a participant's effects over the a conditions, and w a contrast's weights:

    PC = (a - 1) / a * w'Kw / w'w        P + PC = sum(w^2 diag K) / w'w

For (1|pp) + (1|pp:cond) that is PC = PC'(a - 1) / a and P = P' + PC' / a. With random slopes it is the
variance of the contrast's own slope. Stimuli go likewise.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from pilotplan import checks
from pilotplan.analysis.detection import PARTLY_NESTED
from pilotplan.analysis.multilevel import Multilevel
from pilotplan.arrays import FloatArray
from pilotplan.contrasts import Contrast
from pilotplan.contrasts.nesting import NESTING
from pilotplan.errors import DataError, OptionError, listing
from pilotplan.inference.margins import Real
from pilotplan.planning.crossed import (
    COMPONENTS,
    DESIGNS,
    WESTFALL,
    Components,
    Crossed,
    contrast_terms,
    expected_mean_squares,
)
from pilotplan.planning.goal import PilotError
from pilotplan.replication.pilot import Pilot, cell_covariances, parameter_values, sources, varies_in
from pilotplan.replication.safeguards import refined_error, standard_error

# Positions in COMPONENTS of what a pilot may confound: a component, and the one that it absorbs.
_P, _S, _PC, _SC, _PS, _E = range(6)
_PARTNERS = ((_P, _PC), (_S, _SC), (_E, _PS))
_SOURCES = [np.isin(range(6), pair) for pair in _PARTNERS[:2]]


@dataclass(frozen=True)
class _Conversion:
    """Components = matrix @ (the fit's variance parameters) + offset."""

    matrix: FloatArray
    offset: FloatArray


class CrossedOptions(NamedTuple):
    """The options of `replicate` that need a pilot with stimuli."""

    design: str | None = None
    variances: checks.Amounts | None = None


def crossed_pilot(fit: Multilevel, ids: Sequence[str], seen: str, options: CrossedOptions, refined: bool) -> Pilot:
    """`ids` are the columns of participants and stimuli, and `seen` is the pilot's own design."""
    participant, stimulus = ids
    if seen == PARTLY_NESTED:
        raise DataError(
            "Participants or stimuli are nested in some factors and crossed with others, and only the five standard "
            "designs can be planned. Run replicate with just the factor that you plan for."
        )
    planned = checks.choice(options.design or seen, DESIGNS, "design")
    given = checks.amounts(options.variances or {}, COMPONENTS, "variances", "variance component")
    units = [frozenset(ids) for ids in ([participant], [stimulus], [participant, stimulus])]
    parts = [cell_covariances(fit, unit) for unit in units]
    values = parameter_values(fit)
    confounded = (*NESTING[seen], seen != "fully-crossed" and units[2] not in sources(fit))
    separate = (*(not nested for nested in NESTING[planned]), planned == "fully-crossed")
    splits = [pair for pair, lost, needed in zip(_PARTNERS, confounded, separate, strict=True) if lost and needed]

    @cache
    def conversion(contrast: Contrast) -> _Conversion:
        return _assumed(_observed(parts, contrast.weights, values, confounded), values, confounded, splits, given)

    def components(contrast: Contrast) -> Components:
        found = conversion(contrast).matrix @ values + conversion(contrast).offset
        # Contrasts that share their components should be seen to, whatever the rounding.
        return Components(*(float(f"{max(value, 0):.12g}") for value in found))

    pilot_dfs = _source_dfs(fit, ids, seen)

    def df(contrast: Contrast, sizes: Sequence[Real]) -> PilotError:
        matrix = conversion(contrast).matrix
        covariance = matrix @ fit.model.parameter_covariance @ matrix.T
        gradient = _unit_variances(planned, contrast, sizes)

        variance, its_variance = gradient @ by_contrast[contrast.name], _quadratic(gradient, covariance)
        if not refined:
            return standard_error(variance, its_variance)
        added = [_quadratic(gradient * source, covariance) for source in _SOURCES]
        return refined_error(variance, its_variance, list(zip(added, pilot_dfs, strict=True)))

    by_contrast = {contrast.name: components(contrast) for contrast in fit.layout.contrasts}
    first = next(iter(by_contrast.values()))
    crossed = Crossed(fit.layout, design=planned, variances=first.named()).with_slopes(by_contrast, fit.standardizer)
    assumptions = ["Each participant is to respond once to a stimulus in a condition."]
    if not crossed.shares_error:
        assumptions.append("Each contrast is planned from the variance of its own random slopes.")
    if refined:
        assumptions.append("The safeguard is the refined one.")
    if given:
        assumptions.append(f"You gave the variance of {listing(given)}, which the safeguard takes as known.")
    crossing = [(name, part) for name, part, nested in zip(ids, parts, confounded, strict=False) if not nested]
    slopeless = {
        contrast.name: [name for name, part in crossing if not varies_in(part, contrast.weights)]
        for contrast in fit.layout.contrasts
    }
    return Pilot(crossed, df, assumptions, list(_split_warnings(seen, planned, splits, given)), slopeless)


def _quadratic(rows: FloatArray, matrix: FloatArray) -> Real:
    found: Real = (rows @ matrix * rows).sum(axis=-1)
    return found


def _source_dfs(fit: Multilevel, ids: Sequence[str], seen: str) -> list[float]:
    """The df of the pilot's mean squares for participants and stimuli. A contrast's own slope has one per level."""
    counts = [len(fit.matrix.sample.grouping([name]).levels) for name in ids]
    table = expected_mean_squares(seen, WESTFALL, fit.layout.n_cells, *counts)
    sloped = {name for part in fit.formula.random if part.effects.terms for name in part.group}
    return [
        max(2.0, count - 1 if name in sloped else float(square.df))
        for name, count, square in zip(ids, counts, (table.participant, table.stimulus), strict=True)
    ]


def _unit_variances(design: str, contrast: Contrast, sizes: Sequence[Real]) -> FloatArray:
    """V is linear in the components. The last axis has V for each of them at 1, with the others at 0."""
    units = Components(*np.eye(len(COMPONENTS)))
    squares = expected_mean_squares(design, units, len(contrast.weights), *(np.expand_dims(size, -1) for size in sizes))
    return np.asarray(sum(term.variance for term in contrast_terms(squares, contrast)))


def _observed(
    parts: Sequence[FloatArray], weights: FloatArray, values: FloatArray, confounded: Sequence[bool]
) -> FloatArray:
    """Components by parameters. What the pilot confounds is left with the first of the partners."""
    unit = weights / np.linalg.norm(weights)
    totals = [part.diagonal(axis1=1, axis2=2) @ unit**2 for part in parts]
    slopes = [part @ unit @ unit for part in parts]
    matrix = np.zeros((len(COMPONENTS), len(values)))
    for side, (main, interaction) in enumerate(_PARTNERS[:2]):
        matrix[interaction] = 0 if confounded[side] else slopes[side] * (1 - 1 / len(weights))
        rest = totals[side] - matrix[interaction]
        matrix[main] = rest if rest @ values >= 0 else 0
    matrix[_PS], matrix[_E] = totals[2] - slopes[2], slopes[2]
    matrix[_E, -1] = 1
    return matrix


def _assumed(
    matrix: FloatArray,
    values: FloatArray,
    confounded: Sequence[bool],
    splits: Sequence[tuple[int, int]],
    given: Mapping[str, float],
) -> _Conversion:
    """Apply the user's variances, and split by Westfall's shares what the user left open."""
    offset = np.array([given.get(name, 0.0) for name in COMPONENTS])
    fixed = [name in given for name in COMPONENTS]
    for (main, hidden), lost in zip(_PARTNERS, confounded, strict=True):
        total = matrix[main].copy()
        if lost and fixed[main] != fixed[hidden]:
            known, other = (main, hidden) if fixed[main] else (hidden, main)
            if offset[known] > total @ values:
                raise OptionError(
                    f"In the pilot, {COMPONENTS[main]} and {COMPONENTS[hidden]} together are {total @ values:.4g}. "
                    f"Give {COMPONENTS[known]} a variance from 0 to that, or give both.",
                    "variances",
                )
            matrix[other], offset[other] = total, -offset[known]
        elif (main, hidden) in splits:
            share = WESTFALL[hidden] / (WESTFALL[main] + WESTFALL[hidden])
            matrix[main], matrix[hidden] = (1 - share) * total, share * total
    matrix[fixed] = 0
    return _Conversion(matrix, offset)


def _split_warnings(
    seen: str, planned: str, splits: Sequence[tuple[int, int]], given: Mapping[str, float]
) -> Iterator[str]:
    for main, hidden in splits:
        if not {COMPONENTS[main], COMPONENTS[hidden]} & set(given):
            share = WESTFALL[hidden] / (WESTFALL[main] + WESTFALL[hidden])
            yield (
                f"This {seen} pilot cannot separate {COMPONENTS[hidden]} from {COMPONENTS[main]}, and a {planned} "
                f"plan needs both. The plan assumes that {COMPONENTS[hidden]} is {share:.0%} of their sum, as in "
                "Westfall's defaults; the safeguard does not cover this assumption. "
                f"Give your own with --variances {COMPONENTS[hidden]}=..."
            )
