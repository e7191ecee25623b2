"""Inputs that break other libraries, for every estimator."""

import tracemalloc

import numpy as np
import pytest
from estimator_cases import (
    PENALTY_PARAMETERS,
    Case,
    assert_same_fit,
    every,
    having,
    linear,
    multi_task,
    over,
    regressors,
)
from scipy import sparse
from sklearn.base import is_classifier

import sievekit as sk

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_indices(matrix, dtype):
    if matrix.format == "coo":
        matrix.coords = tuple(axis.astype(dtype) for axis in matrix.coords)
    else:
        matrix.indices, matrix.indptr = matrix.indices.astype(dtype), matrix.indptr.astype(dtype)
    return matrix


def forms(X, folder):
    yield from (X.astype(dtype) for dtype in (np.float32, np.float16, np.int64, np.uint8, ">f8", object))
    yield from (X.tolist(), np.asfortranarray(X), X.repeat(2, axis=1)[:, ::2], X[::-1].copy()[::-1])
    for index, array in enumerate((X, np.asfortranarray(X), np.asfortranarray(X, np.float32))):
        np.save(folder / f"{index}.npy", array)
        yield np.load(folder / f"{index}.npy", mmap_mode="r")
    for kind in (sparse.csr_array, sparse.csc_array, sparse.coo_array, sparse.csr_matrix):
        yield from (with_indices(kind(X), dtype) for dtype in (np.int32, np.int64))
    yield sparse.lil_array(X.astype(np.int8))


@every
def test_every_form_of_x_gives_the_same_answer(case, tmp_path):
    expected = case.fit()
    for X in forms(case.X, tmp_path):
        fit = case.but(X=X).fit()
        assert_same_fit(fit, expected)
        np.testing.assert_allclose(expected.predict(X, case.task), expected.predict(case.X, case.task), atol=1e-12)
        np.testing.assert_array_equal(X.toarray() if sparse.issparse(X) else X, case.X)
    assert_same_fit(case.but(X=case.X > 1).fit(), case.but(X=1.0 * (case.X > 1)).fit())


@every
def test_read_only_arguments_and_unsorted_duplicates_are_untouched(case):
    case, weights = case.rows(np.arange(len(case.y))), np.linspace(1, 2, len(case.y))
    halves = sparse.csc_array(case.X / 2)
    columns = np.split(np.arange(halves.nnz), halves.indptr[1:-1])
    twice = np.concatenate([np.tile(entries[::-1], 2) for entries in columns])
    messy = sparse.csc_array((halves.data[twice], halves.indices[twice], 2 * halves.indptr), shape=halves.shape)
    for array in (case.X, case.y, weights, messy.data, messy.indices, messy.indptr):
        array.flags.writeable = False
    assert_same_fit(case.but(X=messy).fit(weights), case.fit(weights))
    assert messy.nnz == 2 * halves.nnz


@every
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_weights_repeat_and_drop_rows(case, form):
    counts = np.arange(len(case.y)) % 3
    assert_same_fit(case.but(X=form(case.X)).fit(counts), case.rows(np.repeat(np.arange(len(counts)), counts)).fit())


@regressors
@pytest.mark.parametrize("level", [0.0, 0.1, -3e9])
def test_constant_y(case, level):
    case = case.but(y=np.full(len(case.y), level))
    fit = case.fit(np.linspace(0.3, 1.0, len(case.y)))
    assert (fit.predict(case.X, case.task) == level).all() and fit.dual_gap_ == 0.0
    assert case.is_curve or not (fit.coef_.any() or case.path(n_values=3).n_active.any())


@regressors
def test_a_huge_offset_in_y_costs_no_digits(case):
    case = case.but(y=np.round(case.y * 64) / 64)
    shifted, plain = case.but(y=case.y + 2.0**36).fit(), case.fit()
    np.testing.assert_allclose(shifted.coef_ - 2.0**36 * case.is_curve, plain.coef_, atol=2e-5)


@over(lambda model: "MultiTaskLasso" in type(model).__name__)
@pytest.mark.filterwarnings("ignore::sievekit.UnderdeterminedWarning")
def test_a_constant_task_and_a_task_of_one_sample(case):
    task = np.where(np.arange(len(case.y)) == 0, "alone", case.task)
    case = case.but(y=np.where(task == "west", 7.0, case.y), task=task)
    fit = case.fit()
    np.testing.assert_allclose(fit.coef_[[0, 3]], 0.0, atol=1e-5)
    np.testing.assert_allclose(fit.intercept_[[0, 3]], [case.y[0], 7.0], atol=1e-4)
    assert fit.coef_[1].any()


def test_a_logistic_task_of_one_sample_needs_no_intercept():
    case = Case.of(sk.MultiTaskLogisticRegression(fit_intercept=False))
    case = case.but(task=np.where(np.arange(len(case.y)) == 0, "alone", case.task))
    assert case.fit().predict(case.X[:1], ["alone"]) == case.y[0]


@linear
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.filterwarnings("ignore::sievekit.UnderdeterminedWarning")
def test_constant_zero_and_duplicate_columns(case, form):
    case = case.set(tau=0.0) if hasattr(case.model, "tau") else case
    case = case.set(theta=0.3) if hasattr(case.model, "theta") else case
    ones = np.ones((len(case.y), 1))
    fit = case.but(X=form(np.hstack([case.X, 0.1 * ones, 0 * ones, case.X[:, :1]]))).fit()
    np.testing.assert_allclose(fit.coef_[..., 6:8], 0.0, atol=1e-7)
    if getattr(case.model, "l1_ratio", 1.0) < 1.0:  # a ridge is least when the twins share equally
        assert fit.coef_[..., 0] == pytest.approx(fit.coef_[..., 8], abs=1e-3)
    elif not hasattr(case.model, "theta"):  # how the twins share a coefficient decides whether a cap is reached
        assert fit.objective_ == pytest.approx(case.fit().objective_, rel=1e-8)


@linear
def test_one_feature(case):
    fit = case.but(X=case.X[:, :1]).fit()
    assert fit.coef_.shape[-1] == 1 and (fit.coef_ > 0).all()


@regressors
def test_one_sample(case):
    case = case.rows([0])
    np.testing.assert_allclose(case.fit().predict(case.X, case.task), case.y)


@having("penalty_weights")
def test_zero_penalty_weights_give_the_unpenalised_fit(case):
    case = case.but(X=case.X[:, 2:3] if is_classifier(case.model) else case.X)
    fit = case.set(penalty_weights=np.zeros(case.X.shape[1])).fit()
    predicted = fit.predict_proba(case.X, case.task)[:, 1] if is_classifier(fit) else fit.predict(case.X, case.task)
    for rows in [slice(None)] if case.task is None else [case.task == label for label in fit.tasks_]:
        np.testing.assert_allclose((predicted - case.y)[rows] @ (case.X[rows] + 1.0), 0.0, atol=1e-3)


def test_unpenalised_coefficients_have_the_least_norm():
    case = Case.of(sk.Lasso(0.0), n_features=90)
    shortest = np.linalg.pinv(case.X - case.X.mean(axis=0), rcond=1e-10) @ case.y
    np.testing.assert_allclose(case.fit().coef_, shortest, atol=1e-7)


@every
@pytest.mark.parametrize("scale", [1e-8, 1e8])
@pytest.mark.parametrize("which", ["X", "y"])
def test_units_do_not_matter(case, which, scale):
    of_x, of_y = (scale, 1.0) if which == "X" or is_classifier(case.model) else (1.0, scale)
    case = case if case.is_curve else case.set(tol=1e-9)
    of_penalty, of_coef = (of_y, of_y) if case.is_curve else (of_x * of_y, of_y / of_x)
    factors = dict.fromkeys(PENALTY_PARAMETERS, of_penalty) | {"radius": of_coef, "theta": of_coef}
    params = {name: value * factors[name] for name, value in case.model.get_params().items() if name in factors}
    if (share := getattr(case.model, "l1_ratio", 1.0)) < 1.0:  # a ridge has the units of X squared
        norm, ridge = params["alpha"] * share, case.model.alpha * (1.0 - share) * of_x**2
        params = {"alpha": norm + ridge, "l1_ratio": norm / (norm + ridge)}
    scaled = case.but(X=case.X * of_x, y=case.y * of_y).set(**params).fit()
    np.testing.assert_allclose(scaled.coef_ / of_coef, case.fit().coef_, atol=2e-4)


@linear
def test_warm_start_after_the_data_changed(case):
    model = case.set(warm_start=True).fit()
    merged = None if case.task is None else case.task == "east"
    for other in (Case.of(case.model, seed=2), case.but(X=case.X[:, :4]), case.but(task=merged), case):
        assert_same_fit(model.fit(other.X, other.y, task=other.task), other.fit())


def spoiled(array, value):
    array = np.array(array, dtype=float)
    array[5] = value
    return array


@every
def test_bad_data_is_named_and_changes_nothing(case):
    model, n = case.fit(), len(case.y)
    where = "row 5" + ("" if case.task is None else rf" \(task '{case.task[5]}'\)")
    before, good = model.coef_.copy(), {"X": case.X, "y": case.y, "task": case.task}
    for change, message in [
        ({"X": spoiled(case.X, np.nan)}, f"X contains NaN or infinity.*{where}.*Drop"),
        ({"X": sparse.csr_array(spoiled(case.X, -np.inf))}, f"X contains NaN or infinity.*{where}"),
        ({"X": np.ma.masked_greater(case.X, 2)}, "X has masked"),
        ({"X": case.X + 1j}, "Complex data"),
        ({"X": case.X[:0], "y": case.y[:0]}, "^X "),
        ({"y": spoiled(case.y, np.inf)}, f"y contains NaN or infinity.*{where}"),
        ({"y": case.y[1:]}, f"y has shape.*X has {n} rows"),
        ({"sample_weight": np.ones(n - 1)}, "sample_weight has shape"),
        ({"sample_weight": spoiled(np.ones(n), -1)}, "sample_weight must be"),
        ({"sample_weight": spoiled(np.ones(n), np.nan)}, "sample_weight must be"),
        ({"sample_weight": np.zeros(n)}, "sample_weight is zero"),
        ({"task": np.zeros(n - 1)}, "single task" if case.task is None else "task has shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(**good | change)
    np.testing.assert_array_equal(model.coef_, before)
    with pytest.raises(ValueError, match="X contains NaN"):
        model.predict(spoiled(case.X, np.nan), case.task)


@multi_task
def test_bad_tasks_are_named(case):
    X, y, model = case.X, case.y, case.fit()
    for call, message in [
        (lambda: model.fit([X, X[:0]], [y, y[:0]]), "task 1 is empty"),
        (lambda: model.fit([X, X[:, 1:]], [y, y]), "task 1 has other columns"),
        (lambda: model.fit([X, X], [y, y[1:]]), "y of task 1 has shape"),
        (lambda: model.fit([X, X], [y]), "list of 2 vectors"),
        (lambda: model.fit([X, spoiled(X, np.nan)], [y, y]), r"row 5 \(task 1\)"),
        (lambda: model.fit(X, y, task=[None, *case.task[1:]]), "task is missing.*row 0"),
        (lambda: model.fit(X, y, case.task != "west", task=case.task), "all of task 'west'"),
        (lambda: model.predict(X[:2], task=["east", "south"]), r"not seen in fit: \['south'\]"),
        (lambda: model.predict([X, X]), "lists 2 tasks"),
        (lambda: model.score(X, y), "Pass task="),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@every
def test_bad_parameters_are_named(case):
    bad = dict.fromkeys([*PENALTY_PARAMETERS, "radius", "theta", "tol", "max_iter", "max_stages"], -1)
    bad |= dict.fromkeys(
        ["solver", "norm", "cap", "fit_intercept", "increasing", "out_of_bounds", "class_weight"], "what"
    )
    for name, value in (bad | {"penalty_weights": [1, 1, 1, 1, 1, -1]}).items():
        if hasattr(case.model, name):
            with pytest.raises((ValueError, TypeError), match=name):
                case.set(**{name: value}).fit()


@linear
def test_a_solver_that_cannot_take_the_model(case):
    with pytest.raises(ValueError, match=r'cannot take this model.*solver="auto"'):
        case.set(solver="admm" if is_classifier(case.model) else "ppdna").fit()


def test_sums_that_overflow_are_not_mistaken_for_infinity():
    model = sk.Lasso(1e9).fit(np.eye(3), np.arange(3))
    np.testing.assert_array_equal(model.predict(np.full((4, 3), 1e308)), 1.0)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
@pytest.mark.parametrize("order", "CF")
def test_x_is_never_copied_or_masked(dtype, order):
    X = np.asarray(np.random.default_rng(0).integers(-5, 5, (500, 16_000), dtype=np.int8), dtype, order)
    y = X[:, 0] - 1.0 * X[:, 1]
    sk.Lasso(1.0).fit(X[:, :999], y).predict(X[:, :999])  # loading the kernels takes memory too
    tracemalloc.start()
    sk.Lasso(1.0).fit(X, y).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.size  # the bytes of a Boolean mask


@over(lambda model: hasattr(model, "fit_intercept"))
def test_a_lazy_design_passes_through(case):
    case = case.but(X=case.X[:, :3] / 3, task=None).set(tol=1e-9)
    lazy, dense = case.but(X=sk.PolynomialDesign(case.X, 2)), case.but(X=sk.datasets.expand_polynomial(case.X, 2))
    assert lazy.fit().objective_ == pytest.approx(dense.fit().objective_)
    np.testing.assert_allclose(dense.fit().predict(lazy.X), dense.fit().predict(dense.X), atol=1e-10)
    np.testing.assert_allclose(
        lazy.path(n_values=2, min_ratio=0.3).values, dense.path(n_values=2, min_ratio=0.3).values, rtol=1e-4
    )
    with pytest.raises(ValueError, match=r"single task|lazy X cannot be split"):
        lazy.but(task=case.y > 0).fit()
