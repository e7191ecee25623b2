"""The ways to sweep a quadratic model, each the fastest for some penalty and some layout of X."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask, as_dense
from ...designs.base import PackedDesign
from ...designs.coupled import CoupledDesign
from ...kernels.groups import sweep_groups
from ...kernels.sweeps import sweep_block, sweep_classes, sweep_entries, sweep_interleaved, sweep_rows
from ...penalties import GroupNorms, RowNorms, Separable
from ...point import Point
from ...problem import Problem
from ...threads import in_parallel

_BLOCK = 64  # rows that share two matrix products: more make those faster, and the work within the block slower
_LEAST_DOUBT = 1e-12  # of a probability: one less it is no more accurate than this
_BLOCKED_TASKS = 4  # with fewer tasks, a matrix product is no faster than a column's own


class Moved(NamedTuple):
    """A sweep's moves δ, with h the Hessian's diagonal.

    Attributes
    ----------
    decrease, residual : float
        Σ h·δ², and ‖h·δ‖.
    worst : float
        The largest h·|δ| over its price, where the gap is of first order in that.
    rest : float
        About what the moves of free entries, and of those with a ridge, add to the gap.
    """

    decrease: float
    residual: float
    worst: float
    rest: float

    @classmethod
    def of(cls, noted: Floats) -> "Moved":
        """From what a kernel has noted."""
        decrease, square, worst, rest = noted.tolist()
        return cls(decrease, square**0.5, worst, rest)


def _each(value: Floats | float, shape: int | tuple[int, int]) -> Floats:
    array = np.empty(shape)
    array[...] = value
    return array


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

    def first_slope(self, point: Point) -> Floats:
        """What the sweeps update beside W, at the model's centre."""
        return self.laid_out(point.dual)

    def centred(self, slope: Floats) -> Floats:
        """A `slope` in the usual order, once the intercepts have moved to their best."""
        tasks, slope = self.problem.tasks, self.by_task(slope)
        return slope - self.weights * tasks.spread(tasks.sum(slope) / self.totals) if self.problem.intercept else slope

    def rise(self, slope: Floats, following: Floats) -> float:
        """How much higher the model of the loss is at the second of two slopes."""
        change = self.centred(following - slope)
        shift = np.divide(change, self.weights, out=np.zeros_like(change), where=self.weights > 0.0)
        return float(shift @ (self.by_task(slope) + 0.5 * change))

    @abstractmethod
    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        """Minimise over the `chosen` entries, or their rows, in turn. The three arrays are updated."""


class EntrySweeper(Sweeper):
    """For a separable penalty, whose tasks are independent. The model may have a `ridge` that pulls to `centre`."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form = problem.penalty.as_separable()
        assert form is not None
        self.prices = _each(form.thresholds, problem.shape), _each(form.ridge, problem.shape[0]), form.positive
        self.ridge, self.centre = 0.0, self.prices[0]

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        design, moved = self.design, np.zeros((len(sums), 4))
        fixed = design.store, self.model, self.ridge, self.centre, self.prices
        n_entries = design.n_entries * (len(sums) if design.shared else 1)
        in_parallel(partial(sweep_entries, *fixed, chosen, coef, slope, sums, moved), len(sums), n_entries)
        return Moved.of(moved[0]) if len(moved) == 1 else Moved.of(moved.sum(axis=0))._replace(worst=moved[:, 2].max())


def _row_prices(form: RowNorms, n_features: int) -> tuple[tuple[Floats, Floats, bool], Floats | None]:
    entry_prices = None if form.norm == "l2" else _each(form.entry_prices, n_features)
    return (form.each_price(n_features), _each(form.ridge, n_features), form.positive), entry_prices


class RowSweeper(Sweeper):
    """For a sum of the rows' norms."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form = problem.penalty.as_row_norms()
        assert form is not None
        self.prices, self.entry_prices = _row_prices(form, problem.shape[0])

    def _kernel(self) -> Callable[..., None]:
        return sweep_rows

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        moved, rows = np.zeros(4), np.flatnonzero(chosen.any(axis=1))
        self._kernel()(self.design.store, self.model, self.prices, self.entry_prices, rows, coef, slope, sums, moved)
        return Moved.of(moved)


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
        self.columns, (prices, ridges, positive) = as_dense(self.design.block[order]), self.prices
        self.prices = prices[order], ridges[order], positive
        self.entry_prices = None if self.entry_prices is None else self.entry_prices[order]
        self.columns -= means[order, :1]
        self.columns *= self.roots.T
        self.columns[squares[order, 0] == 0.0] = 0.0  # what centring leaves of a constant column is rounding error
        self.blocks = [slice(first, first + _BLOCK) for first in range(0, len(order), _BLOCK)]
        self.grams = [self.columns[at] @ self.columns[at].T for at in self.blocks]
        return order

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        self.order = self._arrange(coef) if self.order is None else self.order
        moved, slopes, rows = np.zeros(4), slope.reshape(-1, coef.shape[1]), coef[self.order]
        whitened, moves = slopes * self.inverse_roots, np.empty((_BLOCK, coef.shape[1]))
        for index in np.unique(np.flatnonzero(chosen[self.order].any(axis=1)) // _BLOCK).tolist():
            at, gram = self.blocks[index], self.grams[index]
            columns, own = self.columns[at], moves[: len(gram)]
            entry_prices = None if self.entry_prices is None else self.entry_prices[at]
            prices = self.prices[0][at], self.prices[1][at], self.prices[2]
            if sweep_block(gram, prices, entry_prices, columns @ whitened, rows[at], own, moved):
                whitened += columns.T @ own
        coef[self.order] = rows
        np.multiply(whitened, self.roots, out=slopes)
        return Moved.of(moved)


class GroupSweeper(Sweeper):
    """For a sum of groups' norms: each group is minimised on its own Gram matrix."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form, (n_features, n_tasks) = problem.penalty.as_groups(), problem.shape
        assert isinstance(form, GroupNorms)
        self.members, (order, starts) = form.members, form.in_order()
        factors = np.ones(n_features) if form.factors is None else form.factors[order]
        ridges = _each(form.ridge, n_features)[order]
        self.groups = order, starts, form.prices, form.entry_prices, factors, ridges, form.positive
        ends = np.append(0, n_tasks * (np.diff(starts) ** 2).cumsum())
        self.grams = np.empty(ends[-1]), ends, np.zeros(len(form.prices), dtype=bool)

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        moved, groups = np.zeros(4), np.flatnonzero(np.bincount(self.members[chosen.any(axis=1)]))
        sweep_groups(self.design.store, self.model, self.groups, self.grams, groups, coef, slope, sums, moved)
        return Moved.of(moved)


class ClassSweeper(Sweeper):
    """For the multinomial loss, on its exact Hessian. Its slope is the change of the scores, and of their mean."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        self.problem, (n_features, n_classes), form = problem, problem.shape, problem.penalty.as_blocks()
        self.curved = CoupledDesign(design, weights, np.inf if problem.intercept else 0.0)
        masses, shares = self.curved.masses, self.curved.shares
        if isinstance(form, Separable):
            thresholds, ridges = _each(form.thresholds, problem.shape).ravel(), _each(form.ridge, n_features)
            self.width, self.prices, self.entry_prices = 1, (thresholds, ridges.repeat(n_classes), form.positive), None
            own = masses * (1.0 - shares)
        else:  # a row's Hessian is not diagonal. This is at least half of it, so that a step still descends
            assert isinstance(form, RowNorms)
            self.width, (self.prices, self.entry_prices) = n_classes, _row_prices(form, n_features)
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

    def rise(self, slope: Floats, following: Floats) -> float:
        scores, change = slope[: len(self.centre.dual)], (following - slope)[: len(self.centre.dual)]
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


def sweeper_for(problem: Problem) -> type[Sweeper]:
    """The fastest of the above for this problem."""
    design, loss = problem.design, problem.loss
    if loss.couples_tasks:
        return ClassSweeper
    if not isinstance(form := problem.penalty.as_blocks(), RowNorms):
        return EntrySweeper if isinstance(form, Separable) else GroupSweeper
    if not design.shared or problem.tasks.count < _BLOCKED_TASKS:
        return RowSweeper
    if design.sparse:
        return InterleavedSweeper
    return BlockSweeper if loss.quadratic and design.weighs_alike(loss.weights) else RowSweeper
