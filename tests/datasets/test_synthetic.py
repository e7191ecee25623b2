import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sievekit import datasets
from sievekit.core.designs.monomials import monomial_columns, monomial_factors

GENERATORS = [getattr(datasets, name) for name in datasets.__all__ if name.startswith("make_")]


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("make", GENERATORS)
def test_seed_is_an_integer_or_a_generator(make):
    first, same, other = (make(n_features=20, seed=seed) for seed in (3, np.random.default_rng(3), 4))
    for a, b in zip(first, same, strict=True):
        assert_array_equal(a, b)
    assert not np.array_equal(first[0], other[0])


@pytest.mark.parametrize("make", GENERATORS)
def test_bad_sizes_are_named(make):
    with pytest.raises(ValueError, match="n_samples must be a positive integer"):
        make(n_samples=0)


def residuals(Xs, ys, W):
    return np.concatenate([y - X @ w for X, y, w in zip(Xs, ys, W.T, strict=True)])


def test_shared_feature_tasks():
    Xs, ys, W = datasets.make_shared_feature_tasks(20, 30, 200, 0.005, seed=0)
    assert np.shape(Xs) == (20, 30, 200)
    assert_allclose(np.linalg.norm(Xs, axis=1), 1)
    assert np.count_nonzero(W) == 80
    assert 17 <= W.any(axis=1).sum() <= 20
    assert 9 < np.abs(W).max() <= 10
    assert residuals(Xs, ys, W).std() == pytest.approx(0.005, rel=0.1)


def test_gaussian_tasks():
    Xs, ys, W = datasets.make_gaussian_tasks(seed=0)
    assert np.shape(Xs) == (20, 128, 36)
    assert np.var(Xs) == pytest.approx(37, rel=0.02)
    assert np.mean(W == 0) == pytest.approx(0.6)
    assert residuals(Xs, ys, W).std() == pytest.approx(1, rel=0.05)


def test_gaussian_regression_has_the_published_spectrum_and_noise():
    X, y, w = datasets.make_gaussian_regression(seed=0)
    assert np.linalg.eigvalsh(X @ X.T)[-1] == pytest.approx(1.13e4, rel=0.02)
    assert np.linalg.norm(y - X @ w) == pytest.approx(0.1 * np.linalg.norm(X @ w))


@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.9])
def test_correlated_columns(correlation):
    X, y, w = datasets.make_correlated_regression(20000, 5, correlation=correlation, n_nonzero=2, noise=0, seed=0)
    assert_allclose(np.cov(X.T), correlation ** np.abs(np.subtract.outer(range(5), range(5))), atol=0.04)
    assert np.count_nonzero(w) == 2
    assert_allclose(y, X @ w)


def test_two_classes_need_no_large_temporary():
    (X, y), peak = peak_bytes(lambda: datasets.make_two_gaussian_classes(400, 1000, seed=0))
    assert peak < 1.1 * X.nbytes
    assert y.sum() == 0
    assert np.mean(X == 0) == pytest.approx(0.7, abs=0.01)
    for label in (-1, 1):
        values = X[(y == label)[:, None] & (X != 0)]
        assert_allclose([values.mean(), values.std()], [label, 1], atol=0.02)


@given(st.integers(1, 5), st.integers(0, 5), st.integers(0, 99))
def test_expansion_follows_the_sorted_exponents(n_features, degree, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((3, n_features))
    exponents = sorted(e for e in itertools.product(range(degree + 1), repeat=n_features) if sum(e) <= degree)
    expected = np.prod(X[:, None, :] ** np.array(exponents), axis=2)
    assert_allclose(datasets.expand_polynomial(X, degree), expected)
    columns = rng.integers(len(exponents), size=7)
    assert_allclose(monomial_columns(X, degree, columns), expected[:, columns])


def test_columns_of_a_huge_expansion_are_named_without_forming_it():
    assert_array_equal(monomial_factors(60, 5, [0, 2, 8259887]), [[60] * 5, [59, 59, 60, 60, 60], [0] * 5])
    with pytest.raises(IndexError):
        monomial_factors(60, 5, [8259888])


def test_expansion_needs_no_large_temporary():
    X = np.random.default_rng(0).standard_normal((100, 12))
    assert_array_equal(datasets.expand_polynomial(sparse.csr_array(X), 2), datasets.expand_polynomial(X, 2))
    A, peak = peak_bytes(lambda: datasets.expand_polynomial(X, 7))
    assert A.flags.f_contiguous
    assert peak < 1.1 * A.nbytes
    assert_allclose(A[:, -1], X[:, 0] ** 7)


def test_expansion_refuses_bad_requests():
    with pytest.raises(MemoryError, match=r"needs [\d,]+ MB.*sievekit.PolynomialDesign"):
        datasets.expand_polynomial(np.ones((186, 60)), 12)
    for X, degree, cause in [([[1.0]], 1.5, "degree"), ([1.0], 2, "shape"), ([[np.nan]], 2, "NaN")]:
        with pytest.raises(ValueError, match=cause):
            datasets.expand_polynomial(X, degree)
