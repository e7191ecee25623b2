"""From a problem and its penalties to solutions: convex ones directly, and the others by stages."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from ..core import Point, Problem, StoppingRule
from ..core.arrays import Floats
from ..core.penalties import Penalty
from ..core.solve import Start
from ..core.solvers import Solver
from ..core.threads import one_pool
from ..paths import Capped, critical_scale, least_norm, null_point, solve_path, solve_stages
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
    is_wide : bool
        Whether a task has fewer samples than features, on average.
    null : Point, optional
        Where a path starts, once it is known.
    """

    problem: Problem
    shifts: Floats
    outputs: slice
    is_wide: bool
    null: Point | None = None

    @property
    def default_ratio(self) -> float:
        """Where an automatic grid ends, as a share of its start."""
        return WIDE_RATIO if self.is_wide else TALL_RATIO

    def alpha_max(self, unit: Penalty) -> float:
        """The least multiple of the penalty `unit` that is zero at the solution."""
        self.null = _null_point(self.problem.with_penalty(unit))
        return critical_scale(self.null)

    def start(self, penalty: Penalty, warm_coef: Floats | None) -> Start:
        """The null point, or an earlier fit's W if that is better on these data."""
        problem = self.problem if penalty is self.problem.penalty else self.problem.with_penalty(penalty)
        has_flat = problem.free_space.flat is not None  # its null point costs a whole solve, and saves none
        null = self.null or (Point.zero(problem) if has_flat else _null_point(problem))
        if warm_coef is None or warm_coef[:, self.outputs].shape != problem.shape:
            return null
        warm = Point(problem, np.array(warm_coef[:, self.outputs], dtype=np.float64, order="C"))
        if warm.objective == np.inf:  # outside a smaller ball, onto which the solver projects it
            return warm.coef
        return warm if warm.objective < null.objective else null

    def solve(self, penalties: Iterable[Penalty], start: Start, settings: Settings) -> Iterator[Solution]:
        """The solution under each convex penalty in turn."""
        with one_pool:  # held throughout, so that the pools are not resized at every point
            for result in solve_path(self.problem, penalties, start=start, **settings):
                if self.problem.loss.quadratic:
                    result = least_norm(result)[0]
                yield Solution.of(result, self.shifts)

    def solve_by_stages(
        self, penalties: Iterable[Capped], start: Start, settings: Settings, max_stages: int
    ) -> Iterator[Solution]:
        """The solution under each non-convex penalty in turn, with its stages."""
        for penalty in penalties:
            stages = list(solve_stages(self.problem, penalty, max_stages=max_stages, start=start, **settings))
            # Only the first stage is independent of where it starts, so a path that continues it agrees with fit.
            start = stages[0].result
            solutions = [
                replace(
                    Solution.of(stage.result, self.shifts),
                    objective=stage.capped_objective,
                    underdetermined=bool(stage.underdetermined),
                )
                for stage in stages
            ]
            yield joined_stages(solutions, stages[-1].settled)


def _null_point(problem: Problem) -> Point:
    free = problem.free_space.free
    # With nothing penalised, the null point is the whole solve, which belongs to the caller's solver.
    return Point.zero(problem) if free is not None and free.all() else null_point(problem)
