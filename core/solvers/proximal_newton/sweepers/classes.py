"""Sweeps for classes that compete in every row."""

import numpy as np

from ....arrays import Floats, Mask
from ....designs.base import PackedDesign
from ....designs.coupled import CoupledDesign
from ....kernels.sweeps import sweep_classes
from ....penalties import RowNorms, Separable
from ....point import Point
from ....problem import Problem
from .base import Moved, Sweeper, filled, row_prices

_LEAST_DOUBT = 1e-12  # of a probability: one less it is no more accurate than this


class ClassSweeper(Sweeper):
    """For the multinomial loss, on its exact Hessian. Its slope is the change of the scores, and of their mean."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        self.problem, (n_features, n_classes), form = problem, problem.shape, problem.penalty.as_blocks()
        self.curved = CoupledDesign(design, weights, np.inf if problem.intercept else 0.0)
        masses, shares = self.curved.masses, self.curved.shares
        if isinstance(form, Separable):
            thresholds, ridges = filled(form.thresholds, problem.shape).ravel(), filled(form.ridge, n_features)
            self.width, self.prices, self.entry_prices = 1, (thresholds, ridges.repeat(n_classes), form.positive), None
            own = masses * (1.0 - shares)
        else:  # a row's Hessian is not diagonal. This is at least half of it, so that a step still descends
            assert isinstance(form, RowNorms)
            self.width, (self.prices, self.entry_prices) = n_classes, row_prices(form, n_features)
            own = masses * np.minimum(1.0, 2.0 * (1.0 - shares))
        own = np.maximum(own, _LEAST_DOUBT * masses)
        if design.sparse:
            self.design, squares = design, design.moments(own.ravel(), centre=False)[1]
        else:  # the intercepts move only between sweeps, so the columns should not call on them
            doubts = own.sum(axis=0) * (problem.intercept / own.sum())
            self.design = PackedDesign(design.block - (design.block @ doubts)[:, None], design.tasks)
            squares = np.square(self.design.block) @ own.T
        self.squares = (squares * (problem.column_sizes.squares > 0.0)).reshape(-1, self.width)

    def first_slope(self, point: Point) -> Floats:
        self.centre = point
        return np.zeros(len(point.dual) + self.design.n_rows)

    def rise(self, slope: Floats, change: Floats, move: Floats) -> float:
        scores, change = slope[: len(self.centre.dual)], change[: len(self.centre.dual)]
        whitened = self.curved.whiten(change)
        return float(self.centre.dual @ change + whitened @ (self.curved.whiten(scores) + 0.5 * whitened))

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        moved, state, curved = np.zeros(4), slope.reshape(len(sums) + 1, -1), self.curved
        model = self.centre.gradient.reshape(-1, self.width), curved.masses, curved.shares, self.squares
        blocks, store = np.asarray(chosen.ravel() if self.width == 1 else chosen.any(axis=1)), self.design.store
        sweep_classes(store, model, self.prices, self.entry_prices, blocks, coef.reshape(-1, self.width), state, moved)
        if curved.centred:
            shifts = curved.intercepts_of(state[:-1])
            state[:-1] -= shifts[:, None]
            state[-1] -= shifts @ curved.shares
        return Moved.of(moved)
