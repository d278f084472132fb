"""Contrasts become a factor's columns in a model."""

import numpy as np

from pilotplan.arrays import FloatArray


def can_code(weights: FloatArray) -> bool:
    """More than k - 1 rows, or dependent ones, cannot each be a coefficient."""
    rows, levels = weights.shape
    unit = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return bool(rows < levels and np.linalg.matrix_rank(unit, tol=1e-7) == rows)


def coding_matrix(weights: FloatArray) -> FloatArray:
    """Levels by k - 1 columns: the generalized inverse, so that each coefficient is its contrast.

    Missing columns are completed with an orthonormal basis of the null space, as R's `contrasts<-` does.
    """
    rows, levels = weights.shape
    lengths = np.linalg.norm(weights, axis=1)
    columns: FloatArray = np.linalg.pinv(weights / lengths[:, None]) / lengths
    if rows == levels - 1:
        return columns
    basis, _ = np.linalg.qr(np.column_stack([np.ones(levels), columns]), mode="complete")
    return np.column_stack([columns, basis[:, rows + 1 :]])
