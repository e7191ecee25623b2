"""`standardize=True` is the fit on columns divided by their standard deviations, as a view."""

import dask.array as da
import numpy as np
import pytest
from design_checks import assert_acts_as, peak_bytes
from estimator_cases import TIGHT, linear
from field_data import published
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.model_selection import KFold

import sievekit as sk
from sievekit.core.designs import as_design
from sievekit.core.designs.scaled import ScaledDesign, standard_deviations

UNITS = np.array([1e3, 1.0, 1e-4, 7.0, 1e6, 0.1])


def deviations(X, weights=None):
    return np.sqrt(np.average((X - np.average(X, axis=0, weights=weights)) ** 2, axis=0, weights=weights))


@linear
@pytest.mark.parametrize("intercept", [True, False])
def test_it_is_the_fit_on_scaled_columns(case, intercept):
    case, weights = case.but(X=case.X * UNITS).set(fit_intercept=intercept), np.arange(48) % 3 + 0.5
    scales = deviations(case.X, weights)
    found, by_hand = case.set(standardize=True).fit(weights), case.but(X=case.X / scales).fit(weights)
    assert found.objective_ == pytest.approx(by_hand.objective_, rel=1e-9)
    for name in {"coef_", "stage_coefs_", "coef_block_"} & set(vars(found)):
        np.testing.assert_allclose(getattr(found, name) * scales, getattr(by_hand, name), atol=2e-5)
    np.testing.assert_allclose(found.intercept_, by_hand.intercept_, atol=2e-4)


@linear
def test_a_constant_column_gets_zero_and_a_warm_start_is_in_the_right_units(case):
    X = np.column_stack([case.X[:, :3] * UNITS[:3], np.full(48, 0.1), case.X[:, 3:]])
    model = case.but(X=X).set(standardize=True, warm_start=True, tol=1e-8).fit()
    assert not np.atleast_2d(model.coef_)[:, 3].any()
    stages = getattr(model, "n_stages_", 1)
    assert model.set_params(tol=1e-6).fit(X, case.y, task=case.task).n_iter_ <= 1 + 10 * (stages - 1)


@linear
def test_a_search_takes_the_scales_from_each_training_fold(case):
    case = case.but(X=case.X * np.linspace(0.2, 5, 48)[:, None]).set(standardize=True)
    folds, value = list(KFold(2, shuffle=True, random_state=1).split(case.X)), getattr(case.model, case.parameter)
    search = case.search(values=[value], cv=folds, scoring=lambda model, X, y: np.abs(model.coef_).sum())
    by_hand = [np.abs(case.rows(train).fit().coef_).sum() for train, _ in folds]
    np.testing.assert_allclose(search.scores_[0], by_hand, rtol=1e-4)


def test_every_design_gives_the_same_path_and_search(tmp_path):
    rng = np.random.default_rng(0)
    raw = rng.uniform(0, 1, (400, 9)) * (rng.random((400, 9)) < 0.7) * np.geomspace(1, 1e3, 9) + 1e3 * np.eye(9)[0]
    X, y = sk.datasets.expand_polynomial(raw, 3), raw[:, 1] * raw[:, 2] + rng.normal(size=400)
    np.save(tmp_path / "X.npy", np.ascontiguousarray(X))
    mapped, lazy = np.load(tmp_path / "X.npy", mmap_mode="r"), sk.PolynomialDesign(raw, 3)
    model, grid = sk.Lasso(standardize=True, tol=1e-10), {"n_values": 3, "min_ratio": 0.1}
    expected = sk.Lasso(tol=1e-10).path(X[:, 1:] / X[:, 1:].std(axis=0), y, **grid)
    scores = sk.PathCV(model, cv=2, **grid).fit(X, y).scores_
    for form in X, sparse.csr_array(X), mapped, lazy, da.from_array(X, chunks=(150, 100)):
        np.testing.assert_allclose(model.path(form, y, **grid).objectives, expected.objectives, rtol=1e-8)
        np.testing.assert_allclose(sk.PathCV(model, cv=2, **grid).fit(form, y).scores_, scores, rtol=1e-3)


def test_tall_data_are_compressed_and_then_scaled():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 6)) * UNITS + 50 * UNITS
    y = X @ (1 / UNITS) + rng.normal(size=5000)
    found, by_hand = sk.Lasso(0.3, standardize=True, **TIGHT).fit(X, y), sk.Lasso(0.3, **TIGHT).fit(X / X.std(0), y)
    np.testing.assert_allclose(found.predict(X), by_hand.predict(X / X.std(0)), atol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csc_array])
def test_x_is_not_copied(form):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(200, 20_000)) * (rng.random((200, 20_000)) < 0.2)
    X, y = form(dense), 5 * dense[:, 0] + rng.normal(size=200)
    assert peak_bytes(lambda: sk.Lasso(1.0, standardize=True).fit(X, y)) < 0.15 * dense.nbytes


@given(st.integers(0, 10**6), st.sampled_from([np.asarray, np.asfortranarray, sparse.csr_array]))
def test_the_view_and_the_deviations_match_their_formulas(seed, form):
    rng = np.random.default_rng(seed)
    X, weights = rng.normal(size=(12, 6)) * (rng.random((12, 6)) < 0.6) * UNITS, rng.random(12)
    for design in as_design(form(X)), as_design([form(X[:5]), form(X[5:])]):
        np.testing.assert_allclose(standard_deviations(design, weights), deviations(X, weights))
    assert_acts_as(ScaledDesign(as_design(np.asarray(X)), 1 / UNITS), X / UNITS)


@pytest.mark.parametrize(("alpha", "accuracy"), [(0.08307327, 2e-5), (0.06896889, 2e-6)])
def test_glmnets_published_coefficients(data_folder, alpha, accuracy):
    data = np.load(data_folder / "field" / "glmnet_QuickStart.npz")
    model = sk.Lasso(alpha, standardize=True).fit(data["X"], data["y"].ravel())
    expected = published(data_folder, f"Lasso, lambda = {alpha}")
    np.testing.assert_allclose([model.intercept_, *model.coef_], expected, atol=accuracy)


def tall(n_rows):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(n_rows, 3))
    return rng, Z, 3 + Z[:, 0] + rng.normal(size=n_rows)


tall_forms = pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])


@tall_forms
def test_a_tall_column_of_ones_is_left_as_it_is_without_an_intercept(form):
    _, Z, y = tall(100_000)
    X, scales = np.column_stack([np.ones(len(Z)), Z]), np.append(1.0, Z.std(axis=0))
    path = sk.Lasso(standardize=True, fit_intercept=False).path(form(X), y, n_values=10)
    assert path.values[0] == pytest.approx(np.abs((X / scales).T @ y).max() / len(y))
    assert path.coef(-1)[1] == pytest.approx(1.0, abs=0.02)


@tall_forms
@pytest.mark.parametrize("loss", ["squared", "poisson"])
def test_a_tall_constant_column_gets_zero_with_an_intercept(form, loss):
    rng, Z, _ = tall(50_000)
    counts = rng.poisson(np.exp(0.5 + 0.3 * Z[:, 0]))
    model = sk.SparseRegressor(0.02, loss=loss, l1_ratio=0, standardize=True)
    assert model.fit(form(np.column_stack([np.full(len(Z), 0.1), Z])), counts).coef_[0] == 0.0


@tall_forms
def test_a_tall_column_with_a_far_mean_is_standardised(form):
    _, Z, y = tall(100_000)
    X = np.column_stack([1e4 + 1e-3 * Z[:, 0], Z[:, 1:]])
    deviation = X[:, 0].std()
    right = (np.mean((X[:, 0] - X[:, 0].mean()) / deviation * y) - 0.3) / deviation  # one soft threshold
    assert sk.Lasso(0.3, standardize=True).fit(form(X), y).coef_[0] == pytest.approx(right, rel=1e-3)
