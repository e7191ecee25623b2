"""Numbers that no one here produced: scikit-learn's, glmnet's and grpreg's. And each family on a real set."""

import numpy as np
import pytest
from field_data import load, published
from scipy import sparse
from sklearn import linear_model as skl

import sievekit as sk
from sievekit.core.penalties import Clustered, TaskFused

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 25)) + RNG.normal(size=(60, 1)) + 1.0
Y = X[:, :4] @ RNG.normal(size=(4, 3)) + RNG.normal(size=(60, 3))
WEIGHTS = RNG.integers(0, 3, 60)
TIGHT = {"tol": 1e-12, "max_iter": 100_000}


def assert_same(ours, theirs, atol=1e-6):
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=atol)
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=10 * atol)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("l1_ratio", [0.05, 0.5, 1.0])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_scikit_learns_elastic_net(form, l1_ratio, positive):
    theirs = skl.ElasticNet(0.1, l1_ratio=l1_ratio, positive=positive, **TIGHT).fit(X, Y[:, 0], WEIGHTS)
    assert_same(sk.ElasticNet(0.1, l1_ratio, positive=positive).fit(form(X), Y[:, 0], WEIGHTS), theirs)


def test_scikit_learns_elastic_net_path():
    values, coefs, _ = skl.enet_path(X, Y[:, 0], l1_ratio=0.3, **TIGHT)
    path = sk.ElasticNet(l1_ratio=0.3, fit_intercept=False).path(X, Y[:, 0])
    np.testing.assert_allclose(path.values, values)
    np.testing.assert_allclose([path.coef(i) for i in range(100)], coefs.T, atol=1e-6)


def test_scikit_learns_ridge_least_squares_and_tasks():
    assert_same(sk.ElasticNet(0.2, 0.0).fit(X, Y[:, 0]), skl.Ridge(0.2 * 60).fit(X, Y[:, 0]))
    assert_same(sk.Lasso(0.0, positive=True).fit(X, Y[:, 0]), skl.LinearRegression(positive=True).fit(X, Y[:, 0]))
    theirs = skl.MultiTaskElasticNet(0.1, l1_ratio=0.4, **TIGHT).fit(X, Y)
    assert_same(sk.MultiTaskLasso(0.1, l1_ratio=0.4, tol=1e-12).fit(X, Y), theirs, 1e-5)


@pytest.mark.parametrize("labels", [Y[:, 0] > np.median(Y[:, 0]), np.digitize(Y[:, 0], np.sort(Y[:, 0])[[15, 40]])])
def test_scikit_learns_logistic_and_multinomial_elastic_nets(labels):
    theirs = skl.LogisticRegression(C=1 / (60 * 0.05), l1_ratio=0.6, solver="saga", random_state=0, **TIGHT)
    ours = sk.SparseClassifier(0.05, loss="multinomial", l1_ratio=0.6, tol=1e-12).fit(X, labels)
    assert_same(ours, theirs.fit(X, labels), 1e-5)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)
    np.testing.assert_allclose(ours.predict_log_proba(X), theirs.predict_log_proba(X), atol=1e-4)


def test_scikit_learns_poisson_regression_with_exposures():
    exposure = np.linspace(0.5, 9, 60)
    counts = np.random.default_rng(1).poisson(exposure * np.exp(0.3 * X[:, 0]))
    theirs = skl.PoissonRegressor(alpha=0.1, solver="newton-cholesky", tol=1e-12).fit(X, counts / exposure, exposure)
    ours = sk.SparseRegressor(0.1 * exposure.mean(), loss="poisson", l1_ratio=0.0, tol=1e-12)
    assert_same(ours.fit(X, counts, offset=np.log(exposure)), theirs)
    np.testing.assert_allclose(ours.predict(X, offset=np.log(exposure)), exposure * theirs.predict(X), rtol=1e-5)


def assert_published(model, expected, atol):
    np.testing.assert_allclose([model.intercept_, *model.coef_], expected, atol=atol)


def test_glmnets_elastic_net_whose_ridge_is_over_the_deviation_of_y(data_folder):
    data, weights = load(data_folder, "glmnet_QuickStart"), np.repeat([1.0, 2.0], 50)
    l1, l2 = 0.5 * 0.2, 0.5 * 0.8 / np.cov(data["y"], aweights=weights, ddof=0) ** 0.5
    model = sk.ElasticNet(l1 + l2, l1 / (l1 + l2), standardize=True).fit(data["X"], data["y"], weights)
    assert_published(model, published(data_folder, "Elastic net a = 0.2"), 2e-5)


def test_glmnets_features_and_deviance_along_a_path(data_folder):
    data, table = load(data_folder, "glmnet_QuickStart"), published(data_folder, "Default lasso path").reshape(-1, 3)
    path = sk.Lasso(standardize=True).path(data["X"], data["y"], min_ratio=1e-4)
    np.testing.assert_allclose(path.values[:67], table[:, 2], rtol=5e-4)
    np.testing.assert_allclose(path.explained[:67], table[:, 1], atol=6e-5)
    assert np.count_nonzero(path.n_active[:67] != table[:, 0]) <= 1  # glmnet stops short of the optimum


def test_glmnets_poisson_coefficients(data_folder):
    data = load(data_folder, "glmnet_Poisson")
    model = sk.SparseRegressor(1.0, loss="poisson", standardize=True).fit(data["X"], data["y"])
    assert_published(model, published(data_folder, "s = 1, interpolated"), 1.5e-3)


def test_grpregs_group_lasso_whose_groups_are_orthonormal(data_folder):
    data = load(data_folder, "birthwt")
    means, to_ours = data["X"].mean(axis=0), np.zeros((16, 16))
    for members in (data["groups"] == group for group in range(8)):
        upper = np.linalg.qr((data["X"] - means)[:, members] / 189**0.5, mode="r")
        to_ours[np.ix_(members, members)] = np.linalg.inv(upper)
    model = sk.GroupLasso(0.05, data["groups"]).fit(data["X"] @ to_ours, data["y"])
    model.coef_ = to_ours @ model.coef_
    assert_published(model, published(data_folder, "Group lasso of y"), 3e-4)


REAL = {
    "riboflavin-elastic": (sk.ElasticNet(), 0.8),
    "riboflavin-mcp": (sk.SparseRegressor(penalty="mcp", standardize=True), 0.6),
    "birthwt-group": (sk.GroupLasso(within=0.3), 0.2),
    "khan-multinomial": (sk.SparseClassifier(penalty="l21", loss="multinomial"), 0.99),
    "yeast_cell_cycle-fused": (sk.SparseRegressor(penalty=TaskFused(1, 1, 1)), 0.25),
    "yeast_cell_cycle-trace": (sk.SparseRegressor(penalty="trace"), 0.25),
    "gasoline-clustered": (sk.SparseRegressor(penalty=Clustered(1, 0.005)), 0.95),
    "landmine-trace": (sk.SparseClassifier(penalty="trace", standardize=True), 0.2),
}


@pytest.mark.parametrize("name", REAL)
def test_each_family_fits_a_real_set(data_folder, name):
    data, (model, least) = load(data_folder, name.split("-")[0]), REAL[name]
    model = model.set_params(groups=data["groups"]) if "groups" in data else model
    y = data["Y"] if "Y" in data else data["y"]
    path = model.path(data["X"], y, task=data.get("task"), n_values=6, min_ratio=0.1 if "mcp" in name else 0.02)
    assert path.converged.all() and (path.certificates == "gap").all()
    assert path.explained[0] == pytest.approx(0.0, abs=1e-6) and path.explained[-1] > 0.9 * least
