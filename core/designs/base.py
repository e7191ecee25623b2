"""What a solver may ask of the data, and the packed columns that every design can give."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, Matrix, as_dense
from ..kernels import columns
from ..memory import BLOCK_ENTRIES, require_memory
from .store import ColumnArrays, column_arrays, read_only
from .tasks import Tasks

_NARROWEST_BLOCK = 16  # columns: fewer would save memory on very tall X, but read it more often


class Design(ABC):
    """The linear map from W, of shape (n_features, n_tasks), to all tasks' responses in one flat vector.

    Sieving reads the whole of X only through `correlate` and a few columns from `fetch`, so a design that
    lives elsewhere needs only those two.

    Parameters
    ----------
    n_features : int
    tasks : Tasks
    shared : bool
        Whether every task has the same X. Otherwise the rows of X are the tasks' rows, stacked.
    """

    #: True if X is not to be brought into memory whole.
    lazy = False
    #: True if `fetch` gives sparse columns.
    sparse = False

    def __init__(self, n_features: int, tasks: Tasks, shared: bool = True) -> None:
        self.n_features, self.tasks, self.shared = n_features, tasks, shared or tasks.count == 1
        self.n_rows = int(tasks.sizes[0]) if shared else tasks.total
        self.n_passes = 0

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of X."""
        return self.n_rows, self.n_features

    @abstractmethod
    def correlate(self, dual: Floats) -> Floats:
        """Xᵀ · dual, C-ordered of shape (n_features, n_tasks), for a flat vector of responses."""

    @abstractmethod
    def fetch(self, features: Ints) -> Matrix:
        """The columns `features` (ascending) as rows: float64 of shape (k, n_rows), C-ordered or CSR."""

    def rdot(self, dual: Floats) -> Floats:
        """`correlate`, counted as a pass over X."""
        self.n_passes += 1
        return self.correlate(dual)

    def dot(self, coef: Floats) -> Floats:
        """X · coef, as a flat vector of responses. Only the columns of nonzero rows are read."""
        prediction = np.zeros(self.tasks.total)
        for features in self.in_blocks(np.flatnonzero(coef.any(axis=1))):
            prediction += self.pack(features).dot(coef[features])
        return prediction

    def in_blocks(self, features: Ints) -> list[Ints]:
        """`features` in pieces whose columns are cheap to hold."""
        width = max(_NARROWEST_BLOCK, BLOCK_ENTRIES // self.n_rows)
        return [features[first : first + width] for first in range(0, len(features), width)]

    def pack(self, features: Ints | None = None) -> PackedDesign:
        """The columns `features` (ascending; all by default), in memory and laid out for the kernels."""
        features = np.arange(self.n_features) if features is None else features
        self.check_fits(len(features))
        return PackedDesign(self.fetch(features), self.tasks, self.shared)

    def check_fits(self, n_columns: int) -> None:
        """Raise MemoryError if a working set of this many columns cannot be held."""
        if not self.sparse and n_columns * self.n_rows > BLOCK_ENTRIES:
            require_memory(
                8.0 * n_columns * self.n_rows,
                f"A working set of {n_columns:,} columns of {self.n_rows:,} rows",
                "Use a larger penalty, fewer unpenalised features or fewer rows.",
            )

    def column_norms(self) -> Floats:
        """The Euclidean norm of each task's columns, of shape (n_features, n_tasks)."""
        return np.sqrt(self.moments(np.ones(self.tasks.total), centre=False)[1])

    def moments(self, weights: Floats, centre: bool) -> tuple[Floats, Floats]:
        """Weighted column means (zero unless `centre`) and sums of squares about them, each (features, tasks)."""
        totals, means = self.tasks.sum(weights), np.zeros((self.n_features, self.tasks.count))
        means = self.correlate(weights) / totals if centre else means
        squares = self.squares_about(means, weights)
        return means, np.where(squares > columns.CONSTANT_COLUMN * totals * means**2, squares, 0.0)

    def squares_about(self, means: Floats, weights: Floats) -> Floats:
        """Σ weight · (entry − mean)² of each task's columns. `means` and the result are (features, tasks)."""
        blocks = self.in_blocks(np.arange(self.n_features))
        return np.vstack([self.pack(block).squares_about(means[block], weights) for block in blocks])

    def task_array(self, task: int) -> np.ndarray | None:
        """One task's X, of shape (its rows, n_features), if it lies somewhere as a dense array. It is not copied."""
        return None

    def for_tasks(self, n_tasks: int) -> Self:
        """The same X, shared by `n_tasks` tasks. No data is copied."""
        if not self.shared:
            raise ValueError("This design already has its own X for each task.")
        design = copy.copy(self)
        design.tasks, design.n_passes = Tasks([self.n_rows] * n_tasks), 0
        return design

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_rows} rows, {self.n_features} features, {self.tasks.count} tasks)"


class PackedDesign(Design):
    """Columns in memory, one after another: the form that the kernels and the working sets use.

    Parameters
    ----------
    block : ndarray or sparse array of shape (n_features, n_rows)
        float64, and C-ordered or CSR with sorted, distinct indices. It is not copied.
    tasks : Tasks
    shared : bool
    """

    def __init__(self, block: Matrix, tasks: Tasks, shared: bool = True) -> None:
        super().__init__(block.shape[0], tasks, shared)
        self.block = block
        self.sparse = not isinstance(block, np.ndarray)
        self._blocks: list[Floats] | None = None
        self._arrays: ColumnArrays | None = None

    @property
    def store(self) -> columns.Store:
        """The columns as `kernels.columns` reads them."""
        if self._arrays is None:
            self._arrays = column_arrays(self.block, self.tasks, self.shared)
        return (*self._arrays, self.tasks.offsets, self.shared)

    @property
    def n_entries(self) -> int:
        """The stored entries."""
        return self.block.size  # of a sparse array too

    def correlate(self, dual: Floats) -> Floats:
        if self.shared and not self.sparse:
            return self.block @ dual.reshape(self.tasks.count, -1).T
        product = np.empty((self.n_features, self.tasks.count))
        columns.correlate(self.store, dual, product)
        return product

    def dot(self, coef: Floats) -> Floats:
        if self.shared and not self.sparse and self.tasks.count > 1:
            return (coef.T @ self.block).reshape(-1)
        prediction = np.zeros(self.tasks.total)
        columns.predict(self.store, np.ascontiguousarray(coef), prediction)
        return prediction

    def fetch(self, features: Ints) -> Matrix:
        return self.block[features]

    def pack(self, features: Ints | None = None) -> PackedDesign:
        return self if features is None or len(features) == self.n_features else super().pack(features)

    def densified(self) -> PackedDesign:
        """The same design with dense columns."""
        return PackedDesign(as_dense(self.block), self.tasks, self.shared) if self.sparse else self

    def task_block(self, task: int) -> Matrix:
        """Xᵀ of one task."""
        return self.block if self.shared else self.block[:, self.tasks.slices[task]]

    def task_array(self, task: int) -> np.ndarray | None:
        return None if self.sparse else self.task_block(task).T

    def dense_blocks(self) -> list[Floats]:
        """Xᵀ of each task, dense, C-ordered and read-only."""
        if self._blocks is None or len(self._blocks) != self.tasks.count:
            require_memory(8.0 * self.n_features * self.n_rows, "A dense copy of X", 'Use solver="auto".')
            dense = self.densified()
            self._blocks = [read_only(np.ascontiguousarray(dense.task_block(t))) for t in range(self.tasks.count)]
        return self._blocks

    def moments(self, weights: Floats, centre: bool) -> tuple[Floats, Floats]:
        means, squares = np.zeros((2, self.n_features, self.tasks.count))
        columns.moments(self.store, weights, self.tasks.sum(weights), centre, means, squares)
        return means, squares

    def squares_about(self, means: Floats, weights: Floats) -> Floats:
        squares = np.empty(means.shape)
        columns.moments(self.store, weights, self.tasks.sum(weights), False, np.array(means, order="C"), squares)
        return squares
