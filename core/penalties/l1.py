"""The weighted ℓ1 norm."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import dasum, idamax

from ..arrays import Floats
from ..kernels.rows import row_l1, row_max
from .jacobian import Jacobian
from .structure import Separable
from .weighted import Weighted, non_negative


class L1(Weighted):
    """α Σ_jt weight_jt |W_jt|.

    Parameters
    ----------
    alpha : float
        Non-negative.
    weights : array-like of shape (n_features,) or (n_features, n_tasks), optional
        Non-negative; ones by default.
    """

    entrywise = True

    def __init__(self, alpha: float, weights: ArrayLike | None = None) -> None:
        self.alpha = non_negative("alpha", alpha)
        super().__init__(weights, is_off=self.alpha == 0.0)

    def _limits(self, step: float) -> Floats | float:
        """step · α · weights, in a shape that broadcasts against W."""
        if self.weights is None:
            return step * self.alpha
        return step * self.alpha * (self.weights if self.weights.ndim == 2 else self.weights[:, None])

    def _row_duals(self, matrix: Floats) -> Floats:
        return (np.abs(matrix[:, 0]) if matrix.shape[1] == 1 else row_max(matrix)) / self.alpha

    def _ratios(self, matrix: Floats, if_free: float) -> Floats:
        if self._is_off or self.weights is None or self.weights.ndim == 1:
            return super()._ratios(matrix, if_free)
        return self._row_duals(self._over_weights(matrix, if_free))

    def thresholds(self, shape: tuple[int, int]) -> Floats:
        """α · weights, as a new array of shape (n_features, n_tasks)."""
        return np.full(shape, self._limits(1.0))

    def as_separable(self) -> Separable:
        return Separable(self._limits(1.0))

    def dual_norm(self, matrix: Floats) -> float:
        if self.weights is not None or self._is_off or not matrix.size:
            return super().dual_norm(matrix)
        flat = matrix.ravel()
        return abs(flat.item(idamax(flat))) / self.alpha

    def value(self, coef: Floats) -> float:
        if self.weights is None and coef.size:  # BLAS, as this and the dual norm are in every certificate
            return self.alpha * dasum(coef.ravel())
        if self.weights is not None and self.weights.ndim == 2:
            return self.alpha * float(np.vdot(self.weights, np.abs(coef)))
        return self.alpha * self._weighted_sum(row_l1(coef))

    def prox(self, point: Floats, step: float) -> Floats:
        limits = self._limits(step)
        out = np.minimum(point, limits)
        np.maximum(out, -limits, out=out)
        return np.subtract(point, out, out=out)

    def jacobian(self, point: Floats, image: Floats, step: float) -> Jacobian:
        moves = image != 0.0
        if self._is_off or self._has_zero_weight:
            moves |= self._limits(1.0) == 0.0
        return Jacobian.from_diagonal(moves)
