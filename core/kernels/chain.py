"""The value, dual norm and runs of α‖w‖₁ + Σ fall · (w_i − w_{i+1})₊ + rise · (w_{i+1} − w_i)₊.

`gaps` is empty, or has n + 1 flags: flag i puts a point held at zero between points i − 1 and i.
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from .jit import kernel


@kernel
def chain_value(w: Floats, alpha: float, fall: float, rise: float, gaps: Mask) -> float:
    """The penalty at `w`."""
    n, gapped = len(w), len(gaps) > 0
    size = falls = rises = 0.0
    previous = w[0] if n and not (gapped and gaps[0]) else 0.0
    for i in range(n + 1):
        if gapped and gaps[i]:
            falls += max(previous, 0.0)
            rises += max(-previous, 0.0)
            previous = 0.0
        if i < n:
            size += abs(w[i])
            falls += max(previous - w[i], 0.0)
            rises += max(w[i] - previous, 0.0)
            previous = w[i]
    return alpha * size + fall * falls + rise * rises


@kernel
def _better_ratio(v: Floats, sign: float, alpha: float, enter: float, leave: float, gaps: Mask, ratio: float) -> float:
    """The best sum-to-cost ratio among the intervals that, for each end, maximise sum − ratio · cost."""
    n, gapped = len(v), len(gaps) > 0
    best, prefix, total, length = ratio, 0.0, 0.0, 0.0
    # An interval from the first point may pay nothing to enter, so it is followed on its own.
    from_first = not (gapped and gaps[0])
    for i in range(n):
        if gapped and gaps[i]:
            from_first, total, length = False, 0.0, 0.0
        exit_cost = leave if i < n - 1 or (gapped and gaps[n]) else 0.0
        if from_first:
            prefix += sign * v[i]
            cost = alpha * (i + 1) + exit_cost
            is_flat = alpha == 0.0 and i == n - 1 and not gapped
            if prefix > best * cost and not is_flat:
                best = prefix / cost
            if i == 0:
                continue
        extend = total > ratio * alpha * length
        total = (total if extend else 0.0) + sign * v[i]
        length = (length if extend else 0.0) + 1.0
        cost = alpha * length + enter + exit_cost
        if total > best * cost:
            best = total / cost
    return best


@kernel
def chain_dual_norm(v: Floats, alpha: float, fall: float, rise: float, gaps: Mask) -> float:
    """The largest ratio of ±Σ v over an interval to the penalty of ± the interval's indicator.

    Dinkelbach's iteration, with Kadane's scan as its step. With α = 0 the whole chain is left out.
    """
    ratio = 0.0
    for sign, enter, leave in ((1.0, rise, fall), (-1.0, fall, rise)):
        previous = -1.0
        while previous < ratio < np.inf:
            previous, ratio = ratio, _better_ratio(v, sign, alpha, enter, leave, gaps, ratio)
    return ratio


@kernel
def chain_runs(w: Floats, linked: bool, keep_zeros: bool, gaps: Mask) -> tuple[Ints, Ints, Floats]:
    """The points in runs of equal values that can move, where each run starts, and 1/√length at each point.

    A run of zeros moves only with `keep_zeros`, and then only if no held point is beside it.
    """
    n, gapped = len(w), linked and len(gaps) > 0
    room = 0
    for i in range(n):
        room += keep_zeros or w[i] != 0.0
    rows, starts, direction = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    n_rows = n_runs = start = 0
    for end in range(1, n + 1):
        if end < n and linked and w[end] == w[start] and not (gapped and gaps[end]):
            continue
        if w[start] != 0.0 or (keep_zeros and not (gapped and (gaps[start] or gaps[end]))):
            starts[n_runs] = n_rows
            n_runs += 1
            for i in range(start, end):
                rows[n_rows], direction[n_rows] = i, 1.0 / np.sqrt(end - start)
                n_rows += 1
        start = end
    return rows[:n_rows], starts[:n_runs], direction[:n_rows]
