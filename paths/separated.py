"""Solving a problem that may have no minimiser, without following its coefficients towards infinity.

The solver runs until the objective levels off, where separation is quick to decide. It goes on only if there is none.
"""

from dataclasses import replace
from itertools import groupby
from typing import Unpack

from ..core import Certificate, Point, Problem, Result, Status, StoppingRule, solve
from ..core.separation import is_separated, may_be_separated
from ..core.solve import Limits, Start
from ..core.solvers import Solver

# The objective has levelled off once a step gains less than this share of the loss at W = 0, or after these steps.
_LEVEL, _FIRST_STEPS = 1e-8, 100
# Or once only this share is left. Further on, the Hessian of separated rows is rounding error, and steps are wild.
_LEFT = 1e-5


class _CertifiedOrLevel(Certificate):
    def measure(self, point: Point, previous: Point | None) -> float:
        loss, gain = point.problem.loss, abs(previous.objective - point.objective) if previous else 0.0
        whole, left = loss.magnitude(point.problem.null_loss), point.objective - loss.lower_bound
        is_level = 0.0 < gain <= _LEVEL * whole or left <= _LEFT * whole  # a refused step tells nothing
        return 0.0 if is_level else super().measure(point, previous)


def solve_unless_separated(
    problem: Problem,
    solver: Solver | None = None,
    stop: StoppingRule | None = None,
    *,
    start: Start = None,
    **limits: Unpack[Limits],
) -> Result:
    """As `solve`, but a problem with no minimiser ends early, and is not converged."""
    stop, max_iter = stop or Certificate(), limits.get("max_iter")
    if type(stop) is not Certificate or not may_be_separated(problem):
        return solve(problem, solver, stop, start=start, **limits)
    limits["max_iter"] = _FIRST_STEPS if max_iter is None else min(max_iter, _FIRST_STEPS)
    if isinstance(start, Result) and not start.converged:
        start = start.point  # so it is judged before any step: under another penalty it may be level still
    first = solve(problem, solver, _CertifiedOrLevel(stop.tol), start=start, **limits)
    first = replace(first, error=stop.measure(first.point, None))
    if first.trace:
        first.trace[-1] = first.trace[-1]._replace(error=first.error)
    if is_separated(first.point):
        return replace(first, status=Status.STALLED)
    if first.error <= stop.tol or first.status in (Status.STOPPED, Status.TIME_LIMIT):
        return first
    limits["max_iter"] = None if max_iter is None else max(0, max_iter - first.n_iter)
    if (time_limit := limits.get("time_limit")) is not None:
        limits["time_limit"] = time_limit - first.seconds
    return _joined(first, solve(problem, solver, stop, start=first, **limits))


def _joined(first: Result, rest: Result) -> Result:
    """`rest`, with the work that went before it."""
    rows = [
        row._replace(iteration=first.n_iter + row.iteration, seconds=first.seconds + row.seconds) for row in rest.trace
    ]
    totals = {
        name: getattr(first, name) + getattr(rest, name)
        for name in ("n_iter", "n_inner", "n_passes", "sieve_sizes", "seconds")
    }
    methods = tuple(name for name, _ in groupby(first.methods + rest.methods))
    return replace(rest, trace=first.trace + rows[1:], methods=methods, **totals)
