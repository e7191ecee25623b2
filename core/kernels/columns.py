"""Products with packed columns, dense or sparse, with one X or one for each task.

`store` is (data, indices, indptr, offsets, shared). Feature j of task t is data[indptr[c]:indptr[c + 1]],
with c = j if the tasks share X and j·T + t otherwise. Dense columns have no `indices`. Task t owns the
responses offsets[t]:offsets[t + 1].
"""

import numpy as np

from ..arrays import Floats, Ints
from .common import Index, dot, push
from .jit import inlined, vector_kernel

Store = tuple[Floats, np.ndarray | None, Ints, Ints, bool]
#: A variance below this share of the squared mean is what rounding leaves of a constant column.
CONSTANT_COLUMN = 1e-26


@inlined
def _square(
    data: Floats,
    indices: np.ndarray | None,
    lo: Index,
    hi: Index,
    weights: Floats,
    base: Index,
    total: float,
    mean: float,
) -> float:
    square = 0.0
    if indices is not None:
        unstored = total
        for i in range(lo, hi):
            weight, deviation = weights[base + indices[i]], data[i] - mean
            square += weight * deviation * deviation
            unstored -= weight
        if unstored > 1e-13 * total:
            square += unstored * mean * mean
    else:
        for i in range(hi - lo):
            deviation = data[lo + i] - mean
            square += weights[base + i] * deviation * deviation
    return square


@vector_kernel
def predict(store: Store, coef: Floats, out: Floats, first: int, stop: int) -> None:
    """out += X · coef for the tasks first:stop, skipping zero coefficients."""
    data, indices, indptr, offsets, shared = store
    for j in range(len(coef)):
        for t in range(first, stop):
            if coef[j, t] != 0.0:
                c = j if shared else j * coef.shape[1] + t
                push(data, indices, Index(indptr[c]), Index(indptr[c + 1]), None, coef[j, t], out, Index(offsets[t]))


@vector_kernel
def correlate(store: Store, features: Ints, dual: Floats, out: Floats, first: int, stop: int) -> None:
    """The rows first:stop of out = Xᵀ · dual, on the `features`, or on all if none are given."""
    data, indices, indptr, offsets, shared = store
    for k in range(first, stop):
        j = features[k] if len(features) else k
        for t in range(out.shape[1]):
            c = j if shared else j * out.shape[1] + t
            out[k, t] = dot(data, indices, Index(indptr[c]), Index(indptr[c + 1]), dual, Index(offsets[t]))


@vector_kernel
def sum_blocks(store: Store, rows: Ints, scales: Floats, groups: Ints, out: Floats) -> None:
    """out[groups[i]] += scales[i] · (column rows[i]), for one task."""
    data, indices, indptr, _, _ = store
    for i in range(len(rows)):
        lo, hi = Index(indptr[rows[i]]), Index(indptr[rows[i] + 1])
        push(data, indices, lo, hi, None, scales[i], out[groups[i]], Index(0))


@vector_kernel
def moments(
    store: Store, weights: Floats, totals: Floats, centre: bool, means: Floats, squares: Floats, first: int, stop: int
) -> None:
    """The weighted sums of squares of the features first:stop about `means`, which are set first if `centre`.

    If X is shared, `means` and `squares` may have fewer columns than there are tasks.
    """
    data, indices, indptr, offsets, shared = store
    for j in range(first, stop):
        for t in range(means.shape[1]):
            c = j if shared else j * means.shape[1] + t
            lo, hi, base = Index(indptr[c]), Index(indptr[c + 1]), Index(offsets[t])
            mean = dot(data, indices, lo, hi, weights, base) / totals[t] if centre else means[j, t]
            square = _square(data, indices, lo, hi, weights, base, totals[t], mean)
            means[j, t] = mean
            squares[j, t] = square if square > CONSTANT_COLUMN * totals[t] * mean * mean else 0.0
