"""The outer loop: damped Newton steps on the levels, and for other losses than squares a line search."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...designs import Design
from ...designs.weighted import WeightedDesign
from ...point import ROUNDING, Iterate, Memory, Point
from ...problem import Problem
from ..base import Run, Solver
from ..conditioning import well_conditioned
from ..newton.line_search import ARMIJO, Progress, backtrack
from .model import LevelModel, State

_PATIENCE = 4  # steps without progress before giving up
# The damping of the unit-diagonal Hessian: at first, at least, at least after a refused step, and at most. It moves
# by the last factor. Less gives Newton's speed, and more gives safe, short steps.
_FIRST_DAMPING, _LEAST_DAMPING, _RETRY_DAMPING, _MOST_DAMPING, _DAMPING_FACTOR = 1e-4, 1e-12, 1e-6, 1e6, 10.0
# A model that is not exact is left after these steps, or once one gains under this share of all before it.
_STEPS_ON_A_MODEL, _WORN_OUT = 6, 1e-2
_DRIFT = 0.02  # of the curvature, before the Gram matrices are taken anew: about the rate of convergence
_CURVATURE_FLOOR = 1e-12  # of the largest: keeps the model bounded where the loss is flat
_BLAS_FEATURES = 32  # from this many on, LAPACK on a Gram matrix that the tasks share beats the kernel on each


@dataclass(frozen=True)
class _Grams(Memory):
    design: Design
    weights: Floats
    blocks: Floats


def shares_gram(problem: Problem) -> bool:
    """Whether one factorisation serves all the tasks."""
    form = problem.penalty.as_row_norms()
    is_suited = problem.loss.quadratic and form is not None and form.is_l21 and problem.shape[0] >= _BLAS_FEATURES
    return is_suited and problem.tasks.count > 1 and problem.design.weighs_alike(problem.loss.weights)


def _grams_at(point: Point, known: _Grams | None) -> _Grams:
    """The Gram matrices under the curvature at `point`: the `known` ones, if those are close enough."""
    problem, weights = point.problem, point.problem.loss.curvature(point.prediction)
    count = 1 if shares_gram(problem) else problem.tasks.count
    if known is not None and known.design is problem.design and len(known.blocks) == count:
        drifts = 0.0 if problem.loss.quadratic else problem.tasks.sum(np.abs(weights - known.weights))
        if np.all(drifts <= _DRIFT * problem.tasks.sum(weights)):
            return known
    if not problem.loss.quadratic:
        weights = np.maximum(weights, _CURVATURE_FLOOR * weights.max() * (problem.loss.weights > 0.0))
    design = problem.packed.for_tasks(1) if count < problem.tasks.count else problem.packed
    grams = WeightedDesign(design, weights[: design.tasks.total], np.inf if problem.intercept else 0.0).gram()
    varies = problem.column_sizes.squares.T[:count] > 0.0  # what centring leaves of a constant column is rounding error
    return _Grams(problem.design, weights, grams * (varies[:, :, None] & varies[:, None, :]))


class _Descent:
    """Newton steps on a model's levels, whose damping adapts."""

    def __init__(self) -> None:
        self.damping = _FIRST_DAMPING

    def step(self, model: LevelModel, state: State) -> State | None:
        """A state that is no worse, or None if no damping gives one."""
        ceiling = state.value + ROUNDING * model.problem.loss.magnitude(state.value)
        while self.damping < _MOST_DAMPING:
            levels = model.propose(state, self.damping)
            if levels is not None and (trial := model.evaluate(levels, state.centre)).value <= ceiling:
                self.damping = max(_LEAST_DAMPING, self.damping / _DAMPING_FACTOR)
                return trial
            self.damping = max(_RETRY_DAMPING, _DAMPING_FACTOR * self.damping)
        self.damping = _FIRST_DAMPING
        return None


class LevelNewton(Solver):
    """Damped Newton steps on the rows' levels, for any loss with an ℓ2,1 or ℓ1,∞ norm or an ℓ1,∞ ball.

    A step costs about n_tasks · n_features³, whatever the conditioning. For ℓ2,1 least squares on one X it is
    n_features³ for all the tasks together.
    """

    max_iter = 1000

    @staticmethod
    def takes(problem: Problem) -> bool:
        """Whether the penalty is among those above, and the loss takes each task on its own."""
        form = problem.penalty.as_row_norms()
        return form is not None and (form.is_l21 or form.is_l1inf) and not problem.loss.couples_tasks

    def check(self, problem: Problem, sieved: bool = False) -> None:
        self.check_needs(problem, sieved, whole=True, apart=True)
        if not self.takes(problem):
            raise self.refuse("it needs an ℓ2,1 or ℓ1,∞ penalty or an ℓ1,∞ ball")

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(self._on_squares if start.problem.loss.quadratic else self._on_models, start, run)

    def _on_squares(self, start: Point, run: Run) -> Iterator[Point]:
        grams, progress, descent = _grams_at(start, start.recall(_Grams)), Progress(_PATIENCE), _Descent()
        model, point = LevelModel(start.problem, grams.blocks), start
        state = model.evaluate(model.of(start.coef.T), model.centre_at(start))
        while (following := descent.step(model, state)) is not None:
            point = Iterate(Point(start.problem, following.centre.coef.T.copy(), near=point), memory=grams)
            yield point
            if progress.stalled(point, run.error):
                return
            state = following._replace(centre=model.centre_at(point))  # free of the model's rounding errors

    def _on_models(self, start: Point, run: Run) -> Iterator[Point]:
        problem, point, grams = start.problem, start, start.recall(_Grams)
        progress, descent = Progress(_PATIENCE), _Descent()
        while not progress.stalled(point, run.error):
            grams = _grams_at(point, grams)
            model, steps = LevelModel(problem, grams.blocks), 0
            state = model.evaluate(model.of(point.coef.T), model.centre_at(point))
            while steps < _STEPS_ON_A_MODEL and (following := descent.step(model, state)) is not None:
                gain, state, steps = state.value - following.value, following, steps + 1
                if gain <= _WORN_OUT * (point.objective - state.value):
                    break
            full = Point(problem, state.centre.coef.T.copy(), near=point)
            if (accepted := backtrack(point, full, armijo=ARMIJO, shrink=0.5)) is None:
                return
            point = Iterate(accepted, inner_steps=steps, memory=grams)
            yield point
