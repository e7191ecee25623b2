"""Where reweighting under MCP or SCAD leads, found on the working set alone.

Stages approach a stationary point at a linear rate, and each costs passes over X. On that set's Hessian the same
reweighting costs next to nothing, and once it is known which piece of the penalty each entry is on, one linear system
gives its limit. The next stage then certifies that point, or lets other features in.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..core import Iterate, Point
from ..core.arrays import Floats
from ..core.kernels.tapered import reweight
from ..core.memory import MATRIX_ENTRIES
from ..core.penalties import Separable
from ..core.point import ROUNDING
from .concave import Concave, Taper
from .working_set import WorkingSet

_MODELS = 12  # of a loss that is not quadratic, each a Newton step
_ROUNDS, _SWEEPS = 30, 30  # on one model: tries of the linear system, and the sweeps before each
_HALVINGS = 10
_FEW_FEATURES = 300  # without a working set, up to these all take part; and otherwise the support
_CONVERGED = 1e-11  # a step that gains this share of the objective leaves the next nothing but rounding error


class _Entries(NamedTuple):
    """The penalty on some entries of W."""

    prices: Floats
    ridges: Floats
    taper: Taper
    positive: bool


def look_ahead(point: Point, penalty: Concave, full_weights: Floats) -> Point:
    """A point with no higher objective under `penalty` that, if that is easy, is stationary on the working set."""
    problem, working = point.problem, point.recall(WorkingSet)
    rows = np.arange(len(point.coef)) if working is None else working.features
    if working is None and len(rows) > _FEW_FEATURES:
        rows = np.flatnonzero(point.coef.any(axis=1))
    n_blocks = problem.tasks.count ** (2 if problem.loss.couples_tasks else 1)
    if not point.coef.any() or n_blocks * len(rows) ** 2 > MATRIX_ENTRIES:
        return point
    form, taper = penalty.convex(full_weights).as_separable(), penalty.taper
    assert isinstance(form, Separable) and taper is not None
    prices = np.broadcast_to(form.thresholds, problem.shape)[rows]
    ridges = np.broadcast_to(form.ridge, problem.shape[::-1]).T[rows]
    reduced, whole = problem.restrict(rows, working.problem.design if working else None), np.zeros(problem.shape)
    near = point.moved_to(reduced, point.coef[rows])

    def objective(at: Point) -> float:
        whole[rows] = at.coef
        return at.loss + penalty.value(whole)

    reached = objective(near)
    for _ in range(1 if problem.loss.quadratic else _MODELS):
        move = _minimised(near, _Entries(prices, ridges, taper, form.positive)) - near.coef
        trials = (Point(reduced, near.coef + 0.5**halvings * move, near=near) for halvings in range(_HALVINGS))
        ceiling = reached + ROUNDING * problem.loss.magnitude(reached)
        if (better := next((trial for trial in trials if objective(trial) <= ceiling), None)) is None:
            break
        near, last, reached = better, reached, objective(better)
        if last - reached <= _CONVERGED * problem.loss.magnitude(reached) or not near.coef.any():
            break
    whole[rows] = near.coef
    # The inner solver's factors stay with the stage before, from which the next point of a path may start.
    return Iterate(near.moved_to(problem, whole), memory=working and replace(working, memory=None))


def _minimised(point: Point, entries: _Entries) -> Floats:
    """A stationary point of the loss's quadratic model plus the penalty."""
    problem, coef = point.problem, point.coef.copy()
    curved, wanted = problem.curved(problem.loss.curvature(point.prediction)), problem.column_sizes.squares > 0.0
    if problem.loss.couples_tasks:  # one matrix holds all the classes, so the unlikely entries are left out
        wanted &= (coef != 0.0) | (np.abs(point.gradient) > 0.5 * entries.prices)
    for at, gram in curved.entry_grams(np.arange(len(coef)), wanted):
        own = entries._replace(prices=entries.prices.flat[at], ridges=entries.ridges.flat[at])
        gram.flat[:: len(gram) + 1] += own.ridges
        values, slopes = coef.flat[at], point.gradient.flat[at] + own.ridges * coef.flat[at]
        for _ in range(_ROUNDS):
            reweight(gram, own.prices, *own.taper, own.positive, values, slopes, _SWEEPS)
            if _jump(gram, own, values, slopes):
                break
        coef.flat[at] = values
    return coef


def _jump(gram: Floats, entries: _Entries, values: Floats, slopes: Floats) -> bool:
    """Move towards the minimiser on the pieces that the entries are on, if there is one. True if it is reached."""
    (start, end), used = entries.taper, np.flatnonzero(values)
    signs, sizes, prices = np.sign(values[used]), np.abs(values[used]), entries.prices[used]
    edges = np.array([0.0, start, end, np.inf])
    pieces = edges.searchsorted(sizes, side="right") - 1
    matrix = gram[np.ix_(used, used)]
    matrix.flat[:: len(used) + 1] -= (pieces == 1) * prices / (end - start)
    pull = -slopes[used] - signs * prices * np.clip((end - sizes) / (end - start), 0.0, 1.0)
    if not len(used):
        return True
    _, step, failed = lapack.dposv(matrix, pull)
    if failed:
        return False
    growth = signs * step
    room = np.where(growth > 0.0, edges[pieces + 1] - sizes, sizes - edges[pieces])
    length = float(np.divide(room, np.abs(growth), out=np.ones(len(used)), where=room < np.abs(growth)).min())
    values[used] = signs * np.maximum(sizes + length * growth, 0.0)
    slopes += length * step @ gram[used]
    return length == 1.0
