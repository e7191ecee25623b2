"""Multi-stage reweighting for capped penalties: Algorithms 1, 2 and 3 of Gong, Ye and Zhang."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..core import Iterate, Point, Problem, Result, StoppingRule, solve
from ..core.arrays import Floats
from ..core.losses.squared import as_squared
from ..core.penalties import L1, L21, Penalty
from ..core.solve import Limits, Start
from ..core.solvers import Solver
from .sieve import Sieve

_CAPS = ("row_l1", "row_l2", "entry")


@dataclass(frozen=True)
class Capped:
    """The non-convex penalty alpha · Σ weights · min(size, theta).

    Parameters
    ----------
    alpha, theta : float
    cap : {"row_l1", "row_l2", "entry"}, default="row_l1"
        Whether a size is a row's ℓ1 norm, a row's ℓ2 norm or an entry's magnitude.
    weights : ndarray of shape (n_features,), optional
    """

    alpha: float
    theta: float
    cap: str = "row_l1"
    weights: Floats | None = None

    def __post_init__(self) -> None:
        if self.cap not in _CAPS:
            raise ValueError(f"cap must be one of {_CAPS}, but is {self.cap!r}.")
        if not self.theta >= 0.0:
            raise ValueError(f"theta must be non-negative, but is {self.theta}.")

    def _sizes(self, coef: Floats) -> Floats:
        if self.cap == "entry":
            return np.abs(coef)
        return np.linalg.norm(coef, ord=1 if self.cap == "row_l1" else 2, axis=1, keepdims=True)

    def _weighted(self, terms: np.ndarray) -> Floats:
        return terms * (1.0 if self.weights is None else np.asarray(self.weights)[:, None])

    def value(self, coef: Floats) -> float:
        """The penalty at W, of shape (n_features, n_tasks)."""
        return self.alpha * float(self._weighted(np.minimum(self._sizes(coef), self.theta)).sum())

    def stage_weights(self, coef: Floats) -> Floats:
        """The weights of the convex penalty that, plus a constant, lies above this one and touches it at W."""
        weights = self._weighted(self._sizes(coef) < self.theta)
        return weights if self.cap == "entry" else weights[:, 0]

    def convex(self, weights: ArrayLike | None) -> Penalty:
        """A stage's penalty."""
        return (L21 if self.cap == "row_l2" else L1)(self.alpha, weights)


@dataclass(frozen=True)
class Stage:
    """One convex stage.

    Attributes
    ----------
    result : Result
        With the stage's own certificate.
    capped_objective : float
    underdetermined : list of int
        The tasks whose free coefficients were not determined by the data, and were given the least norm.
    settled : bool
        Whether the next stage would have the same weights.
    """

    result: Result
    capped_objective: float
    underdetermined: list[int]
    settled: bool


def solve_stages(
    problem: Problem,
    penalty: Capped,
    solver: Solver | None = None,
    stop: StoppingRule | None = None,
    *,
    max_stages: int = 50,
    exact: bool = True,
    start: Start = None,
    **limits: Unpack[Limits],
) -> Iterator[Stage]:
    """Minimise loss + capped penalty by convex stages, each of which frees what the last made at least theta.

    The first stage is the plain convex problem. Each later one starts from the one before and never ends
    above it, so the capped objective never rises.

    Parameters
    ----------
    problem : Problem
        Its own penalty is not used.
    penalty : Capped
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
    convex = problem.with_penalty(penalty.convex(penalty.weights))
    weights = replace(penalty, theta=np.inf).stage_weights(np.zeros(problem.shape))
    last: Result | None = None
    for _ in range(max_stages):
        continued = _continued(last.point, convex) if exact and last else None
        result = solve(convex, solver, stop, start=continued or last or start, **limits)
        ambiguous: list[int] = []
        if continued and result.objective > continued.objective:
            result = _keep(result, continued)
        if exact:
            result, ambiguous = least_norm(result)
        following = penalty.stage_weights(result.coef)
        settled = np.array_equal(following, weights)
        yield Stage(result, result.point.loss + penalty.value(result.coef), ambiguous, settled)
        if settled and exact:
            return
        last, weights, convex = result, following, problem.with_penalty(penalty.convex(following))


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


def least_norm(result: Result) -> tuple[Result, list[int]]:
    """`result` with the shortest free coefficients that fit as well, and the tasks that had a choice."""
    problem = result.point.problem
    coef, ambiguous = problem.free_space.least_norm(result.coef, problem.loss.weights)
    return (_keep(result, Point(problem, coef, near=result.point)) if ambiguous else result), ambiguous
