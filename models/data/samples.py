"""The three ways to give tasks, as one design."""

import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.exceptions import DataConversionWarning

from ...core.arrays import Floats, Ints, Matrix, Sparse
from ...core.designs import Design, Tasks, as_design
from ...core.designs.convert import DesignLike, MatrixLike, pack_sparse
from .arrays import (
    Predictions,
    RowValues,
    as_array,
    as_matrix,
    as_offsets,
    as_weights,
    first_non_finite,
    is_lazy,
    is_task_list,
)
from .frames import column_labels, with_counted_times
from .labels import distinct, missing

_NO_UNITS = np.zeros(0, dtype=str)


class Samples:
    """The rows of X, checked and grouped by task.

    Parameters
    ----------
    X : matrix of shape (n_rows, n_features), or a list with one for each task
    task : array-like of shape (n_rows,), optional
    units : ndarray, optional
        In which each column's dates or durations are to be counted; by default their own.

    Attributes
    ----------
    design : Design
    labels : ndarray or None
        The sorted labels of the tasks, if each has its own rows.
    order : ndarray or None
        The caller's index of each row of the design, if the two orders differ.
    units : ndarray
        Each column's; empty if all hold numbers.
    """

    def __init__(self, X: DesignLike, task: ArrayLike | None = None, units: np.ndarray | None = None) -> None:
        self.labels: np.ndarray | None = None
        self.order: Ints | None = None
        self.is_list = is_task_list(X)
        if is_task_list(X):
            if task is not None:
                raise ValueError("X is a list with one matrix for each task, so task must be None.")
            parts, self.units = read_matrices(X, units)
            self.labels, self.design, can_be_nan = np.arange(len(parts)), _listed(parts), True
        else:
            matrix, self.units = read_matrix(X, units)
            self.design = as_design(matrix) if task is None else self._read_table(matrix, task)
            # Lazy designs check their own values.
            can_be_nan = isinstance(matrix, np.ndarray | Sparse) and matrix.dtype.kind not in "iub"
        self.n_rows = self.design.n_rows
        if can_be_nan and (entry := first_non_finite(self.design)):
            raise ValueError(
                f"X contains NaN or infinity{' (or NaT)' * bool(len(self.units))}, in column {entry[1]} of "
                f"{self.describe_row(entry[0])}. "
                "Drop that row or impute the value."
            )

    def _read_table(self, X: Matrix | Design, task: ArrayLike) -> Design:
        if isinstance(X, Design) or is_lazy(X):
            raise ValueError("A lazy X cannot be split by task. Pass an array, or one X with a 2-D y.")
        self.labels, codes = read_tasks(task, X.shape[0])
        tasks, order = Tasks(np.bincount(codes)), np.argsort(codes, kind="stable")
        self.order = order if (codes[1:] < codes[:-1]).any() else None
        if not isinstance(X, np.ndarray):
            return pack_sparse(X if self.order is None else X.tocsr()[order], tasks, shared=False)
        groups = [order[at] for at in tasks.slices]
        return as_design([X[g[0] : g[-1] + 1] if g[-1] - g[0] == len(g) - 1 else X[g] for g in groups])

    def describe_row(self, row: int) -> str:
        """A row of the design in the caller's terms."""
        if self.labels is None:
            return f"row {row}"
        offsets = self.design.tasks.offsets
        task = offsets.searchsorted(row, side="right") - 1
        row = row - offsets[task] if self.is_list else row if self.order is None else self.order[row]
        return f"row {row} (task {self.labels.tolist()[task]!r})"

    def grouped(self, values: np.ndarray) -> np.ndarray:
        """One value for each of the caller's rows, in the design's order."""
        return values if self.order is None else values[self.order]

    def ungrouped(self, values: Floats) -> Predictions:
        """One value for each of the design's rows, in the form in which X came."""
        if self.is_list:
            return [values[at] for at in self.design.tasks.slices]
        if self.order is None:
            return values
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored

    def read_targets(self, y: RowValues, allow_matrix: bool) -> np.ndarray:
        """y in the design's order: of shape (n_rows,), or (n_rows, n_tasks) where the tasks share X."""
        y = join_targets(y, self.design.tasks.sizes) if self.is_list else y
        y = self.grouped(read_targets(y, self.n_rows, allow_matrix and self.labels is None))
        if (absent := missing(y)).any():
            row, *column = np.argwhere(absent)[0]
            place = self.describe_row(row) + (f" (task {column[0]})" if column else "")
            raise ValueError(f"y contains NaN or infinity, None or NaT, in {place}. Drop that row from the task.")
        return y

    def read_weights(self, sample_weight: RowValues | None) -> Floats | None:
        """One weight for each row, in the design's order."""
        sizes = self.design.tasks.sizes if self.order is None else self.design.tasks.sizes[:0]
        weights = as_weights(sample_weight, self.n_rows, None if self.labels is None else sizes)
        return None if weights is None else self.grouped(weights)

    def read_offsets(self, offset: RowValues, n_columns: int) -> Floats:
        """In the design's order, of shape (n_rows, n_columns). A vector serves every column."""
        offsets = as_offsets(offset, self.n_rows, self.design.tasks.sizes if self.is_list else None)
        if offsets.shape[1:] not in ((), (n_columns,)):
            raise ValueError(f"offset has shape {offsets.shape}, but each row has {n_columns} linear predictors.")
        return np.broadcast_to(self.grouped(offsets).reshape(self.n_rows, -1), (self.n_rows, n_columns))


def read_matrix(X: DesignLike, units: np.ndarray | None, name: str = "X") -> tuple[Matrix | Design, np.ndarray]:
    """One X as numbers, and the unit of each column if any holds dates or durations."""
    if isinstance(X, list | tuple):
        with suppress(ValueError):  # what is ragged or no number is explained below
            X = rows if (rows := np.asarray(X)).dtype.kind in "biufmMO" else X
    X, found = with_counted_times(X, units, name)
    return as_matrix(X, name), _NO_UNITS if found is None else found


def read_matrices(matrices: Sequence[MatrixLike], units: np.ndarray | None) -> tuple[list[Matrix | Design], np.ndarray]:
    """`read_matrix` for each task's X, in the first task's units unless `units` are given."""
    parts, names = [], set()
    for index, X in enumerate(matrices):
        if np.shape(X)[:1] == (0,):
            raise ValueError(f"X of task {index} is empty. Leave the task out.")
        part, found = read_matrix(X, units, f"X of task {index}")
        parts.append(part)
        units = found if units is None else units
        if (labels := column_labels(X)) and labels[1]:
            names.add(tuple(labels[0]))
        if part.shape[1] != parts[0].shape[1] or len(names) > 1:
            raise ValueError(
                f"X of task {index} has other columns ({part.shape[1]}) than that of task 0 "
                f"({parts[0].shape[1]}). Give every task the same features, in the same order."
            )
    return parts, _NO_UNITS if units is None else units


def _listed(parts: list[Matrix | Design]) -> Design:
    if all(sparse.issparse(X) for X in parts):
        return pack_sparse(sparse.vstack(parts), Tasks([X.shape[0] for X in parts]), shared=False)
    return as_design(parts)


def read_tasks(task: ArrayLike, n_rows: int) -> tuple[np.ndarray, Ints]:
    """The sorted labels of a long table's tasks, and each row's index among them."""
    task = as_array(task, "task")
    if task.shape != (n_rows,):
        raise ValueError(f"task has shape {task.shape}, but there are {n_rows} rows. Give one label a row.")
    if (absent := missing(task)).any():
        raise ValueError(f"task is missing (NaN, NaT or None) in row {absent.argmax()}. Label that row or drop it.")
    return distinct(task, "task")


def weights_of_tasks(sample_weight: RowValues | None, n_rows: int, task: ArrayLike | None) -> Floats | None:
    """One weight for each row of a long table. A list of the tasks' weights needs their rows in order."""
    if task is None or not isinstance(sample_weight, list | tuple):
        return as_weights(sample_weight, n_rows)
    codes = read_tasks(task, n_rows)[1]
    return as_weights(sample_weight, n_rows, [] if (codes[1:] < codes[:-1]).any() else np.bincount(codes))


def join_targets(y: RowValues, sizes: Sequence[int] | Ints) -> np.ndarray:
    """A list with each task's targets as one vector."""
    if not isinstance(y, Collection) or len(y) != len(sizes):
        raise ValueError(f"X is a list of {len(sizes)} tasks, so y must be a list of {len(sizes)} vectors.")
    parts = [as_array(part, f"y of task {index}") for index, part in enumerate(y)]
    for index, (part, size) in enumerate(zip(parts, sizes, strict=True)):
        if part.shape not in ((size,), (size, 1)):
            raise ValueError(
                f"y of task {index} has shape {part.shape}, but its X has {size} rows. Give one target a row."
            )
    mixes_strings = len({part.dtype.kind in "US" for part in parts}) > 1  # NumPy would spell the numbers, or a NaN, out
    return np.concatenate([part.ravel() for part in parts], dtype=object if mixes_strings else None)


def read_targets(y: RowValues, n_rows: int, allow_matrix: bool) -> np.ndarray:
    """y as an array of the right shape."""
    if y is None:
        raise ValueError("This model requires y to be passed, but the target y is None.")
    y = as_array(y, "y")
    if y.ndim not in (1, 2) or len(y) != n_rows or not y.size:
        raise ValueError(f"y has shape {y.shape}, but X has {n_rows} rows. Give one target a row.")
    if y.ndim == 1 or allow_matrix:
        return y
    if y.shape[1] > 1:
        raise ValueError(
            f"y should be a 1d array, but has shape {y.shape}. "
            "Several columns need a multi-task model, one X and no task labels."
        )
    message = "A column-vector y was passed when a 1d array was expected. Pass y.ravel()."
    warnings.warn(message, DataConversionWarning, stacklevel=2)
    return y[:, 0]
