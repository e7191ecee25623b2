"""Dividing a table into folds that keep every task in every training set."""

from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.model_selection import PredefinedSplit, check_cv
from sklearn.utils import check_random_state

from ..core.arrays import Floats, Ints
from ..core.memory import MATRIX_ENTRIES
from .inputs import as_array, as_floats, as_matrix, as_weights, check_count, distinct, is_lazy, is_task_list
from .samples import join_targets

Fold = tuple[Ints, Ints]


@dataclass(frozen=True)
class Table:
    """Data in a form whose rows can be picked."""

    X: Any
    y: np.ndarray
    weights: Floats | None
    task: np.ndarray | None

    @classmethod
    def of(cls, X: Any, y: Any, sample_weight: Any, task: Any) -> "Table":
        """From arguments that an estimator has already accepted."""
        if is_task_list(X):
            parts = [as_matrix(part) for part in X]
            if any(map(is_lazy, parts)):
                raise ValueError("PathCV cannot divide a list of lazy designs. Pass arrays, or one X.")
            sizes = [part.shape[0] for part in parts]
            y, task = join_targets(y, sizes), np.repeat(np.arange(len(sizes)), sizes)
            X = sparse.vstack(parts) if any(map(sparse.issparse, parts)) else np.vstack(parts)
        X, y = X if hasattr(X, "shape") else as_array(X, "X"), as_array(y, "y")
        X = as_floats(X, "X") if len(X.shape) == 1 else as_matrix(X)
        y = y[:, 0] if y.shape[1:] == (1,) else y
        task = None if task is None else as_array(task, "task")
        return cls(X.tocsr() if sparse.issparse(X) else X, y, as_weights(sample_weight, len(y)), task)

    @property
    def stays_in_place(self) -> bool:
        """Whether X is lazy, or too large to copy for each fold."""
        return is_lazy(self.X) or (
            isinstance(self.X, np.ndarray) and self.task is None and self.X.size > MATRIX_ENTRIES
        )

    def pick(self, rows: Ints) -> "Table":
        """These rows. An X that stays in place is replaced by their indices."""
        weights, task = (None if each is None else each[rows] for each in (self.weights, self.task))
        return Table(rows if self.stays_in_place else self.X[rows], self.y[rows], weights, task)

    def training(self, rows: Ints) -> "Table":
        """The data for a fit on these rows. An X that stays in place gives the others zero weight."""
        if not self.stays_in_place:
            return self.pick(rows)
        counts = np.bincount(rows, minlength=len(self.y)).astype(np.float64)
        return Table(self.X, self.y, counts if self.weights is None else counts * self.weights, None)


def make_folds(cv: Any, table: Table, groups: Any, classifier: bool, random_state: Any) -> list[Fold]:
    """Each fold's training and test rows."""
    if isinstance(cv, Integral):
        if groups is not None:
            raise ValueError("groups needs a splitter that uses them, such as cv=GroupKFold().")
        folds = _dealt(cv, table, classifier, random_state)
    else:
        splitter, rows = check_cv(cv, classifier=classifier), np.arange(len(table.y))
        names_rows = groups is not None or isinstance(cv, PredefinedSplit) or not hasattr(cv, "split")
        if table.task is None or names_rows:
            pairs = splitter.split(rows[:, None] if table.stays_in_place else table.X, table.y, groups)
            folds = [(rows[train], rows[test]) for train, test in pairs]
        else:
            folds = _within_tasks(splitter, table.y, table.task)
    _check_folds(folds, table)
    return folds


def _dealt(n_folds: Any, table: Table, classifier: bool, random_state: Any) -> list[Fold]:
    """Shuffle each task's (and class's) rows, and deal them out in turn."""
    check_count("cv", n_folds, 2)
    n_rows = len(table.y)
    rows = np.arange(n_rows) if table.weights is None else np.flatnonzero(table.weights)
    strata = np.zeros(len(rows), dtype=np.int64) if table.task is None else distinct(table.task[rows], "task")[1]
    if classifier:
        labels = distinct(table.y[rows], "y")[1].reshape(len(rows), -1)
        strata = np.unique(np.column_stack([strata, labels]), axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((check_random_state(random_state).permutation(len(rows)), strata))
    if table.y.ndim == 1:  # the only row of a task or class must be in every training set
        order = order[np.bincount(strata)[strata[order]] > 1]
    if len(order) < n_folds:
        raise ValueError(
            f"cv={n_folds} needs as many rows to hold out, but n_samples={n_rows} offers {len(order)}. Lower cv."
        )
    fold = np.full(n_rows, -1)
    fold[rows[order]] = np.arange(len(order)) % n_folds
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(n_folds)]


def _within_tasks(splitter: Any, y: np.ndarray, task: np.ndarray) -> list[Fold]:
    """Run the splitter on each task's rows. A task with too few for it stays in every training set."""
    codes = distinct(task, "task")[1]
    members = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    largest = max(members, key=len)
    n_folds = len(list(splitter.split(largest[:, None], y[largest])))  # a bad splitter fails here
    folds = []
    for rows in members:
        own: list[Fold] = []
        with suppress(ValueError):
            own = [(rows[train], rows[test]) for train, test in splitter.split(rows[:, None], y[rows])]
        folds.append(own + [(rows, rows[:0])] * (n_folds - len(own)))
    return [
        (np.concatenate([own[k][0] for own in folds]), np.concatenate([own[k][1] for own in folds]))
        for k in range(n_folds)
    ]


def _check_folds(folds: list[Fold], table: Table) -> None:
    if not folds:
        raise ValueError("cv gave no folds. A generator can be used only once: pass a list or a splitter.")
    for index, (train, test) in enumerate(folds):
        if not all(len(rows) and (table.weights is None or table.weights[rows].any()) for rows in (train, test)):
            raise ValueError(f"Fold {index} of cv has no training or no test row of positive weight.")
        if table.task is not None and len(lost := np.setdiff1d(table.task[test], table.task[train])):
            raise ValueError(
                f"Fold {index} of cv tests task {lost.tolist()[0]!r} but has no row of it to train on. "
                "Use an integer cv, which draws folds within each task."
            )
