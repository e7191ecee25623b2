"""Choosing a method from the problem's shape, and changing it when it turns out slow."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ..memory import MATRIX_ENTRIES, SMALL_ENTRIES
from ..point import Iterate, Memory, Point
from ..problem import Problem
from .active_set import ActiveSet
from .base import Run, Solver
from .conditioning import well_conditioned
from .dual_newton import DualNewton
from .levels import LevelNewton
from .primal_newton import PrimalNewton
from .proximal_gradient import ProximalGradient
from .proximal_newton import ProximalNewton

# A step of `LevelNewton` is cubic in the features. It wins up to this many, and up to this many more than twice a
# task's rows, and is given this many steps.
_FEW_FEATURES, _SURPLUS_FEATURES, _LEVEL_STEPS = 256, 40, 100
# Coordinate descent is given about the time of a Newton solve: these steps on sparse columns, and on dense ones
# one for every few units of rank.
_SPARSE_STEPS, _RANK_PER_STEP = 200, 5


@dataclass(frozen=True)
class _Choice(Memory):
    """The method that finished the last solve, and its own memory."""

    solver: type[Solver]
    memory: Memory | None


class _Gradient(ProximalGradient):
    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(super().iterate, start, run)


class Auto(Solver):
    """The fastest method here for each problem. With a `Sieve` around it, it is `solver="auto"`.

    It asks only what the loss and the penalty can do. A separable penalty on dense columns goes to `ActiveSet`.
    On large sparse ones it first gets coordinate descent, as a sum of ℓ2 norms does, for about as long as a
    Newton solve would take. Then `LevelNewton` takes row norms on few features, and `DualNewton` the rest:
    or `PrimalNewton` if the loss has no `conjugate_gradient`, or proximal gradient if the penalty has no `jacobian`.
    """

    max_iter = 100_000

    def check(self, problem: Problem, sieved: bool = False) -> None:
        self.check_needs(problem, sieved, whole=problem.penalty.provides("jacobian"))

    def finishes_cheaply(self, problem: Problem) -> bool:
        return not problem.design.sparse and problem.penalty.as_separable() is not None

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        last, point = start.recall(_Choice), start
        for solver, patience in _plan(start.problem, last.solver if last else None, run):
            first = Iterate(point, memory=last.memory if last and last.solver is type(solver) else None)
            n_points = 0
            for point in islice(solver.iterate(first, run), patience):
                n_points += 1
                yield Iterate(point, point.steps, point.inner_steps, memory=_Choice(type(solver), point.memory))
        run.hit_cap = n_points == patience


def _plan(problem: Problem, last: type[Solver] | None, run: Run) -> list[tuple[Solver, int | None]]:
    """The methods to try in turn, each with the iterations that it is given."""
    design, (n_features, n_tasks) = problem.design, problem.shape
    general: list[tuple[Solver, int | None]] = [(_Gradient(restart=True), None)]
    if problem.penalty.provides("jacobian"):
        newton = DualNewton() if problem.loss.is_invertible else PrimalNewton()
        general = [(newton, None if run.has_own_limit else newton.max_iter)]
    if design.lazy:  # only products with X can be had
        return general
    n_samples = problem.tasks.total / n_tasks
    rank = min(n_features, n_samples)
    if problem.penalty.as_separable() is not None:
        dense_enough = not design.sparse or n_features * design.n_rows <= SMALL_ENTRIES
        if dense_enough and n_tasks * rank * rank <= MATRIX_ENTRIES:
            return [(ActiveSet(), None), *general]
    elif LevelNewton.takes(problem) and n_features <= min(
        _FEW_FEATURES, _SURPLUS_FEATURES + 2 * n_samples, (MATRIX_ENTRIES / n_tasks) ** 0.5
    ):
        general.insert(0, (LevelNewton(), _LEVEL_STEPS))
    if last in (LevelNewton, DualNewton):  # along a path, what defeated a cheap method only gets harder
        return general
    if ProximalNewton.takes(problem):
        return [(ProximalNewton(), _SPARSE_STEPS if design.sparse else max(2, int(rank / _RANK_PER_STEP))), *general]
    return general
