"""A solve leaves BLAS as it found it. The cases run in a process of their own, whose BLAS has two threads."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import sievekit as sk
from sievekit.core import Problem, solve, threads
from sievekit.core.designs import as_design
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1

X = np.random.default_rng(0).normal(size=(30, 50))
Y = X[:, 0] - X[:, 1]
OTHER = ThreadPoolExecutor(2)  # its threads outlive their solves


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def during_a_solve(action):
    """What `action` returns when it is called from inside a sparse solve, which holds every pool."""
    found = []
    problem = Problem(as_design(sparse.csc_array(X)), Squared(Y), L1(0.5), False)
    solve(problem, callback=lambda point: found.append(action()) or True)
    return found[0]


def paused(around):
    """Run around(pause) on another thread up to its pause, and return the function that lets it finish."""
    inside, go = threading.Event(), threading.Event()
    future = OTHER.submit(around, lambda: (inside.set(), go.wait(60)))
    assert inside.wait(60)
    return lambda: (go.set(), future.result())


def limited(count):
    with threadpool_limits(count):
        return counts()


def the_main_thread_holds_the_pools_but_not_the_kernels():
    assert during_a_solve(lambda: (counts(), threads.thread_count())) == ({1}, 2)
    with threadpool_limits(1):
        assert during_a_solve(threads.thread_count) == 1 and counts() == {1}


def solves_nest():
    assert during_a_solve(lambda: (during_a_solve(counts), counts())) == ({1}, {1})


def solves_on_other_threads_overlap():
    finish_first, finish_second = paused(during_a_solve), paused(during_a_solve)
    assert counts() == {2} and limited(1) == {1}
    finish_first(), finish_second()


def a_solve_on_another_thread_outlasts_the_main_threads():
    during_a_solve(lambda: paused(during_a_solve))()
    during_a_solve(paused(during_a_solve))


def a_limit_outlasts_a_solve_on_another_thread():
    finish = paused(during_a_solve)
    with threadpool_limits(1):
        finish()
        assert counts() == {1}


def another_threads_limit_ends_during_a_solve():
    during_a_solve(paused(threadpool_limits.wrap(1)(lambda pause: pause())))


def a_solve_raises_and_the_error_is_kept():
    with pytest.raises(ValueError) as refused:
        sk.Lasso().path(X, Y, values=[0.01], max_features=1)
    with pytest.raises(ZeroDivisionError) as raised:
        during_a_solve(lambda: 1 / 0)
    assert counts() == {2} and refused.tb and raised.tb


def child_is_free():
    if not (child := os.fork()):
        is_free = False
        try:
            is_free = (counts(), during_a_solve(counts), counts(), limited(1)) == ({2}, {1}, {2}, {1})
        finally:
            os._exit(not is_free)
    return os.waitpid(child, 0)[1] == 0


def a_child_is_forked_during_a_solve():
    if hasattr(os, "fork"):
        assert during_a_solve(child_is_free)
        assert during_a_solve(lambda: OTHER.submit(child_is_free).result())
        finish = paused(during_a_solve)
        assert child_is_free()
        finish()


CASES = [
    the_main_thread_holds_the_pools_but_not_the_kernels,
    solves_nest,
    solves_on_other_threads_overlap,
    a_solve_on_another_thread_outlasts_the_main_threads,
    a_limit_outlasts_a_solve_on_another_thread,
    another_threads_limit_ends_during_a_solve,
    a_solve_raises_and_the_error_is_kept,
    a_child_is_forked_during_a_solve,
]


def test_no_trace_is_left():
    if any(pool.get("threading_layer") != "pthreads" for pool in threadpool_info() if pool["user_api"] == "blas"):
        pytest.skip("needs OpenBLAS on its own threads")
    two = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "2")
    done = subprocess.run([sys.executable, __file__], env=os.environ | two, capture_output=True, text=True, timeout=600)
    if done.returncode == 77:
        pytest.skip("needs a BLAS with two threads")
    assert done.returncode == 0, done.stderr


class Pool:
    """Stands in for the controller of a BLAS that is not installed, and counts the limits put on it."""

    def __init__(self, internal_api, threading_layer, num_threads, is_controlled_elsewhere=False):
        self.internal_api, self.threading_layer, self.num_threads = internal_api, threading_layer, num_threads
        self.lib_controllers, self.n_limits, self.obeys = [self], 0, not is_controlled_elsewhere

    @contextmanager
    def limit(self, limits):
        before, self.n_limits = self.num_threads, self.n_limits + 1
        self.num_threads = limits if self.obeys else before
        yield
        self.num_threads = before


@pytest.mark.parametrize(
    ("library", "n_threads", "n_limits"),
    [
        (None, 8, 0),  # as with Apple's Accelerate
        (("openblas", "pthreads", 4), 4, 1),
        (("openblas", "openmp", 4), 4, 0),
        (("mkl", "intel", 4), 4, 0),
        (("blis", "pthreads", 4), 4, 0),
        (("flexiblas", None, None), 8, 0),
    ],
)
def test_the_kernels_keep_their_threads_under_any_blas(monkeypatch, library, n_threads, n_limits):
    pools = [Pool(*library)] if library else []
    monkeypatch.setattr(threads, "_blas_pools", lambda: ([], pools))
    monkeypatch.setattr(threads, "_MOST_THREADS", 8)
    with threads.no_pool, threads.no_pool:
        assert threads.thread_count() == n_threads
    assert threads.thread_count() == n_threads and sum(pool.n_limits for pool in pools) == n_limits


def test_a_pool_that_another_thread_controls_is_not_restored_to_that_threads_limit(monkeypatch):
    pool = Pool("openblas", "pthreads", 4, is_controlled_elsewhere=True)
    monkeypatch.setattr(threads, "_blas_pools", lambda: ([pool], []))
    with threads.one_pool:
        pool.num_threads = 16  # the other thread's limit ends
    assert pool.num_threads == 16


if __name__ == "__main__":
    if counts() != {2}:
        sys.exit(77)
    for case in CASES:
        case()
        assert counts() == {2}, f"BLAS is still held after {case.__name__}"
        assert OTHER.submit(limited, 1).result() == limited(1) == {1}, f"a limit is ignored after {case.__name__}"
