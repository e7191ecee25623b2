"""The duality gaps of neighbouring points of a path, found together."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.stacks import entry_dual_scalings
from ..point import Point
from ..problem import Problem
from ..stack import Stack
from .gap import least_yardstick
from .residuals import has_wrong_zeros


class Block(NamedTuple):
    """Certified points of a path. Each array has a first axis over them, and is named as in `Stack`.

    Attributes
    ----------
    errors : ndarray of shape (n_points,)
        Each gap over its objective.
    features : ndarray or None
        The rows of W that `coefs` and `gradients` have, unless they have all.
    """

    scales: Floats
    coefs: Floats
    intercepts: Floats
    prediction: Floats
    dual: Floats
    gradients: Floats
    losses: Floats
    objectives: Floats
    gaps: Floats
    errors: Floats
    features: Ints | None = None

    def first(self, count: int) -> "Block":
        """The first `count` points."""
        return Block(*[array[:count] for array in self[:-1]], self.features)  # type: ignore[call-arg, arg-type]

    def last_point(self, problem: Problem) -> Point:
        """The last point, of the `problem` whose penalty the first one has."""
        point, coef = object.__new__(Point), self.coefs[-1]
        if self.features is not None:
            coef = np.zeros(problem.shape)
            coef[self.features] = self.coefs[-1]
        point.problem, point.coef = problem.at_scale(problem.scale * float(self.scales[-1])), coef
        point.prediction, point.intercepts, point.dual = self.prediction[-1], self.intercepts[-1], self.dual[-1]
        point.linear = point.prediction - problem.tasks.spread(point.intercepts)
        return point

    def with_means(self, means: Floats) -> "Block":
        """The same points on columns that have these means added."""
        return self._replace(intercepts=self.intercepts - (means * self.coefs).sum(axis=1))


class StackedGaps:
    """The gaps of a stack whose penalty leaves nothing free, from the dual points that `duality_gap` takes.

    Attributes
    ----------
    least_errors : ndarray of shape (n_points,)
        The penalty's part of each relative gap. The loss's part is of second order, and is left until the end.
        It is infinite where a point meets `tol` but `has_wrong_zeros`.
    """

    def __init__(self, points: Stack, tol: float) -> None:
        problem, blocks = points.problem, points.problem.blocks
        assert blocks is not None
        self.points, self.tol, box = points, tol, (blocks.weights, blocks.ridge, blocks.lower, blocks.upper)
        self.shrinks, conjugates = entry_dual_scalings(points.gradients, points.scales, *box)
        slopes = np.einsum("kjt,kjt->k", points.gradients, points.coefs)
        self.gaps = np.maximum(points.objectives - points.losses + conjugates + self.shrinks * slopes, 0.0)
        self.yardsticks = np.maximum(points.objectives - problem.loss.lower_bound, least_yardstick(problem) or 1.0)
        self.least_errors = self.gaps / self.yardsticks
        if blocks.has_ridge:  # a strong one leaves so little to gain that a wrong support can meet the tolerance
            pulls = np.where(points.coefs == 0.0, -points.gradients, 0.0) / points.scales[:, None, None]
            room = np.where(pulls > 0.0, blocks.upper[:, None], blocks.lower[:, None])
            would_enter = ((np.abs(pulls) > blocks.weights) & (room != 0.0)).any(axis=(1, 2))
            for k in (would_enter & (self.least_errors <= tol)).nonzero()[0].tolist():
                if has_wrong_zeros(points.point(k)):
                    self.least_errors[k] = np.inf

    def block(self) -> Block:
        """The points before the first whose relative gap is above `tol`."""
        points, gaps = self.points, self.gaps.copy()
        for k, (shrink, loss) in enumerate(zip(self.shrinks.tolist(), points.losses.tolist(), strict=True)):
            if shrink < 1.0:
                gaps[k] += points.problem.loss.shrinking_gap(points.prediction[k], points.dual[k], shrink, loss)
        errors = gaps / self.yardsticks
        slopes = points.prediction, points.dual, points.gradients
        values = points.losses, points.objectives, gaps, errors
        block = Block(points.scales, points.coefs, points.intercepts, *slopes, *values)
        return block.first(count_leading(np.maximum(errors, self.least_errors) <= self.tol))


def count_leading(flags: np.ndarray) -> int:
    """How many flags come before the first that is false."""
    first = int(flags.argmin())
    return len(flags) if flags[first] else first
