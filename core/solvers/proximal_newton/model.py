"""The loss's quadratic model at a point, and coordinate descent on it."""

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.columns import sweep
from ...point import Point
from ...problem import Problem

_HISTORY = 5  # sweeps in an extrapolation: more see further, but are combined less stably
_MIXING_RIDGE = 1e-14  # keeps the combination finite when the sweeps' moves are dependent
_CURVATURE_FLOOR = 1e-12  # of the largest: keeps the model bounded where the loss is flat
_CONSTANT = np.zeros(0)


class QuadraticModel:
    """loss + gradient term + ½ (W − centre)ᵀ(Hessian + ridge · I)(W − centre) + penalty(W)."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.design = problem, problem.design.pack()
        entries, rows = problem.penalty.as_separable(), problem.penalty.as_row_norms()
        self.by_row = entries is None
        if entries is not None:
            self.thresholds = np.full(problem.shape, entries.thresholds, dtype=np.float64)
        else:
            assert rows is not None
            self.thresholds = rows.each_price(problem.shape[0]).reshape(-1, 1)
        self.everything = np.arange(problem.shape[0])
        self.weights = _CONSTANT

    def centre_at(self, point: Point, ridge: float) -> None:
        """Take the model at `point`, and start from there."""
        tasks, weights = self.problem.tasks, self.problem.loss.curvature(point.prediction)
        if weights is not self.weights:
            is_fixed = self.problem.loss.quadratic
            self.weights = weights if is_fixed else np.maximum(weights, _CURVATURE_FLOOR * weights.max())
            self.totals = tasks.sum(self.weights)
            self.moments = self.design.moments(self.weights, self.problem.intercept)
            self.uniform = (self.weights == tasks.spread(self.weights[tasks.offsets[:-1]])).all()
            self.inverse_weights = 1.0 / np.where(self.weights > 0.0, self.weights, np.inf)
        self.centre, self.ridge, self.sweeps = point, ridge, 0
        self.coef, self.slope = point.coef.copy(), point.dual.copy()

    def sweep(self, rows: Ints) -> tuple[float, float]:
        """Minimise over each of `rows` in turn. Returns measures of the decrease and of the KKT residual."""
        model = (
            _CONSTANT if self.uniform else self.weights,
            self.totals,
            *self.moments,
            self.centre.coef,
            self.ridge,
        )
        self.sweeps += 1
        decrease, residual = sweep(self.design.store, model, self.thresholds, self.by_row, rows, self.coef, self.slope)
        return decrease, residual**0.5

    def support(self) -> Ints:
        """The nonzero rows."""
        return np.flatnonzero(self.coef.any(axis=1))

    def extrapolated_sweeps(self, rows: Ints) -> float:
        """A few sweeps, then their Anderson extrapolation if it is better. Returns the last sweep's decrease."""
        coefs = np.empty((_HISTORY + 1, len(rows) * self.coef.shape[1]))
        slopes = np.empty((_HISTORY, len(self.slope)))
        coefs[0] = self.coef[rows].reshape(-1)
        for index in range(_HISTORY):
            decrease = self.sweep(rows)[0]
            coefs[index + 1], slopes[index] = self.coef[rows].reshape(-1), self.slope
        moves = coefs[1:] - coefs[:-1]
        products = moves @ moves.T
        if (size := products.trace()) > 0.0:
            mix = np.linalg.solve(products / size + _MIXING_RIDGE * np.eye(_HISTORY), np.ones(_HISTORY))
            mix /= mix.sum()
            coef, slope = self.coef.copy(), mix @ slopes
            coef[rows] = (mix @ coefs[1:]).reshape(len(rows), -1)
            if self._rise(coef, slope) < 0.0:
                self.coef, self.slope = coef, slope
        return decrease

    def _centred(self, slope: Floats) -> Floats:
        tasks = self.problem.tasks
        return slope - self.weights * tasks.spread(tasks.sum(slope) / self.totals) if self.problem.intercept else slope

    def _rise(self, coef: Floats, slope: Floats) -> float:
        """The model's value at `coef`, less its present one."""
        change = self._centred(slope - self.slope)
        smooth = float((change * self.inverse_weights) @ (self.slope + 0.5 * change))
        if self.ridge:
            smooth += self.ridge * float(np.vdot(coef - self.coef, 0.5 * (coef + self.coef) - self.centre.coef))
        return smooth + self.problem.penalty.value(coef) - self.problem.penalty.value(self.coef)

    def residual(self) -> float:
        """‖W − prox(W − the model's gradient)‖."""
        gradient = self.design.rdot(self._centred(self.slope)) + self.ridge * (self.coef - self.centre.coef)
        return float(np.linalg.norm(self.coef - self.problem.penalty.prox(self.coef - gradient, 1.0)))
