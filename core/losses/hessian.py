"""A loss's second derivative by the predictions, as an operator."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Matrix, as_dense
from ..designs import Design, Tasks
from ..designs.base import PackedDesign
from ..designs.store import read_only
from ..designs.weighted import WeightedDesign, weighted_gram
from ..kernels.stacks import small_grams


class Hessian(ABC):
    """H, of order n_responses, with the intercepts minimised out if there are any.

    A new one gives `dot`. The Newton methods need no more, but a quicker `gram` makes them quicker.

    Parameters
    ----------
    weights : ndarray of shape (n_responses,)
        H's diagonal, or a diagonal that lies above H. Coordinate descent works on it.
    tasks : Tasks
    intercept : bool
    """

    #: True if H joins the responses of different tasks. Otherwise it has a block for each task.
    joins_tasks = False

    def __init__(self, weights: Floats, tasks: Tasks, intercept: bool) -> None:
        self.weights, self.tasks, self.intercept = weights, tasks, intercept

    @abstractmethod
    def dot(self, change: Floats) -> Floats:
        """H times a flat vector of responses."""

    def floored(self, least: Floats) -> Self:
        """H plus about Diag(least), so that a model stays bounded where the loss is flat."""
        return self

    def root(self, design: Design, gamma: float) -> WeightedDesign:
        """A with AᵀA = XᵀHX, where the intercepts have the proximal term 1 / (2γ). The papers' methods need it."""
        raise NotImplementedError(f"{type(self).__name__} has no root method.")

    def gram(self, design: PackedDesign, left: Ints, right: Ints) -> Floats:
        """The rows `left` and the columns `right` of XᵀHX. Both are flat indices into W, within one of its `parts`."""
        gram, unit = np.empty((len(left), len(right))), np.zeros((design.n_features, self.tasks.count))
        for row, entry in zip(gram, left, strict=True):
            unit.flat[entry] = 1.0
            row[:] = design.correlate(self.dot(design.dot(unit))).flat[right]
            unit.flat[entry] = 0.0
        return gram

    def grams(self, design: PackedDesign) -> list[Floats]:
        """The `gram` of each of the `parts`."""
        return [self.gram(design, entries, entries) for entries in self.parts(design.n_features)]

    def parts(self, n_features: int) -> list[Ints]:
        """The sets of W's entries that XᵀHX does not join, as flat indices: one for each task, or one in all."""
        entries = np.arange(n_features * self.tasks.count)
        return [entries] if self.joins_tasks else list(entries.reshape(n_features, -1).T)


class DiagonalHessian(Hessian):
    """That of a sum over the responses. With a row of `weights` for each of several points, `gram` is square."""

    @cached_property
    def _totals(self) -> Floats:
        totals = self.tasks.sum(self.weights)
        return np.where(totals > 0.0, totals, 1.0)  # a loss may be flat on all of a task's rows

    def root(self, design: Design, gamma: float) -> WeightedDesign:
        return WeightedDesign(design, self.weights, gamma)

    def dot(self, change: Floats) -> Floats:
        if self.intercept:
            change = change - self.tasks.spread(self.tasks.sum(change * self.weights) / self._totals)
        return change * self.weights

    def floored(self, least: Floats) -> Self:
        return type(self)(self.weights + least, self.tasks, self.intercept)

    def gram(self, design: PackedDesign, left: Ints, right: Ints) -> Floats:
        n_tasks = self.tasks.count
        task = int(left[0]) % n_tasks
        block, weights = design.task_block(task), self.weights[..., self.tasks.slices[task]]
        columns = block if len(left) == block.shape[0] and (np.diff(left) > 0).all() else block[left // n_tasks]
        if weights.ndim == 2:
            columns = read_only(np.ascontiguousarray(as_dense(columns)))
            return small_grams(columns, np.ascontiguousarray(weights), self.intercept)
        inverse_total = self.intercept / self._totals[task]
        if left is right:
            return weighted_gram(columns, weights, inverse_total)
        if 2 * len(right) < block.shape[0]:
            return _cross(columns, block[right // n_tasks], weights, inverse_total)
        return _cross(columns, block, weights, inverse_total)[:, right // n_tasks]  # cheaper than copying most of X

    def grams(self, design: PackedDesign) -> list[Floats]:
        if self.weights.ndim > 1 or self.tasks.count == 1:
            return super().grams(design)
        if design.weighs_alike(self.weights):
            first = self.parts(design.n_features)[0]
            return [self.gram(design, first, first)] * self.tasks.count
        return list(self.root(design, np.inf if self.intercept else 0.0).gram())


def _cross(few: Matrix, many: Matrix, weights: Floats, inverse_total: float) -> Floats:
    """As `weighted_gram`, between two sets of columns."""
    if isinstance(many, np.ndarray):
        few = as_dense(few)
        return ((few - (few @ weights * inverse_total)[:, None]) * weights) @ many.T
    products = (many @ sparse.csr_array(sparse.csr_array(few).multiply(weights)).T).toarray().T
    return products - np.outer(few @ weights * inverse_total, many @ weights)
