"""Columns in memory, one after another: the form that the kernels and the working sets use."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Matrix
from ..kernels import columns
from ..memory import require_memory
from .base import Design
from .tasks import Tasks

_NO_INDICES = np.zeros(0, dtype=np.uint32)


def _read_only(array: np.ndarray) -> np.ndarray:
    """Callers' arrays may be read-only, and Numba would compile once more for those."""
    view = array.view(np.ndarray)
    view.setflags(write=False)
    return view


class PackedDesign(Design):
    """A design held as Xᵀ.

    Parameters
    ----------
    block : ndarray or sparse array of shape (n_features, n_rows)
        float64, and C-ordered or CSR with sorted, distinct indices. It is not copied.
    tasks : Tasks
    shared : bool
    """

    def __init__(self, block: Matrix, tasks: Tasks, shared: bool = True) -> None:
        super().__init__(block.shape[0], tasks, shared)
        self.block = block
        self.sparse = not isinstance(block, np.ndarray)
        self._blocks: list[Floats] | None = None
        self._arrays: tuple[Floats, np.ndarray, Ints] | None = None

    @property
    def store(self) -> columns.Store:
        """The columns as `kernels.columns` reads them."""
        if self._arrays is None:
            data, indices, indptr = self._sparse_arrays() if self.sparse else self._dense_arrays()
            self._arrays = _read_only(data), _read_only(indices), indptr
        return (*self._arrays, self.tasks.offsets, self.shared)

    def _dense_arrays(self) -> tuple[Floats, np.ndarray, Ints]:
        indptr = np.arange(0, self.block.size + 1, self.n_rows, dtype=np.int64)
        if not self.shared:
            indptr = np.append(indptr[:-1, None] + self.tasks.offsets[:-1], self.block.size)
        return self.block.reshape(-1), _NO_INDICES, indptr

    def _sparse_arrays(self) -> tuple[Floats, np.ndarray, Ints]:
        indices, indptr = self.block.indices, self.block.indptr.astype(np.int64)
        if not self.shared:
            task = np.searchsorted(self.tasks.offsets, indices, side="right") - 1
            column = np.repeat(np.arange(self.n_features), np.diff(indptr)) * self.tasks.count + task
            indptr = np.searchsorted(column, np.arange(self.n_features * self.tasks.count + 1))
            indices = indices - self.tasks.offsets[task]
        indices = np.ascontiguousarray(indices, dtype=np.int32).view(np.uint32)
        return np.ascontiguousarray(self.block.data), indices, indptr

    @property
    def n_entries(self) -> int:
        """The stored entries."""
        return self.block.nnz if self.sparse else self.block.size

    def correlate(self, dual: Floats) -> Floats:
        if self.shared and not self.sparse:
            return self.block @ dual.reshape(self.tasks.count, -1).T
        product = np.empty((self.n_features, self.tasks.count))
        columns.correlate(self.store, dual, product)
        return product

    def dot(self, coef: Floats) -> Floats:
        if self.shared and not self.sparse and self.tasks.count > 1:
            return (coef.T @ self.block).reshape(-1)
        prediction = np.zeros(self.tasks.total)
        columns.predict(self.store, np.ascontiguousarray(coef), prediction)
        return prediction

    def fetch(self, features: Ints) -> Matrix:
        return self.block[features]

    def pack(self, features: Ints | None = None) -> "PackedDesign":
        return self if features is None or len(features) == self.n_features else super().pack(features)

    def densified(self) -> "PackedDesign":
        """The same design with dense columns."""
        return PackedDesign(self.block.toarray(), self.tasks, self.shared) if self.sparse else self

    def task_block(self, task: int) -> Matrix:
        """Xᵀ of one task."""
        return self.block if self.shared else self.block[:, self.tasks.slices[task]]

    def dense_blocks(self) -> list[Floats]:
        """Xᵀ of each task, dense, C-ordered and read-only."""
        if self._blocks is None or len(self._blocks) != self.tasks.count:
            require_memory(8.0 * self.n_features * self.n_rows, "A dense copy of X", 'Use solver="auto".')
            dense = self.densified()
            self._blocks = [_read_only(np.ascontiguousarray(dense.task_block(t))) for t in range(self.tasks.count)]
        return self._blocks

    def moments(self, weights: Floats, centre: bool) -> tuple[Floats, Floats]:
        """Weighted column means (zero unless `centre`) and sums of squares about them, each (features, tasks)."""
        means, squares = np.empty((2, self.n_features, self.tasks.count))
        columns.moments(self.store, weights, self.tasks.sum(weights), centre, means, squares)
        return means, squares


def pack_sparse(X: Matrix, tasks: Tasks, shared: bool = True) -> PackedDesign:
    """A design for a SciPy sparse X of any format, which is left as it is."""
    block = sparse.csr_array(X.T, dtype=np.float64)
    if not block.has_canonical_format:
        block = block.copy()
        block.sum_duplicates()
    return PackedDesign(block, tasks, shared)
