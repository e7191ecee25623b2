"""The outer loop: minimise a quadratic model, then search along the step."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...memory import MATRIX_ENTRIES
from ...penalties import GroupNorms, RowNorms, Separable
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

    It takes a separable penalty or a sum of norms of rows or groups. For the squared loss it is plain coordinate
    descent. Inner iterations count sweeps.

    Parameters
    ----------
    policy : {"extrapolated", "newglmnet", "irpn", "pnt"}, default="extrapolated"
        The last three are the baselines of Liu and Zhou. Their tolerances depend on the data's units.
    """

    policy: str = "extrapolated"

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Whether the penalty has one of the forms above. Groups need small Gram matrices, and tasks apart."""
        if not isinstance(form := problem.penalty.as_blocks(), GroupNorms):
            return form is not None
        n_entries = problem.tasks.count * int((np.bincount(form.members) ** 2).sum())
        return n_entries <= MATRIX_ENTRIES and not problem.loss.couples_tasks

    def check(self, problem: Problem, sieved: bool = False) -> None:
        if self.policy not in POLICIES:
            raise ValueError(f"policy must be one of {list(POLICIES)}, but is {self.policy!r}.")
        form, is_published = problem.penalty.as_blocks(), self.policy != "extrapolated"
        if is_published and not (isinstance(form, Separable) or (isinstance(form, RowNorms) and form.norm == "l2")):
            raise self.refuse("the published policies need the ℓ1 or the ℓ2,1 penalty")
        if form is None or (isinstance(form, GroupNorms) and not self.takes(problem)):
            raise self.refuse("it needs the ℓ1 penalty, or norms of rows or (unless multinomial) of groups")
        self.check_needs(problem, sieved, whole=True, apart=is_published)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        is_published = self.policy != "extrapolated"
        return self._iterate(start, run) if is_published else well_conditioned(self._iterate, start, run)

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, point, progress = start.problem, start, Progress(_PATIENCE)
        model, policy = QuadraticModel(problem, self.policy != "extrapolated"), POLICIES[self.policy]()
        while not progress.stalled(point, run.error):
            policy.minimise(model, point, run)
            if (following := policy.accept(point, Point(problem, model.coef, near=point))) is None:
                return
            point = Iterate(following, inner_steps=model.sweeps)
            yield point
