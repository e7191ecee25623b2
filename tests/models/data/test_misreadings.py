"""Names, weights, labels and entries that could be read as something else."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from estimator_cases import Case, assert_same_fit, every, having, multi_task, table
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.feature_selection import SelectFromModel

import sievekit as sk

X, y, task = table()


@every
@pytest.mark.parametrize("form", [pd.DataFrame, pa.Table.from_pandas])
def test_names_are_checked_and_a_lack_of_them_is_warned_of(case, form):
    frame = pd.DataFrame(case.X).add_prefix("x")
    named = case.but(X=form(frame))
    path = named.path(values=[0.1])
    for predict in named.fit().predict, named.search().predict, lambda X, task: path.predict(0, X, task):
        with warnings.catch_warnings(action="error"):
            predict(named.X, case.task)
        with pytest.raises(ValueError, match="column 0 of X is 'z', not 'x0'"):
            predict(form(frame.rename(columns={"x0": "z"})), case.task)
        with pytest.warns(UserWarning, match="does not have valid feature names"):
            predict(case.X, case.task)
    with pytest.warns(UserWarning, match="was fitted without feature names"):
        case.fit().predict(named.X, case.task)


@pytest.mark.parametrize("columns", [["a", "b", 2024], [2022, 2023, 2024], [0, 1, 2], [("a", 1), ("a", 2), ("b", 1)]])
def test_labels_that_are_not_strings_still_have_an_order(columns):
    frame = pd.DataFrame(X[:, :3], columns=columns)
    model = sk.Lasso().fit(frame, y)
    with warnings.catch_warnings(action="error"):
        model.predict(frame)
    with pytest.raises(ValueError, match="in the same order"):
        model.predict(frame.iloc[:, [1, 0, 2]])


def test_every_tasks_names_are_checked():
    frame = pd.DataFrame(X[:, :2], columns=["a", "b"])
    with pytest.raises(ValueError, match="X of task 2 has other columns"):
        sk.MultiTaskLasso().fit([X[:, :2], frame, frame[["b", "a"]]], [y] * 3)


@multi_task
def test_each_tasks_weights_must_fit_its_rows(case):
    case = case.rows(np.argsort(case.task, kind="stable"))
    listed = case.but(X=np.split(case.X, [25, 39]), y=np.split(case.y, [25, 39]), task=None)
    right, wrong = (np.split(np.linspace(1, 2, 48), edges) for edges in ([25, 39], [14, 39]))
    for each in case, listed:
        assert_same_fit(model := each.fit(right), case.fit(np.linspace(1, 2, 48)))
        for call in model.fit, model.path, model.score, sk.PathCV(model).fit:
            with pytest.raises(ValueError, match=r"lists \[14 25  9\] weights, but the tasks have \[25 14  9\]"):
                call(each.X, each.y, wrong, task=each.task)
    with pytest.raises(ValueError, match="not in order"):
        case.rows(np.arange(48)[::-1]).fit(right)


def test_a_classifiers_score_refuses_what_it_cannot_compare():
    Y = np.column_stack([y > 0, X[:, 2] > 1]).astype(int)
    one, both = sk.SparseLogisticRegression().fit(X, Y[:, 0]), sk.MultiTaskLogisticRegression().fit(X, Y)
    for model, labels, message in [
        (one, Y[:, 0].astype(str), "holds strings, but the classes are numbers"),
        (one, np.append(Y[1:, 0], np.nan), "row 47"),
        (both, Y.T, r"shape \(2, 48\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.score(X, labels)
    assert one.score(X, Y[:, 0] > 0) == one.score(X, 1.0 * Y[:, :1]) == np.mean(one.predict(X) == Y[:, 0])
    assert one.score(X, np.full(48, 7)) == 0.0
    for model in both, sk.MultiTaskLasso().fit(X, Y):
        assert model.score(X, sparse.csr_array(Y)) == model.score(X, Y)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_duplicates_in_a_boolean_matrix_stay_true(form):
    A = form(sparse.csr_array((np.ones(4, bool), [0, 0, 1, 0], [0, 2, 3, 4, 4]), shape=(4, 2)))
    targets, dense, stored = [3.0, 1.0, 3.0, 0.0], np.array([[1.0, 0], [0, 1], [1, 0], [0, 0]]), A.nnz
    assert_same_fit(sk.Lasso().fit(A, targets), sk.Lasso().fit(dense, targets))
    model = sk.MultiTaskLasso(tol=1e-10)
    np.testing.assert_allclose(model.fit([A, sparse.csr_array(dense)], [targets] * 2).coef_[0], model.coef_[1])
    assert A.nnz == stored


def test_the_curve_is_finite_between_close_or_distant_knots():
    assert sk.NearlyIsotonicRegression().fit([0, 1e-310, 1], [0, 1, 2]).predict([5e-311]) == pytest.approx(0.5)
    assert sk.NearlyIsotonicRegression().fit([-1e308, 1e308], [0, 2]).predict([0.0]) == 1.0


@pytest.mark.parametrize("labels", [("0", "1"), (0.5, 1.5), (False, True), np.array(["2024", "2025"], "M8[D]")])
def test_class_weight_takes_any_labels(labels):
    target = np.array(labels)[1 * (y > 0)]
    by_class = sk.SparseLogisticRegression(class_weight={labels[1]: 4}).fit(X, target)
    assert_same_fit(by_class, sk.SparseLogisticRegression().fit(X, target, np.where(y > 0, 4, 1)))
    with pytest.raises(ValueError, match=r"class_weight has the keys \['other'\]"):
        by_class.set_params(class_weight={"other": 4}).fit(X, target)


@having("penalty_weights")
@pytest.mark.parametrize("standardize", [False, True])
def test_an_infinite_weight_excludes_a_feature(case, standardize):
    case = case.set(standardize=standardize)
    weights = [1, 2, 1, 0.5 if is_classifier(case.model) else 0, 1]  # a free column would separate the small folds
    excluded = case.set(penalty_weights=[np.inf, *weights])
    without = case.but(X=case.X[:, 1:]).set(penalty_weights=weights)
    coef = np.atleast_2d(excluded.fit().coef_)
    assert not coef[:, 0].any()
    np.testing.assert_allclose(coef[:, 1:], np.atleast_2d(without.fit().coef_), atol=2e-5)
    np.testing.assert_allclose(excluded.search().scores_, without.search().scores_, rtol=1e-4)


@having("predict_proba")
def test_log_probabilities(case):
    for model in case.fit(), case.search():
        logs = model.predict_log_proba(case.X, case.task)
        np.testing.assert_allclose(np.exp(logs), model.predict_proba(case.X, case.task))
        assert np.isfinite(model.predict_log_proba(1e6 * case.X, case.task)).all()
    many = case.but(y=np.arange(48) % 3, task=None).fit()
    np.testing.assert_allclose(np.exp(many.predict_log_proba(case.X)), many.predict_proba(case.X))


@having("fit_intercept")
@pytest.mark.parametrize("searched", [False, True])
def test_select_from_model_keeps_the_support(case, searched):
    case = Case.of(case.model, n_features=30)
    model = sk.PathCV(case.model, values=[getattr(case.model, case.parameter)], cv=2) if searched else case.model
    # scikit-learn reads the parameter `penalty`, and knows only "l1" as sparse.
    threshold = None if getattr(model, "penalty", "l1") == "l1" else np.finfo(float).tiny
    selector = SelectFromModel(model, threshold=threshold).fit(case.X, case.y)
    np.testing.assert_array_equal(selector.get_support(), np.atleast_2d(selector.estimator_.coef_).any(axis=0))
