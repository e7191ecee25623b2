"""A constant column under `standardize` has a coefficient of zero, in the penalty too."""

import cvxpy as cp
import numpy as np
import pytest
from own_classes import NonNegative
from scipy import sparse

import sievekit as sk
from sievekit.core.penalties import Clustered, Fused, NearlyIsotonic, Penalty


class Bare(Penalty):
    """Another penalty's three necessary methods, as a user would write them."""

    def __init__(self, whole):
        self.whole = whole

    def value(self, coef):
        return self.whole.value(coef)

    def prox(self, point, step):
        return self.whole.prox(point, step)

    def dual_norm(self, matrix):
        return self.whole.dual_norm(matrix)


class WithJacobian(Bare):
    def jacobian(self, point, image, step):
        return self.whole.jacobian(point, image, step)


def pairs(v):
    first, second = np.triu_indices(v.size, 1)
    return cp.norm1(v[first] - v[second])


PENALTIES = {
    "fused": (Fused(1.0, 4.0), lambda v: cp.norm1(v) + 4.0 * cp.norm1(cp.diff(v))),
    "pure": (Fused(0.0, 4.0), lambda v: 4.0 * cp.norm1(cp.diff(v))),
    "isotonic": (NearlyIsotonic(1.0, 4.0), lambda v: cp.norm1(v) + 4.0 * cp.sum(cp.neg(cp.diff(v)))),
    "clustered": (Clustered(1.0, 0.3), lambda v: cp.norm1(v) + 0.3 * pairs(v)),
}


def data(n_rows=60, n_features=8, constant=(2, 6, 7)):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_features)) * rng.uniform(0.5, 3.0, n_features)
    X[:, list(constant)] = 3.0
    return X, X[:, :8].sum(axis=1) + rng.normal(size=n_rows)


def assert_optimal(model, X, y, expression):
    deviations, v = X.std(axis=0), cp.Variable(X.shape[1])
    unit = (X - X.mean(axis=0)) / np.where(deviations > 0.0, deviations, 1.0)
    penalty = model.l1_ratio * expression(v) + (1.0 - model.l1_ratio) / 2 * cp.sum_squares(v)
    goal = cp.sum_squares(unit @ v - (y - y.mean())) / (2 * len(y)) + model.alpha * penalty
    optimum = cp.Problem(cp.Minimize(goal), [v[deviations == 0.0] == 0.0]).solve(cp.CLARABEL)
    v.value = model.coef_ * deviations
    assert model.converged_ and not model.coef_[deviations == 0.0].any()
    assert model.objective_ == pytest.approx(goal.value, rel=1e-9) == pytest.approx(optimum, rel=2e-6)
    assert model.objective_ - model.dual_gap_ <= optimum * (1.0 + 1e-7)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
@pytest.mark.parametrize(
    ("shape", "form"), [((60, 8), np.asarray), ((60, 8), sparse.csr_array), ((3000, 9), np.asarray)]
)
def test_the_fit_is_optimal_with_the_column_held_at_zero(name, l1_ratio, shape, form):
    (X, y), (penalty, expression) = data(*shape), PENALTIES[name]
    model = sk.SparseRegressor(0.05, penalty, l1_ratio=l1_ratio, standardize=True)
    assert_optimal(model.fit(form(X), y), X, y, expression)


def test_a_sieved_chain():
    (X, y), (penalty, expression) = data(50, 400, (2, 6, 399)), PENALTIES["fused"]
    model = sk.SparseRegressor(0.1, penalty, standardize=True).fit(X, y)
    assert model.sieve_sizes_[0] < 400
    assert_optimal(model, X, y, expression)


@pytest.mark.parametrize("name", ["fused", "isotonic", "clustered"])
@pytest.mark.parametrize(("own", "l1_ratio"), [(Bare, 1.0), (Bare, 0.5), (WithJacobian, 1.0)])
def test_a_users_penalty_needs_no_restrict(name, own, l1_ratio):
    (X, y), (penalty, expression) = data(), PENALTIES[name]
    model = sk.SparseRegressor(0.05, own(penalty), l1_ratio=l1_ratio, standardize=True)
    assert_optimal(model.fit(X, y), X, y, expression)


@pytest.mark.parametrize("penalty", [Fused(1.0, 4.0), Bare(Fused(1.0, 4.0)), Clustered(1.0, 0.3)])
def test_a_path_starts_where_the_first_feature_enters(penalty):
    X, y = data()
    model = sk.SparseRegressor(penalty=penalty, standardize=True)
    path = model.path(X, y, n_values=2, min_ratio=0.98)
    assert path.n_active[0] == 0 < path.n_active[1]
    assert path.objectives[1] == pytest.approx(model.set_params(alpha=path.values[1]).fit(X, y).objective_)


def test_alpha_max_of_a_users_penalty_that_is_not_finite_everywhere():
    X, y = data()
    own, named = sk.SparseRegressor(penalty=NonNegative(), standardize=True), sk.Lasso(positive=True, standardize=True)
    assert own.alpha_max(X, y - 9.0 * X[:, 0]) == pytest.approx(named.alpha_max(X, y - 9.0 * X[:, 0]))
