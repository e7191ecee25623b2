"""What a loss gets from its base class."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_classes import Counts, Huber, WholeSquares
from scipy.optimize import minimize_scalar

from sievekit.core.designs import Tasks
from sievekit.core.losses import Logistic, Loss


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1.0, 1e2]), st.sampled_from([0.0, 1e6]))
def test_default_intercepts_minimise_a_loss_with_flat_parts(seed, spread, shift):
    rng, tasks = np.random.default_rng(seed), Tasks([5, 9])
    targets, linear = shift + spread * rng.normal(size=14), rng.normal(size=14)
    found = Huber(targets, 1.0).best_intercepts(linear, tasks)
    for intercept, at in zip(found, tasks.slices, strict=True):
        own = Huber(targets[at] - shift, 1.0)
        best = minimize_scalar(lambda b, own=own, at=at: own.value(linear[at] + b), bounds=(-500, 500)).fun
        assert own.value(linear[at] + (intercept - shift)) <= best + 1e-8


@given(st.integers(0, 10**6))
def test_default_intercepts_agree_with_the_logistic_kernel(seed):
    rng, tasks = np.random.default_rng(seed), Tasks([6, 6])
    loss, linear = Logistic(np.tile([1, -1, -1], 4), rng.uniform(0.1, 1, 12)), 5 * rng.normal(size=12) + 40
    np.testing.assert_allclose(
        Loss.best_intercepts(loss, linear, tasks), loss.best_intercepts(linear, tasks), rtol=1e-8
    )


def test_the_lower_bound_and_the_inverse_gradient_are_derived():
    counts = np.array([0.0, 5.0, 20.0])
    assert Counts(counts).lower_bound == pytest.approx(5 - 5 * np.log(5) + 20 - 20 * np.log(20))
    loss = WholeSquares(counts, [1.0, 2.0, 3.0])
    np.testing.assert_allclose(loss.conjugate_gradient(loss.gradient(np.ones(3))), np.ones(3))
