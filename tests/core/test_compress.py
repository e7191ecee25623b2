"""Replacing tall least squares by a factor of its Gram matrix."""

import numpy as np
import pytest

import sievekit as sk
from sievekit.core import Certificate, Point, Problem, compress, solve
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1, L21


@pytest.mark.parametrize("shared", [True, False])
def test_compression_keeps_the_objective_and_the_intercepts(shared):
    rng = np.random.default_rng(0)
    matrices = [rng.normal(size=(900, 12))[:, [*range(12), 0]] + 5.0 for _ in range(1 if shared else 3)]
    targets = rng.normal(size=2700) + np.concatenate([X[:, 0] for X in matrices] * (3 if shared else 1))
    weights = np.tile(rng.uniform(0.0, 1.0, 900), 3)
    problem = Problem(matrices[0] if shared else matrices, Squared(targets, weights), L21(20.0), intercept=True)
    small = compress(problem, n_solves=20)
    result = solve(small, stop=Certificate(1e-10))
    check = solve(problem, start=result.coef, max_iter=0)
    assert small.tasks.total == 36
    assert check.converged
    assert check.objective == pytest.approx(result.objective, rel=1e-12)
    np.testing.assert_allclose(result.intercepts, check.intercepts, atol=1e-10)


def test_compression_declines_when_it_would_lose_digits():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 10))
    exact = Problem(X, Squared(X.sum(axis=1)), L1(1.0))
    X = X + 1e5 * X[:, :1]
    collinear = Problem(X, Squared(rng.normal(size=3000)), L1(1.0))
    assert compress(exact) is exact
    assert compress(collinear) is collinear


def tall_problem(X, y, weights=1.0, intercept=True):
    return Problem(X, Squared(y, weights / np.sum(weights * np.ones(len(y)))), L1(0.01), intercept=intercept)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("scale", [1e5, 1e7, 1e9, 1e12, 1e14])
@pytest.mark.parametrize("matters", [True, False])
def test_nearly_equal_columns_are_not_taken_for_duplicates(scale, intercept, matters):
    rng = np.random.default_rng(0)
    X, difference = rng.normal(size=(3000, 10)), rng.normal(size=3000)
    X[:, 0] *= scale
    X[:, 1], X[:, 9] = X[:, 0] + difference, X[:, 8]
    problem = tall_problem(X, matters * difference + X[:, 2] + rng.normal(size=3000), intercept=intercept)
    assert compress(problem) is problem


def test_a_close_fit_by_cancelling_columns_is_not_compressed():
    rng = np.random.default_rng(0)
    X, difference = rng.normal(size=(3000, 10)), rng.normal(size=3000)
    X[:, 0] *= 5e3
    X[:, 1] = X[:, 0] + difference
    problem = tall_problem(X, difference + 0.005 * rng.normal(size=3000))
    assert compress(problem) is problem


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, np.float32])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("n_rows", "n_levels"), [(2500, 12), (4000, 150), (200_000, 3)])
def test_exact_dependence_is_compressed(n_rows, n_levels, weighted, form):
    rng = np.random.default_rng(0)
    levels, counts = np.eye(n_levels)[rng.integers(n_levels, size=n_rows)], rng.poisson(50.0, (n_rows, 2))
    reals = rng.normal(size=(n_rows, 2)) + np.array([0.0, 1e3])
    X = form(np.column_stack([levels, counts, counts.sum(axis=1) + 2000, reals, -2.0 * reals]))
    y = levels[:, 0] + reals[:, 1] + rng.normal(size=n_rows)
    problem = tall_problem(X, y, rng.integers(0, 3, n_rows) if weighted else 1.0)
    small = compress(problem, n_solves=20)
    assert small.tasks.total == n_levels + 3
    coef = rng.normal(size=problem.shape)
    assert Point(small, coef).objective == pytest.approx(Point(problem, coef).objective, rel=1e-9)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, np.float32])
@pytest.mark.parametrize("weighted", [False, True])
def test_constant_columns_stay_constant_at_a_million_rows(weighted, form):
    rng, n_rows = np.random.default_rng(0), 1_000_003
    X = form(np.column_stack([rng.normal(size=n_rows), np.tile([1.0, 0.1, 1.7e9 / 7], (n_rows, 1))]))
    small = compress(tall_problem(X, X[:, 0] + rng.normal(size=n_rows), rng.uniform(size=n_rows) if weighted else 1.0))
    assert small.tasks.total == 1 and not small.null_gradient[1:].any()
    np.testing.assert_allclose(small.means[0][1:, 0], X[0, 1:], rtol=1e-15)


@pytest.mark.parametrize("standardize", [False, True])
def test_the_schools_are_compressed(data_folder, standardize):
    matrices, targets = sk.datasets.load_school(standardize=standardize).per_task()
    problem = Problem(matrices, Squared(np.concatenate(targets)), L21(1.0), intercept=True)
    assert compress(problem, n_solves=20).tasks.total < problem.tasks.total / 5
