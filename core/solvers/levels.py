"""Newton's method on one level for each row of W, for many tasks with few features.

An ℓ1,∞ term is the least sum of levels c with |Wⱼₜ| ≤ cⱼ, and λ‖row‖ is the least (‖row‖²/s + λ²s)/2 over
levels s. Given the levels, the tasks are small and independent. Their total is a convex function of the
levels whose kinks average out over the tasks, so it takes far fewer Newton steps than W itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from ..arrays import Floats
from ..designs import Design
from ..kernels.levels import solve_boxes, solve_ridges
from ..point import ROUNDING, Iterate, Memory, Point
from ..problem import Problem
from .base import Run, Solver
from .conditioning import well_conditioned
from .newton.line_search import Progress

_PATIENCE = 4  # steps without progress before giving up
# The damping of the unit-diagonal Hessian: at first, at least, at least after a refused step, and at most. It moves
# by the last factor. Less gives Newton's speed, and more gives safe, short steps.
_FIRST_DAMPING, _LEAST_DAMPING, _RETRY_DAMPING, _MOST_DAMPING, _DAMPING_FACTOR = 1e-4, 1e-12, 1e-6, 1e6, 10.0
_PIVOTS_PER_LEVEL = 30  # SciPy's default of three is too few for degenerate models


@dataclass(frozen=True)
class _Grams(Memory):
    design: Design
    blocks: Floats


@dataclass(frozen=True)
class _State:
    """The best W at some levels, and the model of the objective by the levels of the penalised rows."""

    point: Point
    levels: Floats
    value: float
    slope: Floats
    hessian: Floats


class _Levels:
    """The objective as a function of the levels."""

    def __init__(self, problem: Problem, grams: Floats) -> None:
        form = problem.penalty.as_row_norms()
        assert form is not None
        self.problem, self.grams, self.smooth, self.radius = problem, grams, form.norm == "l2", form.radius
        prices = form.each_price(problem.shape[0])
        self.rows = np.flatnonzero(prices)
        self.prices = prices[self.rows]
        self.stiffness = np.einsum("tjj->j", grams)[self.rows]

    def of(self, coef: Floats) -> Floats:
        """The levels at which `coef` costs least."""
        rows = coef[self.rows]
        return np.linalg.norm(rows, axis=1) / self.prices if self.smooth else np.abs(rows).max(axis=1)

    def _with_free_rows(self, levels: Floats) -> Floats:
        every = np.full(self.problem.shape[0], np.inf)
        every[self.rows] = levels
        return every

    def evaluate(self, levels: Floats, near: Point) -> _State:
        coef, slope = near.coef.T.copy(), near.gradient.T.copy()
        hessian, every = np.zeros(self.grams.shape[1:]), self._with_free_rows(levels)
        if self.smooth:
            with np.errstate(divide="ignore"):
                solve_ridges(self.grams, 1.0 / every, coef, slope, hessian)
        else:
            solve_boxes(self.grams, self._with_free_rows(self.of(near.coef)), every, coef, slope, hessian)
            if ((tight := self.of(coef.T)) < levels).any():
                # A level that does not bind comes down to its row's largest entry, and the model must hold that entry.
                hessian, every = np.zeros_like(hessian), self._with_free_rows(tight)
                solve_boxes(self.grams, every, every, coef, slope, hessian)
        point = Point(self.problem, np.ascontiguousarray(coef.T), near=near)
        hessian, pull = hessian[self.rows][:, self.rows], slope.T[self.rows]
        if not self.smooth:
            value = point.objective
            return _State(
                point,
                self.of(point.coef),
                value,
                self.prices * (self.radius is None) - np.abs(pull).sum(axis=1),
                hessian,
            )
        lengths = np.linalg.norm(pull, axis=1)
        value = point.loss + 0.5 * float(levels @ (lengths**2 + self.prices**2))
        # The slope is (λ² − length²)/2. This one has its sign, but is linear in the level if there is one row.
        return _State(
            point, levels, value, np.maximum(lengths, 0.5 * self.prices) ** 2 * (1.0 - lengths / self.prices), hessian
        )

    def propose(self, state: _State, damping: float) -> Floats | None:
        """The feasible levels that minimise the damped model, or None if it is not convex."""
        scales = np.sqrt(np.abs(state.hessian.diagonal()) if self.smooth else self.stiffness)
        live = np.flatnonzero(scales)
        levels, scales = np.zeros(len(scales)), scales[live]
        if not len(live):
            return levels
        # Where free rows fit the data alone, the Hessian is rounding error of either sign.
        scaled = state.hessian[live][:, live] / scales / scales[:, None]
        upper, failed = lapack.dpotrf(scaled + damping * np.eye(len(live)))
        if failed:
            return None
        slope, price = lapack.dtrtrs(
            upper, np.column_stack([state.slope[live], self.prices[live]]) / scales[:, None], trans=1
        )[0].T
        target = upper @ (state.levels[live] * scales) - slope
        if self.radius is None:
            levels[live] = nnls(upper, target, maxiter=_PIVOTS_PER_LEVEL * len(live))[0] / scales
        else:
            guess = -float(state.slope @ state.levels) / (float(self.prices @ state.levels) or 1.0)
            levels[live] = _within_budget(upper, target, price, self.prices[live] / scales, self.radius, guess) / scales
        return levels


def _within_budget(upper: Floats, target: Floats, price: Floats, costs: Floats, budget: float, guess: float) -> Floats:
    """argmin ‖upper · x − target‖ over x ≥ 0 with ⟨costs, x⟩ ≤ budget, where upperᵀ · price = costs.

    The spending falls piecewise linearly with the multiplier, which safeguarded Newton steps find from `guess`.
    """
    low, high = 0.0, float((target @ upper / costs).max())
    multiplier = guess if low < guess < high else 0.0
    tried_zero = multiplier == 0.0
    for _ in range(100):
        x = nnls(upper, target - multiplier * price, maxiter=_PIVOTS_PER_LEVEL * len(costs))[0]
        excess = float(costs @ x) - budget
        if (excess <= 0.0 and multiplier == 0.0) or abs(excess) <= 1e-12 * budget or high - low <= 1e-15 * high:
            break
        low, high = (multiplier, high) if excess > 0.0 else (low, multiplier)
        if x.any():
            rate = lapack.dtrtrs(np.linalg.qr(upper[:, x > 0.0], mode="r"), costs[x > 0.0], trans=1)[0]
            multiplier += excess / float(rate @ rate)
        if multiplier <= low == 0.0 and not tried_zero:  # the budget may not bind
            multiplier, tried_zero = 0.0, True
        elif not low < multiplier < high:
            multiplier = 0.5 * (low + high)
    spent = float(costs @ x)
    return x * (budget / spent) if spent and (multiplier or spent > budget) else x


class LevelNewton(Solver):
    """Damped Newton steps on the rows' levels, for a quadratic loss with an ℓ2,1 or ℓ1,∞ norm or an ℓ1,∞ ball.

    A step costs about n_tasks · n_features³, whatever the conditioning.
    """

    max_iter = 1000

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Whether the loss and the penalty are among those above."""
        form = problem.penalty.as_row_norms()
        return problem.loss.quadratic and form is not None and (form.is_l21 or form.norm == "max")

    def check(self, problem: Problem, sieved: bool = False) -> None:
        if not self.takes(problem):
            raise self.refuse("it needs the squared loss, and an ℓ2,1 or ℓ1,∞ penalty or an ℓ1,∞ ball")
        self.check_needs(problem, sieved, whole=True)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(self._iterate, start, run)

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, grams, progress = start.problem, start.recall(_Grams), Progress(_PATIENCE)
        if grams is None or grams.design is not problem.design:
            weighted = problem.weighted(problem.loss.curvature(start.prediction))
            varies = weighted.squared_norms().T > 0.0  # what centring leaves of a constant column is rounding error
            grams = _Grams(problem.design, weighted.gram() * (varies[:, :, None] & varies[:, None, :]))
        objective = _Levels(problem, grams.blocks)
        state, damping = objective.evaluate(objective.of(start.coef), start), _FIRST_DAMPING
        while damping < _MOST_DAMPING:
            levels = objective.propose(state, damping)
            trial = None if levels is None else objective.evaluate(levels, state.point)
            if trial is None or not trial.value <= state.value + ROUNDING * problem.loss.magnitude(state.value):
                damping = max(_RETRY_DAMPING, _DAMPING_FACTOR * damping)
                continue
            state, damping = trial, max(_LEAST_DAMPING, 1.0 / _DAMPING_FACTOR * damping)
            yield Iterate(state.point, memory=grams)
            if progress.stalled(state.point, run.error):
                return
