"""Names for the array types that the package passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Sparse: TypeAlias = sparse.sparray | sparse.spmatrix
Matrix: TypeAlias = np.ndarray | Sparse


def as_dense(matrix: Matrix) -> np.ndarray:
    """`matrix` itself, or a dense copy if it is sparse."""
    return matrix.toarray() if isinstance(matrix, Sparse) else matrix
