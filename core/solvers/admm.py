"""The alternating direction method of multipliers, on the primal and on the dual, for least squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..losses.squared import as_squared
from ..penalties import Jacobian
from ..point import Iterate, Point
from ..problem import Problem
from .base import Run, Solver
from .dual_newton.system import DualSystem
from .primal_newton.subproblem import splitting_residuals
from .primal_newton.system import PrimalSystem

_STEP_LENGTH = 1.618  # the papers': the longest for which convergence is proved
# A point costs as many passes over X as an iteration or more, so only every tenth iterate becomes one.
_REPORT_EVERY = 10
_FIRST_SIGMA = 10.0  # the Lipschitz constant over the primal σ, or times the dual one: a middling curvature
# σ moves when one residual is this many times the other, by at most this factor. Each move costs a factorisation,
# so the wait for the next grows by the last factor.
_IMBALANCE, _LARGEST_MOVE, _SLOWING = 5.0, 10.0, 1.3
_CG_ACCURACY = 1e-8  # ADMM has no line search to absorb a rough solve


class _Balance:
    """Moves σ towards equal relative residuals, ever more rarely, since a change costs a factorisation."""

    def __init__(self) -> None:
        self._reports, self._next = 0, 2

    def factor(self, constraint: float, stationarity: float) -> float:
        self._reports += 1
        if self._reports < self._next or not constraint or not stationarity:
            return 1.0
        self._next = int(_SLOWING * self._next) + 1
        ratio = constraint / stationarity
        if 1.0 / _IMBALANCE < ratio < _IMBALANCE:
            return 1.0
        return min(_LARGEST_MOVE, max(1.0 / _LARGEST_MOVE, ratio**0.5))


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
        system = PrimalSystem(problem.weighted(as_squared(problem.loss).weights))
        sigma = self.sigma or 1.0 / _FIRST_SIGMA * problem.lipschitz()
        inverse, correlation = system.factor(None, sigma), -Point.zero(problem).gradient
        coef, split, multiplier = start.coef, start.coef, np.zeros(problem.shape)
        while True:
            for _ in range(steps := min(_REPORT_EVERY, run.remaining)):
                coef = inverse(correlation + sigma * split - multiplier)
                split = problem.penalty.prox(coef + multiplier / sigma, 1.0 / sigma)
                multiplier = multiplier + _STEP_LENGTH * sigma * (coef - split)
            smooth = Point(problem, coef)
            yield Iterate(Point(problem, split), steps, residuals=splitting_residuals(smooth, split, multiplier))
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
        problem, balance, loss = start.problem, _Balance(), as_squared(start.problem.loss)
        weighted = problem.weighted(loss.weights)
        system, identity = DualSystem(weighted), Jacobian.from_diagonal(np.ones(problem.shape))
        sigma = self.sigma or _FIRST_SIGMA / problem.lipschitz()
        inverse, targets = system.factor(identity, sigma, rtol=_CG_ACCURACY), weighted.whiten(loss.targets)
        multiplier, zeta = start.coef, np.zeros(problem.shape)
        while True:
            for _ in range(steps := min(_REPORT_EVERY, run.remaining)):
                dual = inverse(weighted.dot(multiplier - sigma * zeta) - targets)
                gradient = weighted.rdot(dual)
                argument = multiplier - sigma * gradient
                coef = problem.penalty.prox(argument, sigma)  # sparse, unlike the multiplier that tends to it
                zeta = (argument - coef) / sigma
                multiplier = multiplier + _STEP_LENGTH * (coef - multiplier)
            point = Iterate(Point(problem, coef), steps)
            yield point
            stationarity = _relative(weighted.whiten(point.linear) - targets - dual, dual)
            if not self.sigma and (factor := balance.factor(_relative(gradient + zeta, zeta), stationarity)) != 1.0:
                sigma *= factor
                inverse = system.factor(identity, sigma, rtol=_CG_ACCURACY)
