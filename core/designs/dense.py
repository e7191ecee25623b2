"""An array used where it lies: any order, stride or real type, in memory or mapped from a file."""

import mmap
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from ..kernels import dense
from ..memory import MATRIX_ENTRIES
from ..threads import in_parallel
from .base import Design
from .store import read_only
from .tasks import Tasks

# A converted block is multiplied while still in cache. It spans several rows (or columns, if those are
# what is contiguous) however long they are, so that adding up the products costs little.
_TILE_ENTRIES, _TILE_BREADTH = 2**16, 2**12
# Gathering a column from rows costs a cache line for each entry, so from this share of nonzeros on all of X is read.
_DENSE_SHARE = 1 / 32
# Fetched rows are transposed while in cache: this many entries at a time, but never fewer than this many rows.
_GATHER_ENTRIES, _GATHER_ROWS = 2**15, 16
_FEW_TASKS = 3  # up to these, a kernel's pass for each task beats converting X once for a matrix product
# The share of the features up to which reading only those pays. From rows of float64, each costs a cache line.
_CHEAP_FROM_COLUMNS, _CHEAP_FROM_ROWS = 0.4, 0.12


class DenseDesign(Design):
    """One dense X, never copied whole. What BLAS cannot read in place is converted a block at a time.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
    """

    def __init__(self, X: np.ndarray) -> None:
        super().__init__(X.shape[1], Tasks([X.shape[0]]))
        self.X = X.view(np.ndarray)
        self.lazy = is_large_map(X)
        self._by_rows = abs(X.strides[0]) >= abs(X.strides[1])
        stored = self.X if self._by_rows else self.X.T
        is_plain = X.dtype in (np.float32, np.float64) and stored.flags.c_contiguous and stored.flags.aligned
        #: X or Xᵀ, if the kernels can read it, and it is large enough to repay them.
        self._stored = read_only(stored) if is_plain and X.size > _TILE_ENTRIES else None
        self.cheap_share = _CHEAP_FROM_ROWS * X.itemsize / 8 if self._by_rows else _CHEAP_FROM_COLUMNS

    @property
    def _suits_kernels(self) -> bool:
        return self._stored is not None and self.tasks.count <= _FEW_TASKS

    @property
    def is_read_by_kernels(self) -> bool:
        return self._suits_kernels and self.X.dtype == np.float32

    def _by_task(self, kernel: Callable[..., None], first: np.ndarray, vectors: Floats, size: int) -> Floats:
        """kernel(X as stored, first, a task's vector, its output) for each task; the outputs are the rows."""
        outputs = np.zeros((self.tasks.count, size))
        for vector, out in zip(vectors.reshape(self.tasks.count, -1), outputs, strict=True):
            in_parallel(
                partial(kernel, self._stored, first, np.ascontiguousarray(vector), out), size, size * len(vector)
            )
        return outputs

    def _blocks(self) -> Iterator[tuple[slice, slice, Floats]]:
        """Rows, columns and float64 values, in the order in which X is stored. Each overwrites the last."""
        if self.X.dtype == np.float64 and self.X.flags.forc and self.X.flags.aligned:
            yield slice(None), slice(None), self.X
        else:
            yield from self._tiles()

    def _tiles(self) -> Iterator[tuple[slice, slice, Floats]]:
        """As `_blocks`, but always copies that are small enough for the cache."""
        stored = self.X if self._by_rows else self.X.T
        breadth = max(1, min(stored.shape[1], _TILE_BREADTH))
        length = _TILE_ENTRIES // breadth
        buffer = np.empty(min(_TILE_ENTRIES, stored.size))
        for top in range(0, stored.shape[0], length):
            for left in range(0, stored.shape[1], breadth):
                major, minor = slice(top, top + length), slice(left, left + breadth)
                tile = stored[major, minor]
                block = buffer[: tile.size].reshape(tile.shape)
                block[...] = tile
                yield (major, minor, block) if self._by_rows else (minor, major, block.T)

    def correlate(self, dual: Floats) -> Floats:
        if self.is_read_by_kernels:
            kernel, every = (dense.add_rows, self.n_rows) if self._by_rows else (dense.dot_rows, self.n_features)
            return np.ascontiguousarray(self._by_task(kernel, np.arange(every), dual, self.n_features).T)
        duals = dual.reshape(self.tasks.count, -1)
        product = np.zeros((self.tasks.count, self.n_features))
        for rows, features, block in self._blocks():
            product[:, features] += duals[:, rows] @ block
        return np.ascontiguousarray(product.T)

    def correlate_some(self, dual: Floats, features: Ints) -> Floats:
        if not self._suits_kernels:
            return super().correlate_some(dual, features)
        kernel = dense.dot_columns if self._by_rows else dense.dot_rows
        return np.ascontiguousarray(self._by_task(kernel, features, dual, len(features)).T)

    def dot(self, coef: Floats) -> Floats:
        if np.count_nonzero(coef) < _DENSE_SHARE * coef.size:
            return super().dot(coef)
        prediction = np.zeros((self.tasks.count, self.n_rows))
        for rows, features, block in self._blocks():
            prediction[:, rows] += coef[features].T @ block.T
        return prediction.reshape(-1)

    def fetch(self, features: Ints) -> Floats:
        if not self._by_rows:
            return np.ascontiguousarray(self.X.T[features], dtype=np.float64)
        fetched = np.empty((len(features), self.n_rows))
        step = max(_GATHER_ROWS, _GATHER_ENTRIES // max(1, len(features)))
        for first in range(0, self.n_rows, step):
            rows = self.X[first : first + step]
            in_place = rows.flags.c_contiguous and rows.flags.aligned  # otherwise `take` copies the rows
            gathered = rows.take(features, axis=1) if in_place else rows[:, features]
            fetched[:, first : first + step] = gathered.T
        return fetched

    def squares_about(self, means: Floats, weights: Floats) -> Floats:
        if self.X.size <= _TILE_ENTRIES:  # one copy costs less than the loop
            return self.pack().squares_about(means, weights)
        if self._stored is not None and self.tasks.count == 1:
            kernel = dense.square_columns if self._by_rows else dense.square_rows
            return self._by_task(kernel, means[:, 0].copy(), weights, self.n_features).T
        squares = np.zeros(means.shape)
        for task, own_weights in enumerate(weights.reshape(self.tasks.count, -1)):
            for rows, features, tile in self._tiles():
                tile -= means[features, task]
                squares[features, task] += own_weights[rows] @ np.square(tile, out=tile)
        return squares

    def task_array(self, task: int) -> np.ndarray | None:
        return self.X


def is_large_map(X: np.ndarray) -> bool:
    """Whether X is a view of a mapped file, and larger than any matrix that a solver would form."""
    owner: object = X
    while isinstance(owner, np.ndarray | memoryview):  # the class is no guide: a memmap's copy keeps it
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return X.size > MATRIX_ENTRIES and isinstance(owner, mmap.mmap)
