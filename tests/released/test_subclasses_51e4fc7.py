"""Users' subclasses, written against the base classes of 51e4fc7. Never edit these classes to make a test pass."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax, xlogy

import sievekit as sk
from sievekit.core import Iterate, Memory, Point, solvers
from sievekit.core.losses import Loss, Multinomial, Squared
from sievekit.core.penalties import L1, L21, Group, GroupNorms, Penalty, RowNorms, Separable, TraceNorm
from sievekit.paths import solve_path

rng = np.random.default_rng(0)
X = rng.normal(size=(50, 240))
Y = X[:, :4] @ rng.normal(size=(4, 3)) + 0.3 * rng.normal(size=(50, 3))
GROUPS = np.arange(240) // 4


class Entries(Penalty):
    def value(self, coef):
        return np.abs(coef).sum()

    def prox(self, point, step):
        return point - np.clip(point, -step, step)

    def dual_norm(self, matrix):
        return np.abs(matrix).max()

    def as_separable(self):
        return Separable(1.0)


class SievedEntries(Entries):
    def restrict(self, features, n_features):
        return self

    def scores(self, coef, gradient):
        return np.abs(gradient).max(axis=1)


class PositiveEntries(Penalty):
    def value(self, coef):
        return coef.sum() if coef.min() >= 0 else np.inf

    def prox(self, point, step):
        return np.maximum(point - step, 0.0)

    def dual_norm(self, matrix):
        return max(matrix.max(), 0.0)

    def as_separable(self):
        return Separable(thresholds=1.0, positive=True)


class Rows(Penalty):
    def value(self, coef):
        return np.linalg.norm(coef, axis=1).sum()

    def prox(self, point, step):
        return point * (1 - step / np.maximum(np.linalg.norm(point, axis=1, keepdims=True), step))

    def dual_norm(self, matrix):
        return np.linalg.norm(matrix, axis=1).max()

    def as_row_norms(self):
        return RowNorms(norm="l2", prices=1.0)


class Fours(Penalty):
    def value(self, coef):
        return 2 * Rows().value(coef.reshape(60, -1))

    def prox(self, point, step):
        return Rows().prox(point.reshape(60, -1), 2 * step).reshape(point.shape)

    def dual_norm(self, matrix):
        return Rows().dual_norm(matrix.reshape(60, -1)) / 2

    def as_groups(self):
        return GroupNorms(members=GROUPS, prices=np.full(60, 2.0), entry_prices=np.zeros(60))


class Nuclear(Penalty):
    def value(self, coef):
        return np.linalg.svdvals(coef).sum()

    def prox(self, point, step):
        left, values, right = np.linalg.svd(point, full_matrices=False)
        return left * np.maximum(values - step, 0.0) @ right

    def dual_norm(self, matrix):
        return np.linalg.svdvals(matrix)[0]

    def as_trace(self):
        return TraceNorm(price=1.0)


class NamedL1(L1):
    """It adds to one of ours, and sets attributes of its own."""

    def __init__(self, name, strength):
        super().__init__(strength)
        self.name = name


class Softmax(Loss):
    """Classes that compete, by the flag alone."""

    couples_tasks, max_curvature = True, 0.5

    def __init__(self, targets, weights):
        super().__init__(targets, weights)
        n_rows = np.count_nonzero(self.targets > 0)
        self.own, self.row_weights = 1.0 * (self.targets > 0).reshape(-1, n_rows), self.weights[:n_rows]

    def value(self, prediction):
        scores = prediction.reshape(self.own.shape)
        return float(self.row_weights @ (logsumexp(scores, axis=0) - (scores * self.own).sum(axis=0)))

    def curvature(self, prediction):
        return (softmax(prediction.reshape(self.own.shape), axis=0) * self.row_weights).ravel()

    def gradient(self, prediction):
        return self.curvature(prediction) - (self.own * self.row_weights).ravel()

    def conjugate(self, dual):
        chances = self.own + (dual / self.weights).reshape(self.own.shape)
        if chances.min() < -1e-12:
            return np.inf
        return float(self.row_weights @ xlogy(chances.clip(0), chances.clip(0)).sum(axis=0))


class Count(Memory):
    def __init__(self, n_solves):
        self.n_solves = n_solves


class Remembering(solvers.Solver):
    """It checks its needs, runs one of ours, and hands over iterates with a memory of its own."""

    def check(self, problem, sieved=False):
        self.check_needs(problem, sieved, squared=True, whole=True, apart=True)

    def iterate(self, start, run):
        known = start.recall(Count)
        for point in solvers.ActiveSet().iterate(Point(start.problem, start.coef), run):
            yield Iterate(point, memory=Count(1 if known is None else known.n_solves + 1))


@pytest.mark.parametrize(
    ("own", "ours"),
    [
        (Entries(), {}),
        (SievedEntries(), {}),
        (NamedL1("lasso", 1.0), {}),
        (PositiveEntries(), {"positive": True}),
        (Rows(), {"penalty": "l21"}),
        (Fours(), {"penalty": Group(1.0, GROUPS)}),
        (Nuclear(), {"penalty": "trace"}),
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_a_penalty_with_a_form(own, ours, l1_ratio):
    values = [1.0, 0.6, 0.3]
    path = sk.SparseRegressor(penalty=own, l1_ratio=l1_ratio).path(X, Y, values=values)
    expected = sk.SparseRegressor(l1_ratio=l1_ratio, **ours).path(X, Y, values=values)
    assert path.converged.all()
    np.testing.assert_allclose(path.objectives, expected.objectives, rtol=2e-6)


@pytest.mark.parametrize("penalty", ["l1", "l21"])
def test_a_loss_that_couples_the_tasks(penalty):
    labels, options = Y.argmax(axis=1), {"fit_intercept": False}
    own = sk.SparseClassifier(0.1, penalty, loss=Softmax, **options).fit(X, labels)
    ours = sk.SparseClassifier(0.1, penalty, loss=Multinomial, **options).fit(X, labels)
    assert own.objective_ == pytest.approx(ours.objective_, rel=2e-6)
    np.testing.assert_allclose(own.predict_proba(X), ours.predict_proba(X), atol=1e-3)


def test_a_solver_with_a_memory():
    problem, penalties = sk.Problem(X, Squared(Y[:, 0], 1 / 50), L1(1.0)), [L1(0.5), L1(0.3), L1(0.2)]
    own, ours = list(solve_path(problem, penalties, Remembering())), list(solve_path(problem, penalties))
    assert [result.point.memory.n_solves for result in own] == [1, 2, 3]
    np.testing.assert_allclose([r.objective for r in own], [r.objective for r in ours], rtol=2e-6)


def test_a_solver_within_one_of_ours():
    problem = sk.Problem(X[:, :10], Squared(Y.T.ravel(), 1 / 50), L21(0.2), True)
    result = sk.solve(problem, solvers.WholeNewton(solvers.ProximalGradient(restart=True)))
    assert result.objective == pytest.approx(sk.solve(problem).objective, rel=2e-6)
