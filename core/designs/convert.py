"""Choosing the design for a matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from ..memory import BLOCK_ENTRIES
from .base import Design
from .dense import DenseDesign, is_large_map
from .distributed import DaskDesign, is_dask_array
from .packed import PackedDesign, pack_sparse
from .per_task import PerTaskDesign
from .tasks import Tasks


def as_design(X: Any, n_tasks: int | None = None) -> Design:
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
    elif sparse.issparse(X):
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
