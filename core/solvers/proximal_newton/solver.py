"""The outer loop: minimise a quadratic model, then search along the step."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...point import Iterate, Point
from ...problem import Problem
from ..base import Run, Solver
from ..conditioning import well_conditioned
from ..newton.line_search import Progress
from .model import QuadraticModel
from .policies import POLICIES

_PATIENCE = 20  # steps without progress before giving up: coordinate descent can crawl and then recover


@dataclass(frozen=True)
class ProximalNewton(Solver):
    """Coordinate descent on the loss's quadratic model, then a line search.

    It takes a separable penalty or a sum of the rows' norms. For the squared loss it is plain coordinate descent.
    Inner iterations count sweeps.

    Parameters
    ----------
    policy : {"extrapolated", "newglmnet", "irpn", "pnt"}, default="extrapolated"
        The last three are the baselines of Liu and Zhou. Their tolerances depend on the data's units.
    """

    policy: str = "extrapolated"

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Whether the penalty has one of the two forms above."""
        rows = problem.penalty.as_row_norms()
        return problem.penalty.as_separable() is not None or (rows is not None and rows.radius is None)

    def check(self, problem: Problem, sieved: bool = False) -> None:
        if self.policy not in POLICIES:
            raise ValueError(f"policy must be one of {list(POLICIES)}, but is {self.policy!r}.")
        rows = problem.penalty.as_row_norms()
        if self.policy != "extrapolated" and rows is not None and not rows.is_l21:
            raise self.refuse("the published policies need the ℓ1 or the ℓ2,1 penalty")
        if not self.takes(problem):
            raise self.refuse("it needs the ℓ1 penalty or a sum of the rows' norms")
        self.check_needs(problem, sieved, whole=True)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        is_published = self.policy != "extrapolated"
        return self._iterate(start, run) if is_published else well_conditioned(self._iterate, start, run)

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, point, progress = start.problem, start, Progress(_PATIENCE)
        model, policy = QuadraticModel(problem), POLICIES[self.policy]()
        while not progress.stalled(point, run.error):
            policy.minimise(model, point, run)
            if (following := policy.accept(point, Point(problem, model.coef, near=point))) is None:
                return
            point = Iterate(following, inner_steps=model.sweeps)
            yield point
