"""Passes of exact coordinate descent on a quadratic model, by entries of W or by its rows.

The model's Hessian is Xᵀ Diag(weights) X, with X centred by `means`. `slope` is its derivative by the responses.
Centring is carried by each task's sum of `slope`, so that sparse columns stay sparse. `store` is as in `columns`,
and `model` is (weights, totals, means, squares); no `weights` mean that each task's are constant.

`prices` is (each entry's or row's price, each row's ridge, whether W ≥ 0). Each sweep notes its moves in `moved`.

A row's penalty is price · ‖row‖₂ if there are no `entry_prices`. Otherwise it is the least
price · max |q| + entry price · ‖p‖₁ over p + q = row, which for an infinite entry price is price · max |row|.
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from .columns import Store
from .common import ROOT_STEPS, Index, dot, note_move, push, shrink, weight_at
from .jit import helper, inlined, vector_kernel

Model = tuple[Floats | None, Floats, Floats, Floats]
Prices = tuple[Floats, Floats, bool]


@vector_kernel
def sweep_entries(
    store: Store,
    model: Model,
    ridge: float,
    centre: Floats,
    prices: Prices,
    chosen: Mask,
    coef: Floats,
    slope: Floats,
    sums: Floats,
    moved: Floats,
    first: int,
    stop: int,
) -> None:
    """One pass over the `chosen` entries of the tasks first:stop, under Σ prices · |W|.

    The model has a `ridge` of its own, which pulls towards `centre`. `moved` has a row for each task.
    """
    data, indices, indptr, offsets, shared = store
    weights, totals, means, squares = model
    thresholds, ridges, positive = prices
    n_features, n_tasks = coef.shape
    for t in range(first, stop):
        base, total, own = Index(offsets[t]), sums[t], moved[t]
        unit = 1.0 if weights is not None else totals[t] / (offsets[t + 1] - offsets[t])
        for j in range(n_features):
            if not chosen[j, t]:
                continue
            c = j if shared else j * n_tasks + t
            lo, hi, curvature, new = Index(indptr[c]), Index(indptr[c + 1]), squares[j, t] + ridge + ridges[j], 0.0
            if squares[j, t] > 0.0:
                gradient = dot(data, indices, lo, hi, slope, base) - means[j, t] * total
                pull = squares[j, t] * coef[j, t] + ridge * centre[j, t] - gradient
                if (pull if positive else abs(pull)) > thresholds[j, t]:
                    new = (pull - thresholds[j, t] if pull > 0.0 else pull + thresholds[j, t]) / curvature
            move = new - coef[j, t]
            if move != 0.0:
                note_move(own, curvature * move * move, (curvature * move) ** 2, thresholds[j, t], ridges[j])
                coef[j, t], total = new, total + move * means[j, t] * totals[t]
                push(data, indices, lo, hi, weights, move * unit, slope, base)
        sums[t] = total


@helper
def _clip(pull: Floats, curvature: Floats, price: float, entry_price: float, out: Floats) -> None:
    """As `shrink`, for the other norm. Its level θ solves Σ clip(|pull| − curvature · θ, 0, entry price) = price."""
    level, low, high = 0.0, 0.0, np.inf
    for _ in range(ROOT_STEPS if price > 0.0 else 0):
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
    squares: Floats,
    prices: Prices,
    entry_prices: Floats | None,
    j: int,
    row: Floats,
    move: Floats,
    curvature: Floats,
    moved: Floats,
) -> bool:
    """Minimise over row j of W, given the model's `gradient` there. True if it moved.

    `gradient` and `curvature` are overwritten.
    """
    price, ridge, positive = prices[0][j], prices[1][j], prices[2]
    for t in range(len(row)):
        pull = squares[t] * row[t] - gradient[t]
        gradient[t] = 0.0 if squares[t] == 0.0 or (positive and pull < 0.0) else pull
        curvature[t] = squares[t] + ridge
    if entry_prices is None:
        shrink(gradient, curvature, price, move)
    else:
        _clip(gradient, curvature, price, entry_prices[j], move)
    decrease, square, size = 0.0, 0.0, 0.0
    for t in range(len(row)):
        row[t], move[t] = move[t], move[t] - row[t]
        decrease += curvature[t] * move[t] * move[t]
        square += curvature[t] * curvature[t] * move[t] * move[t]
        size += abs(move[t])
    note_move(moved, decrease, square, price, ridge)
    return size > 0.0


@vector_kernel
def sweep_rows(
    store: Store,
    model: Model,
    prices: Prices,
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
    gradient, move, scratch = np.empty(n_tasks), np.empty(n_tasks), np.empty(n_tasks)
    for j in rows:
        for t in range(n_tasks):
            c = j if shared else j * n_tasks + t
            product = dot(data, indices, Index(indptr[c]), Index(indptr[c + 1]), slope, Index(offsets[t]))
            gradient[t] = product - means[j, t] * sums[t]
        if _move_row(gradient, squares[j], prices, entry_prices, j, coef[j], move, scratch, moved):
            for t in range(n_tasks):
                c = j if shared else j * n_tasks + t
                scale = move[t] if weights is not None else move[t] * totals[t] / (offsets[t + 1] - offsets[t])
                sums[t] += move[t] * means[j, t] * totals[t]
                push(data, indices, Index(indptr[c]), Index(indptr[c + 1]), weights, scale, slope, Index(offsets[t]))


@vector_kernel
def sweep_interleaved(
    store: Store,
    model: Model,
    prices: Prices,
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
    gradient, move, scratch = np.empty(coef.shape[1]), np.empty(coef.shape[1]), np.empty(coef.shape[1])
    for j in rows:
        for t in range(n_tasks):
            gradient[t] = -means[j, t] * sums[t]
        for i in range(Index(indptr[j]), Index(indptr[j + 1])):
            value, at = data[i], indices[i] * n_tasks
            for t in range(n_tasks):
                gradient[t] += value * slope[at + t]
        if not _move_row(gradient, squares[j], prices, entry_prices, j, coef[j], move, scratch, moved):
            continue
        for t in range(n_tasks):
            sums[t] += move[t] * means[j, t] * totals[t]
            move[t] *= 1.0 if weights is not None else totals[t] / offsets[1]
        for i in range(Index(indptr[j]), Index(indptr[j + 1])):
            value, at = data[i], indices[i] * n_tasks
            for t in range(n_tasks):
                slope[at + t] += value * move[t] * weight_at(weights, at + t)


@vector_kernel
def sweep_block(
    gram: Floats,
    prices: Prices,
    entry_prices: Floats | None,
    gradients: Floats,
    coef: Floats,
    moves: Floats,
    moved: Floats,
) -> bool:
    """One pass over a few rows whose tasks share the Hessian `gram`. `gradients` is overwritten. True if any moved."""
    n_rows, n_tasks = coef.shape
    squares, scratch, any_moved = np.empty(n_tasks), np.empty(n_tasks), False
    for j in range(n_rows):
        for t in range(n_tasks):
            squares[t] = gram[j, j]
        if _move_row(gradients[j], squares, prices, entry_prices, j, coef[j], moves[j], scratch, moved):
            any_moved = True
            for later in range(j + 1, n_rows):
                coupling = gram[j, later]
                for t in range(Index(n_tasks)):
                    gradients[later, t] += coupling * moves[j, t]
    return any_moved


@inlined
def _class_slope(
    data: Floats, indices: np.ndarray | None, lo: Index, hi: Index, masses: Floats, scores: Floats, mixed: Floats
) -> float:
    total = 0.0
    if indices is not None:
        for i in range(lo, hi):
            total += data[i] * masses[indices[i]] * (scores[indices[i]] - mixed[indices[i]])
    else:
        for i in range(hi - lo):
            total += data[lo + i] * masses[i] * (scores[i] - mixed[i])
    return total


@vector_kernel
def sweep_classes(
    store: Store,
    model: tuple[Floats, Floats, Floats, Floats],
    prices: Prices,
    entry_prices: Floats | None,
    chosen: Mask,
    coef: Floats,
    state: Floats,
    moved: Floats,
) -> None:
    """One pass over the `chosen` blocks of W, each an entry or a row, for classes that compete in every row of X.

    `model` is (the gradient at its centre, masses, shares, squares), as in `CoupledDesign`. A row of `state` is a
    class's change of scores, and the last is their mean under the shares. `coef`, `prices`, the gradient and the
    squares have a row for each block.
    """
    data, indices, indptr, _, _ = store
    slopes, masses, shares, squares = model
    width, mixed = coef.shape[1], state[len(masses)]
    gradient, move, scratch = np.empty(width), np.empty(width), np.empty(width)
    for b in range(len(coef)):
        if not chosen[b]:
            continue
        j, first = divmod(b * width, len(masses))
        lo, hi = Index(indptr[j]), Index(indptr[j + 1])
        for t in range(width):
            gradient[t] = slopes[b, t] + _class_slope(data, indices, lo, hi, masses[first + t], state[first + t], mixed)
        if _move_row(gradient, squares[b], prices, entry_prices, b, coef[b], move, scratch, moved):
            for t in range(width):
                push(data, indices, lo, hi, None, move[t], state[first + t], Index(0))
                push(data, indices, lo, hi, shares[first + t], move[t], mixed, Index(0))
