"""Products and coordinate sweeps over packed columns, dense or sparse, with one X or one for each task.

`store` is (data, indices, indptr, offsets, shared). Feature j of task t is data[indptr[c]:indptr[c + 1]],
with c = j if the tasks share X and j·T + t otherwise. Dense columns have no `indices`. Task t owns the
responses offsets[t]:offsets[t + 1].
"""

import numpy as np

from ..arrays import Floats, Ints
from .jit import vector_kernel

Store = tuple[Floats, np.ndarray, Ints, Ints, bool]
#: A variance below this share of the squared mean is what rounding leaves of a constant column.
CONSTANT_COLUMN = 1e-26


@vector_kernel
def _span(indptr: Ints, n_tasks: int, shared: bool, feature: int, task: int) -> tuple[np.uint64, np.uint64]:
    column = feature if shared else feature * n_tasks + task
    return np.uint64(indptr[column]), np.uint64(indptr[column + 1])  # unsigned: no wraparound checks


@vector_kernel
def _dot(data: Floats, indices: np.ndarray, lo: np.uint64, hi: np.uint64, v: Floats, first: int) -> float:
    total, base = 0.0, np.uint64(first)
    if len(indices):
        for i in range(lo, hi):
            total += data[i] * v[base + indices[i]]
    else:
        for i in range(hi - lo):
            total += data[lo + i] * v[base + i]
    return total


@vector_kernel
def _add(data: Floats, indices: np.ndarray, lo: np.uint64, hi: np.uint64, v: Floats, first: int, scale: float) -> None:
    base = np.uint64(first)
    if len(indices):
        for i in range(lo, hi):
            v[base + indices[i]] += scale * data[i]
    else:
        for i in range(hi - lo):
            v[base + i] += scale * data[lo + i]


@vector_kernel
def predict(store: Store, coef: Floats, out: Floats) -> None:
    """out += X · coef, skipping zero coefficients."""
    data, indices, indptr, offsets, shared = store
    n_features, n_tasks = coef.shape
    for j in range(n_features):
        for t in range(n_tasks):
            if coef[j, t] != 0.0:
                lo, hi = _span(indptr, n_tasks, shared, j, t)
                _add(data, indices, lo, hi, out, offsets[t], coef[j, t])


@vector_kernel
def correlate(store: Store, dual: Floats, out: Floats) -> None:
    """out = Xᵀ · dual."""
    data, indices, indptr, offsets, shared = store
    n_features, n_tasks = out.shape
    for j in range(n_features):
        for t in range(n_tasks):
            lo, hi = _span(indptr, n_tasks, shared, j, t)
            out[j, t] = _dot(data, indices, lo, hi, dual, offsets[t])


@vector_kernel
def sum_blocks(store: Store, rows: Ints, scales: Floats, groups: Ints, out: Floats) -> None:
    """out[groups[i]] += scales[i] · (column rows[i]), for one task."""
    data, indices, indptr, _, _ = store
    for i in range(len(rows)):
        lo, hi = _span(indptr, 1, True, rows[i], 0)
        _add(data, indices, lo, hi, out[groups[i]], 0, scales[i])


@vector_kernel
def moments(store: Store, weights: Floats, totals: Floats, centre: bool, means: Floats, squares: Floats) -> None:
    """Each column's weighted sum of squares about `means`, which are first set to its own if `centre`."""
    data, indices, indptr, offsets, shared = store
    n_features, n_tasks = means.shape
    for j in range(n_features):
        for t in range(n_tasks):
            lo, hi = _span(indptr, n_tasks, shared, j, t)
            mean = _dot(data, indices, lo, hi, weights, offsets[t]) / totals[t] if centre else means[j, t]
            base, square = np.uint64(offsets[t]), 0.0
            if len(indices):
                unstored = totals[t]
                for i in range(lo, hi):
                    square += weights[base + indices[i]] * (data[i] - mean) ** 2
                    unstored -= weights[base + indices[i]]
                if unstored > 1e-13 * totals[t]:
                    square += unstored * mean * mean
            else:
                for i in range(hi - lo):
                    square += weights[base + i] * (data[lo + i] - mean) ** 2
            means[j, t] = mean
            squares[j, t] = square if square > CONSTANT_COLUMN * totals[t] * mean * mean else 0.0


@vector_kernel
def _shrink_row(pull: Floats, curvature: Floats, threshold: float, out: Floats) -> None:
    """out = argmin ½ Σ curvature · w² − ⟨pull, w⟩ + threshold ‖w‖, by Newton's method on ‖w‖."""
    square, stiffest = 0.0, 0.0
    for t in range(len(pull)):
        square += pull[t] * pull[t]
        stiffest = max(stiffest, curvature[t])
    if square <= threshold * threshold:
        for t in range(len(pull)):
            out[t] = 0.0
        return
    length = (np.sqrt(square) - threshold) / stiffest  # a lower bound, from which the iteration rises
    for _ in range(50):
        value, slope = 0.0, 0.0
        for t in range(len(pull)):
            inverse = 1.0 / (curvature[t] * length + threshold) if pull[t] != 0.0 else 0.0
            out[t] = pull[t] * inverse * length
            value += (pull[t] * inverse) ** 2
            slope += (pull[t] * inverse) ** 2 * curvature[t] * inverse
        if value < 1.0 + 1e-12:
            return
        length += value * (np.sqrt(value) - 1.0) / slope


@vector_kernel
def sweep(
    store: Store,
    model: tuple[Floats, Floats, Floats, Floats, Floats, float],
    thresholds: Floats,
    by_row: bool,
    rows: Ints,
    coef: Floats,
    slope: Floats,
) -> tuple[float, float]:
    """One pass of exact coordinate descent on a quadratic model with an ℓ1 or (`by_row`) an ℓ2,1 penalty.

    `model` is (weights, totals, means, squares, centre, ridge): the Hessian is Xᵀ Diag(weights) X + ridge · I,
    X centred by `means`, and the ridge pulls towards `centre`. `slope` is the model's derivative by the
    responses. Empty `weights` mean that each task's are constant. Returns Σ h·δ² and Σ (h·δ)² over the
    moves δ, with h the Hessian's diagonal.
    """
    data, indices, indptr, offsets, shared = store
    weights, totals, means, squares, centre, ridge = model
    n_tasks = coef.shape[1]
    pull, curvature, new = np.empty(n_tasks), np.empty(n_tasks), np.empty(n_tasks)
    sums = np.zeros(n_tasks)  # of each task's slope: centring costs a scalar, so sparse columns stay sparse
    for t in range(n_tasks):
        for i in range(offsets[t], offsets[t + 1]):
            sums[t] += slope[i]
    decrease, residual = 0.0, 0.0
    for j in rows:
        for t in range(n_tasks):
            lo, hi = _span(indptr, n_tasks, shared, j, t)
            gradient = _dot(data, indices, lo, hi, slope, offsets[t]) - means[j, t] * sums[t]
            curvature[t] = squares[j, t] + ridge
            pull[t] = squares[j, t] * coef[j, t] + ridge * centre[j, t] - gradient if squares[j, t] > 0.0 else 0.0
            excess = abs(pull[t]) - thresholds[j, 0 if by_row else t]
            new[t] = np.copysign(excess, pull[t]) / curvature[t] if excess > 0.0 else 0.0
        if by_row:
            _shrink_row(pull, curvature, thresholds[j, 0], new)
        for t in range(n_tasks):
            move = new[t] - coef[j, t]
            if move == 0.0:
                continue
            coef[j, t] = new[t]
            decrease += curvature[t] * move * move
            residual += (curvature[t] * move) ** 2
            sums[t] += move * means[j, t] * totals[t]
            lo, hi = _span(indptr, n_tasks, shared, j, t)
            base = np.uint64(offsets[t])
            if not len(weights):
                _add(data, indices, lo, hi, slope, offsets[t], move * totals[t] / (offsets[t + 1] - offsets[t]))
            elif len(indices):
                for k in range(lo, hi):
                    slope[base + indices[k]] += move * data[k] * weights[base + indices[k]]
            else:
                for k in range(hi - lo):
                    slope[base + k] += move * data[lo + k] * weights[base + k]
    return decrease, residual
