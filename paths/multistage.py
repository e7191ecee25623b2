"""Multi-stage reweighting for concave penalties: Algorithms 1, 2 and 3 of Gong, Ye and Zhang."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from ..core import Iterate, Point, Problem, Result, StoppingRule
from ..core.losses.squared import as_squared
from ..core.penalties.structure import is_zero
from ..core.separation import is_separated
from ..core.solve import Limits, Start
from ..core.solvers import Solver
from .concave import Capped as Capped  # stored estimators name it in this module
from .concave import Concave
from .look_ahead import look_ahead
from .separated import solve_unless_separated
from .sieve import Sieve

_SAME_WEIGHTS = 1e-9  # of the first stage's: tapered weights this close repeat, but for rounding


@dataclass(frozen=True)
class Stage:
    """One convex stage.

    Attributes
    ----------
    result : Result
        With the stage's own certificate.
    capped_objective : float
        The loss plus the concave penalty.
    underdetermined : list of int
        The tasks whose free coefficients were not determined by the data, and were given the least norm.
    settled : bool
        Whether the next stage would have the same weights, which makes the point stationary.
    """

    result: Result
    capped_objective: float
    underdetermined: list[int]
    settled: bool


def solve_stages(
    problem: Problem,
    penalty: Concave,
    solver: Solver | None = None,
    stop: StoppingRule | None = None,
    *,
    max_stages: int = 50,
    exact: bool = True,
    start: Start = None,
    **limits: Unpack[Limits],
) -> Iterator[Stage]:
    """Minimise loss + concave penalty by convex stages, each weighted by the penalty's slopes where it starts.

    The first stage is the plain convex problem. Each later one starts from the one before and never ends
    above it, so the objective never rises. Tapered weights would settle only in the limit, so under those a stage
    starts from where reweighting on the last one's working set leads.

    Parameters
    ----------
    problem : Problem
        Its own penalty is not used.
    penalty : Capped, MCP or SCAD
    solver : Solver, default=Sieve()
    stop : StoppingRule, default=Certificate(1e-6)
    max_stages : int, default=50
    exact : bool, default=True
        Stop when the weights repeat, and give undetermined free coefficients the least norm. Pass False if
        the stages are cut short on purpose: all `max_stages` are then run, and left as the solver left them.
    start : Result or array of shape (n_features, n_tasks), optional
        Where the first stage's solver starts.
    **limits
        `max_iter`, `time_limit`, `callback` and `trace`, as for `solve`, for each stage.

    Yields
    ------
    Stage
    """
    solver = Sieve() if solver is None else solver
    weights = first = penalty.first_weights(problem.shape)
    convex = problem.with_penalty(penalty.convex(None if (first == 1.0).all() else first))
    last: Result | Point | None = None
    for _ in range(max_stages):
        continued = _continued(last.point if isinstance(last, Result) else last, convex) if exact and last else None
        result = solve_unless_separated(convex, solver, stop, start=continued or last or start, **limits)
        ambiguous: list[int] = []
        if continued and result.objective > continued.objective:
            result = _keep(result, continued)
        if exact:
            result, ambiguous = least_norm(result if last else centred_classes(result))
        last, following = result, penalty.stage_weights(result.coef)
        settled = bool((np.abs(following - weights) <= _SAME_WEIGHTS * first).all())
        yield Stage(result, result.point.loss + penalty.value(result.coef), ambiguous, settled)
        if exact and (settled or (penalty.taper is not None and is_separated(result.point))):
            return
        if exact and penalty.taper is not None:
            last = look_ahead(result.point, penalty, first)
            following = penalty.stage_weights(last.coef)
        weights, convex = following, problem.with_penalty(penalty.convex(following))


def _continued(last: Point, problem: Problem) -> Point:
    """Where the stage `problem` starts: the last stage's solution, or a point that is known to be better."""
    point = last.under(problem)
    if problem.loss.quadratic:
        loss = as_squared(problem.loss)
        coef = problem.free_space.interpolate(point.coef, loss.targets, loss.weights)
        if not np.array_equal(coef, point.coef) and (better := Point(problem, coef)).objective < point.objective:
            return better
    return point


def _keep(result: Result, point: Point) -> Result:
    """`result` at a point whose objective is no higher, for which its dual bound therefore holds too."""
    return replace(result, point=Iterate(point, memory=result.point.memory), inherited_gap=result.dual_gap)


def centred_classes(result: Result) -> Result:
    """`result` with each row of W shifted to a median of zero, if the classes compete under an ℓ1 penalty.

    The loss ignores such a shift. With an even number of classes the penalty does too, between the two middle entries,
    so the start would decide. Of those two, the one nearer to the mean becomes zero. A free row gets a mean of zero.
    """
    problem = result.point.problem
    form = problem.penalty.as_separable() if problem.loss.couples_tasks else None
    if form is None or form.positive or not is_zero(form.ridge):
        return result
    rows, n_classes = np.flatnonzero(result.coef.any(axis=1)), problem.shape[1]
    ordered, thresholds = np.sort(result.coef[rows], axis=1), np.broadcast_to(form.thresholds, problem.shape)[rows]
    low, high, means = ordered[:, (n_classes - 1) // 2], ordered[:, n_classes // 2], ordered.mean(axis=1)
    shifts = np.where(thresholds.any(axis=1), np.where(means - low <= high - means, low, high), means)
    coef = result.coef.copy()
    coef[rows] -= np.where(np.ptp(thresholds, axis=1) == 0.0, shifts, 0.0)[:, None]
    return result if np.array_equal(coef, result.coef) else _keep(result, Point(problem, coef, near=result.point))


def least_norm(result: Result) -> tuple[Result, list[int]]:
    """`result` with the shortest free coefficients that fit as well, and the tasks that had a choice."""
    problem = result.point.problem
    coef, ambiguous = problem.free_space.least_norm(result.coef, problem.loss.weights)
    return (_keep(result, Point(problem, coef, near=result.point)) if ambiguous else result), ambiguous
