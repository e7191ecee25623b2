"""Skipping most of a pass over X, safely.

Keep a few dual points R whose whole gradients G = XᵀR are known, and fit a new one by them: u = Rc + e. Then
|xⱼᵀu| ≤ |(Gc)ⱼ| + ‖xⱼ‖ · ‖e‖. A zero row whose bound is within its price can neither enter nor affect the dual
point's scaling, so its column need not be read, and the duality gap stays exact.
"""

import numpy as np

from ..core import Point, Problem
from ..core.arrays import Floats, Ints

_KEPT = 4  # dual points: more tighten the bound a little, and each costs a vector of W's size
_MOST_SHARE = 0.25  # of the columns: with more left to read, a whole pass is better, as it renews the bound
_LEAST_READS = 100  # of X for each entry of W: with fewer, the bound costs about as much as the pass
_TASKS_IN_A_PASS = 8  # that share a matrix product at the cost of one
_RIDGE = 1e-13  # of the fit: the dual points of a path are nearly dependent
_MARGIN = 1.0 - 1e-9  # a bound this close to its price may be over it but for rounding


class Screen:
    """The last whole passes of one problem's path."""

    def __init__(self, problem: Problem) -> None:
        self._duals, self._gradients = np.empty((_KEPT, problem.tasks.total)), np.empty((_KEPT, *problem.shape))
        self._count, self._lengths = 0, np.sqrt(problem.column_sizes.squares)

    @staticmethod
    def pays(problem: Problem) -> bool:
        """Whether the bound holds for this penalty, and costs far less than a pass."""
        design, n_tasks = problem.design, problem.tasks.count
        reads = design.n_rows / (min(n_tasks, _TASKS_IN_A_PASS) if design.shared else n_tasks)
        if reads < _LEAST_READS or design.sparse or not design.cheap_share:
            return False
        has_prices, space = problem.penalty.as_blocks() is not None, problem.free_space
        return has_prices and problem.penalty.provides("scores") and space.empty and space.upwards is None

    def remember(self, dual: Floats, gradient: Floats) -> None:
        """Keep a whole pass, in place of the oldest."""
        self._duals[self._count % _KEPT], self._gradients[self._count % _KEPT] = dual, gradient
        self._count += 1

    def estimate(self, point: Point, known: Ints) -> Floats | None:
        """The gradient at `point`, exact on every row that may be over its price; None if a whole pass is better.

        The rows `known` are left to the caller.
        """
        problem, tasks, kept = point.problem, point.problem.tasks, min(self._count, _KEPT)
        if not kept:
            return None
        duals, weighed = self._duals[:kept], self._duals[:kept] * problem.loss.inverse_weights
        grams = tasks.sum(duals[:, None] * weighed).T
        grams += (_RIDGE * np.einsum("tii->t", grams) + 1e-300)[:, None, None] * np.eye(kept)
        overlaps = tasks.sum(weighed * point.dual).T[:, :, None]
        mix: Floats = np.linalg.solve(grams, overlaps)[:, :, 0].T.astype(np.float64)
        rest = point.dual - (duals * tasks.spread(mix)).sum(axis=0)
        if tasks.count == 1:
            gradient = (mix[:, 0] @ self._gradients[:kept, :, 0])[:, None]
        else:
            gradient = np.einsum("kt,kjt->jt", mix, self._gradients[:kept])
        bounds = self._lengths * np.sqrt(tasks.sum(rest * rest * problem.loss.inverse_weights))
        bounds += np.abs(gradient)
        bounds[known] = 0.0
        doubtful = np.flatnonzero(problem.penalty.scores(point.coef, -bounds) > _MARGIN)
        if len(doubtful) > min(_MOST_SHARE, problem.design.cheap_share) * len(bounds):
            return None
        if len(doubtful):
            gradient[doubtful] = problem.design.correlate_some(point.dual, doubtful)
        return gradient
