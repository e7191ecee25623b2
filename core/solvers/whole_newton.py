"""Proximal Newton for tall data: each model becomes a small least-squares problem, which another solver takes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Floats
from ..designs import Tasks
from ..designs.base import PackedDesign
from ..losses import Squared
from ..penalties import Penalty
from ..penalties.flat import flattened
from ..point import Iterate, Memory, Point
from ..problem import Problem
from ..stopping import Certificate
from .base import Run, Solver, drive
from .conditioning import well_conditioned
from .newton.hessian import LaggingHessian, Step
from .newton.line_search import ARMIJO, Progress, backtrack

_PATIENCE = 5  # steps without progress before giving up
_JITTER = 1e-10  # of the diagonal: dependent columns, and a shift of all the classes, leave the Hessian singular
# A model is solved to this share of the last error, but no further than the second share of the tolerance.
_FORCING, _MARGIN, _ROUGHEST = 1e-3, 0.2, 1e-4
_INNER_STEPS = 300


@dataclass
class _Known(Memory):
    hessian: LaggingHessian
    last_step: Step = None


@dataclass(frozen=True)
class WholeNewton(Solver):
    """Steps on the whole Hessian, which is kept along a path and corrected by each step. A step reads X twice.

    It takes any loss and penalty; or the multinomial loss with ℓ1, ℓ2,1 or groups.

    Parameters
    ----------
    solver : Solver
        For the models, each of which has as many rows as features.
    """

    solver: Solver
    max_iter = 200

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Whether the loss and the penalty are among those above."""
        return not problem.loss.couples_tasks or flattened(problem.penalty, problem.shape) is not None

    def check(self, problem: Problem, sieved: bool = False) -> None:
        if not self.takes(problem):
            raise self.refuse("with the multinomial loss it needs ℓ1, ℓ2,1 or groups")
        self.check_needs(problem, sieved, whole=True)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(self._iterate, start, run)

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, point, progress = start.problem, start, Progress(_PATIENCE)
        known = start.recall(_Known) or _Known(LaggingHessian(start))
        known.hessian.resume(start, known.last_step)
        penalty = flattened(problem.penalty, problem.shape) if problem.loss.couples_tasks else problem.penalty
        assert penalty is not None
        while not progress.stalled(point, run.error):
            coef, steps = self._minimised(point, penalty, known, run)
            following = backtrack(point, full := Point(problem, coef, near=point), armijo=ARMIJO, shrink=0.5)
            if following is None and not known.hessian.age:
                return
            previous, point = point, Iterate(following or point, inner_steps=steps, memory=known)
            known.last_step = (previous, point) if following is full else None
            yield point
            known.hessian.learn(point, known.last_step, is_first=previous is start)
            known.last_step = None

    def _minimised(self, point: Point, penalty: Penalty, known: _Known, run: Run) -> tuple[Floats, int]:
        """The minimiser of the model at `point`, and the inner solver's steps."""
        coefs, slopes = known.hessian.by_block(point.coef), known.hessian.by_block(point.gradient)
        columns, targets, constant = [], [], point.problem.loss.magnitude(point.loss)
        for (upper, varies), coef, slope in zip(known.hessian.roots(_JITTER), coefs, slopes, strict=True):
            residual = solve_triangular(upper, slope * varies, trans="T", check_finite=False)
            columns.append(upper.T * varies[:, None])
            targets.append(coef @ columns[-1] - residual)
        design = PackedDesign(np.hstack(columns), Tasks([coefs.shape[1]] * len(coefs)), shared=False)
        model = Problem(design, Squared(np.concatenate(targets), constant=constant), penalty)
        tol = max(_MARGIN * run.stop.tol, min(_ROUGHEST, _FORCING * run.error) if run.error < np.inf else 0.0)
        limits = Run(Certificate(tol), _INNER_STEPS, run.deadline)
        if run.guess is not None and not run.n_iter:
            limits.guess = np.ascontiguousarray(known.hessian.by_block(run.guess).T)
        result = drive(self.solver, Point(model, np.ascontiguousarray(coefs.T)), limits, check_start=False)
        return np.ascontiguousarray(result.coef.T.reshape(point.coef.shape[::-1]).T), result.n_inner + result.n_iter
