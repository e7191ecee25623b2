"""The products that read float32 and float64 where they lie, against NumPy in float64."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sievekit.core.designs import as_design

seeds = st.integers(0, 10**6).map(np.random.default_rng)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@given(seeds, st.integers(260, 270), st.integers(1, 4), st.integers(1, 9))
def test_products_and_moments_of_a_large_array(order, dtype, rng, n_rows, n_tasks, n_chosen):
    X = (rng.random((n_rows, 530 - n_rows)) + 100.0).astype(dtype, order=order)
    design, exact = as_design(X, n_tasks), X.astype(float)
    duals, chosen = rng.uniform(0.1, 1.0, (n_tasks, n_rows)), np.sort(rng.choice(X.shape[1], n_chosen, replace=False))
    np.testing.assert_allclose(design.correlate(duals.ravel()), exact.T @ duals.T, rtol=1e-13)
    np.testing.assert_allclose(design.correlate_some(duals.ravel(), chosen), exact.T[chosen] @ duals.T, rtol=1e-13)
    means, squares = design.moments(duals.ravel(), centre=True)
    np.testing.assert_allclose(means[:, -1], np.average(exact, axis=0, weights=duals[-1]), rtol=1e-13)
    np.testing.assert_allclose(squares[:, -1], duals[-1] @ (exact - means[:, -1]) ** 2, rtol=1e-11)
