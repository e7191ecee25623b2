"""Data in a form whose rows can be picked."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Matrix
from ...core.designs import Design
from ...core.memory import MATRIX_ENTRIES
from .arrays import Inputs, as_array, as_floats, as_matrix, as_weights, is_lazy, is_task_list
from .samples import join_targets


@dataclass(frozen=True)
class Table:
    """One X with a target, and perhaps a weight and a task, for each row."""

    X: Matrix | Design
    y: np.ndarray
    weights: Floats | None
    task: np.ndarray | None

    @classmethod
    def of(cls, inputs: Inputs) -> "Table":
        """From arguments that an estimator has already accepted."""
        X, y, sample_weight, task = inputs
        if is_task_list(X):
            if any(map(is_lazy, X)):
                raise ValueError("PathCV cannot divide a list of lazy designs. Pass arrays, or one X.")
            parts = [cast(Matrix, as_matrix(part)) for part in X]
            sizes = [part.shape[0] for part in parts]
            y, task = join_targets(y, sizes), np.repeat(np.arange(len(sizes)), sizes)
            stack = sparse.vstack if any(map(sparse.issparse, parts)) else np.vstack
            X = stack(parts)
        X, y = X if hasattr(X, "shape") else as_array(X, "X"), as_array(y, "y")
        matrix = as_floats(X, "X") if len(X.shape) == 1 else as_matrix(X)
        matrix = sparse.csr_array(matrix) if isinstance(matrix, sparse.sparray) else matrix
        matrix = sparse.csr_matrix(matrix) if isinstance(matrix, sparse.spmatrix) else matrix
        y = y[:, 0] if y.shape[1:] == (1,) else y
        return cls(matrix, y, as_weights(sample_weight, len(y)), None if task is None else as_array(task, "task"))

    @property
    def stays_in_place(self) -> bool:
        """Whether X is lazy, or too large to copy for each fold."""
        return is_lazy(self.X) or (
            isinstance(self.X, np.ndarray) and self.task is None and self.X.size > MATRIX_ENTRIES
        )

    def pick(self, rows: Ints) -> "Table":
        """These rows. An X that stays in place is replaced by their indices."""
        weights, task = (None if each is None else each[rows] for each in (self.weights, self.task))
        return Table(
            rows if isinstance(self.X, Design) or self.stays_in_place else self.X[rows], self.y[rows], weights, task
        )

    def training(self, rows: Ints) -> Inputs:
        """The arguments of a fit on these rows. An X that stays in place gives the others zero weight."""
        if not self.stays_in_place:
            picked = self.pick(rows)
            return Inputs(picked.X, picked.y, picked.weights, picked.task)
        counts = np.bincount(rows, minlength=len(self.y)).astype(np.float64)
        return Inputs(self.X, self.y, counts if self.weights is None else counts * self.weights)
