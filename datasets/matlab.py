"""Readers of MATLAB files."""

import zlib
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from ..core.arrays import Floats, Matrix, as_dense
from .containers import MultiTaskDataset, stack_tasks
from .text import FilePath


def read_mat_tasks(path: FilePath) -> MultiTaskDataset:
    """Read tasks from a MATLAB file in the form that MALSAR uses.

    Parameters
    ----------
    path : path
        A file of version 7 or earlier with cell arrays ``X`` and ``Y``. Cell t of ``X`` is a matrix of
        samples by features, and cell t of ``Y`` is the vector of its responses.

    Returns
    -------
    MultiTaskDataset
        Dense and in float64, whatever types the file stores.
    """
    X_cells, y_cells = read_mat_variables(path, "X", "Y")
    if any(sparse.issparse(cells) or cells.dtype != object for cells in (X_cells, y_cells)):
        raise ValueError(f"{path}: X and Y must be cell arrays with one cell for each task.")
    if X_cells.size != y_cells.size or X_cells.size == 0:
        raise ValueError(f"{path}: X has {X_cells.size} cells and Y {y_cells.size}; each task needs one of both.")
    Xs: list[Floats] = []
    ys: list[Floats] = []
    for t, (X_cell, y_cell) in enumerate(zip(X_cells.ravel("F"), y_cells.ravel("F"), strict=True), start=1):
        X, y = _as_floats(X_cell, f"{path}: X{{{t}}}"), _as_floats(y_cell, f"{path}: Y{{{t}}}")
        if 1 not in y.shape or y.size != len(X):
            raise ValueError(f"{path}: X{{{t}}} has {len(X)} rows, but Y{{{t}}} has shape {y.shape}.")
        if Xs and X.shape[1] != Xs[0].shape[1]:
            raise ValueError(f"{path}: X{{{t}}} has {X.shape[1]} columns, but X{{1}} has {Xs[0].shape[1]}.")
        Xs.append(X)
        ys.append(y.ravel())
    return stack_tasks(Path(path).stem, Xs, ys)


def read_mat_variables(path: FilePath, *names: str) -> list[Matrix]:
    """The named variables of a MATLAB file."""
    with open(path, "rb") as file:
        try:
            variables = loadmat(file)
        except NotImplementedError:
            raise ValueError(f"{path} is a version 7.3 file. Save it again with save(..., '-v7').") from None
        except (MatReadError, ValueError, TypeError, IndexError, OSError, zlib.error) as error:
            raise ValueError(f"{path} is damaged or is not a MATLAB file ({error}).") from error
    if missing := [name for name in names if name not in variables]:
        present = [name for name in variables if not name.startswith("__")]
        raise ValueError(f"{path} lacks the variables {missing}; it has {present}.")
    return [variables[name] for name in names]


def _as_floats(cell: Matrix, label: str) -> Floats:
    values = as_dense(cell)
    if values.dtype.kind not in "biuf" or values.ndim != 2 or values.size == 0:
        raise ValueError(f"{label} must be a non-empty matrix of real numbers.")
    if not np.isfinite(values).all():
        raise ValueError(f"{label} contains NaN or infinity. Drop or fill the missing entries.")
    return values.astype(np.float64)
