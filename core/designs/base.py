"""What a solver may ask of the data."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import Floats, Ints, Matrix
from ..memory import BLOCK_ENTRIES, require_memory
from .tasks import Tasks

if TYPE_CHECKING:
    from .packed import PackedDesign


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
        width = max(16, BLOCK_ENTRIES // self.n_rows)
        return [features[first : first + width] for first in range(0, len(features), width)]

    def pack(self, features: Ints | None = None) -> PackedDesign:
        """The columns `features` (ascending; all by default), in memory and laid out for the kernels."""
        from .packed import PackedDesign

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
        ones = np.ones(self.tasks.total)
        blocks = self.in_blocks(np.arange(self.n_features))
        return np.sqrt(np.vstack([self.pack(block).moments(ones, centre=False)[1] for block in blocks]))

    def for_tasks(self, n_tasks: int) -> Self:
        """The same X, shared by `n_tasks` tasks. No data is copied."""
        if not self.shared:
            raise ValueError("This design already has its own X for each task.")
        design = copy.copy(self)
        design.tasks, design.n_passes = Tasks([self.n_rows] * n_tasks), 0
        return design

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_rows} rows, {self.n_features} features, {self.tasks.count} tasks)"
