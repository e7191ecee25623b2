"""What the loaders return."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, Matrix
from .polynomial import expand_polynomial
from .scaling import standardize_columns


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Data for one task.

    Attributes
    ----------
    name : str
    X : array of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    note : str
        How this copy differs from the one in the paper; empty when no difference is known.
    degree : int or None
        The degree of the polynomial expansion that the paper applies to X, if any.
    """

    name: str
    X: Matrix
    y: Floats
    note: str = ""
    degree: int | None = None

    def expanded(self) -> Matrix:
        """The paper's design matrix: ``expand_polynomial(X, degree)``, or X when there is no degree."""
        return self.X if self.degree is None else expand_polynomial(self.X, self.degree)

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}, shape={self.X.shape}, degree={self.degree}, note={self.note!r})"


@dataclass(frozen=True, eq=False, repr=False)
class MultiTaskDataset:
    """Data for several tasks, as one long table sorted by task.

    Attributes
    ----------
    name : str
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    task : ndarray of shape (n_samples,)
        Each row's task, ascending from 0.
    note : str
        How this copy differs from the one in the paper; empty when no difference is known.
    """

    name: str
    X: Floats
    y: Floats
    task: Ints
    note: str = ""

    @property
    def task_sizes(self) -> Ints:
        """The number of rows in each task."""
        return np.bincount(self.task)

    def per_task(self) -> tuple[list[Floats], list[Floats]]:
        """Each task's X and y, as views of the table."""
        cuts = np.cumsum(self.task_sizes)[:-1]
        return np.split(self.X, cuts), np.split(self.y, cuts)

    def standardized(self) -> "MultiTaskDataset":
        """A copy in which y and each column have mean 0 and variance 1 over the rows of all tasks.

        The variance divides by n − 1. Constant columns become zero.
        """
        return replace(self, X=standardize_columns(self.X), y=standardize_columns(self.y))

    def __repr__(self) -> str:
        n_tasks = len(self.task_sizes)
        return f"MultiTaskDataset({self.name!r}, shape={self.X.shape}, tasks={n_tasks}, note={self.note!r})"


def stack_tasks(name: str, Xs: Sequence[Floats], ys: Sequence[Floats], note: str = "") -> MultiTaskDataset:
    """Join per-task lists into a long table of floats."""
    task = np.repeat(np.arange(len(ys)), [len(y) for y in ys])
    X, y = np.concatenate(Xs, dtype=np.float64), np.concatenate(ys, dtype=np.float64)
    return MultiTaskDataset(name, X, y, task, note)
