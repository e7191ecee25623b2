"""Data in a form whose rows can be picked."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Matrix, Sparse
from ...core.designs import DaskDesign, Design, PolynomialDesign
from ...core.designs.rows import RowsDesign
from ...core.memory import MATRIX_ENTRIES
from .arrays import Inputs, as_array, as_floats, as_offsets, as_weights, is_lazy, is_task_list
from .samples import join_targets, read_matrices, read_matrix


@dataclass(frozen=True)
class Table:
    """One X of numbers, with a target, and perhaps a weight, a task and an offset, for each row."""

    X: Matrix | Design
    y: np.ndarray
    weights: Floats | None
    task: np.ndarray | None
    offsets: Floats | None = None

    @classmethod
    def of(cls, inputs: Inputs) -> "Table":
        """From arguments that an estimator has already accepted."""
        X, y, sample_weight, task, offset = inputs
        sizes = None
        matrix: Matrix | Design
        if is_task_list(X):
            if any(map(is_lazy, X)):
                raise ValueError("PathCV cannot divide a list of lazy designs. Pass arrays, or one X.")
            parts = cast(list[Matrix], read_matrices(X, None)[0])
            sizes = [part.shape[0] for part in parts]
            y, task = join_targets(y, sizes), np.repeat(np.arange(len(sizes)), sizes)
            matrix = sparse.vstack(parts) if any(map(sparse.issparse, parts)) else np.vstack(parts)
        else:
            X = X if hasattr(X, "shape") else as_array(X, "X")
            matrix = as_floats(X, "X") if len(X.shape) == 1 else read_matrix(X, None)[0]
        matrix, y = cast(Sparse, matrix).tocsr() if sparse.issparse(matrix) else matrix, as_array(y, "y")
        y = y[:, 0] if y.shape[1:] == (1,) else y
        task = None if task is None else as_array(task, "task")
        offsets = None if offset is None else as_offsets(offset, len(y), sizes)
        return cls(matrix, y, as_weights(sample_weight, len(y)), task, offsets)

    @property
    def stays_in_place(self) -> bool:
        """Whether X is lazy, or too large to copy for each fold."""
        return is_lazy(self.X) or (
            isinstance(self.X, np.ndarray) and self.task is None and self.X.size > MATRIX_ENTRIES
        )

    def rows_of_x(self, rows: Ints) -> Matrix | Design:
        """These rows of X, in the form in which it came as far as that can be."""
        if isinstance(self.X, DaskDesign):
            return self.X.X[rows]
        if isinstance(self.X, PolynomialDesign) or not isinstance(self.X, Design):
            return self.X[rows]
        return RowsDesign(self.X, rows)

    def training(self, rows: Ints, shares: Floats | None = None) -> Inputs:
        """The arguments of a fit on these rows, each at this share of its weight.

        An X that stays in place gives the other rows zero weight.
        """
        if self.stays_in_place:
            counts = np.bincount(rows, shares, len(self.y)).astype(np.float64)
            return Inputs(self.X, self.y, counts if self.weights is None else counts * self.weights, None, self.offsets)
        weights = shares if self.weights is None else self.weights[rows] * (1.0 if shares is None else shares)
        X = self.rows_of_x(rows)
        if isinstance(X, np.ndarray) and self.task is None and X.shape[-1] > len(X):
            X = np.asfortranarray(X)  # a wide path reads single columns far more often than it takes to turn them
        task, offsets = (None if each is None else each[rows] for each in (self.task, self.offsets))
        return Inputs(X, self.y[rows], weights, task, offsets)
