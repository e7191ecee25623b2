"""Sweeps that take one task's column at a time, whatever the layout."""

from functools import partial

import numpy as np

from ....arrays import Floats, Mask
from ....designs.base import PackedDesign
from ....kernels.groups import sweep_groups
from ....kernels.sweeps import sweep_entries, sweep_rows
from ....penalties import GroupNorms
from ....problem import Problem
from ....threads import in_parallel
from .base import Moved, Sweeper, filled, row_prices


class EntrySweeper(Sweeper):
    """For a separable penalty, whose tasks are independent. The model may have a `ridge` that pulls to `centre`."""

    #: If there is one, each sweep takes the features in a new order.
    shuffler: np.random.Generator | None = None

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form = problem.penalty.as_separable()
        assert form is not None
        self.prices = filled(form.thresholds, problem.shape), filled(form.ridge, problem.shape[0]), form.positive
        self.ridge, self.centre = 0.0, self.prices[0]

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        design, moved = self.design, np.zeros((len(sums), 4))
        fixed = design.store, self.model, self.ridge, self.centre, self.prices
        order = None if self.shuffler is None else self.shuffler.permutation(np.flatnonzero(chosen.any(axis=1)))
        n_entries = design.n_entries * (len(sums) if design.shared else 1)
        in_parallel(partial(sweep_entries, *fixed, chosen, order, coef, slope, sums, moved), len(sums), n_entries)
        return Moved.of(moved[0]) if len(moved) == 1 else Moved.of(moved.sum(axis=0))._replace(worst=moved[:, 2].max())


class RowSweeper(Sweeper):
    """For a sum of the rows' norms."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form = problem.penalty.as_row_norms()
        assert form is not None
        self.prices, self.entry_prices = row_prices(form, problem.shape[0])

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        moved, rows = np.zeros(4), np.flatnonzero(chosen.any(axis=1))
        sweep_rows(self.design.store, self.model, self.prices, self.entry_prices, rows, coef, slope, sums, moved)
        return Moved.of(moved)


class GroupSweeper(Sweeper):
    """For a sum of groups' norms: each group is minimised on its own Gram matrix."""

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        super().__init__(problem, design, weights)
        form, (n_features, n_tasks) = problem.penalty.as_groups(), problem.shape
        assert isinstance(form, GroupNorms)
        self.members, (order, starts) = form.members, form.in_order()
        factors = np.ones(n_features) if form.factors is None else form.factors[order]
        ridges = filled(form.ridge, n_features)[order]
        self.groups = order, starts, form.prices, form.entry_prices, factors, ridges, form.positive
        ends = np.append(0, n_tasks * (np.diff(starts) ** 2).cumsum())
        self.grams = np.empty(ends[-1]), ends, np.zeros(len(form.prices), dtype=bool)

    def sweep(self, chosen: Mask, coef: Floats, slope: Floats, sums: Floats) -> Moved:
        moved, groups = np.zeros(4), np.flatnonzero(np.bincount(self.members[chosen.any(axis=1)]))
        sweep_groups(self.design.store, self.model, self.groups, self.grams, groups, coef, slope, sums, moved)
        return Moved.of(moved)
