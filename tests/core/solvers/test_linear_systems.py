"""Every route through the Newton systems, against a dense solve."""

from itertools import product

import numpy as np
import pytest
from oracle import CHAINS, FORMS, LAYOUTS, PENALTIES, make_problem

from sievekit.core import Problem, solve
from sievekit.core.designs.weighted import WeightedDesign
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1, L21, Jacobian, NearlyIsotonic
from sievekit.core.solvers import DualNewton, PrimalNewton
from sievekit.core.solvers.dual_newton import system as dual_system
from sievekit.core.solvers.newton import linear
from sievekit.core.solvers.primal_newton import system as primal_system

CASES = [(a, b) for a, b in product(LAYOUTS, PENALTIES) if b not in CHAINS or len(LAYOUTS[a][0]) == 1]


def matrix_of(apply, shape):
    return np.column_stack([np.ravel(apply(unit.reshape(shape))) for unit in np.eye(np.prod(shape))])


def pieces(layout, penalty, form, gamma, spread):
    problem = make_problem(layout, penalty, form=FORMS[form])
    point = np.random.default_rng(0).normal(size=problem.shape) * spread
    jacobian = problem.penalty.jacobian(point, problem.penalty.prox(point, 5.0), 5.0)
    weighted = WeightedDesign(problem.design, problem.loss.weights, gamma)
    return (
        problem,
        weighted,
        jacobian,
        matrix_of(weighted.dot, problem.shape),
        matrix_of(jacobian.__matmul__, problem.shape),
    )


@pytest.fixture(params=["small blocks", "large blocks", "cg"])
def route(request, monkeypatch):
    if request.param == "large blocks":
        monkeypatch.setattr(linear, "_SMALL_BLOCK", 0)
    if request.param == "cg":
        monkeypatch.setattr(dual_system, "MATRIX_ENTRIES", 0)
        monkeypatch.setattr(primal_system, "MATRIX_ENTRIES", 0)


@pytest.mark.parametrize(("form", "gamma", "spread"), [("c", 0.0, 0.1), ("fortran", 3.0, 1.0), ("sparse", np.inf, 0.4)])
def test_both_systems_match_a_dense_solve(route, form, gamma, spread):
    for case in CASES:
        problem, weighted, jacobian, A, V = pieces(*case, form, gamma, spread)
        rhs = np.random.default_rng(1).normal(size=len(A))
        found = dual_system.DualSystem(weighted).factor(jacobian, 5.0, rtol=1e-10)(rhs)
        np.testing.assert_allclose(found + 5.0 * A @ V @ A.T @ found, rhs, atol=1e-7, err_msg=str(case))
        rhs = np.random.default_rng(2).normal(size=problem.shape)
        found = primal_system.PrimalSystem(weighted).factor(jacobian, 5.0, 0.2, rtol=1e-10)(rhs).ravel()
        np.testing.assert_allclose(
            A.T @ A @ found + 5.2 * found - 5.0 * V @ found, rhs.ravel(), atol=1e-7, err_msg=str(case)
        )


def test_weighting_eliminates_an_intercept_with_a_proximal_term():
    problem = make_problem("wide", "l1")
    X, weights = matrix_of(problem.design.dot, problem.shape), problem.loss.weights
    column = X.T @ weights
    schur = X.T @ (weights[:, None] * X) - np.outer(column, column) / (weights.sum() + 1 / 3.0)
    np.testing.assert_allclose(WeightedDesign(problem.design, weights, 3.0).gram()[0], schur, atol=1e-12)


@pytest.mark.parametrize("n_samples", [6, 40])
@pytest.mark.parametrize("n_tasks", [1, 3])
def test_duplicate_and_zero_columns_at_huge_sigma_still_give_descent(n_samples, n_tasks):
    rng = np.random.default_rng(0)
    X = np.hstack([np.repeat(rng.normal(size=(n_samples, 4)), 4, axis=1), np.zeros((n_samples, 2))])
    problem = Problem(X, Squared(rng.normal(size=n_samples * n_tasks)), L1(1.0))
    system = dual_system.DualSystem(problem.weighted(problem.loss.weights))
    rhs = problem.loss.targets
    found = system.factor(Jacobian.from_diagonal(np.ones(problem.shape)), 1e18)(rhs)
    assert np.isfinite(found).all()
    assert 0.0 < found @ rhs <= 1.000001 * rhs @ rhs


@pytest.mark.parametrize("solver", [DualNewton(), PrimalNewton()])
@pytest.mark.parametrize("penalty", [L1(0.3), L21(0.3), NearlyIsotonic(0.3, 0.3)])
def test_newton_converges_by_every_route(route, solver, penalty):
    rng = np.random.default_rng(0)
    X = np.hstack([np.repeat(rng.normal(size=(20, 15)), 2, axis=1), np.zeros((20, 2))])
    assert solve(Problem(X, Squared(rng.normal(size=20)), penalty), solver).converged
