"""Choosing a method by its estimated cost, and changing it when it turns out slow."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, log

import numpy as np

from ..point import Iterate, Memory, Point
from ..problem import Problem
from .active_set import ActiveSet
from .base import Run, Solver
from .conditioning import well_conditioned
from .costs import Sizes, active_set_cost, dual_newton_cost, level_cost, sweep_cost, whole_cost
from .dual_newton import DualNewton
from .levels import LevelNewton
from .low_rank import LowRankNewton
from .primal_newton import PrimalNewton
from .proximal_gradient import ProximalGradient
from .proximal_newton import ProximalNewton
from .whole_newton import WholeNewton

# Until it has been tried, coordinate descent is expected to need these sweeps. Sparse columns overlap less.
_DENSE_SWEEPS, _SPARSE_SWEEPS = 10.0, 2.0
_SMALL = 50_000  # entries of X: below these, estimating would cost more than any choice could save
_BIAS = 1.5  # a Newton method ends far more accurate and is surer, so descent must be this much cheaper
_FADING = 0.95  # of the sweeps expected, at each solve that Newton makes: a hard point does not bar descent for ever
_SPECIAL_STEPS = 100  # past these, a Newton method that is not exact is crawling on a degenerate model


@dataclass
class _Experience(Memory):
    """Each method's own memory, and the sweeps that coordinate descent last needed or would have needed."""

    memories: dict[type[Solver], Memory | None] = field(default_factory=dict)
    sweeps: float | None = None


class _Gradient(ProximalGradient):
    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(super().iterate, start, run)


class Auto(Solver):
    """The fastest method here for each problem. With a `Sieve` around it, it is `solver="auto"`.

    It asks only what the loss and the penalty can do. Where coordinate descent can take them and looks cheaper
    than a Newton method, it runs until its rate of progress says otherwise. The Newton method is the cheapest that
    fits: `ActiveSet` for a separable penalty, `LevelNewton` for row norms, `LowRankNewton` for the trace norm, or
    `WholeNewton` on tall data. What is left goes to `DualNewton`; or to `PrimalNewton` if the loss has no
    `conjugate_gradient`, or to proximal gradient if the penalty has no `jacobian`.
    """

    max_iter = 100_000

    def check(self, problem: Problem, sieved: bool = False) -> None:
        self.check_needs(problem, sieved, whole=problem.penalty.provides("jacobian"))

    def finishes_cheaply(self, problem: Problem) -> bool:
        return not (problem.design.sparse or problem.loss.couples_tasks) and problem.penalty.as_separable() is not None

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        known = start.recall(_Experience) or _Experience()
        experience, problem, point = _Experience(dict(known.memories), known.sweeps), start.problem, start
        special, affordable_sweeps = _choose(start, experience)
        expected_sweeps = experience.sweeps or (_SPARSE_SWEEPS if problem.design.sparse else _DENSE_SWEEPS)
        if affordable_sweeps > _BIAS * expected_sweeps:
            experience.memories.clear()  # their factorisations would be out of date
            for point in _descend(_better_of(start, run.guess), run, experience, affordable_sweeps):
                yield point
        elif experience.sweeps is not None:
            experience.sweeps *= _FADING
        for solver in _in_turn(special, problem):
            n_points, first = 0, Iterate(point, memory=experience.memories.get(type(solver)))
            is_capped = solver is not special and not run.has_own_limit
            limit = (
                solver.max_iter
                if is_capped
                else _SPECIAL_STEPS
                if isinstance(solver, LevelNewton | WholeNewton)
                else inf
            )
            for reached in solver.iterate(first, run):
                experience.memories[type(solver)], n_points = reached.memory, n_points + 1
                yield (point := Iterate(reached, reached.steps, reached.inner_steps, memory=experience))
                if n_points >= limit:
                    run.hit_cap = is_capped
                    break


def _in_turn(special: Solver | None, problem: Problem) -> Iterator[Solver]:
    if special is not None:
        yield special
    yield _general_method(problem)


def _general_method(problem: Problem) -> Solver:
    if not problem.penalty.provides("jacobian"):
        return _Gradient(restart=True)
    return DualNewton() if problem.loss.is_invertible else PrimalNewton()


def _choose(start: Point, experience: _Experience) -> tuple[Solver | None, float]:
    """The Newton method made for this form of penalty, if it is to be used; and what Newton costs, in sweeps."""
    problem = start.problem
    is_separable = problem.penalty.as_separable() is not None
    if not is_separable and problem.penalty.as_trace() is not None:
        return LowRankNewton(), 0.0
    if problem.design.lazy:
        return None, 0.0
    has_pivots = is_separable and not problem.loss.couples_tasks
    if has_pivots and problem.tasks.total * problem.shape[0] <= _SMALL:
        return ActiveSet(), 0.0
    has_levels = not is_separable and LevelNewton.takes(problem)
    used = np.count_nonzero(start.coef) / problem.shape[1] if is_separable else np.count_nonzero(start.coef.any(axis=1))
    sizes = Sizes(problem, max(float(used), problem.shape[0] / 2))
    general = dual_newton_cost(sizes) if problem.penalty.provides("jacobian") else inf
    special: Solver = ActiveSet() if is_separable else LevelNewton()
    if has_pivots:
        cost = active_set_cost(sizes, is_warm=ActiveSet in experience.memories)
    else:
        cost = level_cost(sizes) if has_levels else inf
        whole = inf if problem.loss.quadratic else whole_cost(sizes, is_warm=WholeNewton in experience.memories)
        if whole < cost and WholeNewton.takes(problem):
            special, cost = WholeNewton(Auto()), whole
    affordable = min(cost, general) / sweep_cost(sizes) if ProximalNewton.takes(problem) else 0.0
    return special if cost < inf and cost <= general else None, affordable


def _better_of(start: Point, guess: np.ndarray | None) -> Point:
    if guess is not None and (guessed := Point(start.problem, guess, near=start)).objective < start.objective:
        return guessed
    return start


def _descend(start: Point, run: Run, experience: _Experience, affordable: float) -> Iterator[Point]:
    """Coordinate descent, until the sweeps that it has made or still needs are more than `affordable`."""
    sweeps, first = 0, None
    for point in ProximalNewton().iterate(Iterate(start), run):
        sweeps += point.inner_steps
        experience.sweeps = sweeps
        yield Iterate(point, point.steps, point.inner_steps, memory=experience)
        first, needed = first or (sweeps, run.error), 0.0
        if 0.0 < run.stop.tol < run.error < first[1] < inf:
            needed = (sweeps - first[0]) * log(run.stop.tol / run.error) / log(run.error / first[1])
        if sweeps > 2.0 * affordable or (needed > affordable and sweeps > affordable / 2.0):
            experience.sweeps = min(sweeps + needed, 3.0 * sweeps)
            return
    experience.sweeps = inf  # it stalled
