"""The alternating direction method of multipliers, on the primal and on the dual, for least squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..penalties import Jacobian
from ..point import Point
from ..problem import Problem
from .base import Run, Solver
from .dual_system import DualSystem
from .primal_newton import splitting_residuals
from .primal_system import PrimalSystem

_STEP_LENGTH = 1.618
# A point costs as many passes over X as an iteration or more, so only every tenth iterate becomes one.
_REPORT_EVERY = 10


class _Balance:
    """Moves σ towards equal relative residuals, ever more rarely, since a change costs a factorisation."""

    def __init__(self) -> None:
        self._reports, self._next = 0, 2

    def factor(self, constraint: float, stationarity: float) -> float:
        self._reports += 1
        if self._reports < self._next or not constraint or not stationarity:
            return 1.0
        self._next = int(1.3 * self._next) + 1
        ratio = constraint / stationarity
        return 1.0 if 0.2 < ratio < 5.0 else min(10.0, max(0.1, ratio**0.5))


def _relative(difference: np.ndarray, *terms: np.ndarray) -> float:
    return float(np.linalg.norm(difference)) / (max(float(np.linalg.norm(term)) for term in terms) or 1.0)


@dataclass(frozen=True)
class _ADMM(Solver):
    sigma: float | None = None
    max_iter = 100_000

    def check(self, problem: Problem, sieved: bool = False) -> None:
        self.check_needs(problem, sieved, squared=True, whole=True)


class PrimalADMM(_ADMM):
    """ADMM on W = Z: Algorithms 5 and 6 of Lin, Liu, Wang and Yang, with each task's system factorised once.

    Parameters
    ----------
    sigma : float, optional
        A fixed penalty parameter; the paper's is 100. By default it adapts to balance the residuals.
    """

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, balance = start.problem, _Balance()
        system = PrimalSystem(problem.weighted(problem.loss.weights))
        sigma = self.sigma or 0.1 * problem.lipschitz()
        inverse, correlation = system.factor(None, sigma), -Point.zero(problem).gradient
        coef, split, multiplier = start.coef, start.coef, np.zeros(problem.shape)
        while True:
            for _ in range(steps := min(_REPORT_EVERY, run.remaining)):
                coef = inverse(correlation + sigma * split - multiplier)
                split = problem.penalty.prox(coef + multiplier / sigma, 1.0 / sigma)
                multiplier = multiplier + _STEP_LENGTH * sigma * (coef - split)
            smooth, point = Point(problem, coef), Point(problem, split)
            point.steps, point.residuals = steps, splitting_residuals(smooth, split, multiplier)
            yield point
            stationarity = _relative(smooth.gradient + multiplier, smooth.gradient, multiplier)
            if not self.sigma and (factor := balance.factor(_relative(coef - split, coef, split), stationarity)) != 1.0:
                sigma *= factor
                inverse = system.factor(None, sigma)


class DualADMM(_ADMM):
    """ADMM on the dual, Xᵀs + ζ = 0: Algorithm 3 of Xu, Lin and Liu, with I + σXXᵀ factorised.

    Parameters
    ----------
    sigma : float, optional
        A fixed penalty parameter. By default it adapts to balance the residuals.
    """

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, balance = start.problem, _Balance()
        weighted = problem.weighted(problem.loss.weights)
        system, identity = DualSystem(weighted), Jacobian.from_diagonal(np.ones(problem.shape))
        sigma = self.sigma or 10.0 / problem.lipschitz()
        inverse, targets = system.factor(identity, sigma, rtol=1e-8), weighted.whiten(problem.loss.targets)
        multiplier, zeta = start.coef, np.zeros(problem.shape)
        while True:
            for _ in range(steps := min(_REPORT_EVERY, run.remaining)):
                dual = inverse(weighted.dot(multiplier - sigma * zeta) - targets)
                gradient = weighted.rdot(dual)
                argument = multiplier - sigma * gradient
                coef = problem.penalty.prox(argument, sigma)  # sparse, unlike the multiplier that tends to it
                zeta = (argument - coef) / sigma
                multiplier = multiplier + _STEP_LENGTH * (coef - multiplier)
            point = Point(problem, coef)
            point.steps = steps
            yield point
            stationarity = _relative(weighted.whiten(point.linear) - targets - dual, dual)
            if not self.sigma and (factor := balance.factor(_relative(gradient + zeta, zeta), stationarity)) != 1.0:
                sigma *= factor
                inverse = system.factor(identity, sigma, rtol=1e-8)
