"""The one proximal Newton loop: minimise the loss's quadratic model plus the penalty, then search along the step."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...certificate.block import StackedGaps, count_leading
from ...point import ROUNDING, Iterate, Memory, Point
from ...stack import Stack
from ..base import Run, Solver
from ..conditioning import well_conditioned
from .hessian import LaggingHessian
from .line_search import ARMIJO, Progress, backtrack

_ONE_POINT = np.ones(1)
_SPAN = 0.25  # a block's last penalty is at least this share of its first
_BLOCK_STEPS = 8  # after these a block keeps the points that are done, as the rest are too far from its start


class Step(NamedTuple):
    """Each point's minimiser, of shape (n_points, n_features, n_tasks); and the iterations and inner ones it took."""

    coefs: Floats
    steps: int = 1
    inner_steps: int = 0


class Minimiser(ABC):
    """A way to minimise a quadratic model plus the penalty. It lasts as long as its path."""

    #: Steps without progress before the loop gives up.
    patience = 5

    def n_together(self, start: Point) -> int:
        """How many points of a path it would take at once."""
        return 1

    def begin(self, start: Point, run: Run) -> Point:
        """Start another solve, at the point that this returns."""
        return start

    @abstractmethod
    def minimise(self, points: Stack, hessian: LaggingHessian, run: Run) -> Step:
        """Minimise, or at least lower, the model at each point."""


def newton_steps(
    points: Stack, minimiser: Minimiser, hessian: LaggingHessian, run: Run
) -> Iterator[tuple[Stack, Step]]:
    """Ever better points. Where a step fails at one of several, that point and those after it are dropped."""
    for n_steps in count(1):
        step = minimiser.minimise(points, hessian, run)
        full = points.moved(step.coefs)
        if (
            n_sound := count_leading(full.objectives <= (1.0 + ROUNDING) * points.objectives) if len(full) > 1 else 0
        ) > 1:
            following = full.first(n_sound)
        else:
            end = full.point(0)
            if (reached := backtrack(points.point(0), end, armijo=ARMIJO, shrink=0.5)) is None and not hessian.age:
                return
            following = full if reached is end and len(full) == 1 else Stack(reached or points.point(0), _ONE_POINT)
        if len(full) > 1 or following is full:
            hessian.learn(points, full, n_steps)
        else:
            hessian.forget()
        yield (points := following), step


@dataclass
class _State(Memory):
    solver: Solver
    minimiser: Minimiser
    hessian: LaggingHessian
    #: The most points for the next block. It falls where blocks fail.
    reach: float = np.inf


class NewtonSolver(Solver):
    """The loop with one minimiser."""

    @abstractmethod
    def _minimiser(self) -> Minimiser:
        """A new one."""

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(self._iterate, start, run, "none")  # no minimiser minds the columns' scales

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        state = start.recall(_State)
        if (
            state is None
            or type(state.solver) is not type(self)
            or state.hessian.problem.loss is not start.problem.loss
        ):
            state = _State(self, self._minimiser(), LaggingHessian(start.problem))
        state.hessian.resume(start.problem)
        point, progress = state.minimiser.begin(start, run), Progress(state.minimiser.patience)
        if run.scales is not None:
            scales = run.scales[: int(min(state.reach, state.minimiser.n_together(start)))]
            scales, state.reach = scales[scales >= _SPAN], 2 * len(scales)
            if len(scales) > 1:
                yield (point := _solve_block(point, scales, state, run))
                run.block = None  # the first point would not do, after all
        for points, step in newton_steps(Stack(point, _ONE_POINT), state.minimiser, state.hessian, run):
            yield (point := Iterate(points.point(0), step.steps, step.inner_steps, memory=state))
            if progress.stalled(point, run.error):
                return


def _solve_block(start: Point, scales: Floats, state: _State, run: Run) -> Point:
    """Solve several points together, and leave those that are certified in `run.block`. Returns the first."""
    points, gaps, n_steps, last_error = Stack(start, scales), None, 0, np.inf
    for points, step in islice(newton_steps(points, state.minimiser, state.hessian, run), _BLOCK_STEPS):  # noqa: B020
        n_steps, gaps = n_steps + step.steps, StackedGaps(points, run.stop.tol) if len(points) > 1 else None
        if (
            gaps is None
            or (error := gaps.least_errors.max()) <= run.stop.tol
            or last_error <= error < run.stop.tol**0.5
        ):
            break
        last_error = error
    first, block = points.point(0), gaps.block() if gaps else None
    n_certified = len(block.scales) if block else 0
    if block and n_certified:
        run.block, first.known_gap = block, float(block.gaps[0])
    state.reach = max(1, 2 * n_certified)
    return Iterate(first, n_steps, memory=state)
