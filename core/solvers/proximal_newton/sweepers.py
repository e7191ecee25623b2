"""The ways to sweep a quadratic model, each the fastest for some penalty and some layout of X."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask, as_dense
from ...designs.base import PackedDesign
from ...kernels.sweeps import sweep_block, sweep_entries, sweep_interleaved, sweep_rows
from ...problem import Problem
from ...threads import in_parallel

_BLOCK = 64  # rows that share two matrix products: more make those faster, and the work within the block slower
_BLOCKED_TASKS = 4  # with fewer tasks, a matrix product is no faster than a column's own


class Moved(NamedTuple):
    """A sweep's moves δ, with h the Hessian's diagonal: Σ h·δ², ‖h·δ‖, and the largest h·|δ| over its price."""

    decrease: float
    residual: float
    worst: float


class Sweeper(ABC):
    """Coordinate descent on the model whose curvature is `weights`."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        self.problem, self.design, self.weights, self.totals = problem, design, weights, problem.tasks.sum(weights)
        is_known = weights is problem.loss.weights
        sizes = (problem.column_sizes.means, problem.column_sizes.squares) if is_known else None
        means, squares = sizes or design.moments(weights, problem.intercept)
        is_uniform = is_known and (weights == problem.tasks.spread(weights[problem.tasks.offsets[:-1]])).all()
        self.model = (
            None if is_uniform else self.laid_out(weights),
            self.totals,
            means,
            np.ascontiguousarray(squares),
        )

    def laid_out(self, responses: Floats) -> Floats:
        """A copy of a vector of responses, in the order in which this sweeper wants them."""
        return responses.copy()

    def by_task(self, responses: Floats) -> Floats:
        """A vector that is `laid_out`, in the usual order again."""
        return responses

    @abstractmethod
    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        """Minimise over the `chosen` entries, or their rows, in turn. The three arrays are updated."""


class EntrySweeper(Sweeper):
    """For a separable penalty, whose tasks are independent. The model may have a `ridge` that pulls to `centre`."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form = problem.penalty.as_separable()
        assert form is not None
        self.thresholds = np.full(problem.shape, form.thresholds, dtype=np.float64)
        self.ridge, self.centre = 0.0, self.thresholds

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        design, moved = self.design, np.empty((len(sums), 3))
        fixed = design.store, self.model, self.ridge, self.centre, self.thresholds
        n_entries = design.n_entries * (len(sums) if design.shared else 1)
        in_parallel(partial(sweep_entries, *fixed, chosen, coef, slope, sums, moved), len(sums), n_entries)
        return Moved(float(moved[:, 0].sum()), float(moved[:, 1].sum()) ** 0.5, float(moved[:, 2].max()))


class RowSweeper(Sweeper):
    """For a sum of the rows' norms."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form = problem.penalty.as_row_norms()
        assert form is not None
        self.prices = form.each_price(problem.shape[0])
        self.entry_prices = (
            None if form.norm == "l2" else np.full(problem.shape[0], form.entry_prices, dtype=np.float64)
        )

    def _kernel(self) -> Callable[..., None]:
        return sweep_rows

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        moved, rows = np.zeros(3), np.flatnonzero(chosen.any(axis=1))
        self._kernel()(self.design.store, self.model, self.prices, self.entry_prices, rows, coef, slope, sums, moved)
        return Moved(moved[0], moved[1] ** 0.5, moved[2])


class InterleavedSweeper(RowSweeper):
    """For tasks that share a sparse X: each column is read once for all of them."""

    def _kernel(self) -> Callable[..., None]:
        return sweep_interleaved

    def laid_out(self, responses: Floats) -> Floats:
        return responses.reshape(self.problem.tasks.count, -1).T.ravel()

    def by_task(self, responses: Floats) -> Floats:
        return responses.reshape(-1, self.problem.tasks.count).T.ravel()


class BlockSweeper(InterleavedSweeper):
    """For tasks that share a dense X and its weights: a block of rows meets the residuals in matrix products."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        self.roots = np.sqrt(weights[: design.n_rows, None])
        self.inverse_roots = np.divide(1.0, self.roots, out=np.zeros_like(self.roots), where=self.roots > 0.0)
        self.order: Ints | None = None

    def _arrange(self, coef: Floats) -> Ints:
        """Put the support first, so that a sweep over it can skip the other blocks."""
        order, (_, _, means, squares) = np.argsort(~coef.any(axis=1), kind="stable"), self.model
        self.columns, self.prices = as_dense(self.design.block[order]), self.prices[order]
        self.entry_prices = None if self.entry_prices is None else self.entry_prices[order]
        self.columns -= means[order, :1]
        self.columns *= self.roots.T
        self.columns[squares[order, 0] == 0.0] = 0.0  # what centring leaves of a constant column is rounding error
        self.blocks = [slice(first, first + _BLOCK) for first in range(0, len(order), _BLOCK)]
        self.grams = [self.columns[at] @ self.columns[at].T for at in self.blocks]
        return order

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        self.order = self._arrange(coef) if self.order is None else self.order
        moved, slopes, rows = np.zeros(3), slope.reshape(-1, coef.shape[1]), coef[self.order]
        whitened, moves = slopes * self.inverse_roots, np.empty((_BLOCK, coef.shape[1]))
        for index in np.unique(np.flatnonzero(chosen[self.order].any(axis=1)) // _BLOCK).tolist():
            at, gram = self.blocks[index], self.grams[index]
            columns, own = self.columns[at], moves[: len(gram)]
            entry_prices = None if self.entry_prices is None else self.entry_prices[at]
            if sweep_block(gram, self.prices[at], entry_prices, columns @ whitened, rows[at], own, moved):
                whitened += columns.T @ own
        coef[self.order] = rows
        np.multiply(whitened, self.roots, out=slopes)
        return Moved(moved[0], moved[1] ** 0.5, moved[2])


def sweeper_for(problem: Problem) -> type[Sweeper]:
    """The fastest of the above for this problem."""
    design, loss = problem.design, problem.loss
    if problem.penalty.as_separable() is not None:
        return EntrySweeper
    if not design.shared or problem.tasks.count < _BLOCKED_TASKS:
        return RowSweeper
    if design.sparse:
        return InterleavedSweeper
    return BlockSweeper if loss.quadratic and design.weighs_alike(loss.weights) else RowSweeper
