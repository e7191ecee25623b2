"""The explicit polynomial expansion of a matrix."""

import sys
from numbers import Integral

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Matrix
from ..core.designs.monomials import count_monomials, monomial_columns
from ..core.memory import memory_limit


def expand_polynomial(X: Matrix, degree: int) -> Floats:
    """Form every monomial of the features up to a total degree, the constant included.

    Columns stand in ascending lexicographic order of their exponents, first feature most significant.
    For features (a, b) and degree 2 they are 1, b, b², a, ab, a². This is not scikit-learn's order.

    Parameters
    ----------
    X : array of shape (n_samples, n_features)
    degree : int

    Returns
    -------
    ndarray of shape (n_samples, C(n_features + degree, degree))
        In Fortran order.

    Raises
    ------
    MemoryError
        Before anything is allocated, if the result would exceed the machine's memory.
    """
    if not isinstance(degree, Integral) or degree < 0:
        raise ValueError(f"degree must be a non-negative integer, got {degree!r}.")
    if not sparse.issparse(X):
        X = np.asarray(X, dtype=np.float64)
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(f"X must be a non-empty matrix of samples by features, got shape {X.shape}.")
    n_columns = count_monomials(X.shape[1], int(degree))
    needed, limit = 8 * X.shape[0] * n_columns, int(min(memory_limit(), sys.maxsize))
    if needed > limit:
        raise MemoryError(
            f"The expansion of degree {degree} is {X.shape[0]:,} × {n_columns:,} and needs "
            f"{needed // 10**6:,} MB, but the memory holds {limit // 10**6:,} MB. Pass "
            "sievekit.PolynomialDesign(X, degree) in place of X: it never forms the matrix."
        )
    if sparse.issparse(X):
        X = X.toarray()
    if not np.isfinite(X).all():
        raise ValueError("X contains NaN or infinity.")
    return monomial_columns(X, int(degree))
