"""Many small Cholesky factorisations, where a LAPACK call for each would cost more than the arithmetic."""

import numpy as np

from ..arrays import Floats
from .jit import vector_kernel


@vector_kernel
def eliminate(stack: Floats) -> bool:
    """Turn each [K | C] of `stack` into [R | R⁻ᵀC], with RᵀR = K and R upper triangular. False if K is not definite.

    Zero multipliers are skipped, so the rows of entries that a Jacobian leaves out cost next to nothing.
    """
    count, size, width = stack.shape
    for t in range(count):
        block = stack[t]
        for i in range(size):
            if not block[i, i] > 0.0:
                return False
            scale = 1.0 / np.sqrt(block[i, i])
            for c in range(np.uint64(i), np.uint64(width)):
                block[i, c] *= scale
            for r in range(i + 1, size):
                multiplier = block[i, r]
                if multiplier != 0.0:
                    for c in range(np.uint64(r), np.uint64(width)):
                        block[r, c] -= multiplier * block[i, c]
    return True


@vector_kernel
def substitute(stack: Floats, vectors: Floats, transposed: bool) -> None:
    """Replace each row of `vectors` by R⁻ᵀ or R⁻¹ times it, with R from `eliminate`."""
    count, size = vectors.shape
    for t in range(count):
        block, vector = stack[t], vectors[t]
        for step in range(size):
            i = step if transposed else size - 1 - step
            if transposed:
                vector[i] /= block[i, i]
                known = vector[i]
                for c in range(np.uint64(i + 1), np.uint64(size)):
                    vector[c] -= known * block[i, c]
            else:
                total = vector[i]
                for c in range(np.uint64(i + 1), np.uint64(size)):
                    total -= block[i, c] * vector[c]
                vector[i] = total / block[i, i]
