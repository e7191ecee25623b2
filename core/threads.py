"""One BLAS thread pool at a time.

NumPy's and SciPy's wheels each bring an OpenBLAS, and the idle threads of one spin while the other works.
During a solve NumPy's pool, which makes the passes over X, stays as the user set it; SciPy's gets one thread.
"""

import os
import threading
from pathlib import Path

import scipy.linalg  # loads SciPy's BLAS, so that the controller finds it
from threadpoolctl import LibController, ThreadpoolController


def is_scipys_own(library: str) -> bool:
    """Whether a library came inside SciPy's wheel. One from anywhere else may be NumPy's too."""
    package, path = Path(scipy.__file__).resolve().parent, Path(library).resolve()
    return path.is_relative_to(package) or path.is_relative_to(package.with_name("scipy.libs"))


class _OnePool:
    """A context manager that counts its users, so that overlapping solves restore the setting once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._pools: list[LibController] | None = None
        self._settings: list[tuple[LibController, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._pools is None:
                libraries = ThreadpoolController().select(user_api="blas").lib_controllers
                self._pools = [pool for pool in libraries if is_scipys_own(pool.filepath)]
            if not self._users:
                self._settings = [(pool, count) for pool in self._pools if (count := pool.num_threads) > 1]
                for pool, _ in self._settings:
                    pool.set_num_threads(1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                for pool, count in self._settings:
                    pool.set_num_threads(count)

    def renew_lock(self) -> None:
        """A forked child may inherit the lock from a thread that it does not have."""
        self._lock = threading.Lock()


one_pool = _OnePool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_pool.renew_lock)
