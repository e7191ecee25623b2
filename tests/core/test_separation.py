"""A logistic fit with no minimiser says so, and one with a minimiser does not."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning

import sievekit as sk
from sievekit.core import Point, free, separation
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


def separated(loss, seed):
    """Small data that five free columns separate, at least in part."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(21, 8))
    if loss == "poisson":
        X[:, 0] = np.maximum(X[:, 0], 0.0)
        return X, (X[:, 0] == 0.0) * rng.poisson(3.0, 21), sk.SparseRegressor(0.05, loss=loss)
    return X, np.arange(21) % 7 if loss == "multinomial" else X[:, 0] > X[:, 1], sk.SparseClassifier(0.05, loss=loss)


@pytest.mark.parametrize("loss", ["logistic", "multinomial", "poisson"])
@pytest.mark.parametrize("penalty", ["l1", "l21", "scad"])
@pytest.mark.parametrize(("seed", "form"), [(0, np.asarray), (1, sparse.csr_array)])
def test_separation_is_reported_after_few_steps(loss, penalty, seed, form, monkeypatch):
    X, y, model = separated(loss, seed)
    X, model = form(X), model.set_params(penalty=penalty, penalty_weights=[0] * 5 + [1] * 3)
    points, evaluate = [], Point.__init__
    monkeypatch.setattr(Point, "__init__", lambda *given, **named: points.append(evaluate(*given, **named)))
    assert warns(model, X, y) and model.n_iter_ <= 100
    with pytest.warns(ConvergenceWarning, match="separate"):
        model.alpha_max(X, y)
    with pytest.warns(ConvergenceWarning, match="3 of 3 points.*separate"):
        model.path(X, y, n_values=3)
    assert len(points) < 1000  # the hidden solves for the null point too


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("penalty", ["l1", "scad"])
def test_a_separated_path_does_not_push_its_coefficients_further_at_each_point(penalty, seed):
    X = np.random.default_rng(seed).normal(size=(20, 8))
    model = sk.SparseClassifier(penalty=penalty, loss="multinomial", penalty_weights=[0] * 4 + [1] * 4)
    with pytest.warns(ConvergenceWarning, match="10 of 10 points.*separate"):
        path = model.path(X, np.digitize(X[:, 0], [-0.5, 0.0, 0.5]), n_values=10)
    assert np.allclose(path.coef(9), path.coef(0), rtol=1e-9, atol=1e-9)


def test_a_stage_that_separates_is_the_last():
    wine = sk.SparseClassifier(0.01, "scad", loss="multinomial", standardize=True)
    X, y = load_wine(return_X_y=True)
    assert warns(wine, X, y) and wine.n_iter_ < 200 and wine.score(X, y) == 1.0
    rng = np.random.default_rng(43)
    X, counts = rng.normal(size=(30, 50)), sk.SparseRegressor(0.05, "scad", loss="poisson")
    assert warns(counts, X, rng.poisson(0.4 * np.exp(X[:, 0] / 2))) and counts.n_iter_ < 200


def test_the_rows_that_are_not_separated_are_still_fitted():
    X, y, level = noisy()
    model = sk.SparseLogisticRegression(0.0, tol=1e-10)
    expected = model.fit(X[level == 0], y[level == 0]).coef_
    assert warns(model, np.column_stack([X, level]), y)
    assert np.allclose(model.coef_[:, :4], expected, atol=1e-3)


@pytest.mark.parametrize("solver", ["auto", "fista"])
def test_without_separation_a_path_asks_once_and_needs_no_linear_program(solver, monkeypatch):
    rng, asked, settle = np.random.default_rng(0), [], separation._settled_rows
    X = rng.normal(size=(2000, 30))
    y = X[:, :5].sum(axis=1) > rng.logistic(size=2000)
    monkeypatch.setattr(separation, "linprog", None)
    monkeypatch.setattr(separation, "_settled_rows", lambda *given: asked.append(1) or settle(*given))
    model = sk.SparseLogisticRegression(penalty_weights=[0] * 3 + [1] * 27, solver=solver, tol=1e-9)
    assert set(model.path(X, y, n_values=10).status) == {"converged"}
    assert len(asked) == 2  # for the null point, and for the path


def test_a_solve_that_is_resumed_keeps_its_limit_and_its_trace():
    X, y, _ = noisy()
    model = sk.SparseLogisticRegression(0.0, solver="fista", tol=0.0, max_iter=25, trace=True)
    assert not warns(model, X, y) and model.n_iter_ == 25
    assert [row.iteration for row in model.trace_] == list(range(26)) and all(row.error for row in model.trace_)


@pytest.mark.parametrize("labels", [["ash", "elm", "oak"], [2, 0, 1], np.array([1, 2, 3], "datetime64[Y]")])
def test_a_task_with_an_infinite_intercept_is_named_by_its_label(labels):
    X, counts = np.random.default_rng(0).normal(size=(30, 2)), np.repeat([1, 2, 0], 10)
    with pytest.raises(ValueError, match=f"counts of task '?{labels[2]}'? are zero"):
        sk.SparseRegressor(loss="poisson").fit(X, counts, task=np.repeat(labels, 10))
