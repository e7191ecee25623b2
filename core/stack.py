"""Neighbouring points of a path, evaluated together."""

from functools import cached_property

import numpy as np

from .arrays import Floats
from .designs.base import PackedDesign
from .kernels.intercepts import cancel_sums
from .kernels.stacks import entry_values
from .point import Point
from .problem import Problem

_ARRAYS = ("scales", "coefs", "linear", "prediction", "intercepts", "dual", "losses", "objectives", "gradients")


class Stack:
    """What a `Point` is for one W, for several: point k minimises loss + scales[k] · penalty, and scales[0] is one.

    Every array has a first axis over the points. While they all stand at one W, that axis has length one.
    There can be several only under a penalty on entries, and a loss that `takes_stacks`.

    Parameters
    ----------
    first : Point
        Where all the points stand.
    scales : ndarray of shape (n_points,)
    """

    def __init__(self, first: Point, scales: Floats) -> None:
        self.problem, self.scales = first.problem, scales
        self._first: Point | None = first
        self.coefs, self.linear, self.prediction = first.coef[None], first.linear[None], first.prediction[None]
        self.intercepts, self.dual = first.intercepts[None], first.dual[None]

    def moved(self, coefs: Floats) -> "Stack":
        """The points at these `coefs`, of shape (n_points, n_features, n_tasks)."""
        problem = self.problem
        if len(coefs) == 1:
            return Stack(Point(problem, coefs[0], near=self.point(0)), self.scales[:1])
        stack = object.__new__(Stack)
        stack.problem, stack.scales, stack._first, stack.coefs = problem, self.scales, None, coefs
        stack.linear = predict_each(problem.packed, coefs)
        stack.prediction, stack.intercepts = problem.add_intercepts(stack.linear, self.intercepts)
        stack.dual = problem.loss.gradient(stack.prediction)
        if problem.intercept:
            cancel_sums(stack.dual.ravel(), problem.tasks.offsets)
        return stack

    def __len__(self) -> int:
        return len(self.scales)

    @cached_property
    def losses(self) -> Floats:
        """The loss at each W."""
        return np.array([self._first.loss]) if self._first else np.asarray(self.problem.loss.value(self.prediction))

    @cached_property
    def objectives(self) -> Floats:
        """Each point's loss plus its multiple of the penalty."""
        if self._first:
            return self._first.loss + self.scales * (self._first.objective - self._first.loss)
        blocks = self.problem.blocks
        assert blocks is not None
        return self.losses + self.scales * entry_values(self.coefs, blocks.weights, blocks.ridge)

    @cached_property
    def gradients(self) -> Floats:
        """The loss's gradient by each W."""
        if self._first:
            return self._first.gradient[None]
        self.problem.design.n_passes += 1
        return correlate_each(self.problem.packed, self.dual)

    def point(self, k: int) -> Point:
        """Point k on its own."""
        if self._first:
            return self._first.under(self._problem_of(k)) if k else self._first
        point = object.__new__(Point)
        point.problem, point.coef, point._gradient = self._problem_of(k), self.coefs[k], self.gradients[k]
        point.linear, point.prediction, point.dual = self.linear[k], self.prediction[k], self.dual[k]
        point.intercepts, point._loss = self.intercepts[k], float(self.losses[k])
        return point

    def _problem_of(self, k: int) -> Problem:
        return self.problem.at_scale(self.problem.scale * float(self.scales[k]))

    def first(self, count: int) -> "Stack":
        """The first `count` points."""
        if count == 1:
            return Stack(self.point(0), self.scales[:1])
        stack = object.__new__(Stack)
        stack.__dict__ = {name: value[:count] if name in _ARRAYS else value for name, value in vars(self).items()}
        return stack


def predict_each(design: PackedDesign, coefs: Floats) -> Floats:
    """`design.dot` of each W."""
    if not design.shared:
        return np.array([design.dot(coef) for coef in coefs])
    products = coefs.transpose(0, 2, 1).reshape(-1, design.n_features) @ design.block
    return np.ascontiguousarray(products).reshape(len(coefs), -1)


def correlate_each(design: PackedDesign, duals: Floats) -> Floats:
    """`design.correlate` of each dual point."""
    if not design.shared:
        return np.array([design.correlate(dual) for dual in duals])
    products = duals.reshape(-1, design.n_rows) @ design.block.T
    return np.ascontiguousarray(products.reshape(len(duals), -1, design.n_features).transpose(0, 2, 1))
