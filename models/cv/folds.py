"""Dividing a table into folds that keep every task in every training set."""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import BaseCrossValidator, PredefinedSplit, check_cv
from sklearn.utils import check_random_state

from ...core.arrays import Ints
from ..data.arrays import distinct
from ..data.table import Table
from ..parameters import check_count

Splitter: TypeAlias = int | BaseCrossValidator | Iterable[tuple[ArrayLike, ArrayLike]] | None
Seed: TypeAlias = int | np.random.RandomState | None
Fold = tuple[Ints, Ints]


def make_folds(
    cv: Splitter, table: Table, groups: ArrayLike | None, classifier: bool, random_state: Seed
) -> list[Fold]:
    """Each fold's training and test rows."""
    if isinstance(cv, Integral):
        if groups is not None:
            raise ValueError("groups needs a splitter that uses them, such as cv=GroupKFold().")
        folds = _dealt(int(cv), table, classifier, random_state)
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


def _dealt(n_folds: int, table: Table, classifier: bool, random_state: Seed) -> list[Fold]:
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


def _within_tasks(splitter: BaseCrossValidator, y: np.ndarray, task: np.ndarray) -> list[Fold]:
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
