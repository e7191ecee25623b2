"""The dual of one proximal point step."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...penalties import Jacobian
from ...problem import Problem
from ..newton.semismooth import NOISE, Ray
from .system import DualSystem

_CURVATURE_FLOOR = 1e-30  # of the largest: d / curvature must stay meaningful at the domain's edge


@dataclass
class DualState:
    """A dual point u and the primal quantities that it determines."""

    dual: Floats  # u
    margin: Floats  # the prediction y at which the loss's gradient is u
    gradient: Floats  # Xᵀu
    argument: Floats  # Wₖ − σXᵀu
    coef: Floats  # its prox
    intercepts: Floats
    proximal_term: float
    value: float  # ψ(u)
    noise: float
    linear: Floats | None = None  # X · coef, once needed


class DualSubproblem:
    """ψ(u), dual to min loss(XW + v) + penalty(W) + ‖W − Wₖ‖²/(2σ) + ‖v − vₖ‖²/(2γ).

    With γ = ∞ the intercepts v have no proximal term, and u is kept summing to zero in each task.
    Where an entry of u would leave its open domain, a `curved` search moves y along a line instead, and u = ∇loss(y)
    with it. The others keep to Newton's line, as σ‖X‖² multiplies any departure from it.
    """

    def __init__(self, problem: Problem, curved: bool) -> None:
        self.problem, self.curved = problem, curved and not problem.loss.quadratic
        self.gamma = np.nan
        self._system: DualSystem | None = None

    def centre_at(self, coef: Floats, intercepts: Floats, sigma: float, gamma: float) -> None:
        """Set Wₖ, vₖ, σ and γ."""
        gamma = gamma if self.problem.intercept else 0.0
        if gamma != self.gamma:
            self._system = None
        self.coef, self.intercepts, self.sigma, self.gamma = coef, intercepts, sigma, gamma

    def evaluate(self, dual: Floats, margin: Floats, gradient: Floats) -> DualState:
        """The state at u."""
        problem = self.problem
        argument = self.coef - self.sigma * gradient
        coef = problem.penalty.prox(argument, self.sigma)
        move = coef - self.coef
        proximal_term, intercepts = float(np.vdot(move, move)) / (2.0 * self.sigma), self.intercepts
        terms = [problem.loss.conjugate(dual), -problem.penalty.value(coef), -float(np.vdot(gradient, coef))]
        if 0.0 < self.gamma < np.inf:
            sums = problem.tasks.sum(dual)
            intercepts = intercepts - self.gamma * sums
            proximal_term += 0.5 * self.gamma * float(sums @ sums)
            terms.append(-float(intercepts @ sums))
        value, noise = sum(terms) - proximal_term, NOISE * sum(map(abs, terms))
        return DualState(dual, margin, gradient, argument, coef, intercepts, proximal_term, value, noise)

    def linear(self, state: DualState) -> Floats:
        """X · W at the state's W."""
        if state.linear is None:
            state.linear = self.problem.design.dot(state.coef)
        return state.linear

    def prediction(self, state: DualState) -> Floats:
        """X · W + v. The gradient of ψ is y minus this."""
        if self.gamma == np.inf:
            return self.problem.add_intercepts(self.linear(state), self.intercepts)[0]
        return self.linear(state) + self.problem.tasks.spread(state.intercepts)

    def gap(self, state: DualState) -> float:
        """The subproblem's duality gap: the left side of Liu and Zhou's (A') and (B')."""
        return self.problem.loss.fenchel_gap(self.prediction(state), state.dual)

    def _newton_direction(self, state: DualState) -> tuple[Floats, float, Jacobian, Floats]:
        """d with (∇²loss* + σ X V Xᵀ + γ 11ᵀ) d = −∇ψ, its slope, V, and the loss's curvature."""
        problem, loss = self.problem, self.problem.loss
        if self._system is None or not loss.quadratic:
            curvature = loss.curvature(state.margin)
            if not loss.quadratic:
                curvature = np.maximum(curvature, _CURVATURE_FLOOR * curvature.max())
            hessian = loss.hessian_type(curvature, problem.tasks, problem.intercept)
            self._system = DualSystem(hessian.root(problem.design, self.gamma))
        weighted, jacobian = self._system.weighted, problem.penalty.jacobian(state.argument, state.coef, self.sigma)
        descent = weighted.whiten(self.prediction(state) - state.margin)
        whitened = self._system.factor(jacobian, self.sigma)(descent)
        return weighted.whiten_transposed(whitened), -float(descent @ whitened), jacobian, weighted.weights

    def refined(self, state: DualState) -> Floats:
        """W after one more Newton step, applied to W itself.

        Going through u again would multiply u's rounding error by σ‖X‖², which is what limits the accuracy.
        """
        direction, _, jacobian, _ = self._newton_direction(state)
        return state.coef - self.sigma * (jacobian @ self.problem.design.rdot(direction))

    def newton_ray(self, state: DualState) -> Ray[DualState]:
        """The Newton direction, as a line that may bend at the domain's edge."""
        problem, design, loss = self.problem, self.problem.design, self.problem.loss
        direction, slope, _, curvature = self._newton_direction(state)
        gradient_direction = design.rdot(direction)

        def along(length: float) -> DualState | None:
            dual = state.dual + length * direction
            margin = loss.conjugate_gradient(dual)
            if loss.quadratic or np.isfinite(margin).all():
                return self.evaluate(dual, margin, state.gradient + length * gradient_direction)
            if not self.curved:
                return None
            moved = state.margin + length * direction / curvature
            margin = loss.conjugate_gradient(np.where(np.isfinite(margin), dual, loss.gradient(moved)))
            margin = margin if np.isfinite(margin).all() else moved
            if self.gamma == np.inf:
                margin = problem.add_intercepts(margin, np.zeros(problem.tasks.count))[0]
            dual = loss.gradient(margin)
            return self.evaluate(dual, margin, design.rdot(dual))

        return slope, along
