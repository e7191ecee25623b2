"""Sweeps by rows for tasks that share X, which read each column once for all of them.

They run in single precision, which halves the traffic. That costs no accuracy in the end: the slope holds only the
change since the model's centre, whose gradient is exact. It is scaled so that no unit of X or y can leave the range.
"""

from abc import abstractmethod
from itertools import compress

import numpy as np

from ....arrays import Floats, Ints, Mask
from ....kernels.sweeps import sweep_block, sweep_interleaved
from ....losses.hessian import Hessian
from ....point import Point
from ....problem import Problem
from .base import Moved
from .plain import RowSweeper

_BLOCK = 64  # rows that share two matrix products: more make those faster, and the work within the block slower
_LANES = 8  # the tasks are padded to a multiple of this, so that loops over them leave no remainder


class _SharedSweeper(RowSweeper):
    #: The gradient at the model's centre.
    base: Floats

    def __init__(self, problem: Problem, hessian: Hessian) -> None:
        super().__init__(problem, hessian)
        self.length = float(self.model[3].max()) ** 0.5 or 1.0
        self.unit = problem.loss.magnitude(problem.null_loss) ** 0.5 or 1.0

    @abstractmethod
    def _by_task(self, slope: np.ndarray) -> Floats:
        """The change of the derivative by the responses, in the usual order and units."""

    def gradient(self, slope: np.ndarray) -> Floats:
        return self.base + super().gradient(self._by_task(slope))

    def rise(self, slope: np.ndarray, change: Floats, move: Floats) -> float:
        return float(np.vdot(self.base, move)) + super().rise(self._by_task(slope), self._by_task(change), move)


class InterleavedSweeper(_SharedSweeper):
    """For a sparse X. The slope has each sample's tasks side by side."""

    def __init__(self, problem: Problem, hessian: Hessian) -> None:
        super().__init__(problem, hessian)
        design, weights = self.design, self.weights
        self.shape = design.n_rows, -(-problem.tasks.count // _LANES) * _LANES
        self.typical = float(weights.mean())
        self.relative = np.zeros(self.shape, dtype=np.float32)
        self.relative[:, : problem.tasks.count] = weights.reshape(-1, design.n_rows).T / self.typical

    def first_slope(self, point: Point) -> np.ndarray:
        self.base = point.gradient
        return np.zeros(self.relative.size, dtype=np.float32)

    def _by_task(self, slope: np.ndarray) -> Floats:
        own = slope.reshape(self.shape)[:, : self.problem.tasks.count]
        return own.T.astype(np.float64, order="C").ravel() * (self.unit * self.typical**0.5)

    def sweep(self, chosen: Mask, coef: Floats, slope: np.ndarray, sums: Floats) -> Moved:
        moved, rows = np.zeros(4), np.flatnonzero(chosen.any(axis=1))
        model = (
            None if self.model[0] is None and np.ptp(self.totals) == 0.0 else self.relative.ravel(),
            *self.model[1:],
        )
        units = self.typical**0.5 / self.length, self.length, self.unit
        fixed = self.design.store, model, self.base, units, self.terms, self.entry_thresholds
        sweep_interleaved(*fixed, rows, coef, slope, sums, moved)
        return Moved.of(moved)


class BlockSweeper(_SharedSweeper):
    """For a dense X whose tasks share their weights: a block of rows meets the residuals in matrix products."""

    order: Ints | None = None

    def first_slope(self, point: Point) -> np.ndarray:
        if self.order is None:
            self._arrange(point.coef)
        self.base = point.gradient
        return np.zeros(len(self.weights), dtype=np.float32)

    def _arrange(self, coef: Floats) -> None:
        """Put the support first, so that a sweep over it can skip the other blocks."""
        self.order, (_, _, means, squares) = np.argsort(~coef.any(axis=1), kind="stable"), self.model
        self.roots = np.sqrt(self.weights[: self.design.n_rows])
        self.blocks, factors = [], self.roots / self.length
        for first in range(0, len(coef), _BLOCK):
            rows = self.order[first : first + _BLOCK]
            columns = self.design.block[rows]
            columns -= means[rows, :1]
            columns[squares[rows, 0] == 0.0] = 0.0  # what centring leaves of a constant column is rounding error
            columns = np.multiply(columns, factors, out=columns).astype(np.float32)
            self.blocks.append((rows, columns, columns @ columns.T, np.empty((len(rows), coef.shape[1]), np.float32)))

    def _by_task(self, slope: np.ndarray) -> Floats:
        return (slope.reshape(len(self.roots), -1).T * (self.unit * self.roots)).ravel()

    def sweep(self, chosen: Mask, coef: Floats, slope: np.ndarray, sums: Floats) -> Moved:
        moved, whitened, units = np.zeros(4), slope.reshape(-1, coef.shape[1]), (self.length, self.unit)
        wanted = np.logical_or.reduceat(chosen[self.order].any(axis=1), np.arange(0, len(coef), _BLOCK))
        for rows, columns, gram, moves in compress(self.blocks, wanted.tolist()):
            np.dot(columns, whitened, out=moves)
            if sweep_block(gram, self.base, units, self.terms, self.entry_thresholds, rows, coef, moves, moved):
                whitened += np.dot(columns.T, moves)
        return Moved.of(moved)
