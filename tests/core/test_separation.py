"""A logistic fit with no minimiser says so, and one with a minimiser does not."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog
from sklearn.exceptions import ConvergenceWarning

import sievekit as sk
from sievekit.core import free
from sievekit.core.penalties import Fused, NearlyIsotonic
from sievekit.paths import Capped


def warns(model, X, y, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(X, y, **keywords)
    messages = [str(each.message) for each in caught if each.category is ConvergenceWarning]
    assert model.converged_ == (not messages)
    return any("separate the classes" in message for message in messages)


def noisy():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 4))
    y = X[:, 0] + rng.logistic(size=120) > 0
    return X, y, 1.0 * (y & (np.arange(120) < 10))  # a level that only one class has


@given(st.integers(0, 10**6), st.integers(6, 16), st.booleans())
def test_it_agrees_with_a_linear_program_on_all_rows(seed, n_rows, intercept):
    rng = np.random.default_rng(seed)
    X, y = rng.integers(-1, 3, (n_rows, 3)).astype(float), np.resize([1.0, -1.0], n_rows)
    margins = y[:, None] * np.column_stack([X, np.full(n_rows, 1.0 * intercept)])
    limits = np.append(np.zeros(n_rows), np.ones(n_rows))
    expected = linprog(-margins.sum(axis=0), np.vstack([-margins, margins]), limits, bounds=(None, None)).fun < -0.5
    assert warns(sk.SparseLogisticRegression(0.0, fit_intercept=intercept), X * [1e-4, 1, 1e5], y) == expected


def test_partial_separation_through_an_unpenalised_column():
    X, y, level = noisy()
    X = np.column_stack([X, level])
    assert warns(sk.SparseLogisticRegression(0.0), X, y)
    assert warns(sk.SparseLogisticRegression(penalty_weights=[1, 1, 1, 1, 0]), X, y)
    assert not warns(sk.SparseLogisticRegression(penalty_weights=[0, 0, 0, 0, 1e-3]), X, y)
    assert not warns(sk.SparseLogisticRegression(0.0), X, y, sample_weight=1 - level)
    assert warns(sk.SparseClassifier(0.001, Capped(1.0, 100.0)), X, y)  # its second stage frees the level


def test_one_task_or_class_is_enough_and_a_path_says_so_once():
    X, y, _ = noisy()
    task = np.arange(120) % 2
    model = sk.MultiTaskLogisticRegression(penalty_weights=[0, 1, 1, 1])
    assert not warns(model, X, y, task=task)
    assert warns(model, X, np.where(task, y, X[:, 0] > 0), task=task)
    assert warns(sk.SparseLogisticRegression(0.0), X, np.where(X[:, 1] > 1, 2, y))
    with pytest.warns(ConvergenceWarning, match="1 of 3 points.*separate") as caught:
        path = sk.SparseLogisticRegression().path(X, X[:, 0] > 0, values=[0.1, 0.01, 0.0])
    assert len(caught) == 1 and path.status.tolist() == ["converged", "converged", "separated"]


def test_the_free_directions_of_a_chain():
    X, y, _ = noisy()
    fused, rising = sk.SparseClassifier(penalty=Fused(0, 1)), sk.SparseClassifier(penalty=NearlyIsotonic(0, 1))
    assert warns(fused, X, X.sum(axis=1) > 0) and not warns(fused, X, X[:, 3] > 0)
    assert warns(rising, X, X[:, 3] > 0) and not warns(rising, X, X[:, 1] > 0) and not warns(rising, X, y)


def test_a_far_row_is_not_separation():
    X, y, _ = noisy()
    X[0, 0], y[0] = 500.0, True
    assert not warns(sk.SparseLogisticRegression(0.0), X, y)


def test_free_columns_too_many_to_orthogonalise(monkeypatch):
    monkeypatch.setattr(free, "MATRIX_ENTRIES", 0)
    X, y, level = noisy()
    model = sk.SparseLogisticRegression(0.0, max_iter=200)
    assert warns(model, sparse.csr_array(np.column_stack([X, level])), y)
    assert warns(model, X, X[:, 0] > X[:, 1]) and not warns(model, X, y)
