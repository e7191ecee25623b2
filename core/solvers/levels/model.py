"""The loss's quadratic model, minimised over W at given levels, as a function of those."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ...arrays import Floats
from ...kernels.levels import solve_boxes, solve_ridges
from ...point import Point
from ...problem import Problem
from ...threads import in_parallel
from ..newton.linear import cholesky
from .bounded import non_negative, within_budget

_HALVES = 2  # the tasks' Hessians are added up in this many parts, however many threads there are


class Centre(NamedTuple):
    """Wᵀ, and the model's gradient (transposed too) and value there."""

    coef: Floats
    gradient: Floats
    loss: float


class State(NamedTuple):
    """The best W at some levels; and the penalty's bound, the slope and the Hessian by the penalised rows' levels."""

    centre: Centre
    levels: Floats
    bound: float
    slope: Floats
    hessian: Floats

    @property
    def value(self) -> float:
        """The model's objective as a function of the levels."""
        return self.centre.loss + self.bound


class LevelModel:
    """`grams` has each task's Hessian, or for ℓ2 norms just one if the tasks share it."""

    def __init__(self, problem: Problem, grams: Floats) -> None:
        blocks = problem.blocks
        assert blocks is not None
        self.problem, self.grams, self.smooth, self.radius = problem, grams, blocks.kind == "l2 rows", blocks.radius
        self.ridge = blocks.ridge
        if blocks.has_ridge:  # the ridge counts as part of the loss
            self.grams = grams = grams + np.diag(self.ridge)
        self.rows = np.flatnonzero(blocks.weights)
        self.weights = blocks.weights[self.rows]
        self.stiffness = np.einsum("tjj->j", grams)[self.rows]

    def centre_at(self, point: Point) -> Centre:
        """Where the model is the loss itself."""
        pull = self.ridge * point.coef.T
        return Centre(point.coef.T, point.gradient.T + pull, point.loss + 0.5 * float(np.vdot(pull, point.coef.T)))

    def of(self, coef: Floats) -> Floats:
        """The levels at which Wᵀ = `coef` costs least."""
        own = coef[:, self.rows]
        return np.linalg.norm(own, axis=0) / self.weights if self.smooth else np.abs(own).max(axis=0)

    def gap(self, state: State) -> float:
        """The leading term of the model's duality gap."""
        coef, pull = state.centre.coef[:, self.rows], -state.centre.gradient[:, self.rows]
        duals = np.linalg.norm(pull, axis=0) if self.smooth else np.abs(pull).sum(axis=0)
        steepest, gain = float((duals / self.weights).max(initial=0.0)), float(np.vdot(pull, coef))
        if self.radius is not None:
            return self.radius * steepest - gain
        norms = np.linalg.norm(coef, axis=0) if self.smooth else np.abs(coef).max(axis=0)
        return float(self.weights @ norms) - gain / max(1.0, steepest)

    def _with_free_rows(self, levels: Floats) -> Floats:
        every = np.full(self.problem.shape[0], np.inf)
        every[self.rows] = levels
        return every

    def evaluate(self, levels: Floats, near: Centre) -> State:
        """The state at `levels`."""
        coef, gradient, every = near.coef.copy(), near.gradient.copy(), self._with_free_rows(levels)
        if not self.smooth:
            hessian = self._by_tasks(solve_boxes, (self._with_free_rows(self.of(near.coef)), every), coef, gradient)
            if ((tight := self.of(coef)) < levels).any():
                # A level that does not bind comes down to its row's largest entry, and the model must hold that entry.
                hessian = self._by_tasks(solve_boxes, (self._with_free_rows(tight),) * 2, coef, gradient)
        else:
            ridges = np.divide(1.0, every, out=np.full(len(every), np.inf), where=every > 0.0)
            if len(self.grams) < len(coef):
                hessian = self._shared(ridges, coef, gradient)
            else:
                hessian = self._by_tasks(solve_ridges, (ridges,), coef, gradient)
        centre = Centre(coef, gradient, near.loss + 0.5 * float(np.vdot(gradient + near.gradient, coef - near.coef)))
        hessian, pull = hessian.take(self.rows, axis=0).take(self.rows, axis=1), gradient[:, self.rows]
        if not self.smooth:
            levels, cost = self.of(coef), self.weights * (self.radius is None)
            return State(centre, levels, float(cost @ levels), cost - np.abs(pull).sum(axis=0), hessian)
        lengths = np.linalg.norm(pull, axis=0)
        # The slope is (λ² − length²)/2. This one has its sign, but is linear in the level if there is one row.
        slope = np.maximum(lengths, 0.5 * self.weights) ** 2 * (1.0 - lengths / self.weights)
        return State(centre, levels, 0.5 * float(levels @ (lengths**2 + self.weights**2)), slope, hessian)

    def _by_tasks(
        self, kernel: Callable[..., None], levels: tuple[Floats, ...], coef: Floats, gradient: Floats
    ) -> Floats:
        """Move each task to its minimiser, and return the Hessian by the levels."""
        hessians = np.zeros((_HALVES, *self.grams.shape[1:]))

        def solve_parts(first: int, stop: int) -> None:
            for part in range(first, stop):
                at = slice(part * len(coef) // _HALVES, (part + 1) * len(coef) // _HALVES)
                kernel(self.grams[at], *levels, coef[at], gradient[at], hessians[part])

        in_parallel(solve_parts, _HALVES, self.grams.size * len(hessians[0]) / 4)
        return hessians.sum(axis=0)

    def _shared(self, ridges: Floats, coef: Floats, gradient: Floats) -> Floats:
        """As `solve_ridges`, where one factorisation serves all the tasks."""
        gram = self.grams[0]
        is_live = (ridges < np.inf) & (gram.diagonal() > 0.0)
        dead, live = np.flatnonzero(~is_live), np.flatnonzero(is_live)
        gradient -= coef[:, dead] @ gram[dead]
        coef[:, dead], schur = 0.0, gram
        if len(live):
            lower = cholesky(gram[live][:, live] + np.diag(ridges[live])).T
            reduced = solve_triangular(lower, gram[live], lower=True, check_finite=False)
            descent = -(gradient[:, live] + ridges[live] * coef[:, live]).T
            half = solve_triangular(lower, descent, lower=True, check_finite=False)
            coef[:, live] += solve_triangular(lower, half, lower=True, trans="T", check_finite=False).T
            gradient += half.T @ reduced
            schur = gram - reduced.T @ reduced
        return schur * (gradient.T @ gradient)

    def propose(self, state: State, damping: float) -> Floats | None:
        """The feasible levels that minimise the damped model, or None if it is not convex."""
        scales = np.sqrt(np.abs(state.hessian.diagonal()) if self.smooth else self.stiffness)
        # A level at zero that is pushed down stays there for this step, unless a budget may push it up.
        live = np.flatnonzero(scales * ((state.levels > 0.0) | (state.slope < 0.0) | (self.radius is not None)))
        levels, scales = np.zeros(len(scales)), scales[live]
        if not len(live):
            return levels
        # Where free rows fit the data alone, the Hessian is rounding error of either sign.
        scaled = state.hessian.take(live, axis=0).take(live, axis=1) / scales / scales[:, None]
        scaled.flat[:: len(live) + 1] += damping
        upper, failed = lapack.dpotrf(scaled)
        if failed:
            return None
        sides = np.column_stack([state.slope[live], self.weights[live]]) / scales[:, None]
        slope, cost = lapack.dtrtrs(upper, sides, trans=1)[0].T
        target = upper @ (state.levels[live] * scales) - slope
        if self.radius is None:
            levels[live] = non_negative(scaled, upper, target, np.ones(len(live), dtype=bool)) / scales
        else:
            guess = -float(state.slope @ state.levels) / (float(self.weights @ state.levels) or 1.0)
            levels[live] = within_budget(upper, target, cost, self.weights[live] / scales, self.radius, guess) / scales
        return levels
