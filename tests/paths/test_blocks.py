"""Paths whose points are solved and certified in blocks."""

import cProfile
import pstats

import numpy as np
import pytest
from scipy import sparse

import sievekit as sk
from sievekit.core.solvers import Auto


def data(n_features, seed=0):
    X, y, _ = sk.datasets.make_correlated_regression(60, n_features, correlation=0.6, n_nonzero=4, noise=1.0, seed=seed)
    return X, y


MODELS = {
    "lasso": (sk.Lasso(), lambda y: y),
    "positive net": (sk.ElasticNet(l1_ratio=0.7, positive=True, standardize=True), lambda y: y),
    "logistic": (sk.SparseLogisticRegression(), lambda y: y > 0),
    "poisson": (sk.SparseRegressor(loss="poisson"), lambda y: np.floor(np.exp(y / y.std()))),
    "tasks": (sk.MultiTaskLasso(norm="l11"), lambda y: np.column_stack([y, y[::-1]])),
}


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("n_features", [15, 600])
@pytest.mark.parametrize("name", MODELS)
def test_each_point_is_within_its_gap_of_another_methods_optimum(name, n_features, form):
    (model, targets), (X, y) = MODELS[name], data(n_features)
    arguments, options = (form(X + 2.0), targets(y)), {"sample_weight": np.arange(60) % 4}
    path = model.path(*arguments, n_values=30, min_ratio=0.05, **options)
    exact = type(model)(**model.get_params() | {"solver": "newton", "tol": 1e-10})
    best = exact.path(*arguments, values=path.values, **options)
    assert path.converged.all()
    assert (path.objectives - best.objectives <= path.dual_gaps + 1e-13).all()
    assert (path.objectives >= best.objectives - best.dual_gaps - 1e-13).all()
    for point in range(30):
        np.testing.assert_allclose(path.predict(point, X + 2.0), best.predict(point, X + 2.0), atol=0.03)


@pytest.mark.parametrize("n_features", [15, 3000])
def test_a_small_lasso_path_makes_under_a_hundred_calls_a_point(n_features):
    X, y = data(n_features, seed=1)
    sk.Lasso().path(X, y, min_ratio=0.1)
    with cProfile.Profile() as profile:
        path = sk.Lasso().path(X, y, min_ratio=0.1)
    assert pstats.Stats(profile).total_calls < 100 * len(path.values)


def test_a_users_solver_sees_every_point():
    seen = set()

    class Watching(Auto):
        def iterate(self, start, run):
            seen.add(start.problem.penalty.value(np.ones(start.coef.shape)))
            return super().iterate(start, run)

    sk.Lasso(solver=Watching()).path(*data(15), values=np.geomspace(0.3, 0.003, 12))
    assert len(seen) == 12


@pytest.mark.parametrize(
    ("model", "methods"),
    [
        (sk.Lasso(0.1), ("ActiveSet",)),
        (sk.Lasso(0.1, solver="cd"), ("ProximalNewton",)),
        (sk.FusedLasso(0.1, 0.1), ("DualNewton",)),
        (sk.Lasso(1e3), ()),
    ],
    ids=repr,
)
def test_methods_says_what_ran(model, methods):
    assert model.fit(*data(600)).methods_ == methods
