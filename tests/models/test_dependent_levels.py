"""With an intercept, a factor's levels are dependent. Where that direction is free, rounding must not hide it."""

import numpy as np
import pytest
from scipy import sparse

import sievekit as sk
from sievekit.core.penalties import Clustered, Fused, NearlyIsotonic

SIZES = [(300, 12), (2500, 12), (20_000, 5), (20_000, 30), (200_000, 5)]


def levels(n_rows, n_levels, weighted):
    """The data, and the same least-squares problem on one weighted row for each level."""
    rng = np.random.default_rng(n_levels)
    level = rng.integers(n_levels, size=n_rows)
    y = (level > n_levels // 3) + rng.normal(size=n_rows)
    weights = rng.uniform(0.1, 3.0, n_rows) if weighted else np.ones(n_rows)
    totals = np.bincount(level, weights)
    return (np.eye(n_levels)[level], y, weights), (np.eye(n_levels), np.bincount(level, weights * y) / totals, totals)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("form", "weighted"), [(np.asarray, False), (np.asarray, True), (sparse.csr_array, False)])
def test_pure_fusion_equals_the_fit_to_the_levels_means(size, form, weighted):
    (X, y, weights), summary = levels(*size, weighted)
    clustered = sk.SparseRegressor(0.001, Clustered(0.0, 1.0))
    for model in (sk.FusedLasso(0.0, 0.01), sk.NearlyIsotonicLasso(0.0, 0.01), clustered):
        model.fit(form(X), y, weights)
        assert model.converged_ and model.n_iter_ < 50
        fitted = model.predict(summary[0])
        assert np.allclose(fitted, model.set_params(tol=1e-9).fit(*summary).predict(summary[0]), atol=5e-3)


@pytest.mark.parametrize("size", SIZES[:3])
@pytest.mark.parametrize("penalty", [Fused(0.0, 1.0), NearlyIsotonic(0.0, 1.0), Clustered(0.0, 0.1)])
def test_pure_fusion_converges_under_the_logistic_loss(size, penalty):
    X, y, _ = levels(*size, weighted=False)[0]
    model = sk.SparseClassifier(0.003, penalty).fit(sparse.csr_array(X), y > 0.5)
    assert model.converged_ and model.n_iter_ < 50


@pytest.mark.parametrize("size", SIZES)
def test_a_free_factor_equals_one_without_its_first_level(size):
    X, y, _ = levels(*size, weighted=False)[0]
    X = np.column_stack([X, np.random.default_rng(0).normal(size=(len(y), 3)) + 0.1 * y[:, None]])
    weights = np.append(np.zeros(size[1]), np.ones(3))
    whole = sk.Lasso(0.01, penalty_weights=weights).fit(X, y)
    assert whole.converged_ and whole.coef_[:-3].sum() == pytest.approx(0.0, abs=1e-8)  # the least norm
    assert whole.objective_ == pytest.approx(sk.Lasso(0.01, penalty_weights=weights[1:]).fit(X[:, 1:], y).objective_)
