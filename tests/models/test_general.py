"""Any loss with any penalty, against CVXPY and the named estimators."""

import pickle
from functools import partial

import cvxpy as cp
import numpy as np
import pytest
from estimator_cases import TIGHT, assert_same_fit, table
from matplotlib.figure import Figure
from own_classes import Counts, Huber, NonNegative, OwnL1, OwnL21, SquaredHinge, WholeSquares
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sievekit as sk
from sievekit.core.penalties import L1, L21, Fused, L1InfBall, NearlyIsotonic
from sievekit.paths import Capped

X, y, task = table()
labels, three = np.where(y > np.median(y), "high", "low"), np.digitize(y, [-0.5, 1.0])


@pytest.mark.parametrize(
    ("general", "named", "target", "by"),
    [
        (sk.SparseRegressor(0.1), sk.Lasso(0.1), y, None),
        (sk.SparseRegressor(0.1, Fused(1.0, 0.5)), sk.FusedLasso(0.1, 0.05), y, None),
        (sk.SparseRegressor(0.0, Fused(1.0, 0.5)), sk.Lasso(0.0), y, None),
        (sk.SparseRegressor(0.1, "l21"), sk.MultiTaskLasso(0.1), y, task),
        (sk.SparseRegressor(0.05, L21(2.0)), sk.MultiTaskLasso(0.1), np.column_stack([y, X[:, 2]]), None),
        (sk.SparseRegressor(0.3, L1InfBall(1.5)), sk.ConstrainedMultiTaskLasso(1.5), y, task),
        (sk.SparseRegressor(0.1, Capped(1.0, 10.0)), sk.CappedMultiTaskLasso(0.1, 1.0), y, task),
        (sk.SparseClassifier(0.04), sk.SparseLogisticRegression(0.04), labels, None),
        (sk.SparseClassifier(0.04), sk.SparseLogisticRegression(0.04), three, None),
        (sk.SparseClassifier(0.04, "l1inf"), sk.MultiTaskLogisticRegression(0.04, "l1inf"), labels, task),
    ],
)
def test_the_named_estimators_are_special_cases(general, named, target, by):
    general, named = (clone(model).set_params(**TIGHT).fit(X, target, task=by) for model in (general, named))
    assert general.coef_.shape == named.coef_.shape
    assert hasattr(general, "tasks_") == hasattr(named, "tasks_")
    assert general.objective_ == pytest.approx(named.objective_, rel=1e-9)
    assert_same_fit(general, named)


def wide():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(50, 230))
    return Z, Z[:, 3:7].sum(axis=1) / 2 + rng.standard_t(2, size=50) / 3


# name: (the estimator's class, the loss, the targets made of a signal, CVXPY's loss)
LOSSES = {
    "squared": (sk.SparseRegressor, "squared", np.array, lambda z, t: cp.square(z - t) / 2),
    "whole": (sk.SparseRegressor, WholeSquares, np.array, lambda z, t: cp.square(z - t)),
    "huber": (sk.SparseRegressor, partial(Huber, width=0.4), np.array, lambda z, t: cp.huber(z - t, 0.4) / 2),
    "counts": (
        sk.SparseRegressor,
        Counts,
        lambda s: np.round(3 * np.exp(np.tanh(s) * 2)),
        lambda z, t: cp.exp(z) - cp.multiply(t, z),
    ),
    "logistic": (sk.SparseClassifier, "logistic", np.sign, lambda z, t: cp.logistic(-cp.multiply(t, z))),
    "hinge": (sk.SparseClassifier, SquaredHinge, np.sign, lambda z, t: cp.square(cp.pos(1 - cp.multiply(t, z))) / 2),
}
PENALTIES = {
    "l1": ("l1", lambda w: (cp.norm1(w), [])),
    "own_l1": (OwnL1(), lambda w: (cp.norm1(w), [])),
    "non_negative": (NonNegative(), lambda w: (cp.sum(w), [w >= 0])),
    "fused": (Fused(1.0, 3.0), lambda w: (cp.norm1(w) + 3 * cp.tv(w), [])),
    "variation": (Fused(0.0, 1.0), lambda w: (cp.tv(w), [])),
}


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_every_pair_reaches_the_optimum_and_knows_its_alpha_max(loss, penalty):
    (kind, our_loss, make_targets, their_loss), (our_penalty, their_penalty) = LOSSES[loss], PENALTIES[penalty]
    Z, signal = wide()
    targets, model = make_targets(signal), kind(penalty=our_penalty, loss=our_loss)
    largest = model.alpha_max(Z, targets)
    above, below = (clone(model).set_params(alpha=share * largest).fit(Z, targets) for share in (1.001, 0.95))
    assert np.ptp(above.coef_) <= 1e-9 < 1e-4 < np.ptp(below.coef_)

    model.set_params(alpha=0.05 * largest).fit(Z, targets)
    w, b = cp.Variable(230), cp.Variable()
    term, constraints = their_penalty(w)
    objective = cp.sum(their_loss(Z @ w + b, targets)) / 50 + model.alpha * term
    best = cp.Problem(cp.Minimize(objective), constraints).solve(cp.CLARABEL)
    assert model.certificate_ == "gap"
    assert -1e-7 * abs(best) <= model.objective_ - best <= model.dual_gap_ + 1e-7 * abs(best) <= 1e-5 * abs(best)


def test_a_loss_below_zero_is_not_certified_at_its_start():
    Z, signal = wide()
    model = sk.SparseRegressor(0.5, loss=Counts).fit(Z, LOSSES["counts"][2](signal))
    assert model.objective_ < 0 <= model.dual_gap_ and model.coef_.any()


@pytest.mark.parametrize(("own", "name"), [(OwnL1(), "l1"), (OwnL21(), "l21")])
def test_a_penalty_that_names_its_form_gets_the_method_for_it(own, name):
    theirs, ours = (sk.SparseRegressor(0.02, penalty).fit(X, y, task=task) for penalty in (own, name))
    assert theirs.n_iter_ == ours.n_iter_ < 10
    assert_same_fit(theirs, ours, atol=1e-9)


@pytest.mark.parametrize("solver", ["auto", "admm", "newton"])
def test_any_quadratic_loss_gets_the_methods_for_least_squares(solver):
    tall = np.random.default_rng(0).normal(size=(3000, 8))
    target = tall[:, 0] + np.sin(tall[:, 1] * 3)
    whole = sk.SparseRegressor(0.2, loss=WholeSquares, solver=solver, tol=1e-10).fit(tall, target)
    assert_same_fit(whole, sk.Lasso(0.1, **TIGHT).fit(tall, target))


def test_zero_times_a_penalty_keeps_its_constraint():
    from scipy.optimize import nnls

    model = sk.SparseRegressor(0.0, NonNegative(), fit_intercept=False).fit(X, y)
    np.testing.assert_allclose(model.coef_, nnls(X, y)[0], atol=1e-5)


def test_a_chain_is_applied_to_each_of_many_classes():
    model = sk.SparseClassifier(0.02, Fused(1.0, 3.0), **TIGHT)
    fitted, alone = clone(model).fit(X, three), [clone(model).fit(X, three == k) for k in range(3)]
    np.testing.assert_allclose(fitted.coef_, [each.coef_[0] for each in alone], atol=1e-6)
    assert fitted.objective_ == pytest.approx(sum(each.objective_ for each in alone))
    assert model.alpha_max(X, three) == pytest.approx(max(model.alpha_max(X, three == k) for k in range(3)))
    assert sk.PathCV(model, n_values=5, cv=2).fit(X, three).predict_proba(X).shape == (48, 3)


def test_three_methods_give_paths_searches_plots_pipelines_and_pickles():
    model = sk.SparseRegressor(penalty=NonNegative())
    path = model.path(sparse.csr_array(X), y, n_values=6, min_ratio=0.05)
    assert path.converged.all() and path.n_active[0] == 0 < path.n_active[1]
    assert sk.plotting.plot_path(path, ax=Figure().subplots()).lines
    pipeline = make_pipeline(StandardScaler(), sk.PathCV(model, n_values=6, cv=3)).fit(X, y)
    assert pipeline[-1].coef_.min() == 0.0 and pipeline.score(X, y) > 0.3
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(pipeline)).predict(X), pipeline.predict(X))


def test_a_search_scores_by_the_estimators_own_loss():
    model, folds = sk.SparseRegressor(0.1, loss=Huber, tol=1e-10), list(KFold(2).split(X))
    search = sk.PathCV(model, values=[0.1], cv=folds).fit(X, y)
    for (train, test), score in zip(folds, search.scores_[0], strict=True):
        predicted = clone(model).fit(X[train], y[train]).predict(X[test])
        assert score == pytest.approx(-Huber(y[test], 1 / len(test)).value(predicted), rel=1e-4)


def test_probabilities_need_log_odds():
    hinge = sk.SparseClassifier(loss=SquaredHinge)
    assert not hasattr(hinge, "predict_proba") and not hasattr(sk.PathCV(hinge), "predict_proba")
    assert sk.PathCV(hinge, n_values=4, min_ratio=0.05, cv=2).fit(X, three).score(X, three) > 0.5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"penalty": "ridge"}, ValueError, "penalty must be one of"),
        ({"penalty": L1}, TypeError, "an instance of Penalty"),
        ({"loss": "logistic"}, ValueError, "loss must be one of"),
        ({"loss": Huber(y, 1.0)}, TypeError, "loss must be a class"),
        ({"penalty": L1(1.0), "penalty_weights": np.ones(6)}, ValueError, "goes with a named penalty"),
        ({"penalty": L1InfBall(1.0)}, ValueError, "is a constraint"),
        ({"penalty": NearlyIsotonic(1.0, 1.0)}, ValueError, "takes a single task"),
    ],
)
def test_bad_parameters_are_named(options, error, message):
    with pytest.raises(error, match=message):
        sk.SparseRegressor(**options).path(X, y, task=task)
