"""Penalties on the steps between neighbouring coefficients of a single task."""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..kernels.chain import chain_dual_norm, chain_runs, chain_value
from ..kernels.total_variation import prox_chain
from .base import Penalty
from .jacobian import Jacobian
from .weighted import non_negative

NO_GAPS = np.zeros(0, dtype=bool)


class Chain(Penalty):
    """α‖w‖₁ + Σ_i fall · (w_i − w_{i+1})₊ + rise · (w_{i+1} − w_i)₊.

    A restriction marks in `gaps` where points were dropped: flag i, of n + 1, puts a zero between points
    i − 1 and i. A chain with nothing dropped has no flags.
    """

    is_finite = True

    def __init__(self, alpha: float, fall: float, rise: float, gaps: Mask = NO_GAPS) -> None:
        self.alpha, self.fall, self.rise, self.gaps = alpha, fall, rise, gaps
        self._is_linked = fall + rise > 0.0
        # Without α, a one-sided term is zero on a whole cone, which no scaling of a dual point can respect.
        self.has_gap = alpha > 0.0 or (fall > 0.0) == (rise > 0.0)

    def value(self, coef: Floats) -> float:
        return chain_value(coef.ravel(), self.alpha, self.fall, self.rise, self.gaps)

    def prox(self, point: Floats, step: float) -> Floats:
        out = np.empty(point.shape)
        prox_chain(point.ravel(), step * self.alpha, step * self.fall, step * self.rise, self.gaps, out.ravel())
        return out

    def dual_norm(self, matrix: Floats) -> float:
        if self.alpha == 0.0 and not self._is_linked:
            return 0.0
        return chain_dual_norm(matrix.ravel(), self.alpha, self.fall, self.rise, self.gaps)

    def jacobian(self, point: Floats, image: Floats, step: float) -> Jacobian:
        rows, starts, direction = chain_runs(image.ravel(), self._is_linked, self.alpha == 0.0, self.gaps)
        return Jacobian(rows, np.zeros((len(rows), 1)), direction.reshape(-1, 1), starts)

    def restrict(self, features: Ints, n_features: int) -> "Chain":
        bounds = np.concatenate(([-1], features, [n_features])).astype(np.int64, copy=False)
        gaps = bounds[1:] - bounds[:-1] > 1
        if len(self.gaps):
            gaps |= self.gaps[bounds[1:]]
        return Chain(self.alpha, self.fall, self.rise, gaps if gaps.any() else NO_GAPS)

    def check(self, shape: tuple[int, int]) -> None:
        if shape[1] != 1:
            raise ValueError(f"{type(self).__name__} takes a single task, got {shape[1]}.")
        if len(self.gaps) and shape[0] != len(self.gaps) - 1:
            raise ValueError(f"This restricted chain has {len(self.gaps) - 1} features, got {shape[0]}.")

    def free(self, shape: tuple[int, int]) -> Mask | None:
        return np.ones(shape, dtype=bool) if self.alpha == 0.0 and not self._is_linked else None

    def flat_direction(self, n_features: int) -> Floats | None:
        return np.ones(n_features) if self.alpha == 0.0 and self._is_linked and not len(self.gaps) else None


class Fused(Chain):
    """α‖w‖₁ + τ Σ_i |w_i − w_{i+1}|, for a single task.

    Parameters
    ----------
    alpha, tau : float
        Non-negative.
    """

    def __init__(self, alpha: float, tau: float) -> None:
        self.tau = non_negative("tau", tau)
        super().__init__(non_negative("alpha", alpha), self.tau, self.tau)


class NearlyIsotonic(Chain):
    """α‖w‖₁ + τ Σ_i (w_i − w_{i+1})₊, for a single task.

    Parameters
    ----------
    alpha, tau : float
        Non-negative. With α = 0 < τ there is no duality gap, and `dual_norm` may be infinite.
    increasing : bool
        If False, rises are penalised instead of falls.
    """

    def __init__(self, alpha: float, tau: float, increasing: bool = True) -> None:
        if not isinstance(increasing, bool | np.bool_):
            raise TypeError(f"increasing must be True or False, got {increasing!r}.")
        self.tau, self.increasing = non_negative("tau", tau), bool(increasing)
        fall, rise = (self.tau, 0.0) if increasing else (0.0, self.tau)
        super().__init__(non_negative("alpha", alpha), fall, rise)
