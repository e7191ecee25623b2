"""Hessians as operators, against finite differences; and a loss that couples its rows."""

import cvxpy as cp
import numpy as np
import pytest
from oracle import FORMS, LOSSES, make_problem

from sievekit.core import Point, Problem, RelativeKKT, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Loss
from sievekit.core.losses.hessian import Hessian
from sievekit.core.penalties import L1


@pytest.mark.parametrize("form", FORMS.values())
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_gram_matrices_are_the_derivative_of_the_gradient(loss, intercept, form):
    problem, rng = make_problem("shared", "l1", loss, intercept, form), np.random.default_rng(0)
    coef, move = 0.1 * rng.normal(size=(2, *problem.shape))
    change = (Point(problem, coef + 1e-4 * move).gradient - Point(problem, coef - 1e-4 * move).gradient) / 2e-4
    hessian, design = problem.hessian(Point(problem, coef).prediction), problem.packed
    np.testing.assert_allclose(design.correlate(hessian.dot(design.dot(move))), change, atol=1e-7)
    for entries, gram in zip(hessian.parts(len(coef)), hessian.grams(design), strict=True):
        np.testing.assert_allclose(gram @ move.take(entries), change.take(entries), atol=1e-7)
        left, right = rng.permutation(len(entries))[:4], rng.permutation(len(entries))[:9]
        some = hessian.gram(design, entries[left], entries[right])
        np.testing.assert_allclose(some, gram[np.ix_(left, right)], atol=1e-12)


class RiskSetHessian(Hessian):
    def dot(self, change):
        return self.weights * change - self.chances.T @ (self.events * (self.chances @ change))


class Cox(Loss):
    """The partial likelihood of rows in order of falling time, whose targets say which had an event."""

    hessian_type = RiskSetHessian

    def chances(self, prediction):
        return np.tril(np.exp(prediction) / np.cumsum(np.exp(prediction))[:, None])

    def value(self, prediction):
        return float(self.targets @ (np.logaddexp.accumulate(prediction) - prediction))

    def gradient(self, prediction):
        return self.curvature(prediction) - self.targets

    def curvature(self, prediction):
        return self.targets @ self.chances(prediction)

    def conjugate(self, dual):
        return np.inf

    def hessian(self, prediction, tasks, intercept):
        hessian = super().hessian(prediction, tasks, intercept)
        hessian.chances, hessian.events = self.chances(prediction), self.targets
        return hessian


@pytest.mark.parametrize(("solver", "most_steps"), [(s.ActiveSet(), 30), (s.ProximalNewton(), 200)])
def test_a_loss_that_couples_rows_needs_only_its_product(solver, most_steps):
    rng = np.random.default_rng(0)
    X, events = rng.normal(size=(40, 12)), 1.0 * (rng.random(40) < 0.7)
    X = X[np.argsort(X[:, 0] - X[:, 1] + rng.gumbel(size=40))]
    w = cp.Variable(12)
    terms = [cp.log_sum_exp(X[: i + 1] @ w) - X[i] @ w for i in np.flatnonzero(events)]
    optimum = cp.Problem(cp.Minimize(sum(terms) + 3.0 * cp.norm1(w))).solve(cp.CLARABEL)
    result = solve(Problem(X, Cox(events), L1(3.0)), solver, RelativeKKT(1e-7), max_iter=most_steps)
    assert result.converged
    assert result.objective == pytest.approx(optimum, rel=1e-7)
