"""An array used where it lies: any order, stride or real type, in memory or mapped from a file."""

import mmap
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..memory import MATRIX_ENTRIES
from .base import Design
from .tasks import Tasks

# A converted block is multiplied while still in cache. It spans several rows (or columns, if those are
# what is contiguous) however long they are, so that adding up the products costs little.
_TILE_ENTRIES, _TILE_BREADTH = 2**16, 2**12
# Gathering a column from rows costs a cache line for each entry, so from this share of nonzeros on all of X is read.
_DENSE_SHARE = 1 / 32
# Fetched rows are transposed while in cache: this many entries at a time, but never fewer than this many rows.
_GATHER_ENTRIES, _GATHER_ROWS = 2**15, 16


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
        duals = dual.reshape(self.tasks.count, -1)
        product = np.zeros((self.tasks.count, self.n_features))
        for rows, features, block in self._blocks():
            product[:, features] += duals[:, rows] @ block
        return np.ascontiguousarray(product.T)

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
        squares, each_weights = np.zeros(means.shape), weights.reshape(self.tasks.count, -1)
        alike = (each_weights == each_weights[0]).all()
        for task in range(1 if alike else self.tasks.count):
            for rows, features, tile in self._tiles():
                tile -= means[features, task]
                squares[features, task] += each_weights[task, rows] @ np.square(tile, out=tile)
        return squares[:, [0] * self.tasks.count] if alike else squares

    def task_array(self, task: int) -> np.ndarray | None:
        return self.X


def is_large_map(X: np.ndarray) -> bool:
    """Whether X is a view of a mapped file, and larger than any matrix that a solver would form."""
    owner: object = X
    while isinstance(owner, np.ndarray | memoryview):  # the class is no guide: a memmap's copy keeps it
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return X.size > MATRIX_ENTRIES and isinstance(owner, mmap.mmap)
