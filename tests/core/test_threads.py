"""The kernels' threads: the user's limits, forks, and results that do not depend on them."""

import multiprocessing
import threading

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_limits

import sievekit as sk
from sievekit.core import threads

ROUNDING = 1e-12  # two runs on one thread differ in their last bits too


@pytest.fixture
def use_threads(monkeypatch):
    """Sets the kernels' thread count, and makes the smallest work worth sharing. BLAS keeps its one thread."""
    monkeypatch.setattr(threads, "_LEAST_SHARE", 10)
    return lambda count: monkeypatch.setattr(threads, "thread_count", lambda: count)


def sparse_path():
    rng = np.random.default_rng(0)
    X = sparse.random(400, 3000, 0.02, "csc", random_state=rng)
    Y = X[:, :40] @ rng.normal(size=(40, 3)) + 0.1 * rng.normal(size=(400, 3)) > 0.0
    return sk.MultiTaskLogisticRegression(norm="l11").path(X, Y, n_values=6, min_ratio=0.1).coef(5)


def float32_path(order):
    X, y, _ = sk.datasets.make_correlated_regression(150, 1003, n_nonzero=9, noise=0.5, seed=0)
    return sk.Lasso().path(X.astype(np.float32, order=order), y, n_values=30, min_ratio=0.1).coef(29)


@pytest.mark.parametrize("path", [sparse_path, lambda: float32_path("C"), lambda: float32_path("F")])
def test_the_thread_count_does_not_change_the_result(use_threads, path):
    results = []
    for count in 1, 2, 5:
        use_threads(count)
        results.append(path())
    assert results[0].any()
    for result in results[1:]:
        np.testing.assert_allclose(result, results[0], rtol=0, atol=ROUNDING)


@pytest.mark.parametrize("ends", [None, np.array([0, 0, 0, 90, 91, 92, 92, 100])])
@pytest.mark.parametrize("count", [1, 2, 3, 20])
def test_each_item_is_done_once(use_threads, count, ends):
    use_threads(count)
    done = []
    threads.in_parallel(lambda first, stop: done.extend(range(first, stop)), 7, 1e9, ends)
    assert sorted(done) == list(range(7))


def test_an_error_on_a_helper_reaches_the_caller(use_threads):
    def work(first, stop):
        if first:
            raise ValueError("second piece")

    use_threads(2)
    with pytest.raises(ValueError, match="second piece"):
        threads.in_parallel(work, 10, 1e9)


def test_a_limit_on_blas_holds_for_the_kernels():
    workers = []
    with threadpool_limits(1), threads.no_pool:
        threads.in_parallel(lambda *piece: workers.append((threading.get_ident(), piece)), 10, 1e9)
    assert workers == [(threading.get_ident(), (0, 10))]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent_used_threads(use_threads):
    use_threads(2)
    expected = sparse_path()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_allclose(pool.apply_async(sparse_path).get(timeout=120), expected, rtol=0, atol=ROUNDING)
