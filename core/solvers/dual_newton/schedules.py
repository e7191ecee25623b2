"""What distinguishes SSNAL, PPDNA and the default: the start, the inner accuracy and the course of σ."""

import numpy as np

from ...arrays import Floats
from ...certificate import prox_residual
from ...penalties.base import SHORT_STEP
from ...point import Point
from ..newton.line_search import ARMIJO
from .subproblem import DualState, DualSubproblem

# The first σ, in exact gradient steps: from zero, and at most. A larger one saves outer steps, but costs inner ones.
_STEPS_FROM_ZERO, _MOST_STEPS = 100.0, 1e8
# σ's growth after a subproblem that took at most so many Newton steps, and its fall after one that was not solved.
_GROWTH, _RETREAT = ((1, 10.0), (5, 3.0), (10, 2.0), (np.inf, 1.3)), 0.3
_INEXACTNESS = 0.5  # δ² of criterion (B'): less costs inner steps, and from 1 on the objective need not fall


class Adaptive:
    """Raise σ as fast as Newton's method keeps up. Nothing here depends on the data's units."""

    armijo = ARMIJO
    shrink: float | None = None
    max_steps = 30  # past these Newton steps, a smaller σ is the quicker way
    curved = True
    monotone = True  # whether the objective must fall at every step
    gamma = np.inf

    def __init__(self, start: Point) -> None:
        self.problem = start.problem
        self.sigma = self.first_sigma(start)

    def first_sigma(self, start: Point) -> float:
        """From zero, a hundred exact gradient steps. Otherwise, a step about as long as W."""
        slope = float(np.linalg.norm(start.gradient))
        if not slope:
            return 1.0
        gradient_step, size = self._gradient_step(start), float(np.linalg.norm(start.coef))
        if not size:
            return _STEPS_FROM_ZERO * gradient_step
        short = SHORT_STEP * size / slope
        subgradient = prox_residual(start, short) / short
        return max(gradient_step, size / max(subgradient, size / (_MOST_STEPS * gradient_step)))

    def _gradient_step(self, start: Point) -> float:
        """The length of an exact gradient step, were all columns as long as the middle one."""
        lengths = self.problem.column_sizes.scales[:, None]
        direction = start.gradient / lengths**2
        curvature = self.problem.loss.curvature(start.prediction)
        if self.problem.loss.max_curvature == np.inf:  # far below a count, the curvature has yet to grow to the slope
            curvature = np.maximum(curvature, np.abs(start.dual))
        image = self.problem.weighted(curvature).dot(direction)
        middle = np.sort(lengths, axis=None)[(len(lengths) - 1) // 2]
        return float(np.vdot(start.gradient, direction) / (image @ image or np.inf) / middle**2) or 1.0

    def first_dual(self, start: Point) -> Floats | None:
        """u⁰, or None for the loss's gradient at the start."""
        return None

    def is_solved(self, subproblem: DualSubproblem, state: DualState, iteration: int) -> bool:
        """Criterion (B')."""
        return subproblem.gap(state) <= _INEXACTNESS * state.proximal_term

    def update(
        self, subproblem: DualSubproblem, state: DualState, point: Point, steps: int, solved: bool
    ) -> tuple[float, ...]:
        """Choose the next σ, and return the residuals on which the method's paper stops."""
        self.sigma *= next(growth for most, growth in _GROWTH if steps <= most) if solved else _RETREAT
        return ()


class SSNAL(Adaptive):
    """Section 4.2 of Xu, Lin and Liu. The constants of (C1) to (C3) and of the line search are ours."""

    shrink = 0.5
    max_steps = 50
    monotone = False

    def first_sigma(self, start: Point) -> float:
        self._updates = 0
        self._target_norm = 1.0 + float(np.linalg.norm(self.problem.loss.targets))
        return min(1.0, self.problem.lipschitz(rtol=1e-2) ** -0.5)

    def first_dual(self, start: Point) -> Floats | None:
        return None if start.coef.any() else np.zeros_like(start.dual)

    def is_solved(self, subproblem: DualSubproblem, state: DualState, iteration: int) -> bool:
        slope = np.sqrt(2.0 * subproblem.gap(state))  # ‖∇Φ‖
        infeasibility = np.sqrt(2.0 * state.proximal_term / self.sigma)  # ‖Aᵀs + ζ‖
        summable, root = iteration**-1.1, np.sqrt(self.sigma)
        return slope <= summable * min(self._target_norm / root, 0.5 * min(root, 1.0) * infeasibility)

    def update(
        self, subproblem: DualSubproblem, state: DualState, point: Point, steps: int, solved: bool
    ) -> tuple[float, ...]:
        zeta = (state.argument - state.coef) / self.sigma
        primal = float(np.linalg.norm(point.dual - state.dual)) / self._target_norm
        dual = float(np.linalg.norm(state.gradient + zeta) / (1.0 + np.linalg.norm(zeta)))
        conjugate = self.problem.loss.conjugate(state.dual)
        gap = abs(point.objective + conjugate) / (1.0 + abs(point.objective) + abs(conjugate))
        self._updates += 1
        if self._updates % 3 == 0 and dual < 0.1 * primal:
            self.sigma = max(0.001, 0.002 * self.sigma)
        elif self._updates % 3 == 0 and dual > 10.0 * primal:
            self.sigma = min(5000.0, 50.0 * self.sigma)
        return primal, dual, gap


class PPDNA(Adaptive):
    """Section 4.1 of Liu and Zhou. σ₀ = 40/λ is held to the paper's own cap."""

    armijo = 0.01
    shrink = 0.6
    max_steps = 100
    curved = monotone = False
    _CAP = 5e4

    def first_sigma(self, start: Point) -> float:
        ones = np.ones(self.problem.shape)
        self._residual = np.nan
        self.gamma = min(self._CAP, 40.0 * self.problem.penalty.dual_norm(ones) or self._CAP)  # 1/λ for λ‖·‖₁
        return self.gamma

    def first_dual(self, start: Point) -> Floats | None:
        return -2e-7 * self.problem.loss.targets * self.problem.loss.weights

    def is_solved(self, subproblem: DualSubproblem, state: DualState, iteration: int) -> bool:
        squared_tolerance = (9.0 / iteration**1.01) ** 2
        return subproblem.gap(state) <= squared_tolerance * min(0.5 / self.sigma, state.proximal_term)

    def update(
        self, subproblem: DualSubproblem, state: DualState, point: Point, steps: int, solved: bool
    ) -> tuple[float, ...]:
        norm, prediction = np.linalg.norm, subproblem.prediction(state)
        moved = state.coef - self.problem.penalty.prox(state.coef - state.gradient, 1.0)
        imbalance = float(norm(self.problem.tasks.sum(state.dual))) if self.problem.intercept else 0.0
        first = max(
            float(norm(moved) / (1.0 + norm(state.coef) + norm(state.gradient))),
            imbalance / (1.0 + imbalance),
        )
        second = float(norm(state.margin - prediction) / (1.0 + norm(state.margin) + norm(prediction)))
        if first < 0.01 * self._residual:
            self.sigma = self.gamma = min(self._CAP, 1.01 * self.sigma)
        self._residual = first
        return first, second


SCHEDULES = {"adaptive": Adaptive, "ssnal": SSNAL, "ppdna": PPDNA}
