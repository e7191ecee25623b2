"""Minimising a model by coordinate descent, with Anderson extrapolation."""

from ...point import Point
from ...stack import Stack
from ..base import Run
from ..newton.hessian import LaggingHessian
from ..newton.loop import Minimiser, Step
from .model import QuadraticModel
from .sweepers import Moved

# Sweeps in an extrapolation: more see further, but come later. So each further model that a solve needs gets more.
_HISTORY, _LONGEST_HISTORY = 5, 25
# A model is left once a sweep gains this share of what the first did, or after this many extrapolations.
# More would polish a model that the next step replaces. An exact model is left only so that progress is seen.
_WORN_OUT, _EXTRAPOLATIONS = 1e-4, 3
_MISLED = 0.25  # less would oversolve a point that was nearly done; more would crawl by single sweeps for longer


class Sweeps(Minimiser):
    """Sweeps over the columns, as far as the model can be trusted. It has no units."""

    patience = 20  # coordinate descent can crawl and then recover

    def __init__(self) -> None:
        self._model = QuadraticModel()

    def begin(self, start: Point, run: Run) -> Point:
        self._trust = 1.0  # in small moves as a sign of a small gap
        self._history = 0
        if (
            run.guess is not None
            and (guessed := Point(start.problem, run.guess, near=start)).objective < start.objective
        ):
            return guessed
        return start

    def minimise(self, points: Stack, hessian: LaggingHessian, run: Run) -> Step:
        point, model = points.point(0), self._model
        model.centre_at(point, hessian.operator(points))
        self._history = min(self._history + _HISTORY, _LONGEST_HISTORY)
        first = last = model.sweep(model.everything)
        # The gap is about the penalty times the gradient's relative error, which a sweep's moves overstate.
        share = (point.objective - point.loss) / point.magnitude if point.objective > point.loss else 1.0
        wanted = self._trust * run.stop.tol

        def is_enough(moved: Moved) -> bool:
            return moved.worst * share <= wanted and moved.rest <= wanted * point.magnitude

        worn = 0.0 if point.problem.loss.quadratic else _WORN_OUT * first.decrease
        support = model.support()
        model.remember()
        for _ in range(self._history * _EXTRAPOLATIONS):
            if is_enough(last) or last.decrease <= worn:
                break
            last = model.sweep(support)
            if model.remember() > self._history:
                model.extrapolate()
                last, support = model.sweep(model.everything), model.support()  # extrapolation blurs the zeros
                model.remember()
        if is_enough(last):  # if another model follows, they misled
            self._trust *= _MISLED
        return Step(model.coef[None], inner_steps=model.sweeps)
