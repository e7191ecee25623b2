"""Held-out scores with rare classes, label matrices, weights and other people's scorers."""

import dask.array as da
import numpy as np
import pytest
import sklearn
from joblib import parallel_config
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import f1_score, log_loss, make_scorer, roc_auc_score
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold, cross_val_score

import sievekit as sk
from sievekit.core.designs import as_design
from sievekit.models.data import table

rng = np.random.default_rng(0)
X = rng.normal(size=(90, 5))
two = (2 * X[:, 0] + rng.logistic(size=90) > 0).astype(int)
three = np.where(np.arange(90) < 12, 2, two)
Y = (X[:, :3] + 0.5 * rng.normal(size=(90, 3)) > 0).astype(int)
VALUES = [0.1, 0.03, 0.01]


def search(model, y, weights=None, design=X, **options):
    fit_options = {key: options.pop(key) for key in ("task", "groups") if key in options}
    return sk.PathCV(model, **{"values": VALUES} | options).fit(design, y, weights, **fit_options)


@pytest.mark.parametrize("scoring", [None, "neg_log_loss", "accuracy", "roc_auc_ovr", "neg_brier_score"])
@pytest.mark.parametrize("model", [sk.SparseLogisticRegression(), sk.MultiTaskLogisticRegression()])
def test_the_names_of_the_classes_do_not_matter(model, scoring):
    first, second = (
        search(model, np.array(list(names))[three], cv=KFold(5), scoring=scoring) for names in ("abc", "cba")
    )
    assert np.isfinite(first.scores_).all()
    np.testing.assert_allclose(first.scores_, second.scores_, rtol=1e-3)


def test_a_class_that_a_training_fold_lacks_changes_nothing_else():
    fold, model = [(np.arange(20, 90), np.arange(12, 20))], sk.SparseLogisticRegression(tol=1e-10)
    np.testing.assert_allclose(search(model, three, cv=fold).scores_, search(model, two, cv=fold).scores_, rtol=1e-5)


@pytest.mark.parametrize("scoring", ["neg_log_loss", make_scorer(log_loss, response_method="predict_proba")])
@pytest.mark.parametrize("labels", [np.where(np.arange(90) < 4, 2, two), np.arange(90) < 3, Y])
def test_a_named_log_loss_is_the_default_one(labels, scoring):
    model = sk.MultiTaskLogisticRegression()
    np.testing.assert_allclose(abs(search(model, labels, scoring=scoring).scores_), -search(model, labels).scores_)


def test_a_label_matrix_is_scored_on_every_task():
    model, (train, test) = sk.MultiTaskLogisticRegression(0.03), next(KFold(3).split(X))
    fit = clone(model).fit(X[train], Y[train])
    for scoring, expected in [
        ("roc_auc", roc_auc_score(Y[test], fit.predict_proba(X[test]))),
        ("f1_micro", f1_score(Y[test], fit.predict(X[test]), average="micro")),
        (lambda model, X, y: model.predict_proba(X).shape[1], 3),
    ]:
        assert search(model, Y, values=[0.03], cv=[(train, test)], scoring=scoring).best_score_ == pytest.approx(
            expected
        )


def test_a_fold_on_which_the_score_is_undefined_is_left_out():
    with pytest.warns(UndefinedMetricWarning, match="2 of the folds"):
        found = search(sk.SparseLogisticRegression(), np.arange(90) < 3, scoring="roc_auc")
    np.testing.assert_allclose(found.mean_scores_, np.nanmean(found.scores_, axis=1))


@pytest.mark.parametrize("cv", [5, None, KFold(3)])
@pytest.mark.parametrize("scoring", [None, "roc_auc", "neg_log_loss"])
@pytest.mark.parametrize("n_positives", [1, 2])
def test_a_label_with_one_or_two_positives(n_positives, scoring, cv):
    rare = np.column_stack([Y, np.arange(90) < n_positives])
    found = search(sk.MultiTaskLogisticRegression(), rare, cv=cv, scoring=scoring)
    assert np.isfinite(found.scores_).all() and found.coef_.shape == (4, 5)


def test_a_task_whose_training_rows_have_one_class():
    task = np.arange(90) % 2
    labels = np.where(task, two, np.arange(90) < 4)
    assert np.isfinite(search(sk.MultiTaskLogisticRegression(), labels, task=task, cv=KFold(3)).scores_).all()


def test_cv_none_is_stratified():
    data, labels = load_iris(return_X_y=True)
    none, stratified = (
        search(sk.SparseLogisticRegression(), labels, design=data, cv=cv, scoring="accuracy")
        for cv in (None, StratifiedKFold(5))
    )
    np.testing.assert_array_equal(none.scores_, stratified.scores_)


@pytest.mark.parametrize("scoring", [None, "accuracy"])
@pytest.mark.parametrize("class_weight", [{0: 1, 1: 2, 2: 7}, "balanced"])
def test_class_weight_is_the_equal_sample_weight(class_weight, scoring):
    factors = np.array([1, 2, 7]) if class_weight != "balanced" else 1 / np.bincount(three)
    by_class = search(sk.SparseLogisticRegression(class_weight=class_weight), three, scoring=scoring)
    by_row = search(sk.SparseLogisticRegression(), three, factors[three], scoring=scoring)
    np.testing.assert_allclose(by_class.scores_, by_row.scores_, rtol=1e-6)


@pytest.mark.parametrize("form", [np.asarray, da.from_array, as_design, lambda X: sk.PolynomialDesign(X, 1)])
def test_a_callable_gets_x_however_large_it_is(form, monkeypatch):
    monkeypatch.setattr(table, "MATRIX_ENTRIES", 10)

    def scoring(model, rows, y):
        assert rows.shape == (45, len(model.coef_))
        return -np.mean((as_design(rows).dot(model.coef_[:, None]) + model.intercept_ - y) ** 2)

    own, default = (search(sk.Lasso(), X[:, 0], design=form(X), cv=2, scoring=each) for each in (scoring, None))
    np.testing.assert_allclose(own.scores_, default.scores_)


@pytest.mark.parametrize("scoring", ["neg_max_error", lambda model, X, y: -abs(model.predict(X) - y).max()])
def test_a_scorer_that_takes_no_weights(scoring, recwarn):
    spoilt, kept = X[:, 0] + 100 * (np.arange(90) == 0), 1.0 * (np.arange(90) > 0)
    assert search(sk.Lasso(), spoilt, kept, cv=KFold(3), scoring=scoring).best_score_ > -0.1
    assert not [each for each in recwarn if "sample_weight" in str(each.message)]
    with pytest.warns(UserWarning, match="takes no sample_weight"):
        search(sk.Lasso(), X[:, 0], np.linspace(1, 2, 90), scoring=scoring)


@pytest.mark.parametrize("cv", [5, KFold(3), GroupKFold(2)])
def test_groups_for_an_outer_splitter(cv):
    with sklearn.config_context(enable_metadata_routing=True):
        inner, params = sk.PathCV(sk.Lasso(), n_values=4, cv=cv), {"groups": np.arange(90) // 6}
        assert cross_val_score(inner, X, X[:, 0], cv=GroupKFold(3), params=params, error_score="raise").min() > 0.9


def test_verbose_on_a_backend_that_cannot_stream(capsys):
    with parallel_config(backend="multiprocessing"):
        found = search(sk.Lasso(), X[:, 0], cv=3, n_jobs=2, verbose=True)
    assert "3/3" in capsys.readouterr().err
    np.testing.assert_allclose(found.scores_, search(sk.Lasso(), X[:, 0], cv=3).scores_)
