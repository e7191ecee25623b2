"""The ℓ1,∞ norm, and its infimal convolution with ℓ1."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..kernels.rows import clip_levels, clip_rows, clip_slopes, row_l1, row_max
from .jacobian import Jacobian
from .structure import RowNorms
from .weighted import Weighted, non_negative


class Clipping(Weighted):
    """A norm whose dual ball is, in each row, a box cut by an ℓ1 ball. Its prox clips the row at a level."""

    def __init__(self, box: float, budget: float, weights: ArrayLike | None) -> None:
        self._box, self._budget = (box, budget) if box and budget else (0.0, 0.0)
        super().__init__(weights, is_off=self._budget == 0.0)

    def _dual_ball(self, step: float, n_features: int) -> tuple[Floats, Floats]:
        return (
            self._scaled_weights(step * self._box, n_features),
            self._scaled_weights(step * self._budget, n_features),
        )

    def _row_duals(self, matrix: Floats) -> Floats:
        duals = row_l1(matrix) / self._budget
        return duals if self._box >= self._budget else np.maximum(duals, row_max(matrix) / self._box)

    def prox(self, point: Floats, step: float) -> Floats:
        boxes, budgets = self._dual_ball(step, len(point))
        return clip_rows(point, clip_levels(point, boxes, budgets), boxes)

    def jacobian(self, point: Floats, image: Floats, step: float) -> Jacobian:
        rows = self._active_rows(row_max(image))
        boxes, budgets = self._dual_ball(step, len(point))
        point, boxes = point[rows], boxes[rows]
        return Jacobian(rows, *clip_slopes(point, clip_levels(point, boxes, budgets[rows]), boxes))


class L1Inf(Clipping):
    """α Σ_j weight_j max_t |W_jt|.

    Parameters
    ----------
    alpha : float
        Non-negative.
    weights : array-like of shape (n_features,), optional
        Non-negative; ones by default.
    """

    def __init__(self, alpha: float, weights: ArrayLike | None = None) -> None:
        self.alpha = non_negative("alpha", alpha)
        # Any box that holds the ℓ1 ball will do; a roomy one never binds.
        super().__init__(2.0 * self.alpha, self.alpha, weights)

    def as_row_norms(self) -> RowNorms:
        return RowNorms("max", self._row_weights(self.alpha))

    def value(self, coef: Floats) -> float:
        return self.alpha * self._weighted_sum(row_max(coef))


class Dirty(Clipping):
    """The least Σ_j weight_j (α_sparse ‖P_j‖₁ + α_block max_t |Q_jt|) over P + Q = W.

    Parameters
    ----------
    alpha_sparse, alpha_block : float
        Non-negative. If either is zero, so is the penalty.
    weights : array-like of shape (n_features,), optional
        Non-negative; ones by default.
    """

    def __init__(self, alpha_sparse: float, alpha_block: float, weights: ArrayLike | None = None) -> None:
        self.alpha_sparse = non_negative("alpha_sparse", alpha_sparse)
        self.alpha_block = non_negative("alpha_block", alpha_block)
        super().__init__(self.alpha_sparse, self.alpha_block, weights)

    def as_row_norms(self) -> RowNorms:
        return RowNorms("max", self._row_weights(self._budget), entry_prices=self._row_weights(self._box))

    def split(self, coef: Floats) -> tuple[Floats, Floats]:
        """The sparse part P and the block part Q that attain the penalty, each shaped like `coef`."""
        block, n_tasks = np.zeros_like(coef), coef.shape[1]
        if self.alpha_block < n_tasks * self.alpha_sparse:
            # Raising a row's level pays while more than α_block / α_sparse entries lie above it.
            rank = max(n_tasks - 1 - int(self.alpha_block / self.alpha_sparse), 0)
            rows = row_max(coef).nonzero()[0]
            active = coef[rows]
            levels = np.partition(np.abs(active), rank, axis=1)[:, rank, None]
            block[rows] = np.minimum(np.maximum(active, -levels), levels)
        return coef - block, block

    def value(self, coef: Floats) -> float:
        sparse, block = self.split(coef)
        return self._weighted_sum(self.alpha_sparse * row_l1(sparse) + self.alpha_block * row_max(block))
