"""Labels, probabilities, and the data on which logistic solvers tend to fail."""

import numpy as np
import pytest
from estimator_cases import Case, assert_same_fit, table
from sklearn.datasets import load_breast_cancer, load_iris
from sklearn.metrics import log_loss

import sievekit as sk

Model = sk.SparseLogisticRegression


def kkt_violation(model, X, y):
    """By how much of alpha the optimality conditions fail, from the probabilities alone."""
    errors = model.predict_proba(X)[:, 1] - y
    gradient, w = (X - X.mean(axis=0)).T @ errors / len(y) / model.alpha, model.coef_[0]
    return max(np.where(w == 0, np.abs(gradient) - 1, np.abs(gradient + np.sign(w))).max(), abs(errors.mean()))


@pytest.mark.parametrize("shape", [(60, 5), (30, 300)])
def test_separable_data_over_ten_decades(shape):
    X = np.random.default_rng(0).normal(size=shape)
    y = X[:, 0] + X[:, 1] > 0
    path = Model().path(X, y, n_values=11, min_ratio=1e-10)
    assert path.converged.all() and (np.diff(path.objectives) < 0).all()
    cold = Model(path.values[-1]).fit(X, y)
    assert cold.objective_ == pytest.approx(path.objectives[-1], rel=2e-6) and cold.score(X, y) == 1.0
    assert kkt_violation(cold, X, y) < 1e-2


def test_margins_in_the_hundreds():
    X = np.random.default_rng(1).normal(size=(200, 3))
    y = X[:, 0] > 0
    model = Model(1e-7).fit(X, y)
    assert np.abs(model.decision_function(X)).max() > 200 and kkt_violation(model, X, y) < 1e-2
    assert np.isfinite(model.predict_proba(1e4 * X)).all()


def test_one_class_at_one_percent():
    rng = np.random.default_rng(2)
    y = np.arange(1000) < 10
    X = rng.normal(size=(1000, 20)) + y[:, None] * (np.arange(20) < 3)
    assert kkt_violation(Model(1e-3).fit(X, y), X, y) < 1e-2


@pytest.mark.parametrize("alpha", [1.0, 1e-2, 1e-5])
def test_unscaled_columns(alpha):
    X, y = load_breast_cancer(return_X_y=True)
    assert kkt_violation(Model(alpha).fit(X, y), X, y) < 1e-2


def test_a_shifted_column_changes_only_the_intercept():
    case = Case.of(Model(0.02, tol=1e-10))
    plain, shifted = case.fit(), case.but(X=case.X + 100.0 * (np.arange(6) == 0)).fit()
    np.testing.assert_allclose(shifted.coef_, plain.coef_, atol=1e-5)
    np.testing.assert_allclose(shifted.intercept_, plain.intercept_ - 100 * plain.coef_[0, 0], atol=1e-3)


def test_one_vs_rest():
    X, y = load_iris(return_X_y=True)
    names = np.array(["setosa", "versicolor", "virginica"])[y]
    model = Model(0.02, tol=1e-10).fit(X, names)
    binary = [Model(0.02, tol=1e-10).fit(X, names == name) for name in model.classes_]
    np.testing.assert_allclose(model.coef_, [each.coef_[0] for each in binary], atol=1e-3)
    odds = np.column_stack([each.predict_proba(X)[:, 1] for each in binary])
    np.testing.assert_allclose(model.predict_proba(X), odds / odds.sum(axis=1, keepdims=True), atol=1e-4)
    shared = sk.MultiTaskLogisticRegression(0.05).fit(X, names)
    assert shared.tasks_.tolist() == model.classes_.tolist() and shared.score(X, names) > 0.8
    assert (shared.coef_.any(axis=0) == shared.coef_.all(axis=0)).all()


@pytest.mark.parametrize("labels", [["no", "yes"], [False, True], [-1, 1], [0.5, 2.5]])
def test_labels_of_any_type(labels):
    case = Case.of(Model(0.02))
    y = np.array(labels)[case.y]
    model = case.but(y=y).fit()
    np.testing.assert_array_equal(model.predict(case.X), np.array(labels)[case.fit().predict(case.X)])
    assert model.score(case.X, y) == case.fit().score(case.X, case.y)
    loss = log_loss(case.y, model.predict_proba(case.X))
    assert model.objective_ == pytest.approx(loss + 0.02 * np.abs(model.coef_).sum())


def test_class_weights_are_sample_weights():
    X, y, _ = table()
    case = Case(Model(0.02, tol=1e-10), X, y > 2, None)
    assert_same_fit(case.set(class_weight={True: 3.0}).fit(), case.fit(np.where(case.y, 3.0, 1.0)))
    assert_same_fit(case.set(class_weight="balanced").fit(), case.fit(1 / np.bincount(case.y)[case.y * 1]))


def test_one_class_is_refused():
    case = Case.of(sk.MultiTaskLogisticRegression())
    with pytest.raises(ValueError, match="one class only, 1"):
        Model().fit(case.X, np.ones_like(case.y))
    with pytest.raises(ValueError, match="one class only"):
        Model().fit(case.X, case.y, sample_weight=case.y)
    with pytest.raises(ValueError, match=r"one class only in task west.*fit_intercept=False"):
        case.but(y=np.where(case.task == "west", 0, case.y)).fit()
