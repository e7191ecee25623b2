"""The losses against finite differences, and what a loss gets from its base class."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from own_classes import Counts, Huber, WholeSquares
from scipy.optimize import minimize_scalar

from sievekit.core import Problem
from sievekit.core.designs import Tasks
from sievekit.core.losses import Logistic, Loss, Multinomial, Poisson, WithOffset
from sievekit.core.penalties import L1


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


def three_tasks(kind, rng):
    weights = np.tile(np.append(rng.uniform(0.1, 1, 7), 0.0), 3)
    if kind == "multinomial":
        return Multinomial(np.eye(3)[np.arange(8) % 3].T.ravel(), weights)
    counts = Poisson(rng.poisson(1.0, 24) + (np.arange(24) % 8 == 0), weights)
    return counts if kind == "poisson" else WithOffset(counts, rng.normal(size=24))


KINDS = pytest.mark.parametrize("kind", ["multinomial", "poisson", "offset"])


@KINDS
@given(st.integers(0, 10**6))
def test_derivatives_and_conjugates(kind, seed):
    rng = np.random.default_rng(seed)
    loss, (z, move, other) = three_tasks(kind, rng), rng.normal(size=(3, 24))
    slope = (loss.value(z + 1e-6 * move) - loss.value(z - 1e-6 * move)) / 2e-6
    assert loss.gradient(z) @ move == pytest.approx(slope, abs=1e-6)
    bent = (loss.gradient(z + 1e-6 * move) - loss.gradient(z - 1e-6 * move)) / 2e-6
    curved = Problem(np.eye(8), loss, L1(1.0)).curved(loss.curvature(z))
    np.testing.assert_allclose(curved.whiten_transposed(curved.whiten(move)), bent, atol=1e-6)
    dual = loss.gradient(other)
    assert loss.conjugate(dual) == pytest.approx(dual @ other - loss.value(other), abs=1e-9)
    assert loss.fenchel_gap(z, dual) == pytest.approx(loss.value(z) + loss.conjugate(dual) - dual @ z, abs=1e-9)
    np.testing.assert_allclose(loss.gradient(loss.conjugate_gradient(dual)), dual, atol=1e-9)
    assert loss.conjugate(dual - 100 * loss.weights) == np.inf


@KINDS
@given(st.integers(0, 10**6), st.sampled_from([0.1, 10.0, 1e3]), st.sampled_from([0.0, 1e4]))
def test_intercepts_balance_the_slopes_from_however_far(kind, seed, spread, far):
    rng, tasks = np.random.default_rng(seed), Tasks([8, 8, 8])
    loss, linear = three_tasks(kind, rng), spread * rng.normal(size=24)
    with np.errstate(over="raise", invalid="raise"):
        intercepts = loss.best_intercepts(linear, tasks, far * rng.normal(size=3))
        slopes = loss.gradient(linear + tasks.spread(intercepts))
    np.testing.assert_allclose(tasks.sum(slopes), 0.0, atol=1e-9)


@given(st.integers(0, 10**6), st.booleans())
def test_the_classes_gram_matrix_is_that_of_their_products(seed, intercept):
    rng = np.random.default_rng(seed)
    loss, entries = three_tasks("multinomial", rng), rng.random((2, 3)) < 0.7
    curved = Problem(rng.normal(size=(8, 4)), loss, L1(1.0), intercept).curved(loss.curvature(rng.normal(size=24)))
    ((at, gram),) = curved.entry_grams(np.array([1, 3]), entries)
    flat = np.arange(12).reshape(4, 3)[[1, 3]].ravel()[at]
    columns = np.array([curved.dot(unit.reshape(4, 3)) for unit in np.eye(12)])[flat]
    np.testing.assert_allclose(gram, columns @ columns.T, atol=1e-10)
