"""Warm-started sequences of penalties on the same data."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..core import Certificate, Point, Problem, Result, StoppingRule, solve
from ..core.penalties import L1, Penalty
from ..core.solvers import Solver
from .sieve import Sieve


def solve_path(
    problem: Problem,
    penalties: Iterable[Penalty],
    solver: Solver | None = None,
    stop: StoppingRule | None = None,
    *,
    start: Any = None,
    **limits: Any,
) -> Iterator[Result]:
    """Solve `problem` under each penalty in turn, each from the solution before it.

    Parameters
    ----------
    problem : Problem
        Its own penalty is not used.
    penalties : iterable of Penalty
        Best from the strongest to the weakest.
    solver : Solver, default=Sieve()
    stop : StoppingRule, default=Certificate(1e-6)
    start : Result, Point or array of shape (n_features, n_tasks), optional
    **limits
        `max_iter`, `time_limit`, `callback` and `trace`, as for `solve`, for each point.

    Yields
    ------
    Result
        Each holds dense arrays, so keep only what you need of a long path.
    """
    solver = Sieve() if solver is None else solver
    for penalty in penalties:
        start = solve(problem.with_penalty(penalty), solver, stop, start=start, **limits)
        yield start


def null_point(problem: Problem) -> Point:
    """The best W whose penalised entries are all zero: where a path starts. Its gradient gives `alpha_max`."""
    space, coef = problem.free_space, np.zeros(problem.shape)
    if space.free is None or space.empty:
        return Point.zero(problem)
    reduced = problem.restrict(space.rows)
    # An ℓ1 weight far above any gradient holds the other entries of these rows at zero.
    barrier = np.where(space.free[space.rows], 0.0, 1e100)
    coef[space.rows] = solve(reduced.with_penalty(L1(1.0, barrier)), stop=Certificate(1e-14), max_iter=1000).coef
    return Point(problem, coef)


def critical_scale(point: Point) -> float:
    """The least multiple of its problem's penalty under which the `null_point` is a solution."""
    return point.problem.penalty.dual_norm(-point.gradient)
