"""The baselines of Liu and Zhou: newGLMNET, IRPN and PNT."""

from collections.abc import Iterator

import numpy as np

from ...certificate import prox_residual
from ...point import Iterate, Point
from ..base import Run
from ..newton.line_search import Progress, backtrack
from .model import QuadraticModel

_MAX_SWEEPS = 1000  # on one model
_RHO = 0.5  # the exponent in the ridge and the tolerance of IRPN and PNT
_CURVATURE_FLOOR = 1e-12  # of the largest: keeps the model bounded where the loss is flat


class _Published:
    """Sweep until the model's KKT residual meets a tolerance.

    As in LIBLINEAR, sweeps are in a random order, which correlated columns need; they leave out the entries that
    are content at zero; and their own moves say when the residual is worth a pass over X.
    """

    def settings(self, residual: float) -> tuple[float, float]:
        """The ridge μ and the inner tolerance, from the iterate's KKT residual."""
        raise NotImplementedError

    def accept(self, point: Point, full: Point) -> Point | None:
        """The point that the line search reaches."""
        raise NotImplementedError

    def iterate(self, point: Point, run: Run, patience: int) -> Iterator[Point]:
        """The method's points."""
        problem, model, progress, hessian = point.problem, QuadraticModel(shuffled=True), Progress(patience), None
        while not progress.stalled(point, run.error):
            if hessian is None or not problem.loss.quadratic:
                hessian = problem.hessian(point.prediction)
            if not problem.loss.quadratic:
                hessian.weights = np.maximum(hessian.weights, _CURVATURE_FLOOR * hessian.weights.max())
            self.ridge, tolerance = self.settings(prox_residual(point, 1.0))
            model.centre_at(point, hessian, self.ridge)
            self.minimise(model, tolerance, run)
            if (following := self.accept(point, Point(problem, model.coef, near=point))) is None:
                return
            yield (point := Iterate(following, inner_steps=model.sweeps))

    def minimise(self, model: QuadraticModel, tolerance: float, run: Run) -> None:
        violations = model.violations()
        while True:
            chosen = model.support() | (violations != 0.0)
            while model.sweep(chosen).residual > tolerance and model.sweeps < _MAX_SWEEPS:
                chosen = model.support()
            if model.sweeps >= _MAX_SWEEPS or run.out_of_time:
                break
            if np.linalg.norm(violations := model.violations()) <= tolerance:
                break
        self.sweeps = model.sweeps


class _NewGLMNET(_Published):
    tolerance, sweeps = None, 0

    def settings(self, residual: float) -> tuple[float, float]:
        self.tolerance = (self.tolerance or residual) / (4.0 if self.sweeps == 1 else 1.0)
        return 1e-12, self.tolerance

    def accept(self, point: Point, full: Point) -> Point | None:
        return backtrack(point, full, armijo=0.01, shrink=0.5)


class _IRPN(_Published):
    def settings(self, residual: float) -> tuple[float, float]:
        return 1e-6 * residual**_RHO, 0.5 * min(residual, residual ** (1.0 + _RHO))

    def accept(self, point: Point, full: Point) -> Point | None:
        return backtrack(point, full, armijo=0.25, shrink=0.25)


class _PNT(_Published):
    """Its constants are this project's choice."""

    best = np.inf

    def settings(self, residual: float) -> tuple[float, float]:
        self.best = min(self.best, residual)
        return min(1e-4, 1e-8 * residual**_RHO), 0.9 * min(1.0, residual**_RHO) * residual

    def accept(self, point: Point, full: Point) -> Point | None:
        if prox_residual(full, 1.0) <= 0.5 * self.best:
            return full
        move = full.coef - point.coef
        return backtrack(point, full, armijo=0.1, shrink=0.5, promised=self.ridge * float(np.vdot(move, move)))


PUBLISHED: dict[str, type[_Published]] = {"newglmnet": _NewGLMNET, "irpn": _IRPN, "pnt": _PNT}
