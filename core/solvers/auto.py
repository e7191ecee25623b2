"""Choosing a method from the problem's shape, and changing it when it turns out slow."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..memory import MATRIX_ENTRIES, SMALL_ENTRIES
from ..penalties import L1, L21
from ..point import Point
from ..problem import Problem
from .active_set import ActiveSet
from .base import Run, Solver
from .dual_newton import DualNewton
from .levels import LevelNewton
from .proximal_gradient import ProximalGradient
from .proximal_newton import ProximalNewton

_FEW_FEATURES = 256


@dataclass(frozen=True)
class _Choice:
    """The method that finished the last solve, and its own memory."""

    solver: type[Solver]
    memory: Any


class Auto(Solver):
    """The fastest method here for each problem. With a `Sieve` around it, it is `solver="auto"`.

    ℓ1 on dense columns goes to `ActiveSet`. ℓ2,1 and large sparse ℓ1 first get coordinate descent, for
    about as long as a Newton solve would take. Then `LevelNewton` takes row penalties
    on few features, and `DualNewton` the rest. A penalty with no `jacobian` stays with proximal gradient.
    """

    max_iter = 100_000

    def check(self, problem: Problem, sieved: bool = False) -> None:
        self.check_needs(problem, sieved, whole=problem.penalty.provides("jacobian"))

    def finishes_cheaply(self, problem: Problem) -> bool:
        return isinstance(problem.penalty, L1) and not problem.design.sparse

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        last = start.memory if isinstance(start.memory, _Choice) else None
        point = start
        for solver, patience in _plan(start.problem, last.solver if last else None):
            first = point.under(start.problem)
            first.memory = last.memory if last and last.solver is type(solver) else None
            for point in islice(solver.iterate(first, run), patience):
                point.memory = _Choice(type(solver), point.memory)
                yield point


def _plan(problem: Problem, last: type[Solver] | None) -> list[tuple[Solver, int | None]]:
    """The methods to try in turn, each with the iterations that it is given."""
    design, (n_features, n_tasks) = problem.design, problem.shape
    if not problem.penalty.provides("jacobian"):
        return [(ProximalGradient(restart=True), None)]
    newton: list[tuple[Solver, int | None]] = [(DualNewton(), DualNewton.max_iter)]
    n_samples = problem.tasks.total / n_tasks
    rank = min(n_features, n_samples)
    if isinstance(problem.penalty, L1):
        dense_enough = not design.sparse or n_features * design.n_rows <= SMALL_ENTRIES
        if dense_enough and n_tasks * rank * rank <= MATRIX_ENTRIES:
            return [(ActiveSet(), None), *newton]
    elif LevelNewton.takes(problem) and n_features <= min(
        _FEW_FEATURES, 40 + 2 * n_samples, (MATRIX_ENTRIES / n_tasks) ** 0.5
    ):
        newton.insert(0, (LevelNewton(), 100))
    if last in (LevelNewton, DualNewton):  # along a path, what defeated a cheap method only gets harder
        return newton
    if isinstance(problem.penalty, L1 | L21):
        return [(ProximalNewton(), 200 if design.sparse else max(2, int(rank / 5))), *newton]
    return newton
