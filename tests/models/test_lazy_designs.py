"""The out-of-core designs through the estimators."""

import numpy as np
import pytest
from design_checks import peak_bytes
from numpy.testing import assert_allclose

import sievekit as sk
from sievekit.core.designs import dense
from sievekit.datasets import expand_polynomial

INPUTS = np.random.default_rng(0).uniform(-1, 1, (80, 7))
X = expand_polynomial(INPUTS, 4)
Y = INPUTS[:, 0] * INPUTS[:, 1] - INPUTS[:, 2] ** 3 + np.random.default_rng(1).normal(1.0, 0.05, 80)
MODELS = {
    "lasso": (sk.Lasso(0.01, tol=1e-10), Y),
    "isotonic": (sk.NearlyIsotonicLasso(0.005, 0.005, tol=1e-10), Y),
    "logistic": (sk.SparseLogisticRegression(0.02, tol=1e-10), Y > 1.0),
    "multi_task": (sk.MultiTaskLasso(0.03, tol=1e-10), np.column_stack([Y, Y**2])),
}


def write_map(folder, values, order="C"):
    np.save(folder / "X.npy", np.asarray(values, order=order))
    return np.load(folder / "X.npy", mmap_mode="r")


@pytest.fixture(params=["polynomial", "mapped", "dask"])
def lazy(request, tmp_path, monkeypatch):
    monkeypatch.setattr(dense, "MATRIX_ENTRIES", 1000)
    if request.param == "dask":
        return pytest.importorskip("dask.array").from_array(X, (50, 200))
    return sk.PolynomialDesign(INPUTS, 4) if request.param == "polynomial" else write_map(tmp_path, X, "F")


@pytest.mark.parametrize("name", MODELS)
def test_fit_path_and_predict_equal_those_in_memory(lazy, name):
    model, y = MODELS[name]
    method = "decision_function" if name == "logistic" else "predict"
    expected = getattr(model.fit(X, y), method)(X)
    assert_allclose(getattr(model.fit(lazy, y), method)(lazy), expected, atol=1e-4)
    assert_allclose(getattr(model, method)(lazy[:9]), expected[:9], atol=1e-4)
    values = model.alpha_max(lazy, y) * np.array([0.9, 0.3])
    coef = model.path(X, y, values=values).coef(1)
    assert coef.any()
    assert_allclose(model.path(lazy, y, values=values).coef(1), coef, atol=1e-4)


def test_cross_validation_equals_that_in_memory(lazy):
    search = sk.PathCV(sk.Lasso(tol=1e-10), values=[0.1, 0.01, 0.003], cv=3)
    expected = search.fit(X, Y).predict(X)
    assert_allclose(search.fit(lazy, Y).predict(lazy), expected, atol=1e-5)


@pytest.mark.parametrize(("order", "dtype"), [("C", np.float32), ("F", np.float64)])
def test_a_large_map_is_checked_and_used_without_a_copy(tmp_path, order, dtype):
    values = np.random.default_rng(0).standard_normal((500, dense.MATRIX_ENTRIES // 490), dtype=dtype)
    mapped, y = write_map(tmp_path, values, order), values[:, 7] - values[:, -1]

    def work():
        sk.Lasso(0.3).fit(mapped, y).predict(mapped)
        sk.PathCV(sk.Lasso(), values=[0.6, 0.3], cv=2).fit(mapped, y)

    assert peak_bytes(work) < mapped.size  # less than even a mask of X
    np.load(tmp_path / "X.npy", mmap_mode="r+")[-1, -2] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        sk.Lasso(0.3).fit(mapped, y)
