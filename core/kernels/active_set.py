"""An exact active-set method for a quadratic model with a weighted ℓ1 penalty.

The model's Hessian is Xᵀ Diag(weights) X + Diag(ridges), with X centred if there is an intercept. The Cholesky
factor R of its block on order[:size] is updated as features come and go, and outlives the call.
"""

from typing import cast

import numpy as np

from ..arrays import Floats, Ints
from .jit import helper, part, vector_kernel

# A column whose squared distance from the active span is below this share of its own is in the span.
DEPENDENT = 1e-11
_CONSTANT_COLUMN = 1e-26  # as in `columns`, which Numba's cache would not watch
# New columns meet the old ones in a matrix product, this many at a time, once enough are new to repay the copy.
_GATHERED, _REPAYS_COPY = 64, 6
_IN_CACHE = 8  # new columns that are reduced together while R streams by
# The features admitted in a round. More saves rounds, but wastes work on those that leave again at once.
_FIRST_ADMITTED, _FEWEST_ADMITTED, _MOST_ADMITTED = 16, 4, 128
_CLEAR_SLOPE = 1e6  # times the rounding error: what a dependent free feature needs to replace another
# Numba would compile a helper once more for each literal argument.
_START = cast(int, np.int64(0))


@helper
def _weigh(vector: Floats, weights: Floats, centre: bool) -> float:
    """vector = weights · (vector − its weighted mean). Returns the weighted sum of squares, or 0 for a constant."""
    mean, total = 0.0, 0.0
    if centre:
        for i in range(len(vector)):
            mean += weights[i] * vector[i]
            total += weights[i]
        mean /= total
    square = 0.0
    for i in range(len(vector)):
        deviation = vector[i] - mean
        vector[i] = weights[i] * deviation
        square += vector[i] * deviation
    return square if square > _CONSTANT_COLUMN * total * mean * mean else 0.0


@helper
def _copy(column: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = column[i]


@helper
def _subtract(out: Floats, scale: float, vector: Floats, first: int, last: int) -> None:
    for i in range(np.uint64(first), np.uint64(last)):
        out[i] -= scale * vector[i]


@helper
def _inner(left: Floats, right: Floats, first: int, last: int) -> float:
    total = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        total += left[i] * right[i]
    return total


@helper
def _remove(factor: Floats, order: Ints, half: Floats, size: int, position: int) -> None:
    """Delete one column of R, and restore the triangle by Givens rotations, which `half` = R⁻ᵀb follows."""
    one, last = np.uint64(1), np.uint64(size - 1)
    for i in range(size):
        row = factor[i]
        for c in range(np.uint64(max(position, i - 1)), last):
            row[c] = row[c + one]
    for i in range(position, size - 1):
        order[i] = order[i + 1]
        upper, lower = factor[i], factor[i + 1]
        length = np.sqrt(upper[i] ** 2 + lower[i] ** 2)
        cosine, sine = upper[i] / length, lower[i] / length
        for c in range(np.uint64(i), last):
            upper[c], lower[c] = cosine * upper[c] + sine * lower[c], cosine * lower[c] - sine * upper[c]
        half[i], half[i + 1] = cosine * half[i] + sine * half[i + 1], cosine * half[i + 1] - sine * half[i]


@part
def _append(
    block: Floats,
    weights: Floats,
    centre: bool,
    ridges: Floats,
    factor: Floats,
    order: Ints,
    size: int,
    new: Ints,
    count: int,
    swap: bool,
    lengths: Floats,
) -> int:
    """Extend R by new[:count], and return its size. Dependent ones are left out, but for a first to `swap`."""
    n_samples = block.shape[1]
    weighed, squares = np.empty((count, n_samples)), np.empty(count)
    for b in range(count):
        _copy(block[new[b]], weighed[b])
        squares[b] = _weigh(weighed[b], weights, centre)
        squares[b] += ridges[new[b]] if squares[b] > 0.0 else 0.0
        lengths[new[b]] = np.sqrt(squares[b])
    cross = np.empty((count, size + count))
    gathered = np.empty((_GATHERED, n_samples))
    for first in range(0, size + count if count else 0, _GATHERED):
        width = min(_GATHERED, size + count - first)
        for i in range(width):
            column = block[order[first + i] if first + i < size else new[first + i - size]]
            if count < _REPAYS_COPY:
                for b in range(count):
                    cross[b, first + i] = _inner(column, weighed[b], _START, n_samples)
            else:
                _copy(column, gathered[i])
        if count >= _REPAYS_COPY:
            products = np.dot(weighed, gathered[:width].T)
            for b in range(count):
                for i in range(width):
                    cross[b, first + i] = products[b, i]
    for first in range(0, count, _IN_CACHE):
        for i in range(size):
            for b in range(first, min(first + _IN_CACHE, count)):
                cross[b, i] /= factor[i, i]
                _subtract(cross[b], cross[b, i], factor[i], i + 1, size)
    old, origin = size, np.empty(count, np.int64)
    for b in range(count):
        if size == len(order):
            break
        reduced = cross[b]
        for i in range(old, size):
            known = cross[origin[i - old]]
            reduced[i] = (reduced[old + origin[i - old]] - _inner(known, reduced, _START, i)) / factor[i, i]
        distance = squares[b] - _inner(reduced, reduced, _START, size)
        if squares[b] == 0.0 or (not (swap and b == 0) and distance < 100.0 * DEPENDENT * squares[b]):
            continue
        for i in range(size):
            factor[i, size] = reduced[i]
        # The floor turns the step into a long move along the null direction, which a sign change ends.
        factor[size, size] = np.sqrt(max(distance, DEPENDENT * squares[b]))
        order[size], origin[size - old] = new[b], b
        size += 1
    return size


@part
def _descend(
    factor: Floats,
    order: Ints,
    size: int,
    slope: Floats,
    thresholds: Floats,
    positive: bool,
    signs: Floats,
    coef: Floats,
) -> int:
    """Minimise the model over the active features' orthant, dropping those that reach zero. Returns the size."""
    half, step = np.empty(size), np.empty(size)
    for i in range(size):
        half[i] = -slope[order[i]] - thresholds[order[i]] * signs[order[i]]
    for i in range(size):
        half[i] /= factor[i, i]
        _subtract(half, half[i], factor[i], i + 1, size)
    while size:
        length, blocking = 1.0, -1
        for i in range(size - 1, -1, -1):
            step[i] = (half[i] - _inner(factor[i], step, i + 1, size)) / factor[i, i]
            j = order[i]
            if (positive or thresholds[j] > 0.0) and step[i] * signs[j] < 0.0 and abs(coef[j]) < length * abs(step[i]):
                length, blocking = abs(coef[j] / step[i]), i
                if length == 0.0:  # it would not move, so the rest of the step is not needed
                    break
        if length > 0.0:
            for i in range(size):
                coef[order[i]] += length * step[i]
                half[i] *= 1.0 - length
        if blocking < 0:
            break
        coef[order[blocking]], signs[order[blocking]] = 0.0, 0.0
        _remove(factor, order, half, size, blocking)
        size -= 1
    return size


@part
def _worst_violators(
    block: Floats,
    weights: Floats,
    centre: bool,
    slope: Floats,
    thresholds: Floats,
    positive: bool,
    signs: Floats,
    coef: Floats,
    lengths: Floats,
    noise: float,
    limit: int,
    chosen: Ints,
) -> int:
    """Choose at most `limit` inactive features, by how far a step along each alone would lower the model."""
    gains, count = np.empty(limit + 1), 0
    scratch = np.empty(block.shape[1])
    for j in range(len(slope) if limit else 0):
        excess = abs(slope[j] + thresholds[j] * np.sign(coef[j])) - thresholds[j] * (1e-12 + (coef[j] == 0.0))
        if signs[j] != 0.0 or excess <= 0.0 or (positive and coef[j] == 0.0 and slope[j] > 0.0):
            continue
        if lengths[j] < 0.0:
            _copy(block[j], scratch)
            lengths[j] = np.sqrt(_weigh(scratch, weights, centre))
        if lengths[j] > 0.0 and excess > noise * lengths[j]:
            at = count
            while at and gains[at - 1] < excess / lengths[j]:
                chosen[at], gains[at] = chosen[at - 1], gains[at - 1]
                at -= 1
            chosen[at], gains[at] = j, excess / lengths[j]
            count = min(count + 1, limit)
    return count


@part
def _follow(
    block: Floats,
    weights: Floats,
    centre: bool,
    ridges: Floats,
    thresholds: Floats,
    signs: Floats,
    coef: Floats,
    before: Floats,
    slope: Floats,
) -> None:
    """Bring `slope`, and `before`, from the coefficients `before` to `coef`."""
    image = np.empty(block.shape[1])
    for i in range(len(image)):
        image[i] = 0.0
    for j in range(len(coef)):
        if coef[j] != before[j]:
            _subtract(image, before[j] - coef[j], block[j], _START, len(image))
            slope[j], before[j] = slope[j] + ridges[j] * (coef[j] - before[j]), coef[j]
    _weigh(image, weights, centre)
    for j in range(len(coef)):
        if signs[j] != 0.0:  # on the active set the gradient is known: it cancels the penalty's
            slope[j] = -thresholds[j] * signs[j]
        else:
            slope[j] += _inner(block[j], image, _START, len(image))


@vector_kernel
def minimise_model(
    block: Floats,
    weights: Floats,
    centre: bool,
    ridges: Floats,
    slope: Floats,
    thresholds: Floats,
    positive: bool,
    coef: Floats,
    factor: Floats,
    order: Ints,
    size: int,
    noise: float,
    max_rounds: int,
) -> tuple[int, int]:
    """Move `coef` to the minimiser of the model whose gradient there is `slope`. Both are overwritten.

    `block` is Xᵀ. A round admits the worst violators and descends. Violations below `noise` times a
    column's length are rounding error. Returns the size of R and the rounds made.
    """
    n_features = len(block)
    signs, lengths, before = np.empty(n_features), np.empty(n_features), np.empty(n_features)
    new, count = np.empty(n_features + _MOST_ADMITTED + 1, np.int64), 0
    unused = np.empty(n_features)
    for j in range(n_features):
        signs[j], lengths[j], before[j], unused[j] = 0.0, -1.0, coef[j], 0.0
    for i in range(size - 1, -1, -1):
        if coef[order[i]] == 0.0:
            _remove(factor, order, unused, size, i)
            size -= 1
        else:
            signs[order[i]] = 1.0 if coef[order[i]] > 0.0 else -1.0
    for j in range(n_features):
        if coef[j] != 0.0 and signs[j] == 0.0:
            new[count] = j
            count += 1

    # Round 0 takes the support in. What depends on the rest stays where it is, until it is admitted on its own.
    limit, swap, new[count] = 0, False, 0
    for rounds in range(max_rounds + 1):
        if rounds:
            count = _worst_violators(
                block, weights, centre, slope, thresholds, positive, signs, coef, lengths, noise, limit, new
            )
            # A dependent feature may replace a penalised one. For a free one with next to no slope there is no
            # sign change to end the move.
            j = new[0]
            swap = count > 0 and (thresholds[j] > 0.0 or abs(slope[j]) > _CLEAR_SLOPE * noise * lengths[j])
        old = size
        size = _append(block, weights, centre, ridges, factor, order, size, new, count, swap, lengths)
        if rounds > 1 and size == old:
            return size, rounds - 1
        for i in range(old, size):
            j = order[i]
            signs[j] = 1.0 if (coef[j] if coef[j] != 0.0 else -slope[j]) > 0.0 else -1.0
        if not rounds:
            for b in range(count):
                if lengths[new[b]] == 0.0:  # a constant column
                    coef[new[b]] = 0.0
            # After a change of penalty most violations vanish once the support has moved, so that comes first.
            limit = 0 if size and max_rounds > 1 else _FIRST_ADMITTED
            continue
        size = _descend(factor, order, size, slope, thresholds, positive, signs, coef)
        if rounds == max_rounds:
            break
        survivors = 0
        for b in range(count):
            survivors += signs[new[b]] != 0.0
        limit = min(_MOST_ADMITTED, max(_FEWEST_ADMITTED, 2 * survivors) if limit else _FIRST_ADMITTED + size // 8)
        _follow(block, weights, centre, ridges, thresholds, signs, coef, before, slope)
    return size, max_rounds
