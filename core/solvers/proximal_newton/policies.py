"""How far each model is minimised, and which step is taken: the default, newGLMNET, IRPN and PNT."""

import numpy as np

from ...certificate import prox_residual
from ...point import Point
from ..base import Run
from ..newton.line_search import ARMIJO, backtrack
from .model import QuadraticModel
from .sweepers import Moved

_MAX_SWEEPS = 1000  # on one model, for the published policies
_RHO = 0.5  # the exponent in the ridge and the tolerance of IRPN and PNT
# Sweeps in an extrapolation: more see further, but come later. So each further model that a solve needs gets more.
_HISTORY, _LONGEST_HISTORY = 5, 25
# The default leaves a model once a sweep gains this share of what the first did, or after this many extrapolations.
# More would polish a model that the next step replaces. An exact model is left only so that progress is seen.
_WORN_OUT, _EXTRAPOLATIONS = 1e-4, 3
_MISLED = 0.25  # less would oversolve a point that was nearly done; more would crawl by single sweeps for longer


class _Extrapolated:
    """No ridge, Anderson extrapolation, and a model solved as far as it can be trusted. It has no units."""

    trust = 1.0  # in small moves as a sign of a small gap
    history = 0

    def minimise(self, model: QuadraticModel, point: Point, run: Run) -> None:
        model.centre_at(point, 0.0)
        self.history = min(self.history + _HISTORY, _LONGEST_HISTORY)
        first = last = model.sweep(model.everything)
        # The gap is about the penalty times the gradient's relative error, which a sweep's moves overstate.
        share = (point.objective - point.loss) / point.magnitude if point.objective > point.loss else 1.0
        wanted = self.trust * run.stop.tol

        def is_enough(moved: Moved) -> bool:
            return moved.worst * share <= wanted and moved.rest <= wanted * point.magnitude

        worn = 0.0 if point.problem.loss.quadratic else _WORN_OUT * first.decrease
        support = model.support()
        model.remember()
        for _ in range(self.history * _EXTRAPOLATIONS):
            if is_enough(last) or last.decrease <= worn:
                break
            last = model.sweep(support)
            if model.remember() > self.history:
                model.extrapolate()
                last, support = model.sweep(model.everything), model.support()  # extrapolation blurs the zeros
                model.remember()
        if is_enough(last):  # if another model follows, they misled
            self.trust *= _MISLED

    def accept(self, point: Point, full: Point) -> Point | None:
        return backtrack(point, full, armijo=ARMIJO, shrink=0.5)


class _Published:
    """Sweep until the model's KKT residual meets a tolerance.

    As in LIBLINEAR, sweeps are in a random order, which correlated columns need; they leave out the entries that
    are content at zero; and their own moves say when the residual is worth a pass over X.
    """

    def settings(self, residual: float) -> tuple[float, float]:
        """The ridge μ and the inner tolerance, from the iterate's KKT residual."""
        raise NotImplementedError

    def minimise(self, model: QuadraticModel, point: Point, run: Run) -> None:
        self.ridge, tolerance = self.settings(prox_residual(point, 1.0))
        model.centre_at(point, self.ridge)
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


POLICIES: dict[str, type[_Extrapolated | _NewGLMNET | _IRPN | _PNT]] = {
    "extrapolated": _Extrapolated,
    "newglmnet": _NewGLMNET,
    "irpn": _IRPN,
    "pnt": _PNT,
}
