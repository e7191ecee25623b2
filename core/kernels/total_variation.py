"""The prox of total variation on a line, with one price for a fall and another for a rise.

The running sum u_k = Σ_{i≤k} w_i (y_i − x_i) stays in [−rise, fall]. It equals `fall` where x steps down and
`−rise` where x steps up, so x is the slope of a taut string in a tube. A constant run of x has the value
(Σ w y + u before it − u after it) / Σ w. Sums of y are kept apart from the prices, so that a huge price costs
no accuracy. Indices are unsigned, which spares Numba the test for negative ones.
"""

import numpy as np

from ..arrays import Floats, Mask
from .jit import kernel

ZERO, ONE = np.uint64(0), np.uint64(1)
#: The scan may read each point this many times on average, and a few more, before the hulls take over.
READS_PER_POINT, SPARE_READS = np.uint64(6), np.uint64(2048)


@kernel
def _scan(y: Floats, fall: float, rise: float, before: float, after: float, out: Floats) -> tuple[int, float]:
    """Grow each run until no value fits it, then restart from its end: fast on noise, quadratic on ramps.

    Returns how many points were settled within the budget, and u there.
    """
    last = np.uint64(len(y) - 1)
    start = reads = ZERO
    while start <= last and reads <= READS_PER_POINT * start + SPARE_READS:
        to_high, to_low = before + rise, before - fall
        high, low, total, count = np.inf, -np.inf, 0.0, 0.0
        high_end = low_end = i = start
        while True:
            total += y[i]
            count += 1.0
            if i == last:
                new_high = new_low = (total + (before - after)) / count
                break
            new_high, new_low = (total + to_high) / count, (total + to_low) / count
            if max(new_low - high, low - new_high) > 0.0:
                break
            high_end = i if new_high <= high else high_end
            low_end = i if new_low >= low else low_end
            high, low = min(high, new_high), max(low, new_low)
            i += ONE
        reads += i - start
        if max(new_low - high, low - new_high) > 0.0:
            rises = new_low > high
            value = high if rises else low
            end = high_end if rises else low_end
            before = -rise if rises else fall
        else:
            value, end = new_high, last
        while start <= end:
            out[start] = value
            start += ONE
    return int(np.int64(start)), before


@kernel
def taut_string(
    y: Floats, weights: Floats, fall: float, rise: float, before: float, after: float, out: Floats
) -> None:
    """Solve in linear time, by keeping the convex hull of each wall of the tube from the last settled point.

    `weights` is positive, or empty for ones. `before` and `after` are u at the two ends.
    """
    n = np.uint64(len(y))
    # A hull is a deque of (Σ w y, Σ w, end). Hull 0 has rising slopes; hull 1 is mirrored, so it does too.
    hulls = np.empty((2, len(y), 3))
    heads, tails = np.zeros(2, np.uint64), np.zeros(2, np.uint64)
    settled = ZERO
    for i in range(n):
        weight = weights[i] if len(weights) else 1.0
        is_last = i + ONE == n
        for side in range(2):
            sign, other = 1.0 - 2.0 * side, 1 - side
            wall, other_wall = (fall, rise) if side else (rise, fall)
            reach = -sign * after if is_last else wall
            total, mass = sign * weight * y[i], weight
            head, tail = heads[side], tails[side]
            while tail > head:
                top = tail - ONE
                top_total, top_mass = hulls[side, top, 0], hulls[side, top, 1]
                lifted = top_total + (sign * before + wall) if top == head else top_total
                if (total + (reach - wall)) * top_mass > lifted * mass:
                    break
                total, mass, tail = total + top_total, mass + top_mass, top
            # A hull that is one straight piece may cut the other wall, whose first runs are then final.
            while tail == head and heads[other] < tails[other]:
                first = heads[other]
                run_total, run_mass = -hulls[other, first, 0], hulls[other, first, 1]
                end = np.uint64(hulls[other, first, 2])
                lifted = run_total + (sign * before - other_wall)
                if end > i or (total + (sign * before + reach)) * run_mass >= lifted * mass:
                    break
                value = sign * lifted / run_mass
                while settled < end:
                    out[settled] = value
                    settled += ONE
                total, mass = total - run_total, max(mass - run_mass, weight)
                before, heads[other] = sign * other_wall, first + ONE
            if tail == head:  # start again at the front, which is already in memory
                heads[side] = tail = ZERO
            hulls[side, tail, 0], hulls[side, tail, 1], hulls[side, tail, 2] = total, mass, i + ONE
            tails[side] = tail + ONE
            if is_last:  # the string ends on this hull, so the hull is the rest of the string
                break
    for run in range(heads[0], tails[0]):
        end = np.uint64(hulls[0, run, 2])
        value = (hulls[0, run, 0] + (before - (after if end == n else -rise))) / hulls[0, run, 1]
        before = -rise
        while settled < end:
            out[settled] = value
            settled += ONE


@kernel
def _denoise(y: Floats, fall: float, rise: float, before: float, after: float, out: Floats) -> None:
    done, before = _scan(y, fall, rise, before, after, out)
    if done < len(y):
        taut_string(y[done:], out[:0], fall, rise, before, after, out[done:])


@kernel
def prox_chain(y: Floats, alpha: float, fall: float, rise: float, gaps: Mask, out: Floats) -> None:
    """Write the prox of α‖x‖₁ + Σ fall · (x_i − x_{i+1})₊ + rise · (x_{i+1} − x_i)₊ into `out`.

    `gaps` is empty, or has n + 1 flags: flag i puts a point held at zero between points i − 1 and i.
    """
    n = len(y)
    if fall + rise == 0.0:
        for i in range(n):
            out[i] = y[i] - min(max(y[i], -alpha), alpha)
    elif len(gaps) == 0:
        if n:
            _denoise(y, fall, rise, 0.0, 0.0, out)
        if alpha > 0.0:
            for i in range(n):
                out[i] -= min(max(out[i], -alpha), alpha)
    else:
        # Level sets above zero see the held points as lying below them, and the others as lying above.
        negative = np.empty(n)
        start = 0
        for end in range(1, n + 1):
            if end == n or gaps[end]:
                left, right, piece = 1.0 * gaps[start], 1.0 * gaps[end], y[start:end]
                _denoise(piece, fall, rise, -rise * left, fall * right, out[start:end])
                _denoise(piece, fall, rise, fall * left, -rise * right, negative[start:end])
                start = end
        for i in range(n):
            out[i] = max(out[i] - alpha, 0.0) + min(negative[i] + alpha, 0.0)
