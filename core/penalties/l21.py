"""The weighted ℓ2,1 norm."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..kernels.rows import resize_rows, row_l2
from .jacobian import Jacobian
from .structure import RowNorms
from .weighted import Weighted, non_negative


def shrinkage_slopes(point: Floats, kept: Floats, floor: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """The Jacobian ρI + (1 − ρ) uuᵀ of shrinking each row of `point`, of direction u, to the norm `kept`.

    Returns the diagonal, the rows √(1 − ρ) u, and √(1 − ρ), with 1 − ρ held at `floor` or more.
    """
    norms = row_l2(point)
    is_zero = norms == 0.0  # such a row is active only if it is free, and then ρ = 1
    norms += is_zero
    ratios = np.minimum(kept / norms + is_zero, 1.0)
    radial = np.sqrt(np.maximum(1.0 - ratios, floor))
    return ratios[:, None].repeat(point.shape[1], axis=1), point * (radial / norms)[:, None], radial


class L21(Weighted):
    """α Σ_j weight_j ‖row_j‖₂.

    Parameters
    ----------
    alpha : float
        Non-negative.
    weights : array-like of shape (n_features,), optional
        Non-negative; ones by default.
    """

    def __init__(self, alpha: float, weights: ArrayLike | None = None) -> None:
        self.alpha = non_negative("alpha", alpha)
        super().__init__(weights, is_off=self.alpha == 0.0)

    def _row_duals(self, matrix: Floats) -> Floats:
        return row_l2(matrix) / self.alpha

    def thresholds(self, shape: tuple[int, int]) -> Floats:
        """α · weights, as a new array of shape (n_features,)."""
        return self._scaled_weights(self.alpha, shape[0])

    def as_row_norms(self) -> RowNorms:
        return RowNorms("l2", self._row_weights(self.alpha))

    def value(self, coef: Floats) -> float:
        return self.alpha * self._weighted_sum(row_l2(coef))

    def prox(self, point: Floats, step: float) -> Floats:
        norms = row_l2(point)
        return resize_rows(point, norms, norms - self._scaled_weights(step * self.alpha, len(point)))

    def jacobian(self, point: Floats, image: Floats, step: float) -> Jacobian:
        kept = row_l2(image)
        rows = self._active_rows(kept)
        diagonal, direction, _ = shrinkage_slopes(point[rows], kept[rows])
        return Jacobian(rows, diagonal, direction)
