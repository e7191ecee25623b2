"""The outer loop: minimise the model exactly, then search along the step."""

from collections.abc import Iterator

import numpy as np

from ...point import Iterate, Point
from ...problem import Problem
from ..base import Run, Solver
from ..conditioning import well_conditioned
from ..newton.line_search import ARMIJO, Progress, backtrack
from .metrics import metric_for

_PATIENCE = 5  # steps without progress before giving up: each is exact on its model, so few are needed


class ActiveSet(Solver):
    """Proximal Newton for a separable penalty and any loss, by an exact active-set method on dense columns.

    Least squares is solved in finitely many pivots, however ill-conditioned. For other losses the Hessian is
    taken anew only when the old one, corrected by the steps since, has become the slower choice.
    An iteration is one round of admitting features and descending.
    """

    max_iter = 100_000

    def finishes_cheaply(self, problem: Problem) -> bool:
        return True

    def check(self, problem: Problem, sieved: bool = False) -> None:
        if problem.penalty.as_separable() is None:
            raise self.refuse("it needs the ℓ1 penalty")
        self.check_needs(problem, sieved, whole=True, apart=True)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(self._iterate, start, run, "none")  # pivots do not mind the scales

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, point, progress = start.problem, start, Progress(_PATIENCE)
        form, metric = problem.penalty.as_separable(), metric_for(start)
        assert form is not None
        metric.follow_ridge(form.ridge)
        thresholds = np.ascontiguousarray(np.full(problem.shape, form.thresholds, dtype=np.float64).T)
        while not progress.stalled(point, run.error):
            max_rounds = min(metric.rounds(problem, is_first=point is start), run.remaining)
            coef, rounds = metric.minimise(point, form, thresholds, max_rounds)
            following = backtrack(point, full := Point(problem, coef, near=point), armijo=ARMIJO, shrink=0.5)
            if following is None and not metric.age:
                return
            previous, point = point, Iterate(following or point, rounds, memory=metric)
            metric.last_step = (previous, point) if following is full else None
            yield point
            metric.learn(point, is_first=previous is start)
