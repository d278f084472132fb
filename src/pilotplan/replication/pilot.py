"""What a pilot hands to the planner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pilotplan.analysis.multilevel import Multilevel
from pilotplan.arrays import FloatArray
from pilotplan.contrasts import Layout
from pilotplan.planning.design import Design
from pilotplan.planning.goal import PilotDf


@dataclass(frozen=True)
class Pilot:
    """`assumptions` say how the pilot was read; `warnings`, what it could not tell."""

    design: Design
    df: float | PilotDf
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    # By contrast, the grouping factors over which the model does not let it vary.
    slopeless: Mapping[str, Sequence[str]] = field(default_factory=dict)


def same_levels(layout: Layout, factors: Sequence[str]) -> FloatArray:
    """Cells by cells: 1 where two cells agree on all of `factors`."""
    agree = np.ones((layout.n_cells, layout.n_cells))
    for factor, levels in zip(layout.factors, np.indices(layout.shape).reshape(-1, layout.n_cells), strict=True):
        if factor.name in factors:
            agree *= levels[:, None] == levels
    return agree


def sources(fit: Multilevel) -> list[frozenset[str]]:
    """For each random term, the ids that it belongs to: pp for both (1|pp) and (1|pp:cond)."""
    return [frozenset(part.group) - set(fit.matrix.sample.factors) for part in fit.formula.random]


def cell_covariances(fit: Multilevel, source: frozenset[str]) -> FloatArray:
    """Parameters by cells by cells: what each variance parameter adds, per unit, to the covariance between
    the effects of one participant (or stimulus, or pair) in the cells."""
    cells, belongs = fit.layout.n_cells, sources(fit)
    parts = np.zeros((len(fit.model.parameters), cells, cells))
    for part, parameter in zip(parts, fit.model.parameters, strict=True):
        if parameter.term is not None and belongs[parameter.term] == source:
            grid = fit.random_matrices[parameter.term].grid
            part[:] = (
                grid @ parameter.basis @ grid.T * same_levels(fit.layout, fit.formula.random[parameter.term].group)
            )
    return parts


def varies_in(parts: FloatArray, weights: FloatArray) -> bool:
    """Whether any of these parameters can give the contrast a variance."""
    return bool((np.abs(parts @ weights @ weights) > 1e-10 * (np.abs(parts) @ np.abs(weights) @ np.abs(weights))).any())


def parameter_values(fit: Multilevel) -> FloatArray:
    return np.array([parameter.value for parameter in fit.model.parameters])
