"""The loss's whole Hessian, kept along a path on tall data, where taking it anew costs many passes."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Mask
from ...point import Memory, Point
from .linear import cholesky

_CURVATURE_FLOOR = 1e-12  # times the mean loss: keeps the model bounded where the loss is flat, and hardly bends it
_SLOW_GAIN = 0.02  # it is taken anew when a step's gain is over this share of the last one's
_TRUSTED_SECANT = 5.0  # a step whose curvature differs from the model's by more is too long, or rounding error
#: The points before and after a full step; None if it was cut short.
Step = tuple[Point, Point] | None


def floored_curvature(point: Point) -> Floats:
    """The loss's curvature, held above zero."""
    loss = point.problem.loss
    curvature = loss.curvature(point.prediction)
    if loss.quadratic:
        return curvature
    return curvature + _CURVATURE_FLOOR * loss.magnitude(point.loss) / loss.total_weight * loss.weights


class LaggingHessian(Memory):
    """A block for each task, or one for all of W's entries if the classes compete. Each step corrects it, as in BFGS.

    Attributes
    ----------
    blocks : ndarray of shape (n_blocks, size, size)
    age : int
        The corrections since it was taken.
    """

    def __init__(self, point: Point) -> None:
        self._take(point)

    def _take(self, point: Point) -> None:
        problem, weights = point.problem, floored_curvature(point)
        self.design, self.is_whole, self.age, self.gain = problem.design, problem.loss.couples_tasks, 0, np.inf
        curved, every = problem.curved(weights), np.ones(problem.shape, dtype=bool)
        blocks = next(curved.entry_grams(np.arange(len(every)), every))[1][None] if self.is_whole else curved.gram()
        varies = self.by_block(problem.column_sizes.squares > 0.0)  # centring leaves a constant column rounding error
        self.blocks, self.totals = blocks * (varies[:, :, None] & varies[:, None, :]), self._totals(point, weights)

    def by_block(self, matrix: np.ndarray) -> np.ndarray:
        """A matrix shaped like W, with a row for each block."""
        return matrix.T.reshape(1, -1) if self.is_whole else matrix.T

    def _totals(self, point: Point, curvature: Floats | None = None) -> Floats:
        """What each block is roughly proportional to."""
        if self.is_whole:  # the chance of a wrong class
            return np.abs(point.dual).sum(keepdims=True)
        return point.problem.tasks.sum(
            point.problem.loss.curvature(point.prediction) if curvature is None else curvature
        )

    def resume(self, point: Point, last_step: Step) -> None:
        """Follow to the start of another solve."""
        if point.problem.design is not self.design:
            self._take(point)
        elif last_step is not None:
            self._correct(*last_step)

    def learn(self, point: Point, step: Step, is_first: bool) -> None:
        """Correct it by a step that did not end the solve, or take it anew."""
        last_gain = np.inf if is_first else self.gain
        if step is not None:
            self._correct(*step)
        if step is None or self.gain > _SLOW_GAIN * last_gain:
            self._take(point)

    def _correct(self, previous: Point, point: Point) -> None:
        """Follow the mean curvature, and then match the change of the gradient along the step."""
        totals = self._totals(point)
        self.blocks *= np.where(totals > 0.0, totals / self.totals, 1.0)[:, None, None]
        self.totals, self.age = np.where(totals > 0.0, totals, self.totals), self.age + 1
        moves, changes = self.by_block(point.coef - previous.coef), self.by_block(point.gradient - previous.gradient)
        self.gain = float(np.vdot(moves, changes))
        for block, move, change in zip(self.blocks, moves, changes, strict=True):
            image = block @ move
            modelled, secant = move @ image, move @ change
            if 0.0 < modelled / _TRUSTED_SECANT < secant < _TRUSTED_SECANT * modelled:
                block += np.column_stack([change / secant, -image / modelled]) @ np.vstack([change, image])

    def roots(self, jitter: float = 0.0) -> Iterator[tuple[Floats, Mask]]:
        """For each block, its upper Cholesky factor; and which entries it bends. The others have a diagonal of one."""
        for block in self.blocks:
            varies = block.diagonal() > 0.0
            yield cholesky(block, np.where(varies, jitter * block.diagonal(), 1.0)), varies
