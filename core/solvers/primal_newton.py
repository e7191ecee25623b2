"""SSNPAL: the semismooth Newton proximal augmented Lagrangian method of Lin, Liu, Wang and Yang."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from ..arrays import Floats
from ..point import Point
from ..problem import Problem
from .base import Run, Solver
from .primal_system import PrimalSystem
from .semismooth import Ray, semismooth_newton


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


class _Subproblem:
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
        noise = 1e-14 * (abs(value) + float(np.linalg.norm(self.multiplier) * np.linalg.norm(argument)))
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
        return bool(norm(self.gradient(state)) <= max(tolerance * step, 1e-13 * norm(state.multiplier)))


@dataclass(frozen=True)
class PrimalNewton(Solver):
    """Split W = Z, and minimise the proximal augmented Lagrangian over W by semismooth Newton.

    The Newton system has a block of order n_features for each task, so it suits tasks with more samples
    than features. It takes any loss, and any penalty with a `jacobian`.

    Parameters
    ----------
    published : bool, default=False
        Use σ₀ = 500 and rule (5.2), which assume the paper's scaling. Otherwise σ follows the data's units.
    """

    published: bool = False
    max_iter = 2000

    def check(self, problem: Problem, sieved: bool = False) -> None:
        self.check_needs(problem, sieved, jacobian=True, whole=True)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, smooth = start.problem, start
        system = PrimalSystem(problem.weighted(problem.loss.curvature(start.prediction)))
        if self.published:
            sigma, unit, multiplier = 500.0, 1.0, np.zeros(problem.shape)
        else:
            sigma, unit, multiplier = 0.01 * problem.lipschitz(), 0.01 * problem.lipschitz(), -start.gradient
        previous = (np.inf,) * 3
        for iteration in count(1):
            subproblem = _Subproblem(smooth, multiplier, sigma, unit * unit / sigma, system)
            state, steps, solved = semismooth_newton(
                subproblem.evaluate(smooth),
                subproblem.newton_ray,
                partial(subproblem.is_solved, tolerance=0.5 / iteration**1.1),
                run,
                armijo=1e-4,
                shrink=0.5,
                max_steps=50,
            )
            smooth, multiplier = state.smooth, state.multiplier
            point = Point(problem, state.split, near=smooth)
            point.inner_steps = steps
            if self.published:
                point.residuals = residuals = splitting_residuals(smooth, state.split, multiplier)
                sigma, previous = _published_sigma(sigma, residuals, previous, run.stop.tol), residuals
            else:
                growth = 0.6 if not solved or steps >= 12 else 3.0 if steps <= 2 else 1.5 if steps <= 5 else 1.0
                sigma = min(growth * sigma, 1e8 * unit)
            yield point


def _published_sigma(sigma: float, now: tuple[float, ...], before: tuple[float, ...], tol: float) -> float:
    """Rule (5.2), from this iteration's residuals and the last one's."""
    if now[2] < now[0]:
        return min(1.5 * sigma, 1e7)
    if now[2] <= 0.9 * before[2]:
        return min(1.05 * sigma, 1e6)
    close = max(now) < 5.0 * tol
    factor = 0.5 if close and now[0] < 0.9 * before[0] else 0.8 if close and now[0] < 1.1 * before[0] else 0.9
    return max(1e-5, factor * sigma)
