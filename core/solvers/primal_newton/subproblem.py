"""One step of the proximal augmented Lagrangian method, as a function of W."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...point import ROUNDING, Point
from ..newton.semismooth import NOISE, Ray
from .system import PrimalSystem


def splitting_residuals(smooth: Point, split: Floats, multiplier: Floats) -> tuple[float, float, float]:
    """Res₁, Res₂ and Res₃ of section 5.2, at W = `smooth`, Z = `split` and U = `multiplier`."""
    norm = np.linalg.norm
    projected = smooth.problem.penalty.prox(split + multiplier, 1.0)
    return (
        float(norm(smooth.coef - split) / (1.0 + norm(smooth.coef) + norm(split))),
        float(norm(split - projected) / (1.0 + norm(split) + norm(multiplier))),
        float(norm(smooth.gradient + multiplier) / (1.0 + norm(multiplier) + norm(smooth.gradient))),
    )


@dataclass
class _State:
    smooth: Point  # W
    argument: Floats  # W + U/σ
    split: Floats  # Z, its prox
    multiplier: Floats  # the next U
    value: float
    noise: float


class PrimalSubproblem:
    """φ(W) = loss(W) + min_Z {penalty(Z) + ⟨U, W − Z⟩ + σ‖W − Z‖²/2} + ridge · ‖W − Wₖ‖²/2."""

    def __init__(self, centre: Point, multiplier: Floats, sigma: float, ridge: float, system: PrimalSystem) -> None:
        self.problem, self.centre, self.multiplier = centre.problem, centre.coef, multiplier
        self.sigma, self.ridge, self.system = sigma, ridge, system

    def evaluate(self, smooth: Point) -> _State:
        penalty = self.problem.penalty
        argument = smooth.coef + self.multiplier / self.sigma
        split = penalty.prox(argument, 1.0 / self.sigma)
        apart, move = smooth.coef - split, smooth.coef - self.centre
        coupling = float(np.vdot(self.multiplier + 0.5 * self.sigma * apart, apart))
        value = smooth.loss + penalty.value(split) + coupling + 0.5 * self.ridge * float(np.vdot(move, move))
        noise = NOISE * (abs(value) + float(np.linalg.norm(self.multiplier) * np.linalg.norm(argument)))
        return _State(smooth, argument, split, self.multiplier + self.sigma * apart, value, noise)

    def gradient(self, state: _State) -> Floats:
        return state.smooth.gradient + state.multiplier + self.ridge * (state.smooth.coef - self.centre)

    def newton_ray(self, state: _State) -> Ray[_State]:
        problem, smooth, gradient = self.problem, state.smooth, self.gradient(state)
        if not problem.loss.quadratic:
            self.system = PrimalSystem(problem.weighted(problem.loss.curvature(smooth.prediction)))
        jacobian = problem.penalty.jacobian(state.argument, state.split, 1.0 / self.sigma)
        direction = self.system.factor(jacobian, self.sigma, self.ridge)(-gradient)
        image = problem.design.dot(direction)
        return float(np.vdot(gradient, direction)), lambda length: self.evaluate(
            Point(problem, smooth.coef + length * direction, smooth.linear + length * image, smooth)
        )

    def is_solved(self, state: _State, tolerance: float) -> bool:
        """(A2): the gradient is small beside the step that the outer method is about to take."""
        norm = np.linalg.norm
        step = self.ridge * norm(state.smooth.coef - self.centre) + norm(state.multiplier - self.multiplier) * min(
            1.0, self.ridge**0.5 / self.sigma**0.5
        )
        return bool(norm(self.gradient(state)) <= max(tolerance * step, ROUNDING * norm(state.multiplier)))
