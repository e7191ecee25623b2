"""Choosing the design for a matrix."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Sparse
from ..memory import BLOCK_ENTRIES
from .base import Design, PackedDesign
from .dense import DenseDesign, is_large_map
from .distributed import DaskDesign, is_dask_array
from .per_task import PerTaskDesign
from .tasks import Tasks

#: One X. Data frames and Dask arrays count as array-like.
MatrixLike: TypeAlias = ArrayLike | Sparse | Design
#: One X, or one for each task.
DesignLike: TypeAlias = MatrixLike | Sequence[MatrixLike]


def as_design(X: DesignLike, n_tasks: int | None = None) -> Design:
    """Wrap data as a design. The values are neither checked nor changed.

    Parameters
    ----------
    X : array, sparse matrix, Dask array or Design of shape (n_samples, n_features)
        Or a list with one for each task.
    n_tasks : int, optional
        How many tasks share a single X.
    """
    design: Design
    if isinstance(X, Design):
        design = X
    elif isinstance(X, list | tuple) and len(X) and len(np.shape(X[0])) == 2:
        design = PerTaskDesign([as_design(part) for part in X])
        # With small tasks, a loop over them costs more than the arithmetic.
        if not design.lazy and design.n_rows * design.n_features <= BLOCK_ENTRIES:
            design = design.pack()
    elif isinstance(X, Sparse):
        design = pack_sparse(X, Tasks([X.shape[0]]))
    elif is_dask_array(X):
        design = DaskDesign(X)
    else:
        X = X if isinstance(X, np.ndarray) else np.asarray(X)
        if X.ndim != 2:
            raise ValueError(f"X must have two dimensions (samples, features), but its shape is {X.shape}.")
        if X.dtype == np.float64 and X.flags.f_contiguous and X.flags.aligned and not is_large_map(X):
            design = PackedDesign(X.T.view(np.ndarray), Tasks([len(X)]))
        else:
            design = DenseDesign(X)
    return design if n_tasks in (None, design.tasks.count) else design.for_tasks(n_tasks)


def pack_sparse(X: Sparse, tasks: Tasks, shared: bool = True) -> PackedDesign:
    """A design for a SciPy sparse X of any format, which is left as it is."""
    return PackedDesign(sparse.csr_array(without_duplicates(sparse.csr_array(X.T)), dtype=np.float64), tasks, shared)


def without_duplicates(X: Sparse) -> Sparse:
    """X, or a copy whose repeated entries are added up in its own type, so that True and True make True."""
    if getattr(X, "has_canonical_format", True):
        return X
    X = X.copy()
    X.sum_duplicates()
    return X
