"""Passes of exact coordinate descent on a quadratic model, by entries of W or by its rows.

The model's Hessian is Xᵀ Diag(weights) X, with X centred by `means`. `slope` is its derivative by the responses.
Centring is carried by each task's sum of `slope`, so that sparse columns stay sparse. `store` is as in `columns`,
and `model` is (weights, totals, means, squares); no `weights` mean that each task's are constant.

Each sweep adds to `moved`: Σ h·δ² and Σ (h·δ)² over the moves δ, with h the Hessian's diagonal, and it raises the
third entry to the largest h·|δ| over its price.

A row's penalty is price · ‖row‖₂ if there are no `entry_prices`. Otherwise it is the least
price · max |q| + entry price · ‖p‖₁ over p + q = row, which for an infinite entry price is price · max |row|.
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from .columns import Store
from .jit import helper, inlined, vector_kernel

Index = np.uint64  # unsigned, which spares Numba the test for negative ones
Model = tuple[Floats | None, Floats, Floats, Floats]
_ROOT_STEPS = 60  # enough to bisect to rounding, though Newton's steps need a few


@inlined
def _weight(weights: Floats | None, i: Index) -> float:
    return 1.0 if weights is None else weights[i]


@inlined
def _dot(data: Floats, indices: np.ndarray | None, lo: Index, hi: Index, slope: Floats, base: Index) -> float:
    total = 0.0
    if indices is not None:
        for i in range(lo, hi):
            total += data[i] * slope[base + indices[i]]
    else:
        for i in range(hi - lo):
            total += data[lo + i] * slope[base + i]
    return total


@inlined
def _push(
    data: Floats,
    indices: np.ndarray | None,
    lo: Index,
    hi: Index,
    weights: Floats | None,
    move: float,
    slope: Floats,
    base: Index,
) -> None:
    """slope += move · weights · column, where no weights are ones."""
    if indices is not None:
        for i in range(lo, hi):
            slope[base + indices[i]] += move * data[i] * _weight(weights, base + indices[i])
    else:
        for i in range(hi - lo):
            slope[base + i] += move * data[lo + i] * _weight(weights, base + i)


@vector_kernel
def sweep_entries(
    store: Store,
    model: Model,
    ridge: float,
    centre: Floats,
    thresholds: Floats,
    chosen: Mask,
    coef: Floats,
    slope: Floats,
    sums: Floats,
    moved: Floats,
    first: int,
    stop: int,
) -> None:
    """One pass over the `chosen` entries of the tasks first:stop, under Σ thresholds · |W|.

    The model has a `ridge` too, which pulls towards `centre`. `moved` has a row for each task.
    """
    data, indices, indptr, offsets, shared = store
    weights, totals, means, squares = model
    n_features, n_tasks = coef.shape
    for t in range(first, stop):
        base, total, decrease, residual, worst = Index(offsets[t]), sums[t], 0.0, 0.0, 0.0
        unit = 1.0 if weights is not None else totals[t] / (offsets[t + 1] - offsets[t])
        for j in range(n_features):
            if not chosen[j, t]:
                continue
            c = j if shared else j * n_tasks + t
            lo, hi, curvature, new = Index(indptr[c]), Index(indptr[c + 1]), squares[j, t] + ridge, 0.0
            if squares[j, t] > 0.0:
                gradient = _dot(data, indices, lo, hi, slope, base) - means[j, t] * total
                pull = squares[j, t] * coef[j, t] + ridge * centre[j, t] - gradient
                if abs(pull) > thresholds[j, t]:
                    new = (pull - thresholds[j, t] if pull > 0.0 else pull + thresholds[j, t]) / curvature
            move = new - coef[j, t]
            if move != 0.0:
                coef[j, t], change = new, curvature * abs(move)
                decrease, residual = decrease + change * abs(move), residual + change * change
                worst = change / thresholds[j, t] if change > worst * thresholds[j, t] else worst
                total += move * means[j, t] * totals[t]
                _push(data, indices, lo, hi, weights, move * unit, slope, base)
        sums[t], moved[t, 0], moved[t, 1], moved[t, 2] = total, decrease, residual, worst


@helper
def _shrink(pull: Floats, curvature: Floats, price: float, out: Floats) -> None:
    """out = argmin ½ Σ curvature · w² − ⟨pull, w⟩ + price · ‖w‖₂, by Newton's method on ‖w‖."""
    square, stiffness = 0.0, 0.0
    for t in range(len(pull)):
        square += pull[t] * pull[t]
        stiffness += pull[t] * pull[t] * curvature[t]
        out[t] = 0.0
    if square <= price * price:
        return
    length = (np.sqrt(square) - price) * square / stiffness  # by Jensen a lower bound, from which the steps rise
    for _ in range(_ROOT_STEPS):
        value, slope = 0.0, 0.0
        for t in range(len(pull)):
            inverse = 1.0 / (curvature[t] * length + price + 1e-300)
            share = pull[t] * inverse
            out[t] = share * length
            value += share * share
            slope += share * share * curvature[t] * inverse
        if value < 1.0 + 1e-12:
            return
        length += value * (np.sqrt(value) - 1.0) / slope


@helper
def _clip(pull: Floats, curvature: Floats, price: float, entry_price: float, out: Floats) -> None:
    """As `_shrink`, for the other norm. Its level θ solves Σ clip(|pull| − curvature · θ, 0, entry price) = price."""
    level, low, high = 0.0, 0.0, np.inf
    for _ in range(_ROOT_STEPS if price > 0.0 else 0):
        total, slope = 0.0, 0.0
        for t in range(len(pull)):
            excess = abs(pull[t]) - curvature[t] * level
            total += 0.0 if excess < 0.0 else excess if excess < entry_price else entry_price
            slope += curvature[t] if 0.0 < excess <= entry_price else 0.0
        if abs(total - price) <= 1e-14 * price or (total < price and level == 0.0):
            break
        if level == 0.0:
            high = 0.0
            for t in range(len(pull)):
                high = abs(pull[t]) / curvature[t] if abs(pull[t]) > high * curvature[t] else high
        low, high = (level, high) if total > price else (low, level)
        newton = level + (total - price) / slope
        if newton == level:
            break
        level = newton if low < newton < high else 0.5 * (low + high)
    for t in range(len(pull)):
        size = abs(pull[t])
        if price > 0.0 and size - curvature[t] * level > entry_price:
            size = (size - entry_price) / curvature[t]
        elif size > 0.0:
            size = level if price > 0.0 and size > curvature[t] * level else size / curvature[t]
        out[t] = -size if pull[t] < 0.0 else size


@helper
def _move_row(
    gradient: Floats,
    curvature: Floats,
    price: float,
    entry_prices: Floats | None,
    j: int,
    row: Floats,
    move: Floats,
    moved: Floats,
) -> bool:
    """Minimise over one row of W, given the model's `gradient` there, which is overwritten. True if it moved."""
    for t in range(len(row)):
        gradient[t] = curvature[t] * row[t] - gradient[t] if curvature[t] > 0.0 else 0.0
    if entry_prices is None:
        _shrink(gradient, curvature, price, move)
    else:
        _clip(gradient, curvature, price, entry_prices[j], move)
    decrease, residual, size = 0.0, 0.0, 0.0
    for t in range(len(row)):
        row[t], move[t] = move[t], move[t] - row[t]
        decrease += curvature[t] * move[t] * move[t]
        residual += curvature[t] * curvature[t] * move[t] * move[t]
        size += abs(move[t])
    moved[0] += decrease
    moved[1] += residual
    if np.sqrt(residual) > moved[2] * price:
        moved[2] = np.sqrt(residual) / price
    return size > 0.0


@vector_kernel
def sweep_rows(
    store: Store,
    model: Model,
    prices: Floats,
    entry_prices: Floats | None,
    rows: Ints,
    coef: Floats,
    slope: Floats,
    sums: Floats,
    moved: Floats,
) -> None:
    """One pass over `rows`, task by task."""
    data, indices, indptr, offsets, shared = store
    weights, totals, means, squares = model
    n_tasks = coef.shape[1]
    gradient, move = np.empty(n_tasks), np.empty(n_tasks)
    for j in rows:
        for t in range(n_tasks):
            c = j if shared else j * n_tasks + t
            product = _dot(data, indices, Index(indptr[c]), Index(indptr[c + 1]), slope, Index(offsets[t]))
            gradient[t] = product - means[j, t] * sums[t]
        if _move_row(gradient, squares[j], prices[j], entry_prices, j, coef[j], move, moved):
            for t in range(n_tasks):
                c = j if shared else j * n_tasks + t
                scale = move[t] if weights is not None else move[t] * totals[t] / (offsets[t + 1] - offsets[t])
                sums[t] += move[t] * means[j, t] * totals[t]
                _push(data, indices, Index(indptr[c]), Index(indptr[c + 1]), weights, scale, slope, Index(offsets[t]))


@vector_kernel
def sweep_interleaved(
    store: Store,
    model: Model,
    prices: Floats,
    entry_prices: Floats | None,
    rows: Ints,
    coef: Floats,
    slope: Floats,
    sums: Floats,
    moved: Floats,
) -> None:
    """As `sweep_rows`, for one sparse X, with `slope` and the weights laid out as (samples, tasks)."""
    data, indices, indptr, offsets, _ = store
    assert indices is not None
    weights, totals, means, squares = model
    n_tasks = Index(coef.shape[1])
    gradient, move = np.empty(coef.shape[1]), np.empty(coef.shape[1])
    for j in rows:
        for t in range(n_tasks):
            gradient[t] = -means[j, t] * sums[t]
        for i in range(Index(indptr[j]), Index(indptr[j + 1])):
            value, at = data[i], indices[i] * n_tasks
            for t in range(n_tasks):
                gradient[t] += value * slope[at + t]
        if not _move_row(gradient, squares[j], prices[j], entry_prices, j, coef[j], move, moved):
            continue
        for t in range(n_tasks):
            sums[t] += move[t] * means[j, t] * totals[t]
            move[t] *= 1.0 if weights is not None else totals[t] / offsets[1]
        for i in range(Index(indptr[j]), Index(indptr[j + 1])):
            value, at = data[i], indices[i] * n_tasks
            for t in range(n_tasks):
                slope[at + t] += value * move[t] * _weight(weights, at + t)


@vector_kernel
def sweep_block(
    gram: Floats,
    prices: Floats,
    entry_prices: Floats | None,
    gradients: Floats,
    coef: Floats,
    moves: Floats,
    moved: Floats,
) -> bool:
    """One pass over a few rows whose tasks share the Hessian `gram`. `gradients` is overwritten. True if any moved."""
    n_rows, n_tasks = coef.shape
    curvature, any_moved = np.empty(n_tasks), False
    for j in range(n_rows):
        for t in range(n_tasks):
            curvature[t] = gram[j, j]
        if _move_row(gradients[j], curvature, prices[j], entry_prices, j, coef[j], moves[j], moved):
            any_moved = True
            for later in range(j + 1, n_rows):
                coupling = gram[j, later]
                for t in range(Index(n_tasks)):
                    gradients[later, t] += coupling * moves[j, t]
    return any_moved
