"""The elastic net, signs, groups, counts, classes and non-convex penalties, in all the ways that data can come."""

import warnings

import dask.array as da
import numpy as np
import pytest
from scipy import sparse
from scipy.special import softmax
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss, mean_poisson_deviance
from sklearn.model_selection import KFold

import sievekit as sk
from sievekit.core.penalties import Clustered, Fused, Group, TaskFused

RNG = np.random.default_rng(0)
RAW = RNG.uniform(-1, 1, (90, 4))
X = sk.datasets.expand_polynomial(RAW, 2)
SIGNAL = X[:, 1:5] @ RNG.normal(1.0, 1.0, (4, 3))
NOISY = SIGNAL + 0.7 * RNG.normal(size=SIGNAL.shape)
GROUPS, TASK = np.array(list("abcabcddeeffgga")), np.arange(90) % 3
TIGHT = {"tol": 1e-10}
FAMILIES = {
    "elastic": sk.MultiTaskLasso(0.05, l1_ratio=0.4, positive=True, **TIGHT),
    "ridge": sk.SparseClassifier(0.05, l1_ratio=0.0, **TIGHT),
    "group": sk.GroupLasso(0.03, GROUPS, 0.3, l1_ratio=0.8, **TIGHT),
    "group_logistic": sk.SparseClassifier(0.01, Group(1.0, GROUPS), positive=True, **TIGHT),
    "poisson": sk.SparseRegressor(0.05, "l21", loss="poisson", **TIGHT),
    "multinomial": sk.SparseClassifier(0.02, loss="multinomial", **TIGHT),
    "multinomial_l21": sk.SparseClassifier(0.02, "l21", loss="multinomial", **TIGHT),
    "task_fused": sk.SparseRegressor(0.02, TaskFused(1, 2, 1), **TIGHT),
    "trace": sk.SparseRegressor(0.05, "trace", **TIGHT),
    "clustered": sk.SparseRegressor(0.02, Clustered(1, 0.1), **TIGHT),
    "mcp": sk.SparseRegressor(0.1, "mcp", **TIGHT),
    "scad_logistic": sk.SparseClassifier(0.04, "scad", l1_ratio=0.7, **TIGHT),
}
every_family = pytest.mark.parametrize("name", FAMILIES)


def targets(name, tasks=True):
    if "multinomial" in name and tasks:
        return np.digitize(NOISY[:, 0], [-0.7, 0.7])
    return NOISY > 0 if is_classifier(FAMILIES[name]) else np.floor(np.exp(NOISY / 2)) if name == "poisson" else NOISY


def assert_same(one, other):
    np.testing.assert_allclose(one.coef_, other.coef_, atol=2e-4)
    np.testing.assert_allclose(one.intercept_, other.intercept_, atol=2e-4)


@every_family
def test_weights_scales_and_every_design(name):
    model, y, weights = FAMILIES[name], targets(name), np.arange(90) % 3
    expected = clone(model).fit(X.repeat(weights, axis=0), y.repeat(weights, axis=0))
    assert expected.converged_ and expected.certificate_ == "gap" and expected.coef_.any()
    for form in X, sparse.csr_array(X), sk.PolynomialDesign(RAW, 2), da.from_array(X, chunks=(90, 8)):
        assert_same(clone(model).set_params(tol=1e-9).fit(form, y, weights), expected)
    units = np.geomspace(1e-3, 1e6, 15)
    raw, plain = (clone(model).set_params(standardize=True).fit(each, y) for each in (X * units, X))
    raw.coef_ = raw.coef_ * units
    assert_same(raw, plain)


@every_family
def test_the_three_forms_of_tasks_agree(name):
    model, Y = FAMILIES[name], targets(name, tasks=False)
    third = clone(model).set_params(alpha=model.alpha / 3)  # with their own rows, the tasks have three times as many
    listed = clone(third).fit([X] * 3, list(Y.T))
    assert_same(clone(third).fit(np.tile(X, (3, 1)), Y.T.ravel(), task=np.arange(3).repeat(90)), listed)
    if model.penalty not in ("mcp", "scad"):  # whose thresholds move with alpha
        assert_same(clone(model).fit(X, Y), listed)


@every_family
def test_paths_and_searches(name, tmp_path):
    model, y = clone(FAMILIES[name]).set_params(tol=1e-8), targets(name)
    path = model.path(X, y, n_values=5, min_ratio=0.05 if name != "ridge" else None)
    assert path.converged.all() and (np.diff(path.explained) > -1e-9).all() and 0.3 < path.explained[-1] < 1
    assert path.explained[0] < 0.02 and (name == "ridge" or np.abs(path.coef(0)).max() < 1e-9)
    fit = clone(model).set_params(alpha=path.values[3]).fit(X, y)
    assert fit.objective_ == pytest.approx(path.objectives[3], rel=1e-7)
    path.save(tmp_path / "path")
    loaded = sk.SolutionPath.load(tmp_path / "path")
    np.testing.assert_array_equal(loaded.explained, path.explained)
    np.testing.assert_allclose(loaded.predict(3, X), fit.predict(X), rtol=1e-2, atol=1e-3)
    assert sk.PathCV(model, values=path.values, cv=2).fit(X, y).best_index_ > 1


def test_groups_enter_the_sieve_whole():
    rng = np.random.default_rng(0)
    wide, groups = rng.normal(size=(40, 1400)), rng.permutation(1400) // 7
    path = sk.GroupLasso(groups=groups, within=0.5).path(wide, wide[:, groups < 2].sum(axis=1), n_values=8)
    sizes = np.concatenate(path.round_sizes)
    assert path.converged.all() and sizes.max() < 700 and not (sizes % 7).any()


@pytest.mark.parametrize(("units", "size"), [(1.0, 1.0), (1e4, 1.0), (1.0, 1e8), (1e-3, 1e-5)])
@pytest.mark.parametrize("l1_ratio", [0.0, 1e-6, 0.5])
def test_an_automatic_search_with_a_ridge_finds_the_fit_in_any_units(l1_ratio, units, size):
    search = sk.PathCV(sk.ElasticNet(l1_ratio=l1_ratio), n_values=15, cv=3).fit(units * X, size * NOISY[:, 0])
    assert search.score(units * X, size * NOISY[:, 0]) > 0.95 * sk.Lasso(0.0).fit(X, NOISY[:, 0]).score(X, NOISY[:, 0])


def test_a_path_stops_before_too_many_features():
    whole = sk.Lasso().path(X, NOISY[:, 0], n_values=20)
    kept = np.argmax(whole.n_active > 5)
    short = sk.Lasso().path(X, NOISY[:, 0], values=whole.values[::-1], max_features=5)
    assert 2 < kept < 20 and short.values.tolist() == whole.values[:kept][::-1].tolist()
    np.testing.assert_allclose(short.coef(0), whole.coef(kept - 1))
    assert short.explained[0] == pytest.approx(sk.Lasso(short.values[0]).fit(X, NOISY[:, 0]).score(X, NOISY[:, 0]))
    with pytest.raises(ValueError, match="first point already uses"):
        sk.Lasso().path(X, NOISY[:, 0], values=[1e-4], max_features=2)


@pytest.mark.parametrize("name", ["poisson", "multinomial", "ridge", "trace"])
def test_an_offset_that_a_column_could_give_only_shifts_its_coefficient(name):
    model, y = clone(FAMILIES[name]), targets(name)
    model.set_params(penalty="l1", penalty_weights=np.arange(15) != 2)
    shifts = np.array([0.5, -2.0, 1.5])
    plain, moved = clone(model).fit(X, y), clone(model).fit(X, y, offset=X[:, [2]] * shifts)
    assert moved.objective_ == pytest.approx(plain.objective_, rel=1e-8)
    decide = "predict_proba" if is_classifier(model) else "predict"
    np.testing.assert_allclose(
        getattr(moved, decide)(X, offset=X[:, [2]] * shifts), getattr(plain, decide)(X), atol=1e-3
    )


@pytest.mark.parametrize("form", ["vector", "table", "list", "lazy"])
def test_a_search_carries_the_offsets_to_its_folds(form):
    offset, model = np.sin(np.arange(90.0)), sk.SparseRegressor(0.05, loss="poisson", **TIGHT)
    y, task = np.floor(np.exp(offset + NOISY[:, 0] / 2)), None if form in ("vector", "lazy") else np.sort(TASK)
    task = TASK if form == "table" else task
    folds, by_hand = list(KFold(2, shuffle=True, random_state=0).split(X)), []
    for train, test in folds:
        own = [None if task is None else task[rows] for rows in (train, test)]
        fit = clone(model).fit(X[train], y[train], task=own[0], offset=offset[train])
        by_hand.append(-mean_poisson_deviance(y[test], fit.predict(X[test], own[1], offset=offset[test])))
    given = (sk.PolynomialDesign(RAW, 2) if form == "lazy" else X, y, offset)
    given, task = ([np.split(each, 3) for each in given], None) if form == "list" else (given, task)
    for scoring, factor in (None, 2), ("neg_mean_poisson_deviance", 1):
        search = sk.PathCV(model, values=[0.05], cv=folds, scoring=scoring).fit(*given[:2], task=task, offset=given[2])
        np.testing.assert_allclose(factor * search.scores_[0], by_hand, rtol=1e-4)
    assert search.score(*given[:2], task=task, offset=given[2]) > 0.5


def test_a_multinomial_search_scores_the_softmax():
    model, y, folds = FAMILIES["multinomial"], targets("multinomial"), [(np.arange(60), np.arange(60, 90))]
    fit = clone(model).fit(X[:60], y[:60])
    np.testing.assert_allclose(fit.predict_proba(X), softmax(X @ fit.coef_.T + fit.intercept_, axis=1))
    for scoring in None, "neg_log_loss":
        search = sk.PathCV(model, values=[model.alpha], cv=folds, scoring=scoring).fit(X, y)
        assert search.best_score_ == pytest.approx(-log_loss(y[60:], fit.predict_proba(X[60:])), rel=1e-4)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("name", ["poisson", "multinomial", "multinomial_l21"])
def test_raw_columns_and_large_counts_do_not_overflow(name, intercept):
    raw = X[:, :8] * 10.0 ** np.array([4, 6, -6, 0, 3, -3, 1, 5]) + intercept * np.array([0, 1.7e9, 0, 1e6, 0, 0, 0, 0])
    y = np.floor(1e9 * np.exp(NOISY)) if name == "poisson" else targets(name)
    model = clone(FAMILIES[name]).set_params(tol=1e-6, fit_intercept=intercept)
    with warnings.catch_warnings(action="error"):
        assert model.fit(raw, y).converged_ and model.certificate_ == "gap"
        assert np.isfinite(model.predict(1e6 * raw) if name == "poisson" else model.predict_log_proba(1e6 * raw)).all()
    loose = clone(model).set_params(alpha=0.0).fit(X[:, :8], y)
    assert loose.objective_ * (1 - 1e-6) <= model.objective_ < clone(model).fit(0 * raw, y).objective_


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (sk.SparseClassifier(0.0, loss="multinomial"), np.where(X[:, 1] > 0.5, 2, np.arange(90) % 2)),
        (sk.SparseRegressor(0.0, loss="poisson"), (X[:, 1] <= 0.5) * np.arange(90) % 4),
        (sk.SparseLogisticRegression(0.0, positive=True), X[:, 1] > 0.5),
        (sk.SparseClassifier(0.01, "mcp"), X[:, 1] > 0.5),
    ],
)
def test_a_fit_without_a_minimiser_says_so(model, y):
    with pytest.warns(ConvergenceWarning, match="separate the classes"):
        model.fit(np.column_stack([X[:, 1] > 0.5, X[:, 2:4]]), y)


COUNTS = sk.SparseRegressor(loss="poisson")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sk.GroupLasso(groups=GROUPS[1:]).fit(X, NOISY), "groups has 14 labels, but there are 15 features"),
        (lambda: sk.GroupLasso(groups=[[0, 1], [2]]).fit(X, NOISY), "a label for each feature"),
        (lambda: sk.GroupLasso(groups=[np.nan] * 15).fit(X, NOISY), "none missing"),
        (lambda: sk.GroupLasso(groups=GROUPS, within=1.5).fit(X, NOISY), "within must lie between 0 and 1"),
        (lambda: sk.GroupLasso(groups=GROUPS, group_weights=[1, 2]).fit(X, NOISY), "there are 7 groups"),
        (lambda: sk.ElasticNet(l1_ratio=1.1).fit(X, TASK), "l1_ratio must lie between 0 and 1"),
        (lambda: sk.Lasso(positive="yes").fit(X, TASK), "positive must be True or False"),
        (lambda: sk.SparseRegressor(penalty="trace", positive=True).fit(X, NOISY), "positive=True needs"),
        (lambda: sk.SparseRegressor(penalty="trace", penalty_weights=np.arange(15)).fit(X, NOISY), "no weight for"),
        (lambda: sk.SparseClassifier(penalty=Fused(1, 1), loss="multinomial").fit(X, TASK), "single task"),
        (lambda: sk.SparseClassifier(loss="multinomial", solver="primal_newton").fit(X, TASK), "each task, or class"),
        (lambda: clone(COUNTS).fit(X, TASK - 1), "non-negative counts, but y has the negative value -1"),
        (lambda: clone(COUNTS).fit(X, 0 * TASK), "All the counts are zero"),
        (lambda: clone(COUNTS).fit(X, TASK, offset=X[1:, 1]), r"offset has shape \(89,\)"),
        (lambda: clone(COUNTS).fit(X, TASK, offset=X[:, :2]), "each row has 1 linear"),
        (lambda: clone(COUNTS).fit(X, TASK, offset=np.where(TASK, 0, -np.inf)), "exposure of zero"),
        (lambda: clone(COUNTS).fit(X, TASK, offset=X[:, 1]).predict(X), "fitted with an offset"),
        (lambda: clone(COUNTS).fit(X, TASK, offset=X[:, 1]).score(X, TASK), "fitted with an offset"),
        (lambda: COUNTS.path(X, TASK, offset=X[:, 1], n_values=2).predict(0, X), "fitted with an offset"),
        (lambda: clone(COUNTS).fit(X, TASK).predict(X, offset=X[:, 1]), "fitted without an offset"),
        (lambda: COUNTS.path(X, TASK, max_features=-1), "max_features must be"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
