"""Replacing tall least squares by a factor of its Gram matrix."""

import numpy as np
import pytest

from sievekit.core import Certificate, Problem, compress, solve
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1, L21


@pytest.mark.parametrize("shared", [True, False])
def test_compression_keeps_the_objective_and_the_intercepts(shared):
    rng = np.random.default_rng(0)
    matrices = [rng.normal(size=(900, 12))[:, [*range(12), 0]] + 5.0 for _ in range(1 if shared else 3)]
    targets = rng.normal(size=2700) + np.concatenate([X[:, 0] for X in matrices] * (3 if shared else 1))
    weights = np.tile(rng.uniform(0.0, 1.0, 900), 3)
    problem = Problem(matrices[0] if shared else matrices, Squared(targets, weights), L21(20.0), intercept=True)
    small = compress(problem)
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
