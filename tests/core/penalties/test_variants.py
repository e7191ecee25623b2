"""A user's variant of one of our penalties, held non-negative."""

import numpy as np
import pytest

import sievekit as sk
from sievekit.core.penalties import L1, Fused


class Doubled:
    def value(self, coef):
        return 2.0 * super().value(coef)

    def prox(self, point, step):
        return super().prox(point, 2.0 * step)

    def dual_norm(self, matrix):
        return super().dual_norm(matrix) / 2.0


X, y, _ = sk.datasets.make_correlated_regression(50, 12, n_nonzero=6, noise=0.5, seed=0)


def test_one_that_ignores_signs_is_taken():
    penalty = type("DoubledL1", (Doubled, L1), {})(1.0)
    model = sk.SparseRegressor(0.05, penalty, positive=True, tol=1e-10).fit(X, y)
    np.testing.assert_allclose(model.coef_, sk.Lasso(0.1, positive=True).fit(X, y).coef_, atol=1e-6)


def test_one_that_minds_signs_is_refused():
    penalty = type("DoubledFused", (Doubled, Fused), {})(1.0, 1.0)
    with pytest.raises(ValueError, match="positive=True needs"):
        sk.SparseRegressor(0.05, penalty, positive=True).fit(X, y)
