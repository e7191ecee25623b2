"""Products with a C-ordered matrix of float32 or float64, read where it lies and added up in float64.

Each kernel fills the entries first:stop of its output, so that threads can share the work.
"""

import numpy as np

from ..arrays import Floats, Ints
from .jit import vector_kernel

Index = np.uint64  # unsigned, which spares Numba the test for negative ones


@vector_kernel
def dot_rows(matrix: np.ndarray, rows: Ints, vector: Floats, out: Floats, first: int, stop: int) -> None:
    """out = matrix[rows] · vector."""
    for k in range(first, stop):
        row, total = Index(rows[k]), 0.0
        for i in range(Index(len(vector))):
            total += matrix[row, i] * vector[i]
        out[k] = total


@vector_kernel
def add_rows(matrix: np.ndarray, rows: Ints, factors: Floats, out: Floats, first: int, stop: int) -> None:
    """out += factors · matrix[rows]. Four rows at a time spare three of four passes over `out`."""
    whole = len(rows) - len(rows) % 4
    for k in range(0, whole, 4):
        a, b, c, d = Index(rows[k]), Index(rows[k + 1]), Index(rows[k + 2]), Index(rows[k + 3])
        fa, fb, fc, fd = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for i in range(Index(first), Index(stop)):
            out[i] += fa * matrix[a, i] + fb * matrix[b, i] + fc * matrix[c, i] + fd * matrix[d, i]
    for k in range(whole, len(rows)):
        a, fa = Index(rows[k]), factors[k]
        for i in range(Index(first), Index(stop)):
            out[i] += fa * matrix[a, i]


@vector_kernel
def dot_columns(matrix: np.ndarray, columns: Ints, vector: Floats, out: Floats, first: int, stop: int) -> None:
    """out += vector · matrix[:, columns]."""
    for i in range(len(vector)):
        factor = vector[i]
        for k in range(Index(first), Index(stop)):
            out[k] += factor * matrix[i, Index(columns[k])]


@vector_kernel
def square_rows(matrix: np.ndarray, means: Floats, weights: Floats, out: Floats, first: int, stop: int) -> None:
    """out = (matrix − each row's mean)² · weights."""
    for k in range(first, stop):
        mean, total = means[k], 0.0
        for i in range(Index(len(weights))):
            deviation = matrix[k, i] - mean
            total += weights[i] * deviation * deviation
        out[k] = total


@vector_kernel
def square_columns(matrix: np.ndarray, means: Floats, weights: Floats, out: Floats, first: int, stop: int) -> None:
    """out += weights · (matrix − each column's mean)²."""
    for i in range(len(weights)):
        weight = weights[i]
        for k in range(Index(first), Index(stop)):
            deviation = matrix[i, k] - means[k]
            out[k] += weight * deviation * deviation
