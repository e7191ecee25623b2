"""The column order of a polynomial expansion, and the values of any of its columns.

The monomials of total degree at most `degree` stand in ascending lexicographic order of their exponent
vectors, first feature most significant: 1, x_d, x_d², …, x_1^degree. Fused penalties depend on this order.
"""

from math import comb

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.jit import kernel

_COLUMNS_PER_BLOCK = 8192  # bounds the table of factors, at one kernel call for each block


def count_monomials(n_features: int, degree: int) -> int:
    """The number of monomials of total degree at most `degree`, the constant included."""
    return comb(n_features + degree, degree)


def monomial_factors(n_features: int, degree: int, columns: Ints) -> Ints:
    """Name the features whose product is each of the given columns.

    Returns shape (len(columns), degree). Each row ascends and is padded with `n_features`, which stands
    for the factor 1.
    """
    offset = np.array(columns, dtype=np.int64)
    n_columns = count_monomials(n_features, degree)
    if offset.size and (offset.min() < 0 or offset.max() >= n_columns):
        raise IndexError(f"columns must lie between 0 and {n_columns - 1}.")
    factors = np.empty((offset.size, degree), dtype=np.int64)
    for position in range(degree):
        # The monomials in the last t features come first, so their counts bracket the leading factor.
        starts = np.array([0] + [count_monomials(t, degree - position) for t in range(n_features)])
        n_trailing = np.searchsorted(starts, offset, side="right") - 1
        factors[:, position] = n_features - n_trailing
        offset -= starts[n_trailing]
    return factors


def monomial_columns(X: Floats, degree: int, columns: Ints | None = None) -> Floats:
    """Evaluate the given columns of the expansion of X (all by default), in Fortran order."""
    n_samples, n_features = X.shape
    n_columns = count_monomials(n_features, degree) if columns is None else len(columns)
    features = np.array(X.T, dtype=np.float64, order="C")
    values = np.empty((n_columns, n_samples))
    for start in range(0, n_columns, _COLUMNS_PER_BLOCK):
        stop = min(start + _COLUMNS_PER_BLOCK, n_columns)
        block = np.arange(start, stop) if columns is None else columns[start:stop]
        multiply_factors(features, monomial_factors(n_features, degree, block), values[start:stop])
    return values.T


@kernel
def multiply_factors(features: Floats, factors: Ints, out: Floats) -> None:
    """Fill each row of `out` with the product of the rows of `features` named by a row of `factors`."""
    n_features, n_samples = features.shape
    for column in range(factors.shape[0]):
        product = out[column]
        product[:] = 1.0
        for feature in factors[column]:
            if feature == n_features:
                break
            factor = features[feature]
            for sample in range(n_samples):
                product[sample] *= factor[sample]
