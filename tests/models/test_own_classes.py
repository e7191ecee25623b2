"""A user's class is solved rightly or refused, and is never certified wrongly."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from own_classes import Boxed, Huber, OwnL1, SquaredHinge, WholeSquares
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

import sievekit as sk
from sievekit.core import Status
from sievekit.core.losses import Logistic, Loss, Poisson, Squared
from sievekit.core.penalties import L1, L21, Elastic, Fused, Group, L21Ball, Penalty, Trace
from sievekit.core.solvers import Solver


def data(n_features=20):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(60, n_features))
    return Z, Z[:, :3] @ [2, -1, 1.0] + 0.3 * rng.normal(size=60)


X, y = data()


def assert_optimal(model, Z, target, term):
    w, b = cp.Variable(Z.shape[1]), cp.Variable()
    cost, constraints = term(w)
    best = cp.Problem(cp.Minimize(cp.sum_squares(Z @ w + b - target) / 120 + cost), constraints).solve(cp.CLARABEL)
    assert -1e-7 * best <= model.objective_ - best <= model.dual_gap_ + 1e-7 * best <= 1e-5 * best


class Ridge(Penalty):
    def value(self, coef):
        return (coef**2).sum() / 2

    def prox(self, point, step):
        return point / (1 + step)

    def dual_norm(self, matrix):
        return np.linalg.norm(matrix)


@pytest.mark.parametrize("alpha", [0.5, 5.0, 500.0])  # at the last, W = 0 has a gap of exactly zero
def test_a_penalty_that_is_not_homogeneous_is_refused(alpha):
    with pytest.raises(ValueError, match=r"negative.*Ridge breaks its contract.*check_penalty"):
        sk.SparseRegressor(alpha, Ridge()).fit(*data(300))


@pytest.mark.parametrize("fault", [{"conjugate": lambda self, u: Huber.conjugate(self, u) - 0.1}, {"lower_bound": 0.5}])
@pytest.mark.parametrize("offset", [None, np.sin(y)])
def test_a_loss_with_a_negative_gap_is_refused(fault, offset):
    with pytest.raises(ValueError, match=r"negative.*Broken breaks its contract.*check_loss"):
        sk.SparseRegressor(0.01, loss=type("Broken", (Huber,), fault)).fit(X, y, offset=offset)


def logging(parent, log):
    """A subclass that only logs its calls."""

    def logged(name):
        return lambda self, *given: log.append(name) or getattr(parent, name)(self, *given)

    names = ("value", "gradient", "conjugate") if issubclass(parent, Loss) else ("value", "prox", "dual_norm")
    return type("Logged", (parent,), {name: logged(name) for name in names})


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("size", [1e-8, 1e6, 1e12])
@pytest.mark.parametrize("loss", [WholeSquares, Huber, SquaredHinge])
def test_rounding_on_huge_and_nearly_dependent_columns_is_not_blamed_on_a_class(size, loss):
    raw, target = X[:, :6] + 3.0, np.sign(y + 2 * X[:, 9]) if loss is SquaredHinge else y + 1e6
    raw[:, 0] *= size
    raw[:, 1] = raw[:, 0] * (1 + 1e-9 * X[:, 1])
    weights = [0, loss is WholeSquares, 1, 1, 1, 1]  # with both columns free, least squares is slow to give up
    for penalty in (OwnL1(), logging(L1, [])(1.0, weights), logging(Fused, [])(0.0, 1.0)):
        for l1_ratio in (1.0, 0.5):
            model = sk.SparseRegressor(0.05, penalty, loss=loss, l1_ratio=l1_ratio, max_iter=10).fit(raw, target)
            assert model.dual_gap_ >= 0.0


class DerivedBox(L1):
    """Of its parent's methods, only `dual_norm` is right for it."""

    value, prox, dual_scaling = Boxed.value, Boxed.prox, Boxed.dual_scaling


@pytest.mark.parametrize("penalty", [Boxed(), DerivedBox(1.0)])
@pytest.mark.parametrize(("alpha", "l1_ratio"), [(5.0, 0.1), (0.5, 0.5), (0.2, 1.0), (0.5, 0.0)])
def test_a_norm_within_a_box(penalty, alpha, l1_ratio):
    def term(w):
        return alpha * (l1_ratio * cp.norm1(w) + (1 - l1_ratio) / 2 * cp.sum_squares(w)), [cp.abs(w) <= 0.5]

    assert_optimal(sk.SparseRegressor(alpha, penalty, l1_ratio=l1_ratio).fit(X, y), X, y, term)


def tripled(parent):
    class Tripled(parent):
        def value(self, coef):
            return 3 * super().value(coef)

        def prox(self, point, step):
            return super().prox(point, 3 * step)

        def dual_norm(self, matrix):
            return super().dual_norm(matrix) / 3

    return Tripled


ARGUMENTS = {L1: [1 + np.arange(240) % 2], L21: [], Group: [np.arange(240) // 4], Fused: [0.5], Trace: []}


@pytest.mark.parametrize("parent", ARGUMENTS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_changed_penalty_loses_its_parents_shortcuts(parent, form):
    Z, target = data(240)
    own = sk.SparseRegressor(0.1, tripled(parent)(1.0, *ARGUMENTS[parent])).fit(form(Z), target)
    plain = sk.SparseRegressor(0.3, parent(1.0, *ARGUMENTS[parent])).fit(form(Z), target)
    assert own.objective_ == pytest.approx(plain.objective_, rel=2e-6)


@pytest.mark.parametrize("parent", ARGUMENTS)
def test_a_penalty_that_only_logs_keeps_them(parent):
    log, (Z, target) = [], data(240)
    own, plain = (
        sk.SparseRegressor(0.3, kind(1.0, *ARGUMENTS[parent]), positive=parent is L1).fit(Z, target)
        for kind in (logging(parent, log), parent)
    )
    assert log and (own.n_iter_, own.sieve_sizes_) == (plain.n_iter_, plain.sieve_sizes_)
    np.testing.assert_array_equal(own.coef_, plain.coef_)


@pytest.mark.parametrize("wrap", [lambda penalty: penalty, lambda penalty: Elastic(penalty, 1.0)])
def test_at_alpha_zero_a_subclass_leaves_its_constraint_or_nothing(wrap):
    fresh = type("Fresh", (L1,), {name: getattr(Boxed, name) for name in ("value", "prox", "dual_scaling")})
    boxed = sk.SparseRegressor(0.0, wrap(fresh(1.0))).fit(X, y)
    np.testing.assert_allclose(boxed.coef_, sk.SparseRegressor(0.0, Boxed()).fit(X, y).coef_, atol=1e-4)
    logged = sk.SparseRegressor(0.0, wrap(logging(L1, [])(1.0)), positive=True).fit(X, y)
    assert logged.objective_ == pytest.approx(sk.Lasso(0.0, positive=True).fit(X, y).objective_)


@pytest.mark.parametrize("penalty", [L1(1.0), L21Ball(1.0), Fused(1.0, 1.0), Elastic(L1(1.0), 1.0)], ids=repr)
def test_a_prox_that_does_not_fit_the_inherited_value_is_refused(penalty):
    parent = type(penalty)
    kind = type("Clipped", (parent,), {"prox": lambda self, W, step: parent.prox(self, W, step).clip(0)})
    with pytest.raises(ValueError, match="changes prox, but inherits value and dual_norm"):
        sk.SparseRegressor(0.1, kind(**penalty.get_params(deep=False))).fit(X, y)


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_dual_norm_that_is_left_behind_is_refused(factor):
    methods = {"value": lambda self, W: L1(factor).value(W), "prox": lambda self, W, step: L1(factor).prox(W, step)}
    with pytest.raises(ValueError, match="inherits dual_norm from L1"):
        sk.SparseRegressor(0.1, type("Scaled", (L1,), methods)(1.0)).fit(X, y)


@pytest.mark.parametrize("parent", [Squared, Poisson, Logistic])
@pytest.mark.parametrize("offset", [None, np.sin(y)])
def test_a_changed_loss_loses_its_parents_shortcuts(parent, offset):
    methods = {name: getattr(Huber, name) for name in ("value", "gradient", "curvature", "conjugate")}
    kind = type("Derived", (parent,), methods | {"width": 0.5})
    target = np.sign(y - 1) if parent is Logistic else np.abs(y) + 50 * (np.arange(60) < 4)
    own, plain = (sk.SparseRegressor(0.05, loss=each).fit(X, target, offset=offset) for each in (kind, Huber))
    assert own.objective_ == pytest.approx(plain.objective_, rel=2e-6)


def test_a_changed_loss_that_is_still_quadratic_keeps_the_methods_for_least_squares():
    methods = {name: getattr(WholeSquares, name) for name in ("value", "gradient", "curvature", "conjugate")}
    own = sk.SparseRegressor(0.2, loss=type("Whole", (Squared,), methods), solver="admm").fit(X, y)
    assert own.objective_ == pytest.approx(2 * sk.Lasso(0.1).fit(X, y).objective_, rel=2e-6)


@pytest.mark.parametrize("parent", [Squared, Poisson, Logistic])
def test_a_loss_that_only_logs_keeps_them(parent):
    log, target = [], np.sign(y) if parent is Logistic else np.round(np.abs(y))
    own, plain = (sk.SparseRegressor(0.05, loss=kind).fit(X, target) for kind in (logging(parent, log), parent))
    assert log and own.n_iter_ == plain.n_iter_
    np.testing.assert_allclose(own.coef_, plain.coef_, atol=1e-9)


def test_a_conjugate_that_is_left_behind_is_refused():
    methods = {name: getattr(Huber, name) for name in ("value", "gradient", "curvature")}
    with pytest.raises(ValueError, match="inherits conjugate from Squared"):
        sk.SparseRegressor(0.1, loss=type("Half", (Squared,), methods | {"width": 0.5})).fit(X, y)


def test_a_wrong_prox_is_not_blamed_on_precision():
    kind = type("Stepless", (Penalty,), {"value": OwnL1.value, "dual_norm": OwnL1.dual_norm, "prox": None})
    kind.prox = lambda self, point, step: OwnL1().prox(point, 3 * step)
    with pytest.warns(ConvergenceWarning, match="check_penalty") as caught:
        sk.SparseRegressor(0.1, kind(), max_iter=500).fit(X, y)
    assert "precision" not in str(caught[0].message)


class Idle(Solver):
    def iterate(self, start, run):
        yield start


@pytest.mark.parametrize(("penalty", "status"), [(OwnL1(), "suspect"), (L1(1.0), "stalled")])
def test_a_users_class_that_stalls_far_from_rounding_is_suspect(penalty, status):
    with pytest.warns(ConvergenceWarning, match="check_penalty") as caught:
        path = sk.SparseRegressor(penalty=penalty, solver=Idle()).path(X, y, values=[0.1])
    assert path.status.tolist() == [status]
    assert ("double precision" in str(caught[0].message)) == (status == "stalled")


def test_a_status_is_found_by_its_earlier_advice():
    assert Status("It stopped making progress, as double precision cannot certify this tol") is Status.STALLED
    assert pickle.loads(pickle.dumps(Status.STALLED)) is Status.STALLED


def test_a_variant_that_ignores_signs_can_be_held_non_negative():
    X, y, _ = sk.datasets.make_correlated_regression(50, 12, n_nonzero=6, noise=0.5, seed=0)
    model = sk.SparseRegressor(0.1 / 3, tripled(L1)(1.0), positive=True, tol=1e-10).fit(X, y)
    np.testing.assert_allclose(model.coef_, sk.Lasso(0.1, positive=True).fit(X, y).coef_, atol=1e-6)


def test_a_variant_that_minds_signs_cannot_be_held_non_negative():
    X, y, _ = sk.datasets.make_correlated_regression(50, 12, n_nonzero=6, noise=0.5, seed=0)
    with pytest.raises(ValueError, match="positive=True needs"):
        sk.SparseRegressor(0.05, tripled(Fused)(1.0, 1.0), positive=True).fit(X, y)
