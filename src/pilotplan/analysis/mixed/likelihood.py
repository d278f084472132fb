"""The REML criterion or ML deviance at given variances, from the cross-products.

The outcome's covariance is sigma^2 V, with V = I + Z G Z'. With the coefficients and sigma^2 profiled out,

    deviance = log|V|                + n (1 + log(2 pi y'Py / n))
    REML     = log|V| + log|X'V^-1 X| + (n - p)(1 + log(2 pi y'Py / (n - p)))

where P = V^-1 - V^-1 X (X'V^-1 X)^-1 X'V^-1.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from pilotplan.analysis.mixed.crossproducts import CrossProducts, per_block
from pilotplan.arrays import FloatArray


class Likelihood:
    """V factorized in two stages. Raises LinAlgError where rounding leaves no residual variance.

    1. The eliminated effects alone give V1 = I + Z1 G1 Z1'. In a block with Z1 = Q R and
       N N' = I + R G1 R', `schur` = W'V1^-1 W gains (N^-1 Q'W)'(N^-1 Q'W).
    2. With M'M = G2 for the dense effects, and M = I for X and y, `factor` is the lower Cholesky factor
       of M W'V1^-1 W M' + diag(I, 0, 0). Its diagonal holds the rest of |V|, then |X'V^-1 X|, then y'Py.
    """

    def __init__(self, products: CrossProducts, variances: FloatArray, reml: bool) -> None:
        self.products, self.variances, self.reml = products, variances, reml
        self.problem, self.layout = products.problem, products.layout
        rows, fixed_columns = self.problem.fixed.shape
        dense = self.layout.dense_size

        covariance = np.zeros((self.layout.block_size, self.layout.block_size))
        self._dense_roots = []
        for place, matrix in zip(self.layout.places, self.problem.matrices(variances), strict=True):
            if place.eliminated:
                repeated = np.eye(place.slots)[:, None, :, None] * matrix[:, None, :]
                covariance[place.columns, place.columns] = repeated.reshape(place.slots * place.width, -1)
            else:
                self._dense_roots.append((place, _lower_root(matrix)))

        blocks = np.linalg.cholesky(products.root @ covariance @ products.root.mT + np.eye(len(covariance)))
        inverse = np.linalg.inv(blocks)
        self.root = inverse @ products.root
        self.between = per_block(inverse, products.between)
        flat = self.between.reshape(self.layout.eliminated_size, -1)
        self.schur = flat.T @ flat
        self.schur += products.within

        system = self._scale_rows(self._scale_rows(self.schur.copy()).T.copy())
        system[range(dense), range(dense)] += 1
        self.factor, failed = lapack.dpotrf(system.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("the mixed-model equations are singular")

        logs = 2 * np.log(self.factor.diagonal()[: -1 if reml else dense])
        determinants = 2 * np.log(blocks.diagonal(axis1=1, axis2=2)).sum() + logs.sum()
        self.df: int = rows - fixed_columns if reml else rows
        self.residual_variance = float(self.factor[-1, -1] ** 2 / self.df)
        self.criterion = float(determinants + self.df * (1 + np.log(2 * np.pi * self.residual_variance)))

    @property
    def rounding(self) -> float:
        """A generous bound on the criterion's rounding error, which grows with the variances."""
        return 1e-14 * self.df * (10 + float(np.abs(self.variances).max()))

    @property
    def fixed_factor(self) -> FloatArray:
        """The lower Cholesky factor of X'V^-1 X."""
        return np.asarray(self.factor[self.layout.dense_size : -1, self.layout.dense_size : -1])

    @property
    def rotated_coefficients(self) -> FloatArray:
        """`fixed_factor`' times the coefficients, which makes them uncorrelated with variance sigma^2."""
        return np.asarray(self.factor[-1, self.layout.dense_size : -1])

    @cached_property
    def crossed(self) -> FloatArray:
        """Z'V1^-1 W."""
        layout = self.layout
        crossed = np.empty((layout.eliminated_size + layout.dense_size, len(self.schur)))
        per_block(self.root.mT, self.between, out=layout.by_block(crossed))
        crossed[layout.eliminated_size :] = self.schur[: layout.dense_size]
        return crossed

    @cached_property
    def solved(self) -> FloatArray:
        """U = Z'V1^-1 W M' factor'^-1.

        Z'PZ = Z'V1^-1 Z - UU' over the columns for Z2 and X, and Z'V^-1 Z the same over those for Z2.
        The columns for X are Z'V^-1 X fixed_factor'^-1, and the last is Z'Py / sqrt(y'Py).
        """
        inverse, _ = lapack.dtrtri(self.factor, lower=True)
        upper = self._scale_rows(inverse.T, transposed=True)
        return np.asarray(blas.dtrmm(1.0, upper.T, self.crossed.T, lower=True)).T

    def _scale_rows(self, matrix: FloatArray, transposed: bool = False) -> FloatArray:
        """M or M' times `matrix`, in place."""
        for place, root in self._dense_roots:
            rows = matrix[place.columns].reshape(place.slots, place.width, -1)
            per_block(root.T if transposed else root, rows, out=rows)
        return matrix


def _lower_root(matrix: FloatArray) -> FloatArray:
    """A lower triangular M with M'M = `matrix`, which may be singular."""
    if len(matrix) == 1:
        return np.sqrt(matrix)
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(values.clip(0))).T
    return np.flip(np.linalg.qr(root[:, ::-1], mode="r")).copy()
