"""Weights: their grammar, the families, coding, and cell weights."""

from pilotplan.contrasts.coding import coding_matrix
from pilotplan.contrasts.families import FAMILIES, family_weights
from pilotplan.contrasts.grammar import Weights, parse_weights
from pilotplan.contrasts.layout import Contrast, Factor, Layout, build_layout, kronecker

__all__ = [
    "FAMILIES",
    "Contrast",
    "Factor",
    "Layout",
    "Weights",
    "build_layout",
    "coding_matrix",
    "family_weights",
    "kronecker",
    "parse_weights",
]
