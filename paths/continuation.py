"""Warm-started sequences of penalties on the same data."""

from collections.abc import Iterable, Iterator
from typing import Unpack

import numpy as np

from ..core import Certificate, Point, Problem, Result, StoppingRule, solve
from ..core.penalties import L1, NonNegative, Penalty
from ..core.penalties.multiple import Multiple
from ..core.solve import Limits, Start
from ..core.solvers import Solver
from .sieve import Sieve

# The null point sets α_max, so it is solved as far as rounding allows, within a limit for when it is infinite.
_NULL_ACCURACY, _NULL_STEPS = Certificate(1e-14), 1000
# Each multiple of a penalty that does not yet vanish is followed by one this much larger, this many times at most.
_ESCALATION, _ESCALATIONS = 100.0, 20


def solve_path(
    problem: Problem,
    penalties: Iterable[Penalty],
    solver: Solver | None = None,
    stop: StoppingRule | None = None,
    *,
    start: Start = None,
    **limits: Unpack[Limits],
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
    """The best W at which the penalty is zero: where a path starts. Its gradient gives `alpha_max`."""
    space, coef = problem.free_space, np.zeros(problem.shape)
    if space.flat is not None:
        return _flat_point(problem)
    if space.unpriced is None or not len(rows := np.flatnonzero(space.unpriced.any(axis=1))):
        return Point.zero(problem)
    # An ℓ1 weight far above any gradient holds the other entries of these rows at zero.
    barrier = L1(1.0, np.where(space.unpriced[rows], 0.0, 1e100))
    reduced = problem.restrict(rows).with_penalty(barrier if space.upwards is None else NonNegative(barrier))
    coef[rows] = solve(reduced, stop=_NULL_ACCURACY, max_iter=_NULL_STEPS).coef
    return Point(problem, coef)


def _flat_point(problem: Problem) -> Point:
    """The solution under a multiple of the penalty that is large enough to make the penalty vanish."""
    point = Point.zero(problem)
    zigzag = np.resize([1.0, -1.0, 1.0, 0.0], problem.shape)  # tells the size of the penalty's own factors
    factor = _ESCALATION * float(np.abs(point.gradient).sum()) / (problem.penalty.value(zigzag) or 1.0) or 1.0
    for _ in range(_ESCALATIONS):
        stronger = problem.with_penalty(Multiple(factor, problem.penalty))
        point = solve(stronger, stop=_NULL_ACCURACY, max_iter=_NULL_STEPS).point
        if not problem.penalty.value(point.coef):
            break
        factor *= _ESCALATION
    return Point(problem, point.coef)


def critical_scale(point: Point) -> float:
    """The least multiple of its problem's penalty under which the `null_point` is a solution."""
    penalty = point.problem.penalty
    steps = penalty.one_sided()
    return (penalty if steps is None else steps.two_sided).dual_norm(-point.gradient)
