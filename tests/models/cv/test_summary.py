"""Tall least squares, searched on summaries of the folds, against the same search on every row."""

import numpy as np
import pytest
from sklearn.model_selection import KFold, TimeSeriesSplit

import sievekit as sk
from sievekit.core.penalties import Fused
from sievekit.models.cv import search, summary


@pytest.mark.parametrize(
    "model",
    [sk.Lasso(), sk.Lasso(fit_intercept=False), sk.Lasso(standardize=True), sk.MultiTaskLasso(), sk.FusedLasso(1, 1)],
    ids=repr,
)
@pytest.mark.parametrize("weighted", [False, True])
def test_a_summary_changes_no_score(monkeypatch, model, weighted):
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(9001, 25)) + 5.0) * np.geomspace(0.1, 10.0, 25)
    Y = X[:, :20] @ rng.normal(size=(20, 2)) + 3.0 * rng.normal(size=(9001, 2))
    y, weights = Y if isinstance(model, sk.MultiTaskLasso) else Y[:, 0], rng.integers(0, 3, 9001) if weighted else None
    model.set_params(tol=1e-11)
    lengths = []

    def recorded(table, folds):
        table, folds = summary.summarised(table, folds)
        lengths.append(len(table.y))
        return table, folds

    searches = []
    for shorten in recorded, lambda table, folds: (table, folds):
        monkeypatch.setattr(search, "summarised", shorten)
        searches.append(sk.PathCV(model, n_values=6, min_ratio=1e-5, cv=KFold(4), selection="1se").fit(X, y, weights))
    assert lengths[0] < 300
    np.testing.assert_allclose(searches[0].scores_, searches[1].scores_, rtol=1e-5)
    assert searches[0].best_params_ == searches[1].best_params_


def test_folds_that_are_no_partition_keep_their_rows():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(9000, 25)), rng.normal(size=9000)
    table = summary.Table(X, y, None, None)
    assert summary.summarised(table, list(TimeSeriesSplit(3).split(X)))[0] is table
    assert summary.summarised(table, list(KFold(3).split(X)))[0] is not table


@pytest.mark.parametrize(("kind", "seed"), [("times", 0), ("levels", 0), ("levels", 1), ("exact", 0)])
def test_dependent_columns_do_not_leak_the_target(kind, seed):
    rng = np.random.default_rng(seed)
    X, seconds = rng.normal(size=(4000, 50)), rng.exponential(size=4000)
    if kind == "times":
        X[:, 0] = 1.7e9 + 3e7 * rng.uniform(size=4000)
        X[:, 1] = X[:, 0] + seconds
    elif kind == "levels":
        X[:, :12] = np.eye(12)[rng.integers(12, size=4000)] + 1000.0 * seed
    y = X[:, 2] + (1e-7 if kind == "exact" else 1.0) * (seconds + rng.normal(size=4000))
    n_free = 2 if kind == "times" else 12
    model, folds = sk.Lasso(10.0, penalty_weights=np.arange(50) >= n_free), list(KFold(2).split(X))
    scores = sk.PathCV(model, values=[10.0], cv=folds).fit(X, y).scores_[0]
    free = np.column_stack([X[:, 0], seconds]) if kind == "times" else X[:, :12]
    free = np.column_stack([np.ones(4000), (free - free.mean(axis=0)) / free.std(axis=0)])
    for score, (train, test) in zip(scores, folds, strict=True):
        coef = np.linalg.lstsq(free[train], y[train], rcond=1e-9)[0]
        assert -score == pytest.approx(np.mean((free[test] @ coef - y[test]) ** 2), rel=1e-3, abs=0.0)


@pytest.mark.parametrize(("n_rows", "n_levels"), [(30_000, 8), (25_000, 12), (120_000, 5)])
@pytest.mark.parametrize("fuses", [False, True])
def test_free_levels_are_still_dependent_in_a_summary(n_rows, n_levels, fuses):
    rng = np.random.default_rng(n_rows)
    level = rng.integers(n_levels, size=n_rows)
    X, y = np.eye(n_levels)[level], np.sin(level) + rng.normal(size=n_rows)
    model = sk.SparseRegressor(penalty=Fused(0.0, 1.0)) if fuses else sk.Lasso(penalty_weights=np.zeros(n_levels))
    short, whole = (
        sk.PathCV(model.set_params(tol=1e-10), values=[1.0, 0.01, 0.0], cv=KFold(3), scoring=scoring).fit(X, y)
        for scoring in (None, "neg_mean_squared_error")
    )
    assert short.cv_results_["converged"].all()
    np.testing.assert_allclose(short.scores_, whole.scores_, rtol=1e-5)
