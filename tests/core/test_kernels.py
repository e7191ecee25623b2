"""The solvers' kernels and the losses, against NumPy, finite differences and optimality conditions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear

from sievekit.core import Certificate, Problem, solve
from sievekit.core.designs import Tasks, as_design
from sievekit.core.designs.weighted import WeightedDesign
from sievekit.core.kernels.levels import solve_boxes, solve_ridges
from sievekit.core.losses import Logistic, Squared
from sievekit.core.penalties import L1, L21
from sievekit.core.solvers import ActiveSet, ProximalNewton

seeds = st.integers(0, 10**6).map(np.random.default_rng)
forms = st.sampled_from([np.asarray, np.asfortranarray, sparse.coo_array, sparse.csc_matrix])


@given(seeds, st.lists(st.integers(1, 6), min_size=1, max_size=3), st.integers(1, 5), forms, st.booleans())
def test_products_and_moments(rng, sizes, n_features, form, shared):
    matrices = [rng.normal(size=(n, n_features)) * (rng.random((n, n_features)) < 0.6) for n in sizes]
    matrices = [matrices[0]] * len(sizes) if shared else matrices
    design = as_design(form(matrices[0]) if shared else [form(X) for X in matrices], len(sizes))
    whole, coef = block_diag(*matrices), rng.normal(size=(n_features, len(sizes)))
    weights = rng.uniform(0.1, 1.0, len(whole))
    np.testing.assert_allclose(design.dot(coef), whole @ coef.T.ravel(), atol=1e-12)
    np.testing.assert_allclose(design.rdot(weights).T.ravel(), weights @ whole, atol=1e-12)
    means, squares = design.pack().moments(weights, centre=True)
    for task, (X, at) in enumerate(zip(matrices, design.tasks.slices, strict=True)):
        np.testing.assert_allclose(means[:, task], np.average(X, axis=0, weights=weights[at]), atol=1e-12)
        np.testing.assert_allclose(squares[:, task], weights[at] @ (X - means[:, task]) ** 2, atol=1e-12)


@given(seeds, st.integers(0, 4), forms)
def test_block_sums(rng, n_active, form):
    X, scales = rng.normal(size=(3, 6)), rng.normal(size=n_active)
    rows = np.sort(rng.choice(6, n_active, replace=False))
    groups = np.unique(np.sort(rng.integers(0, 3, n_active)), return_inverse=True)[1]
    sums = WeightedDesign(as_design(form(X)), np.ones(3), 0.0).block_sums(rows, scales, groups)
    expected = [X[:, rows] @ (scales * (groups == group)) for group in np.unique(groups)]
    np.testing.assert_allclose(sums, np.reshape(expected, (-1, 3)), atol=1e-12)


@given(seeds, st.integers(1, 12), st.integers(1, 40), st.booleans(), st.sampled_from([1.0, 1e-2, 1e-5]))
def test_active_set_meets_the_optimality_conditions_from_any_start(rng, n_samples, n_features, intercept, alpha):
    X = rng.normal(size=(n_samples, n_features))[:, rng.integers(0, n_features, n_features)]
    y, weights = rng.normal(size=n_samples), rng.integers(0, 9, n_features) / 4
    problem = Problem(X, Squared(y), L1(alpha, weights), intercept)
    result = solve(problem, ActiveSet(), Certificate(1e-9), start=rng.normal(size=n_features))
    coef = result.coef[:, 0]
    pull = X.T @ (y - X @ coef - result.intercepts)
    assert (np.abs(pull) <= alpha * weights + 1e-7).all()
    np.testing.assert_allclose(pull[coef != 0], (alpha * weights * np.sign(coef))[coef != 0], atol=1e-7)


@given(seeds, forms, st.booleans())
def test_a_sweep_minimises_one_row_exactly(rng, form, intercept):
    matrices = [form(rng.normal(size=(n, 1)) * scale + 1.0) for n, scale in ((4, 0.1), (6, 1.0), (5, 30.0))]
    problem = Problem(matrices, Squared(rng.normal(size=15), rng.uniform(0.1, 1.0, 15)), L21(0.2), intercept)
    assert solve(problem, ProximalNewton(), Certificate(1e-9), max_iter=1).converged


def level_problem(rng, n_samples):
    X, y = rng.normal(size=(n_samples, 5)), rng.normal(size=n_samples)
    return X, y, (X.T @ X)[None], np.zeros((1, 5)), -(y @ X)[None], np.zeros((5, 5))


@given(seeds, st.integers(1, 9))
def test_boxes_match_bounded_least_squares(rng, n_samples):
    X, y, gram, coef, slope, hessian = level_problem(rng, n_samples)
    levels = rng.uniform(0.01, 1.0, 5)
    solve_boxes(gram, np.zeros(5), levels, coef, slope, hessian)
    best = lsq_linear(X, y, (-levels, levels), method="bvls", tol=1e-14)
    assert (np.abs(coef) <= levels).all()
    assert np.sum((X @ coef[0] - y) ** 2) / 2 == pytest.approx(best.cost, abs=1e-10)


@given(seeds, st.integers(1, 9))
def test_ridges_give_the_hessian_by_the_levels(rng, n_samples):
    X, y, gram, coef, slope, hessian = level_problem(rng, n_samples)
    levels = rng.uniform(0.1, 1.0, 5)
    solve_ridges(gram, 1 / levels, coef, slope, hessian)

    def derivative(s):
        return -0.5 * (X.T @ np.linalg.solve(np.eye(n_samples) + X * s @ X.T, y)) ** 2

    np.testing.assert_allclose(coef[0], np.linalg.solve(gram[0] + np.diag(1 / levels), y @ X), atol=1e-10)
    differences = [(derivative(levels + step) - derivative(levels - step)) / 2e-6 for step in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(hessian, differences, atol=1e-6)


@pytest.mark.parametrize("kind", [Squared, Logistic])
@given(rng=seeds)
def test_loss_derivatives_and_conjugate(kind, rng):
    loss, z = kind(rng.choice([-1.0, 1.0], 4), rng.uniform(0.1, 1.0, 4)), 2 * rng.normal(size=4)
    steps, dual = 1e-5 * np.eye(4), loss.gradient(z)
    np.testing.assert_allclose([(loss.value(z + h) - loss.value(z - h)) / 2e-5 for h in steps], dual, atol=1e-8)
    np.testing.assert_allclose((loss.gradient(z + 1e-5) - loss.gradient(z - 1e-5)) / 2e-5, loss.curvature(z), atol=1e-8)
    np.testing.assert_allclose(loss.conjugate_gradient(dual), z, atol=1e-8)
    assert loss.conjugate(dual) == pytest.approx(dual @ z - loss.value(z), abs=1e-12)
    assert loss.fenchel_gap(z, dual / 2) == pytest.approx(loss.value(z) + loss.conjugate(dual / 2) - dual @ z / 2)


@given(seeds, st.sampled_from([1.0, 30.0, 300.0]), st.sampled_from([0.0, 500.0, -3e4]), st.booleans())
def test_logistic_intercepts_balance_the_classes_at_any_margin(rng, margin, offset, separable):
    labels = np.append([1.0, -1.0], rng.choice([-1.0, 1.0], 10))
    linear = margin * (labels * rng.uniform(0.5, 1.0, 12) if separable else rng.normal(size=12)) + offset
    loss = Logistic(labels, rng.uniform(0.1, 1.0, 12))
    dual = loss.gradient(linear + loss.best_intercepts(linear, Tasks([12]), np.zeros(1)))
    assert abs(dual.sum()) <= 1e-9 * np.abs(dual).sum()
