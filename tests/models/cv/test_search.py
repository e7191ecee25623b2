"""Cross-validation and the metrics."""

import numpy as np
import pandas as pd
import pytest
from estimator_cases import Case, assert_same_fit, every, having, multi_task
from scipy import sparse
from sklearn.base import is_classifier
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning, UndefinedMetricWarning
from sklearn.linear_model import LassoCV
from sklearn.metrics import log_loss, mean_squared_error, r2_score
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit

import sievekit as sk
from sievekit.metrics import amse, nmse
from sievekit.models.cv.folds import make_folds
from sievekit.models.data.table import Table


@every
def test_scores_are_those_of_separate_fits(case):
    folds = [(np.flatnonzero(np.arange(48) % 4 != k), np.arange(k, 48, 4)) for k in range(2)]
    weights = np.linspace(0.5, 2.0, 48)
    values = getattr(case.model, case.parameter) * np.array([1.0, 2.0])
    search = sk.PathCV(case.model, values=values, cv=folds).fit(case.X, case.y, weights, task=case.task)
    for (i, k), score in np.ndenumerate(search.scores_):
        fit, test = case.at(values[i]).rows(folds[k][0]).fit(weights[folds[k][0]]), case.rows(folds[k][1])
        metric, predict = (log_loss, fit.predict_proba) if is_classifier(fit) else (mean_squared_error, fit.predict)
        assert score == pytest.approx(
            -metric(test.y, predict(test.X, test.task), sample_weight=weights[folds[k][1]]), rel=1e-3
        )
    refit = case.at(values[search.mean_scores_.argmax()]).fit(weights)
    assert_same_fit(search, refit)
    np.testing.assert_allclose(search.predict(case.X, task=case.task), refit.predict(case.X, case.task))


def test_agrees_with_lasso_cv():
    case = Case.of(sk.Lasso(tol=1e-10), n_features=20)
    ours = case.search(n_values=15, min_ratio=1e-3, cv=KFold(4))
    theirs = LassoCV(alphas=15, cv=KFold(4), tol=1e-12, max_iter=100_000).fit(case.X, case.y)
    np.testing.assert_allclose(-ours.scores_, theirs.mse_path_, rtol=1e-5)
    assert ours.best_value_ == pytest.approx(theirs.alpha_)


@pytest.mark.parametrize(
    "scoring", ["accuracy", "roc_auc_ovr", "neg_log_loss", lambda m, X, y: m.score(X, y) - abs(m.coef_).sum()]
)
def test_any_scorer_matches_grid_search(scoring):
    X, y = load_iris(return_X_y=True)
    model, values, folds = sk.SparseLogisticRegression(tol=1e-9), [0.1, 0.02], KFold(2, shuffle=True, random_state=0)
    ours = sk.PathCV(model, values=values, cv=folds, scoring=scoring).fit(X, y)
    theirs = GridSearchCV(model, {"alpha": values}, cv=folds, scoring=scoring).fit(X, y)
    np.testing.assert_allclose(ours.mean_scores_, theirs.cv_results_["mean_test_score"], rtol=1e-3)


@multi_task
def test_scorers_need_no_configuration_for_tasks(case):
    named = case.search(scoring="neg_log_loss" if is_classifier(case.model) else "neg_mean_squared_error")
    np.testing.assert_allclose(named.scores_, case.search().scores_)


def test_lists_sparse_tables_and_shared_x():
    case = Case.of(sk.MultiTaskLasso(tol=1e-10))
    case = case.rows(np.argsort(case.task, kind="stable"))
    long = case.search(scoring="nmse", cv=KFold(3))
    Xs, ys = np.split(case.X, [25, 39]), np.split(case.y, [25, 39])
    for other in (case.but(X=Xs, y=ys, task=None), case.but(X=sparse.coo_array(case.X))):
        np.testing.assert_allclose(other.search(scoring="nmse", cv=KFold(3)).scores_, long.scores_, rtol=1e-4)
    Y = np.column_stack([case.y, case.X[:, 3]])
    assert case.but(y=Y, task=None).search(scoring="amse").predict(case.X).shape == Y.shape


def test_a_lazy_design_gives_the_same_scores():
    case = Case.of(sk.Lasso(tol=1e-10))
    lazy = case.but(X=sk.PolynomialDesign(case.X, 2)).search(scoring="r2")
    dense = case.but(X=sk.datasets.expand_polynomial(case.X, 2)).search(scoring="r2")
    np.testing.assert_allclose(lazy.scores_, dense.scores_, atol=1e-5)


def test_folds_are_drawn_within_each_task_and_class():
    task, y = np.repeat([0, 1, 2], [30, 12, 1]), np.arange(43) % 3 == 0
    table = Table(np.zeros((43, 1)), y, None, task)
    folds = make_folds(4, table, None, True, 0)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(42))
    counts = np.array([np.bincount(2 * task[test] + y[test], minlength=4) for _, test in folds])
    assert np.ptp(counts, axis=0).max() <= 1
    assert all(sorted([*train, *test]) == list(range(43)) for train, test in folds)
    for train, test in make_folds(TimeSeriesSplit(2), table, None, False, 0):
        assert 42 in train and all(train[task[train] == t].max() < test[task[test] == t].min() for t in (0, 1))


@pytest.mark.parametrize("model", [sk.Lasso(), sk.ConstrainedMultiTaskLasso(norm="l21")])
def test_one_standard_error_takes_a_stronger_penalty(model):
    case = Case.of(model)
    best, cautious = (case.search(n_values=25, min_ratio=0.01, selection=rule) for rule in ("best", "1se"))
    floor = best.best_score_ - best.scores_[best.best_index_].std(ddof=1) / np.sqrt(3)
    assert cautious.best_index_ == np.argmax(best.mean_scores_ >= floor) < best.best_index_


def test_a_second_parameter():
    case = Case.of(sk.DirtyMultiTaskLasso())
    search = case.search(ratios=[0.5, 1.5, 4.0], param_grid={"fit_intercept": [True, False]})
    results = pd.DataFrame(search.cv_results_)
    assert len(results) == 24 and results.converged.all() and search.best_score_ == results.mean_test_score.max()
    assert {round(p["alpha_block"] / p["alpha_sparse"], 9) for p in results.params} == {0.5, 1.5, 4.0}
    alone = case.set(**search.best_params_).search(values=[search.best_value_])
    assert alone.best_score_ == pytest.approx(search.best_score_, rel=1e-2)


@having("max_iter")
def test_max_iter_warns(case):
    with pytest.warns(ConvergenceWarning) as caught:
        search = case.set(max_iter=1, solver="fista").search()
    assert sum("PathCV" in str(each.message) for each in caught) == 1 and not search.cv_results_["converged"].all()


def test_held_out_end_points_of_a_curve_are_scored():
    x = np.linspace(0.0, 1.0, 20)
    search = sk.PathCV(sk.NearlyIsotonicRegression(out_of_bounds="nan"), n_values=3).fit(x, np.sin(5 * x))
    assert np.isfinite(search.scores_).all() and np.isnan(search.predict([2.0]))


def test_verbose_counts_folds(capsys):
    Case.of(sk.Lasso()).search(verbose=True)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cv": 1}, "cv must be"),
        ({"cv": 99}, "Lower cv"),
        ({"cv": []}, "no folds"),
        ({"selection": "worst"}, "selection must be"),
        ({"scoring": "nothing"}, "not a valid scoring"),
        ({"ratios": [1]}, "two-parameter"),
        ({"param_grid": {"alpha": [1]}}, "alpha as values"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        Case.of(sk.MultiTaskLasso()).search(**options)


def test_groups_go_to_the_splitter():
    case, search = Case.of(sk.MultiTaskLasso()), sk.PathCV(sk.MultiTaskLasso(), cv=GroupKFold(3), n_values=2)
    assert search.fit(case.X, case.y, task=case.task, groups=np.arange(48) // 4).scores_.shape == (2, 3)
    with pytest.raises(ValueError, match="no row of it to train on"):
        search.fit(case.X, case.y, task=case.task, groups=case.task)


def test_metrics_by_hand():
    true, predicted = [np.array([1.0, 3.0]), np.array([0.0, 0.0, 6.0])], [np.array([2.0, 3.0]), np.ones(3)]
    assert nmse(true, predicted) == pytest.approx((2 * 0.5 / 1 + 3 * 9 / 8) / 5)
    assert amse(true, predicted) == pytest.approx((2 * 0.5 / 5 + 3 * 9 / 12) / 5)
    assert nmse([0, 1, 6, 3], [1, 2, 1, 3], task=list("baba"), sample_weight=[2, 1, 1, 1]) == pytest.approx(
        nmse(true, predicted)
    )
    Y, Z = np.random.default_rng(0).normal(size=(2, 20, 3))
    assert nmse(Y, Z) == pytest.approx(1 - r2_score(Y, Z))
    with pytest.warns(UndefinedMetricWarning):
        assert nmse([1, 3, 0.1], [2, 3, 9], task=[0, 0, 1]) == 0.5
    with pytest.raises(ValueError, match="same shape"):
        nmse(Y, Z[:, 0])
