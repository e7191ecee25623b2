"""The primal Newton system (AᵀA + σ(I − V) + ridge · I) H = R, through each task's Gram block."""

import numpy as np

from ...arrays import Floats
from ...designs.weighted import WeightedDesign
from ...memory import MATRIX_ENTRIES
from ...penalties import Jacobian
from ..newton.linear import Arrow, Solve, iterative_solver, rank_one_update

_CG_ACCURACY = 1e-4  # of a Newton direction: a finer one saves fewer steps than it costs


class PrimalSystem:
    """Factorisations for one weighted design A. No matrix of order features × tasks is formed."""

    def __init__(self, weighted: WeightedDesign) -> None:
        self.weighted = weighted
        self.shape = weighted.design.n_features, weighted.tasks.count
        self._gram = weighted.gram() if self.shape[1] * self.shape[0] ** 2 <= MATRIX_ENTRIES else None

    def factor(self, jacobian: Jacobian | None, sigma: float, ridge: float = 0.0, rtol: float = _CG_ACCURACY) -> Solve:
        """R ↦ H, both of shape (n_features, n_tasks). No `jacobian` means V = 0; `rtol` is for CG."""
        diagonal = np.full(self.shape, sigma + ridge)
        if jacobian is not None:
            diagonal[jacobian.rows] = sigma * (1.0 - jacobian.diagonal) + ridge
        if self._gram is None or (jacobian is not None and jacobian.pieces is not None):

            def apply(step: Floats) -> Floats:
                product = self.weighted.rdot(self.weighted.dot(step)) + (sigma + ridge) * step
                return product if jacobian is None else product - sigma * (jacobian @ step)

            return iterative_solver(apply, self.weighted.squared_norms() + diagonal, rtol)
        border = corner = None
        if jacobian is not None and jacobian.direction is not None:
            border = np.zeros((*self.shape[::-1], jacobian.n_groups))
            border[:, jacobian.rows, jacobian.spread_groups(np.arange(jacobian.n_groups))] = jacobian.direction.T
            corner = np.eye(jacobian.n_groups) / sigma
        arrow = Arrow(self._gram, diagonal.T, border, corner)

        def solve(rhs: Floats) -> Floats:
            return np.ascontiguousarray(arrow.solve(rhs.T)[0].T)

        if jacobian is None or jacobian.face is None:
            return solve
        face = np.zeros(self.shape)
        face[jacobian.rows] = jacobian.face
        return rank_one_update(solve, face, sigma)
