"""Users' subclasses, written against the base classes of 57efba0. Never edit these classes to make a test pass."""

from itertools import count

import cvxpy as cp
import numpy as np
import pytest

import sievekit as sk
from sievekit.core import Point, RelativeKKT, solvers
from sievekit.core.designs import Design, Tasks
from sievekit.core.losses import Logistic, Loss, Squared
from sievekit.core.penalties import L1, Jacobian, Penalty
from sievekit.paths import solve_path


class NonNegativeL1(Penalty):
    def __init__(self, alpha):
        self.alpha = alpha

    def value(self, coef):
        return self.alpha * coef.sum() if coef.min() >= 0 else np.inf

    def prox(self, point, step):
        return np.maximum(point - step * self.alpha, 0.0)

    def dual_norm(self, matrix):
        return max(matrix.max(), 0.0) / self.alpha


class FastNonNegativeL1(NonNegativeL1):
    def jacobian(self, point, image, step):
        return Jacobian.from_diagonal(image > 0)

    def restrict(self, features, n_features):
        return self


class LogCosh(Loss):
    def value(self, prediction):
        residual = prediction - self.targets
        return float(self.weights @ (np.logaddexp(residual, -residual) - np.log(2)))

    def gradient(self, prediction):
        return self.weights * np.tanh(prediction - self.targets)

    def curvature(self, prediction):
        return self.weights * (1 - np.tanh(prediction - self.targets) ** 2)

    def conjugate(self, dual):
        u = dual / self.weights
        if np.abs(u).max() >= 1:
            return np.inf
        return float(dual @ self.targets + self.weights @ ((1 + u) * np.log1p(u) + (1 - u) * np.log1p(-u)) / 2)

    def conjugate_gradient(self, dual):
        return self.targets + np.arctanh(dual / self.weights)

    def best_intercepts(self, linear, tasks, guess=None):
        low, high = np.full(tasks.count, -100.0), np.full(tasks.count, 100.0)
        for _ in range(60):
            middle = (low + high) / 2
            above = tasks.sum(self.gradient(linear + tasks.spread(middle))) > 0
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return middle


class Columns(Design):
    lazy = True

    def __init__(self, X):
        super().__init__(X.shape[1], Tasks([len(X)]))
        self.X = X

    def correlate(self, dual):
        return self.X.T @ dual.reshape(self.tasks.count, -1).T

    def fetch(self, features):
        return np.ascontiguousarray(self.X[:, features].T)


class DoubleSteps(solvers.Solver):
    """It reports on its points, and remembers how many solves came before."""

    max_iter = 100_000

    def iterate(self, start, run):
        problem, point, n_solves = start.problem, start, (start.memory or 0) + 1
        step = 0.9 / problem.lipschitz(1e-3)
        for _ in count():
            for _ in range(2):
                point = Point(problem, problem.penalty.prox(point.coef - step * point.gradient, step), near=point)
            point.steps += 1
            point.inner_steps, point.residuals, point.memory = 3, (0.0,), n_solves
            yield point


class Watched(solvers.DualNewton):
    def iterate(self, start, run):
        for point in super().iterate(start, run):
            SEEN.append((point.objective, point.inner_steps, point.residuals))
            yield point


SEEN = []
rng = np.random.default_rng(0)
X = rng.normal(size=(40, 250))
y = X[:, :3] @ [2.0, -1.0, 1.0] + 0.3 * rng.normal(size=40) + 1.0


def optimum(loss, *constraints_on):
    w, b = cp.Variable(250), cp.Variable()
    objective = cp.sum(loss(X @ w + b - y)) / 40 + 0.2 * cp.norm1(w)
    return cp.Problem(cp.Minimize(objective), [each(w) for each in constraints_on]).solve(cp.CLARABEL)


def half_square(residual):
    return cp.square(residual) / 2


@pytest.mark.parametrize(
    ("kind", "solver"),
    [(NonNegativeL1, None), (FastNonNegativeL1, sk.Sieve()), (FastNonNegativeL1, solvers.PrimalNewton())],
)
def test_a_penalty(kind, solver):
    result = sk.solve(sk.Problem(X, Squared(y, 1 / 40), kind(0.2), True), solver)
    assert result.converged
    assert result.objective == pytest.approx(optimum(half_square, lambda w: w >= 0), rel=2e-6)


@pytest.mark.parametrize("solver", [sk.Sieve(), solvers.DualNewton(), solvers.ProximalNewton()])
def test_a_loss(solver):
    result = sk.solve(sk.Problem(X, LogCosh(y, 1 / 40), L1(0.2), True), solver)
    assert result.converged
    assert result.objective == pytest.approx(optimum(lambda r: cp.logistic(2 * r) - r - np.log(2)), rel=2e-6)


def test_a_design():
    model = sk.Lasso(0.2).fit(Columns(X), y)
    assert model.objective_ == pytest.approx(optimum(half_square), rel=2e-6)
    np.testing.assert_allclose(model.predict(Columns(X)), model.predict(X))


@pytest.mark.parametrize("solver", [DoubleSteps(), sk.Sieve(DoubleSteps())])
def test_a_solver_that_writes_on_its_points(solver):
    result = sk.solve(sk.Problem(X, Squared(y, 1 / 40), L1(0.2), True), solver)
    assert result.objective == pytest.approx(optimum(half_square), rel=2e-6)
    assert 3 * result.n_iter == 2 * result.n_inner > 0
    assert result.point.residuals == (0.0,)


def test_a_solvers_memory_follows_a_path():
    problem = sk.Problem(X, Squared(y, 1 / 40), L1(1.0))
    results = solve_path(problem, [L1(0.9), L1(0.7), L1(0.5)], DoubleSteps())
    assert [result.point.memory for result in results] == [1, 2, 3]


def test_a_solver_that_wraps_one_of_ours_and_a_callback_read_the_reports():
    SEEN.clear()
    called = []
    result = sk.solve(
        sk.Problem(X, Logistic(np.sign(y - 1), 1 / 40), L1(0.05), True),
        Watched("ppdna"),
        RelativeKKT(1e-6),
        callback=lambda point: called.append((point.objective, point.inner_steps, point.residuals)),
    )
    assert called == SEEN
    assert sum(inner for _, inner, _ in SEEN) == result.n_inner > 0
    assert len(SEEN[-1][2]) == 2
