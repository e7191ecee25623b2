"""An array used where it lies: any order, stride or real type, in memory or mapped from a file."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..memory import BLOCK_ENTRIES, MATRIX_ENTRIES
from .base import Design
from .tasks import Tasks


class DenseDesign(Design):
    """One dense X, never copied whole. What BLAS cannot read in place is converted a block at a time.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
    """

    def __init__(self, X: np.ndarray) -> None:
        super().__init__(X.shape[1], Tasks([X.shape[0]]))
        self.X = X.view(np.ndarray)
        self.lazy = X.size > MATRIX_ENTRIES and _is_mapped(X)
        self._by_rows = abs(X.strides[0]) >= abs(X.strides[1])

    def _blocks(self) -> Iterator[tuple[slice, slice, Floats]]:
        """Rows, columns and float64 values, in the order in which X is stored."""
        everything = slice(None)
        if self.X.dtype == np.float64 and (self.X.flags.c_contiguous or self.X.flags.f_contiguous):
            yield everything, everything, self.X
            return
        length, breadth = self.X.shape if self._by_rows else self.X.shape[::-1]
        step = max(1, BLOCK_ENTRIES // 16 // breadth)  # small enough to be multiplied while still in cache
        for first in range(0, length, step):
            part = slice(first, first + step)
            rows, features = (part, everything) if self._by_rows else (everything, part)
            yield rows, features, self.X[rows, features].astype(np.float64)

    def correlate(self, dual: Floats) -> Floats:
        duals = dual.reshape(self.tasks.count, -1)
        product = np.zeros((self.tasks.count, self.n_features))
        for rows, features, block in self._blocks():
            product[:, features] += duals[:, rows] @ block
        return np.ascontiguousarray(product.T)

    def dot(self, coef: Floats) -> Floats:
        # Gathering a column from rows costs a cache line for each entry.
        if 32 * np.count_nonzero(coef) < coef.size:
            return super().dot(coef)
        prediction = np.zeros((self.tasks.count, self.n_rows))
        for rows, features, block in self._blocks():
            prediction[:, rows] += coef[features].T @ block.T
        return prediction.reshape(-1)

    def fetch(self, features: Ints) -> Floats:
        if not self._by_rows:
            return np.ascontiguousarray(self.X.T[features], dtype=np.float64)
        fetched = np.empty((len(features), self.n_rows))
        step = max(16, 2**15 // max(1, len(features)))  # transposed while still in cache
        for first in range(0, self.n_rows, step):
            rows = self.X[first : first + step]
            gathered = rows.take(features, axis=1) if rows.flags.c_contiguous else rows[:, features]
            fetched[:, first : first + step] = gathered.T
        return fetched


def _is_mapped(array: object) -> bool:
    while isinstance(array, np.ndarray) and not isinstance(array, np.memmap):
        array = array.base
    return isinstance(array, np.memmap)
