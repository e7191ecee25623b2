"""Threads: one BLAS pool at a time, and a pool of our own for the kernels.

NumPy's and SciPy's wheels each bring an OpenBLAS, and the idle threads of one spin while the other works.
So during a solve SciPy's gets one thread. The kernels release the GIL, and plain threads run them, as many as NumPy's
BLAS and Numba may use. Where they make the passes over X, NumPy's pool gets one thread too.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path

import numba
import numpy as np
import scipy.linalg  # loads SciPy's BLAS, so that the controller finds it
from threadpoolctl import LibController, ThreadpoolController

from .arrays import Ints

_MOST_THREADS: int = vars(numba.config)["NUMBA_NUM_THREADS"]
_LEAST_SHARE = 250_000  # entries for each thread: on fewer, waking it costs more than it saves


def is_scipys_own(library: str) -> bool:
    """Whether a library came inside SciPy's wheel. One from anywhere else may be NumPy's too."""
    package, path = Path(scipy.__file__).resolve().parent, Path(library).resolve()
    return path.is_relative_to(package) or path.is_relative_to(package.with_name("scipy.libs"))


@cache
def _blas_pools() -> tuple[list[LibController], list[LibController]]:
    """SciPy's own, and the others."""
    pools = ThreadpoolController().select(user_api="blas").lib_controllers
    own = [pool for pool in pools if is_scipys_own(pool.filepath)]
    return own, [pool for pool in pools if pool not in own]


class _Hold:
    """Holds some pools to one thread. It counts its users, so that overlapping solves restore the setting once."""

    def __init__(self, scipys: bool) -> None:
        self._scipys = scipys
        self._lock = threading.Lock()
        self._users = 0
        self._settings: list[tuple[LibController, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                pools = _blas_pools()[0 if self._scipys else 1]
                self._settings = [(pool, count) for pool in pools if (count := pool.num_threads) > 1]
                for pool, _ in self._settings:
                    pool.set_num_threads(1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for pool, count in self._settings:
                    pool.set_num_threads(count)

    def counts(self) -> list[int]:
        """The pools' threads as the user set them."""
        with self._lock:
            if self._users:
                return [count for _, count in self._settings] or [1]
            return [pool.num_threads for pool in _blas_pools()[0 if self._scipys else 1]]

    def renew_lock(self) -> None:
        """A forked child may inherit the lock from a thread that it does not have."""
        self._lock = threading.Lock()


def thread_count() -> int:
    """How many threads a kernel may use. joblib's workers and `threadpool_limits` lower it with BLAS's."""
    return min([_MOST_THREADS, *no_pool.counts()])


@cache
def _helpers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, _MOST_THREADS - 1), "sievekit")


def in_parallel(work: Callable[[int, int], object], n_items: int, n_entries: float, ends: Ints | None = None) -> None:
    """Call work(first, stop) on pieces of range(n_items) that together read `n_entries`, on a thread each.

    Each item must have its own output, so that the result does not depend on the pieces. `ends` is the running
    total of the items' sizes, from zero, if they differ.
    """
    n_pieces = 1 if n_entries < 2 * _LEAST_SHARE else int(min(thread_count(), n_items, n_entries // _LEAST_SHARE))
    if n_pieces <= 1:
        work(0, n_items)
        return
    shares = np.arange(1, n_pieces) / n_pieces
    cuts = (shares * n_items).astype(int) if ends is None else ends.searchsorted(shares * ends[-1])
    mine, *others = pairwise([0, *cuts.tolist(), n_items])
    futures = [_helpers().submit(work, *piece) for piece in others]
    try:
        work(*mine)
    finally:
        for future, piece in zip(futures, others, strict=True):
            if future.cancel():  # the helpers are busy with another solve, or have not woken yet
                work(*piece)
            else:
                future.result()


#: Hold SciPy's pool; and hold NumPy's, for a solve whose passes are the kernels'.
one_pool, no_pool = _Hold(scipys=True), _Hold(scipys=False)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_pool.renew_lock)
    os.register_at_fork(after_in_child=no_pool.renew_lock)
    os.register_at_fork(after_in_child=_helpers.cache_clear)  # a child has none of its parent's threads
