"""An automatic search goes as far as the score improves, and a given grid that ends too soon is warned of."""

import numpy as np
import pytest
from sklearn.base import is_classifier
from sklearn.datasets import load_wine

import sievekit as sk

pytestmark = pytest.mark.filterwarnings("error::sievekit.GridEndWarning")


def dated():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(120, 4))
    y = X @ [0.5, 1, 2, 3] + rng.normal(size=120)
    X[:, 0] = np.round(1.7e9 + rng.uniform(0, 3e7, 120))
    return X, y


@pytest.mark.parametrize(
    "model",
    [
        sk.Lasso(),
        sk.FusedLasso(),
        sk.SparseLogisticRegression(),
        sk.MultiTaskLasso(),
        sk.MultiTaskLogisticRegression(),
        sk.ConstrainedMultiTaskLasso(),
        sk.DirtyMultiTaskLasso(),
        sk.CappedMultiTaskLasso(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_date_among_the_columns_does_not_hide_the_others(model):
    X, y = dated()
    y, task = y > 0 if is_classifier(model) else y, np.arange(120) % 3 if "Multi" in type(model).__name__ else None
    search = sk.PathCV(model, n_values=25, cv=3).fit(X, y, task=task)
    assert len(search.values_) == len(search.cv_results_["params"]) == 25
    assert search.score(X, y, task=task) > 0.85


def test_raw_wine():
    search = sk.PathCV(sk.SparseLogisticRegression()).fit(*load_wine(return_X_y=True))
    assert search.best_score_ > -0.1 and len(search.values_) == 100


@pytest.mark.parametrize("noise", [0.0, 0.3, 3.0])
def test_a_flat_end_is_left_alone(noise):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 4)) * [1, 1, 1, 0.01]
    y = X @ [3, 2, 1, 0] + noise * rng.normal(size=400)
    values = sk.Lasso().path(X, y).values
    np.testing.assert_allclose(sk.PathCV(sk.Lasso()).fit(X, y).values_, values)
    sk.PathCV(sk.Lasso(), values=values).fit(X, y)


def test_a_given_grid_that_ends_too_soon_warns():
    X, y = dated()
    with pytest.warns(sk.GridEndWarning, match=r"alpha = 1,.*standardize=True"):
        sk.PathCV(sk.Lasso(), values=[1.0, 4.0, 2.0]).fit(X, y)
    with pytest.warns(sk.GridEndWarning, match=r"at None\.$"):
        sk.PathCV(sk.Lasso(standardize=True), min_ratio=0.3, n_values=5, selection="1se").fit(X, y)
    with pytest.warns(sk.GridEndWarning, match="radius = 1,"):
        sk.PathCV(sk.ConstrainedMultiTaskLasso(), values=[0.5, 1.0]).fit(X, y)


@pytest.mark.parametrize("name", ["hitters", "gasoline", "riboflavin", "birthwt", "glmnet_MultiGaussian"])
def test_raw_field_data_give_a_useful_certified_model(data_folder, name):
    data = np.load(data_folder / "field" / f"{name}.npz")
    X, y = data["X"], np.squeeze(data["y"])
    search = sk.PathCV(sk.Lasso() if y.ndim == 1 else sk.MultiTaskLasso(), n_values=30).fit(X, y)
    assert search.cv_results_["converged"].all() and search.best_score_ > -0.95 * y.var(axis=0).mean()


@pytest.mark.parametrize(("noise", "is_shortened"), [(1.0, True), (1e-4, False)])
def test_many_tasks_stop_where_large_fits_get_worse(noise, is_shortened):
    rng = np.random.default_rng(0)
    X, coef = rng.normal(size=(400, 110)), np.zeros((110, 200))
    coef[:10] = rng.normal(size=(10, 200))
    y = X @ coef + noise * rng.normal(size=(400, 200))
    search = sk.PathCV(sk.MultiTaskLasso(), n_values=15, cv=3).fit(X, y)
    whole = sk.PathCV(sk.MultiTaskLasso(), n_values=15, cv=3, min_ratio=1e-3)
    assert len(search.values_) == 15 and (search.values_[-1] > 2e-3 * search.values_[0]) == is_shortened
    if is_shortened:
        assert search.best_score_ >= 1.01 * whole.fit(X, y).best_score_
