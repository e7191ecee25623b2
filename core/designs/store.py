"""The flat arrays in which `kernels.columns` reads a block of columns, dense or sparse."""

import numpy as np

from ..arrays import Floats, Ints, Matrix, Sparse
from .tasks import Tasks

#: Values, row indices within each task (none if dense), and where each column starts.
ColumnArrays = tuple[Floats, np.ndarray | None, Ints]


def read_only(array: np.ndarray) -> np.ndarray:
    """Callers' arrays may be read-only, and Numba would compile once more for those."""
    view = array.view(np.ndarray)
    view.setflags(write=False)
    return view


def column_arrays(block: Matrix, tasks: Tasks, shared: bool) -> ColumnArrays:
    """The arrays of `block` = Xᵀ. Its values are not copied."""
    data, indices, indptr = (_dense if isinstance(block, np.ndarray) else _sparse)(block, tasks, shared)
    return read_only(data), None if indices is None else read_only(indices), indptr


def _dense(block: Floats, tasks: Tasks, shared: bool) -> ColumnArrays:
    indptr = np.arange(0, block.size + 1, block.shape[1], dtype=np.int64)
    if not shared:
        indptr = np.append(indptr[:-1, None] + tasks.offsets[:-1], block.size)
    return block.reshape(-1), None, indptr


def _sparse(block: Sparse, tasks: Tasks, shared: bool) -> ColumnArrays:
    indices, indptr, n_features = block.indices, block.indptr.astype(np.int64), block.shape[0]
    if not shared:
        task = np.searchsorted(tasks.offsets, indices, side="right") - 1
        column = np.repeat(np.arange(n_features), np.diff(indptr)) * tasks.count + task
        indptr = np.searchsorted(column, np.arange(n_features * tasks.count + 1))
        indices = indices - tasks.offsets[task]
    indices = np.ascontiguousarray(indices, dtype=np.int32).view(np.uint32)
    return np.ascontiguousarray(block.data), indices, indptr
