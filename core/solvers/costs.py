"""Rough times of the methods that `Auto` chooses among, in nanoseconds.

The rates were measured on one machine. Only their ratios matter, and a choice that is off by a factor of two
costs no more than that. They are constants, not timings, so that results do not depend on the machine's load.
"""

import numpy as np

from ..memory import MATRIX_ENTRIES
from ..penalties import GroupNorms
from ..penalties.structure import is_zero
from ..problem import Problem
from .levels.solver import shares_gram
from .proximal_newton.sweepers import BlockSweeper, InterleavedSweeper, sweeper_for

# One multiplication and addition: in a matrix product, in a loop over contiguous entries, and through an index.
_PRODUCT, _LOOP, _INDEXED = 0.05, 0.25, 0.5
_VISIT, _PYTHON = 20.0, 2e4  # a kernel's visit to an entry of W; and the Python around one call of a kernel
_ENTERING = 0.05  # the share of the support that changes from one point of a path to the next
_FIRST_FACTOR = 0.2  # the share of a first factorisation that this solve must repay: later ones use it too
# Steps from one point of a path to the next: of the active-set method on a loss that is not quadratic, of
# `LevelNewton` on ℓ2 and on max norms, and the inner ones of `DualNewton`.
_MODEL_STEPS, _SMOOTH_LEVEL_STEPS, _BOX_LEVEL_STEPS, _DUAL_STEPS = 3.0, 4.0, 15.0, 25.0
# A whole Hessian needs these rows for each of its own. This share of the solves takes it anew, and a model's solve
# reads it this often.
_TALL, _LAGGING, _MODEL_READS = 2.0, 0.1, 50.0


class Sizes:
    """What the costs depend on. `support` is the number of features that a task is expected to use."""

    def __init__(self, problem: Problem, support: float) -> None:
        self.problem, (self.features, self.tasks) = problem, problem.shape
        self.rows = problem.tasks.total / self.tasks
        self.support = max(1.0, min(support, self.features))
        self.form = problem.penalty.as_blocks()
        self.has_ridge = self.form is not None and not is_zero(self.form.ridge)
        self.rank = self.support if self.has_ridge else min(self.support, self.rows)
        design = problem.design
        #: The stored entries of one task's columns.
        self.entries = self.rows * self.features
        if design.sparse:
            self.entries = problem.packed.n_entries / (1 if design.shared else self.tasks)
        self.models = 1.0 if problem.loss.quadratic else _MODEL_STEPS


def sweep_cost(sizes: Sizes) -> float:
    """One sweep of coordinate descent, with its share of the checks between sweeps."""
    rates: dict[type, float] = {BlockSweeper: _PRODUCT, InterleavedSweeper: _LOOP}
    rate = rates.get(sweeper_for(sizes.problem), _INDEXED if sizes.problem.design.sparse else _LOOP)
    rate *= 2.0 if sizes.problem.loss.couples_tasks else 1.0
    return 3.0 * _PYTHON + sizes.tasks * (2.5 * rate * sizes.entries + _VISIT * sizes.features + 4.0 * sizes.rows)


def active_set_cost(sizes: Sizes, is_warm: bool) -> float:
    """A solve by `ActiveSet`; `is_warm` if it has the last solve's factorisation."""
    rows, rank, dense_entries = sizes.rows, sizes.rank, sizes.rows * sizes.features
    copies = 1 if sizes.problem.design.shared else sizes.tasks
    if sizes.tasks * rank**2 > MATRIX_ENTRIES or (
        sizes.problem.design.sparse and copies * dense_entries > MATRIX_ENTRIES
    ):
        return np.inf
    entering = rank * (_ENTERING if is_warm and not sizes.has_ridge else _FIRST_FACTOR)
    pivots = entering * (_PRODUCT * rows * rank + 0.5 * _LOOP * rank**2)
    steps = sizes.models * (_PYTHON + _LOOP * (5.0 * dense_entries + rank**2))
    return sizes.models * 5.0 * _PYTHON + sizes.tasks * (pivots + steps)


def level_cost(sizes: Sizes) -> float:
    """A solve by `LevelNewton`."""
    problem, features, form = sizes.problem, sizes.features, sizes.problem.penalty.as_row_norms()
    n_grams, rate = (1, 1.5 * _PRODUCT) if shares_gram(problem) else (sizes.tasks, _LOOP)
    if 4 * n_grams * features**2 > MATRIX_ENTRIES:
        return np.inf
    steps = _SMOOTH_LEVEL_STEPS if form is not None and form.norm == "l2" else _BOX_LEVEL_STEPS
    steps *= sizes.models**0.5 * max(1.0, sizes.support / sizes.rows / 2.0)  # beyond the rank, the model is degenerate
    step = 15.0 * _PYTHON + (n_grams * rate + _PRODUCT) * features**2 * sizes.support
    return steps * step + sizes.models * n_grams * 0.5 * _PRODUCT * sizes.rows * features**2


def whole_cost(sizes: Sizes, is_warm: bool) -> float:
    """A solve by `WholeNewton`; `is_warm` if it has the last solve's Hessian. It is only for tall data."""
    n_blocks = 1 if sizes.problem.loss.couples_tasks else sizes.tasks
    size = sizes.features * sizes.tasks / n_blocks
    if 4 * n_blocks * size**2 > MATRIX_ENTRIES or size * _TALL > sizes.rows:
        return np.inf
    hessians = (_LAGGING if is_warm else _LAGGING + _FIRST_FACTOR) * n_blocks * _PRODUCT * sizes.rows * size**2
    model = 100.0 * _PYTHON + n_blocks * size**2 * (_PRODUCT * size / 3.0 + _MODEL_READS * _LOOP)
    return hessians + _MODEL_STEPS * (model + _LOOP * sizes.tasks * sizes.entries)


def dual_newton_cost(sizes: Sizes) -> float:
    """A solve by `DualNewton`."""
    rank, entries = min(sizes.support, sizes.rows), sizes.tasks * sizes.support
    blocks = sizes.tasks * (2.0 * _PRODUCT * rank * sizes.support * (rank + sizes.support))
    if sizes.problem.loss.couples_tasks or (sizes.tasks > 1 and isinstance(sizes.form, GroupNorms)):  # one matrix
        blocks = _PRODUCT * entries**2 * (sizes.rows + entries / 3.0 + 200.0)
    return _DUAL_STEPS * (25.0 * _PYTHON + blocks + 6.0 * _LOOP * sizes.tasks * sizes.entries)
