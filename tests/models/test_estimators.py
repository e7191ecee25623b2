"""The estimators' answers, against CVXPY and scikit-learn."""

import cvxpy as cp
import numpy as np
import pytest
from estimator_cases import Case, assert_same_fit, linear, multi_task, table
from scipy import sparse
from sklearn import linear_model
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.isotonic import IsotonicRegression

import sievekit as sk
from sievekit.core import free
from sievekit.core.solvers import ProximalGradient

ORDERS = {"l21": 2, "l1inf": "inf", "l11": 1}
FEATURE_WEIGHTS = np.array([1.0, 0.5, 0.0, 2.0, 1.0, 1.5])


def penalty_of(model, W):
    """The objective's penalty and the constraints, written from the documentation."""
    weights = getattr(model, "penalty_weights", None)
    weights = np.ones(W.shape[0]) if weights is None else weights

    def rows(matrix, norm):
        return weights @ cp.norm(matrix, ORDERS[norm], axis=1)

    if isinstance(model, sk.ConstrainedMultiTaskLasso):
        return 0, [rows(W, model.norm) <= model.radius]
    if isinstance(model, sk.DirtyMultiTaskLasso):
        Q = cp.Variable(W.shape)
        return model.alpha_sparse * rows(W - Q, "l11") + model.alpha_block * rows(Q, "l1inf"), []
    term, falls = model.alpha * rows(W, getattr(model, "norm", "l11")), W[:-1, 0] - W[1:, 0]
    if isinstance(model, sk.FusedLasso):
        term += model.tau * cp.norm1(falls)
    if isinstance(model, sk.NearlyIsotonicLasso):
        term += model.tau * cp.sum(cp.pos(falls if model.increasing else -falls))
    return term, []


def reference(case, weights, penalty=penalty_of):
    codes = np.zeros(len(case.y), int) if case.task is None else np.unique(case.task, return_inverse=True)[1]
    member = np.eye(codes.max() + 1)[codes]
    W, b = cp.Variable((case.X.shape[1], member.shape[1])), cp.Variable(member.shape[1])
    z = cp.sum(cp.multiply(case.X @ W, member), axis=1) + case.model.fit_intercept * member @ b
    logistic = is_classifier(case.model)
    losses = cp.logistic(cp.multiply(1 - 2 * case.y, z)) if logistic else cp.square(z - case.y) / 2
    term, constraints = penalty(case.model, W)
    problem = cp.Problem(cp.Minimize(weights @ losses / weights.sum() + term), constraints)
    return problem.solve(cp.CLARABEL), W.value.T, z.value


CONVEX = [
    sk.Lasso(0.1, penalty_weights=FEATURE_WEIGHTS),
    sk.FusedLasso(0.1, 0.05),
    sk.FusedLasso(0.0, 0.05),
    sk.NearlyIsotonicLasso(0.05, 0.1),
    sk.NearlyIsotonicLasso(0.05, 0.1, increasing=False),
    sk.NearlyIsotonicLasso(0.05, 0.0),
    sk.SparseLogisticRegression(0.03, penalty_weights=FEATURE_WEIGHTS),
    sk.DirtyMultiTaskLasso(0.06, 0.1, penalty_weights=FEATURE_WEIGHTS),
    *[sk.MultiTaskLasso(0.08, norm, penalty_weights=FEATURE_WEIGHTS) for norm in ORDERS],
    *[sk.MultiTaskLogisticRegression(0.03, norm) for norm in ORDERS],
    *[sk.ConstrainedMultiTaskLasso(1.2, norm, penalty_weights=FEATURE_WEIGHTS) for norm in ("l21", "l1inf")],
]


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("model", CONVEX, ids=lambda model: type(model).__name__)
def test_agrees_with_cvxpy_and_the_gap_is_a_bound(model, intercept):
    case = Case.of(model).set(fit_intercept=intercept)
    weights = np.random.default_rng(1).uniform(0.2, 3.0, len(case.y))
    fit, (optimum, coef, scores) = case.fit(weights), reference(case, weights)
    assert fit.converged_ and fit.certificate_ == "gap" and fit.dual_gap_ <= 1e-6 * fit.objective_
    assert -1e-7 <= fit.objective_ - optimum <= fit.dual_gap_ + 1e-7
    np.testing.assert_allclose(np.atleast_2d(fit.coef_), coef, atol=1e-2)
    decide = fit.decision_function if is_classifier(fit) else fit.predict
    np.testing.assert_allclose(decide(case.X, case.task), scores, atol=2e-2)


def test_without_a_gap_the_certificate_says_so(monkeypatch):
    monkeypatch.setattr(free, "MATRIX_ENTRIES", 0)  # as if the free columns were too many to orthogonalise
    case = Case.of(sk.Lasso(0.0))
    fit = case.fit()
    assert (fit.certificate_, fit.dual_gap_) == ("kkt", np.inf) and fit.kkt_residual_ <= 1e-6
    assert fit.objective_ == pytest.approx(reference(case, np.ones(len(case.y)))[0], rel=1e-6)
    assert not hasattr(fit.set_params(alpha=0.1).fit(case.X, case.y), "kkt_residual_")


@pytest.mark.parametrize("shape", [(30, 80), (3000, 12)], ids=["wide", "tall enough to compress"])
@pytest.mark.parametrize("name", ["Lasso", "MultiTaskLasso"])
def test_agrees_with_scikit_learn(name, shape):
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=shape) + 1.0, rng.integers(0, 4, shape[0])
    Y = X[:, :4] @ rng.normal(size=(4, 3)) + rng.normal(size=(shape[0], 3)) + 5.0
    y = Y[:, 0] if name == "Lasso" else Y
    ours = getattr(sk, name)(0.1, tol=1e-11).fit(X, y, weights)
    repeated = np.arange(len(X)).repeat(weights)  # not every version takes weights for several tasks
    theirs = getattr(linear_model, name)(0.1, tol=1e-13, max_iter=100_000).fit(X[repeated], y[repeated])
    assert ours.coef_.shape == theirs.coef_.shape
    assert_same_fit(ours, theirs)
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y), abs=1e-5)


@multi_task
def test_three_ways_to_give_tasks(case):
    long = case.fit()
    assert long.tasks_.tolist() == ["east", "north", "west"]
    members = [case.task == label for label in long.tasks_]
    Xs, ys = [case.X[rows] for rows in members], [case.y[rows] for rows in members]
    for matrices in (Xs, [sparse.csr_array(X) for X in Xs], [sparse.csc_array(Xs[0]), *Xs[1:]]):
        listed = case.but(X=matrices, y=ys, task=None).fit()
        assert_same_fit(listed, long)
    predicted = long.predict(case.X, task=case.task)
    for column, (rows, part) in enumerate(zip(members, long.predict(Xs), strict=True)):
        np.testing.assert_allclose(part, predicted[rows])
        np.testing.assert_allclose(long.predict(case.X)[rows, column], predicted[rows])
        np.testing.assert_allclose(long.predict(case.X[rows], case.task[rows]), predicted[rows])
    assert long.score(Xs, ys) == pytest.approx(long.score(case.X, case.y, task=case.task))

    # With one X, N counts its rows once, so the same fit as a list needs a penalty n_tasks times as large.
    Y = np.column_stack([case.y, np.roll(case.y, 1), case.y[::-1]])
    tripled = {n: 3 * v for n, v in case.model.get_params().items() if n.startswith("alpha")}
    shared = case.but(y=Y, task=None).set(**tripled).fit()
    assert_same_fit(shared, case.but(X=[case.X] * 3, y=list(Y.T), task=None).fit())


@pytest.mark.parametrize(
    "solver",
    [
        "newton",
        "primal_newton",
        "active_set",
        "cd",
        "fista",
        "admm",
        "ssnal",
        "ssnpal",
        "ppdna",
        "newglmnet",
        "irpn",
        "pnt",
        ProximalGradient(restart=True),
    ],
    ids=str,
)
def test_every_solver_name_gives_the_same_objective(solver):
    logistic = solver in ("ppdna", "newglmnet", "irpn", "pnt")
    case = Case.of(sk.SparseLogisticRegression(0.04) if logistic else sk.Lasso(0.1))
    assert case.set(solver=solver).fit().objective_ == pytest.approx(case.fit().objective_, rel=2e-6)


@linear
def test_a_start_at_the_optimum_costs_at_most_one_iteration(case):
    model = case.set(warm_start=True, tol=1e-6, solver="fista").fit()
    cold = model.n_iter_
    model.fit(case.X, case.y, task=case.task)
    assert model.n_iter_ < cold if isinstance(model, sk.CappedMultiTaskLasso) else model.n_iter_ == 1 < cold


def test_a_slack_radius_gives_least_squares():
    X, y, _ = table()
    assert_same_fit(
        sk.ConstrainedMultiTaskLasso(1e6).fit(X, y[:, None]), linear_model.LinearRegression().fit(X, y[:, None]), 1e-3
    )


def test_the_dirty_parts_add_up_and_attain_the_objective():
    case = Case.of(sk.DirtyMultiTaskLasso(0.03, 0.05))
    fit = case.fit()
    P, Q = fit.coef_sparse_, fit.coef_block_
    assert P.any() and Q.any()
    np.testing.assert_allclose(P + Q, fit.coef_)
    loss = np.mean((fit.predict(case.X, case.task) - case.y) ** 2) / 2
    assert fit.objective_ == pytest.approx(loss + 0.03 * np.abs(P).sum() + 0.05 * np.abs(Q).max(axis=0).sum())


@pytest.mark.parametrize("cap", ["row_l1", "row_l2", "entry"])
def test_each_capped_stage_solves_its_convex_problem(cap):
    case = Case.of(sk.CappedMultiTaskLasso(0.08, 0.4, cap, tol=1e-9))
    fit = case.fit()
    assert fit.n_stages_ == len(fit.stage_dual_gaps_) >= 2 and (np.diff(fit.stage_objectives_) <= 1e-12).all()
    sizes = np.zeros((1, 6))
    for coef in fit.stage_coefs_:
        penalised = (sizes < 0.4).T

        def penalty(model, W, penalised=penalised):
            terms = cp.norm(W, 2, axis=1, keepdims=True) if cap == "row_l2" else cp.abs(W)
            return 0.08 * cp.sum(cp.multiply(penalised, terms)), []

        np.testing.assert_allclose(coef, reference(case, np.ones(len(case.y)), penalty)[1], atol=1e-3)
        sizes = np.abs(coef) if cap == "entry" else np.linalg.norm(coef, int(cap[-1]), axis=0, keepdims=True)
    loss = np.mean((fit.predict(case.X, case.task) - case.y) ** 2) / 2
    assert fit.objective_ == pytest.approx(loss + 0.08 * np.minimum(sizes, 0.4).sum())


def test_capped_warnings():
    with pytest.warns(ConvergenceWarning, match="raise max_stages"):
        assert not Case.of(sk.CappedMultiTaskLasso(0.08, 0.4, max_stages=1)).fit().converged_
    case = Case.of(sk.CappedMultiTaskLasso(1e-3, 1e-6), n_features=30)
    with pytest.warns(sk.UnderdeterminedWarning, match="least norm"):
        fit = case.fit()
    X, y = case.X[case.task == "west"], case.y[case.task == "west"]
    free = np.abs(fit.stage_coefs_[-2]).sum(axis=0) >= 1e-6
    shortest = np.linalg.pinv((X - X.mean(axis=0))[:, free], rcond=1e-10) @ (y - y.mean())
    np.testing.assert_allclose(fit.coef_[2, free], shortest, atol=1e-6)


@pytest.mark.parametrize("increasing", [True, False])
def test_the_curve_with_ties_and_zero_weights(increasing):
    rng = np.random.default_rng(0)
    x, weights = rng.integers(0, 25, 80) / 2, rng.integers(0, 4, 80).astype(float)
    y = (1 if increasing else -1) * np.sqrt(x) + rng.normal(size=80)
    fit = sk.NearlyIsotonicRegression(1.5, increasing).fit(x, y, weights)
    knots, at = np.unique(x[weights > 0], return_inverse=True)
    f = cp.Variable(len(knots))
    loss = weights[weights > 0] @ cp.square(f[at] - y[weights > 0]) / 2
    optimum = cp.Problem(cp.Minimize(loss + 1.5 * cp.sum(cp.pos((-1 if increasing else 1) * cp.diff(f))))).solve(
        cp.CLARABEL
    )
    assert fit.objective_ == pytest.approx(optimum, rel=1e-7) and 0.0 <= fit.dual_gap_ < 1e-10
    np.testing.assert_allclose(fit.y_thresholds_, f.value, atol=1e-3)

    new, path = np.linspace(-2, 15, 60), fit.path(x, y, weights, n_values=30)
    monotone = IsotonicRegression(increasing=increasing, out_of_bounds="clip").fit(x, y, weights).predict(new)
    np.testing.assert_allclose(path.predict(0, new), monotone, atol=1e-10)
    assert not np.allclose(path.predict(1, new), monotone)
    for tau in (1e3, 1e12, 1e100):
        np.testing.assert_allclose(fit.set_params(tau=tau).fit(x, y, weights).predict(new), monotone, atol=1e-10)


@pytest.mark.parametrize("increasing", [True, False])
def test_the_curve_is_certified_at_a_tiny_tau(increasing):
    x, y = np.random.default_rng(0).normal(size=(2, 1000))
    path = sk.NearlyIsotonicRegression(increasing=increasing).path(x, y, values=[1e-14, 1e-12, 1e-9])
    assert path.converged.all()


def test_the_curve_out_of_bounds():
    x = [0.0, 1.0, 2.0]
    np.testing.assert_array_equal(
        sk.NearlyIsotonicRegression(out_of_bounds="nan").fit(x, x).predict([0.5, 3]), [0.5, np.nan]
    )
    with pytest.raises(ValueError, match="leaves the fitted range"):
        sk.NearlyIsotonicRegression(out_of_bounds="raise").fit(x, x).predict([3.0])
