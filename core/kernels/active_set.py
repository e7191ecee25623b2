"""An exact active-set method for a quadratic model with a weighted ℓ1 penalty.

The model's Hessian is Xᵀ Diag(weights) X, with X centred if there is an intercept. The Cholesky factor R
of its block on order[:size] is updated as features come and go, and outlives the call.
"""

import numpy as np

from ..arrays import Floats, Ints
from .jit import vector_kernel

# A column whose squared distance from the active span is below this share of its own is in the span.
DEPENDENT = 1e-11
_CONSTANT_COLUMN = 1e-26  # as in `columns`, which Numba's cache would not watch
# New columns meet the old ones in a matrix product, this many at a time, once enough are new to repay the copy.
_GATHERED, _REPAYS_COPY = 64, 6
_IN_CACHE = 8  # new columns that are reduced together while R streams by
# The features admitted in a round. More saves rounds, but wastes work on those that leave again at once.
_FIRST_ADMITTED, _FEWEST_ADMITTED, _MOST_ADMITTED = 16, 4, 128
_CLEAR_SLOPE = 1e6  # times the rounding error: what a dependent free feature needs to replace another


@vector_kernel
def _weigh(vector: Floats, weights: Floats, centre: bool, out: Floats) -> float:
    """out = weights · (vector − its weighted mean). Returns the weighted sum of squares, or 0 for a constant."""
    mean, total = 0.0, 0.0
    if centre:
        for i in range(len(vector)):
            mean += weights[i] * vector[i]
            total += weights[i]
        mean /= total
    square = 0.0
    for i in range(len(vector)):
        deviation = vector[i] - mean
        out[i] = weights[i] * deviation
        square += out[i] * deviation
    return square if square > _CONSTANT_COLUMN * total * mean * mean else 0.0


@vector_kernel
def _subtract(out: Floats, scale: float, vector: Floats, first: int, last: int) -> None:
    for i in range(np.uint64(first), np.uint64(last)):
        out[i] -= scale * vector[i]


@vector_kernel
def _inner(left: Floats, right: Floats, first: int, last: int) -> float:
    total = 0.0
    for i in range(np.uint64(first), np.uint64(last)):
        total += left[i] * right[i]
    return total


@vector_kernel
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


@vector_kernel
def _append(
    block: Floats,
    weights: Floats,
    centre: bool,
    factor: Floats,
    order: Ints,
    size: int,
    new: Ints,
    swap: bool,
) -> int:
    """Extend R by the features `new`, and return its size. Dependent ones are left out, but for a first to `swap`."""
    count, n_samples = len(new), block.shape[1]
    weighed, squares = np.empty((count, n_samples)), np.empty(count)
    for b in range(count):
        squares[b] = _weigh(block[new[b]], weights, centre, weighed[b])
    cross = np.empty((count, size + count))
    gathered = np.empty((_GATHERED, n_samples))
    for first in range(0, size + count if count else 0, _GATHERED):
        width = min(_GATHERED, size + count - first)
        for i in range(width):
            column = block[order[first + i] if first + i < size else new[first + i - size]]
            if count < _REPAYS_COPY:
                for b in range(count):
                    cross[b, first + i] = _inner(column, weighed[b], 0, n_samples)
            else:
                for sample in range(n_samples):
                    gathered[i, sample] = column[sample]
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
            reduced[i] = (reduced[old + origin[i - old]] - _inner(known, reduced, 0, i)) / factor[i, i]
        distance = squares[b] - _inner(reduced, reduced, 0, size)
        if squares[b] == 0.0 or (not (swap and b == 0) and distance < 100.0 * DEPENDENT * squares[b]):
            continue
        for i in range(size):
            factor[i, size] = reduced[i]
        # The floor turns the step into a long move along the null direction, which a sign change ends.
        factor[size, size] = np.sqrt(max(distance, DEPENDENT * squares[b]))
        order[size], origin[size - old] = new[b], b
        size += 1
    return size


@vector_kernel
def _descend(
    factor: Floats, order: Ints, size: int, slope: Floats, thresholds: Floats, signs: Floats, coef: Floats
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
            if thresholds[j] > 0.0 and step[i] * signs[j] < 0.0 and abs(coef[j]) < length * abs(step[i]):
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


@vector_kernel
def _worst_violators(
    block: Floats,
    weights: Floats,
    centre: bool,
    slope: Floats,
    thresholds: Floats,
    signs: Floats,
    coef: Floats,
    lengths: Floats,
    noise: float,
    limit: int,
) -> Ints:
    """At most `limit` inactive features, by how far a step along each alone would lower the model."""
    chosen, gains, count = np.empty(limit + 1, np.int64), np.empty(limit + 1), 0
    scratch = np.empty(block.shape[1])
    for j in range(len(slope) if limit else 0):
        excess = abs(slope[j] + thresholds[j] * np.sign(coef[j])) - thresholds[j] * (1e-12 + (coef[j] == 0.0))
        if signs[j] != 0.0 or excess <= 0.0:
            continue
        if lengths[j] < 0.0:
            lengths[j] = np.sqrt(_weigh(block[j], weights, centre, scratch))
        if lengths[j] > 0.0 and excess > noise * lengths[j]:
            at = count
            while at and gains[at - 1] < excess / lengths[j]:
                chosen[at], gains[at] = chosen[at - 1], gains[at - 1]
                at -= 1
            chosen[at], gains[at] = j, excess / lengths[j]
            count = min(count + 1, limit)
    return chosen[:count]


@vector_kernel
def minimise_model(
    block: Floats,
    weights: Floats,
    centre: bool,
    slope: Floats,
    thresholds: Floats,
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
    n_features, n_samples = block.shape
    signs, lengths, before = np.zeros(n_features), np.empty(n_features), np.empty(n_features)
    image, weighed = np.empty(n_samples), np.empty(n_samples)
    for i in range(size - 1, -1, -1):
        if coef[order[i]] == 0.0:
            _remove(factor, order, np.zeros(size), size, i)
            size -= 1
        else:
            signs[order[i]] = 1.0
    missing, count = np.empty(n_features, np.int64), 0
    for j in range(n_features):
        lengths[j], before[j] = -1.0, coef[j]
        if coef[j] != 0.0 and signs[j] == 0.0:
            missing[count] = j
            count += 1
    # Those that depend on the others stay where they are, until they are admitted one at a time.
    size = _append(block, weights, centre, factor, order, size, missing[:count], False)
    for i in range(size):
        signs[order[i]] = np.sign(coef[order[i]])
    for j in missing[:count]:
        if signs[j] == 0.0 and _weigh(block[j], weights, centre, weighed) == 0.0:  # a constant column
            coef[j] = 0.0

    # After a change of penalty most violations vanish once the support has moved, so that comes first.
    limit = 0 if size and max_rounds > 1 else _FIRST_ADMITTED
    for rounds in range(1, max_rounds + 1):
        new = _worst_violators(block, weights, centre, slope, thresholds, signs, coef, lengths, noise, limit)
        old = size
        # A dependent feature may replace a penalised one. For a free one with next to no slope there is no
        # sign change to end the move.
        swap = len(new) > 0 and (
            thresholds[new[0]] > 0.0 or abs(slope[new[0]]) > _CLEAR_SLOPE * noise * lengths[new[0]]
        )
        size = _append(block, weights, centre, factor, order, size, new, swap)
        if rounds > 1 and size == old:
            return size, rounds - 1
        for i in range(old, size):
            signs[order[i]] = np.sign(coef[order[i]] or -slope[order[i]])
        size = _descend(factor, order, size, slope, thresholds, signs, coef)
        if rounds == max_rounds:
            break
        survivors = 0
        for j in new:
            survivors += signs[j] != 0.0
        limit = min(_MOST_ADMITTED, max(_FEWEST_ADMITTED, 2 * survivors) if limit else _FIRST_ADMITTED + size // 8)
        for i in range(n_samples):
            image[i] = 0.0
        for j in range(n_features):
            if coef[j] != before[j]:
                _subtract(image, before[j] - coef[j], block[j], 0, n_samples)
                before[j] = coef[j]
        _weigh(image, weights, centre, weighed)
        for j in range(n_features):  # on the active set the gradient is known: it cancels the penalty's
            slope[j] = (
                -thresholds[j] * signs[j] if signs[j] != 0.0 else slope[j] + _inner(block[j], weighed, 0, n_samples)
            )
    return size, max_rounds
