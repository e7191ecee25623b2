"""From a problem and its penalties to solutions: convex ones directly, and the others by stages."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypedDict

import numpy as np

from ..core import Point, Problem, Result, StoppingRule
from ..core.arrays import Floats
from ..core.penalties import Penalty
from ..core.penalties.excluded import excluding
from ..core.separation import is_separated, may_be_separated
from ..core.solve import Start
from ..core.solvers import Solver
from ..core.threads import one_pool
from ..paths import Concave, least_norm, null_point, solve_path, solve_stages
from ..paths.continuation import critical_point, split_ridge
from ..paths.multistage import centred_classes
from ..paths.separated import solve_unless_separated
from .grids import TALL_RATIO, WIDE_RATIO
from .solution import Solution, joined_stages


class Settings(TypedDict):
    """The keywords of `solve` that an estimator's parameters set."""

    solver: Solver
    stop: StoppingRule
    max_iter: int | None
    trace: bool


@dataclass
class Training:
    """A problem, and what its solutions need in order to become an estimator's.

    Attributes
    ----------
    problem : Problem
    shifts : ndarray of shape (n_tasks,)
        What was taken from each task's targets.
    outputs : slice
        Which of the estimator's outputs these tasks are.
    n_responses : int
        Before any compression.
    factors : ndarray of shape (n_features,) or None
        What X's columns were multiplied by.
    null : Point, optional
        Where a path starts, once it is known.
    """

    problem: Problem
    shifts: Floats
    outputs: slice
    n_responses: int
    factors: Floats | None
    null: Point | None = None

    @property
    def default_ratio(self) -> float:
        """Where an automatic grid ends, as a share of its start."""
        return WIDE_RATIO if self.n_responses < self.problem.shape[0] * self.problem.shape[1] else TALL_RATIO

    def _held(self, penalty: Penalty) -> Penalty:
        """`penalty`, with the features whose factor is zero held at zero."""
        return penalty if self.factors is None else excluding(penalty, self.factors > 0.0)

    def alpha_max(self, unit: Penalty) -> float:
        """The least multiple of the penalty `unit` that, but for its ridge, is zero at the solution."""
        problem = self.problem.with_penalty(self._held(unit))
        largest, self.null = (0.0, Point.zero(problem)) if _is_all_free(problem) else critical_point(problem)
        return largest

    def curvatures(self, weights: Floats | None) -> tuple[float, float]:
        """The loss's largest curvature by W, and that along a typical column, each over the penalty's `weights`."""
        problem = self.problem
        squares = problem.design.moments(problem.loss.curvature(problem.null_prediction), problem.intercept)[1]
        weights = np.ones(problem.shape[0]) if weights is None else weights
        if not (counted := (weights > 0.0) & squares.any(axis=1)).any():
            return 1.0, 1.0
        typical = float(np.median(squares.max(axis=1)[counted] / weights[counted]))
        return max(typical, problem.lipschitz() / weights[counted].min()), typical

    def start(self, penalty: Penalty, warm_coef: Floats | None) -> Start:
        """The null point, or an earlier fit's W if that is better on these data."""
        problem = self.problem.with_penalty(self._held(penalty))
        # Along a flat direction too, the null point costs a whole solve, and saves none.
        has_flat = split_ridge(problem.penalty)[0].flat_direction(problem.shape[0]) is not None
        null = self.null or (Point.zero(problem) if has_flat or _is_all_free(problem) else null_point(problem))
        if warm_coef is None or warm_coef[:, self.outputs].shape != problem.shape:
            return null
        coef = np.array(warm_coef[:, self.outputs], dtype=np.float64, order="C")
        if self.factors is not None:
            coef = np.divide(coef, self.factors[:, None], out=np.zeros_like(coef), where=self.factors[:, None] > 0.0)
        warm = Point(problem, coef)
        if warm.objective == np.inf:  # outside a smaller ball, onto which the solver projects it
            return warm.coef
        return warm if warm.objective < null.objective else null

    def solve(self, penalties: Iterable[Penalty], start: Start, settings: Settings) -> Iterator[Solution]:
        """The solution under each convex penalty in turn."""
        for result in self._results(map(self._held, penalties), start, settings):
            yield self._solution(least_norm(result)[0] if self.problem.loss.quadratic else centred_classes(result))

    def _results(self, penalties: Iterable[Penalty], start: Start, settings: Settings) -> Iterator[Result]:
        """As `solve_path`, but one point at a time wherever there may be no minimiser."""
        for is_doubtful, run in groupby(penalties, self._may_be_separated):
            if is_doubtful:
                for penalty in run:
                    yield (start := solve_unless_separated(self.problem.with_penalty(penalty), start=start, **settings))
            else:
                for result in solve_path(self.problem, run, start=start, **settings):
                    yield (start := result)

    def _may_be_separated(self, penalty: Penalty) -> bool:
        return not self.problem.loss.quadratic and may_be_separated(self.problem.with_penalty(penalty))

    def solve_by_stages(
        self, penalties: Iterable[Concave], start: Start, settings: Settings, max_stages: int
    ) -> Iterator[Solution]:
        """The solution under each non-convex penalty in turn, with its stages."""
        for penalty in penalties:
            with one_pool:
                stages = list(solve_stages(self.problem, penalty, max_stages=max_stages, start=start, **settings))
            # Only the first stage is independent of where it starts, so a path that continues it agrees with fit.
            start = stages[0].result
            solutions = [
                replace(
                    self._solution(stage.result),
                    objective=stage.capped_objective,
                    underdetermined=bool(stage.underdetermined),
                )
                for stage in stages
            ]
            yield joined_stages(solutions, stages[-1].settled)

    def _solution(self, result: Result) -> Solution:
        solution = Solution.of(result, self.shifts)
        if self.factors is not None:
            solution.coef = solution.coef * self.factors[:, None] + 0.0  # adding zero turns −0 into 0
        if self.problem.loss.couples_tasks:  # a solver that centres the columns leaves a common shift
            solution.intercepts = solution.intercepts - solution.intercepts.mean()
        if not self.problem.loss.quadratic and is_separated(result.point):
            solution.status = "separated"
        return solution


def _is_all_free(problem: Problem) -> bool:
    """If so, the null point is the whole solve, which belongs to the caller's solver."""
    norm = split_ridge(problem.penalty)[0]
    return any(free is not None and free.all() for free in (norm.free(problem.shape), norm.free_upwards(problem.shape)))
