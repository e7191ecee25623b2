"""`alpha_max` where a ridge shrinks the coefficients that the rest of the penalty leaves free."""

import numpy as np
import pytest
from scipy import sparse

import sievekit as sk
from sievekit.core.penalties import L1, L21, Clustered, Elastic, Fused, Group
from sievekit.paths import MCP

GROUPS, WEIGHTS = [0, 0, 1, 1, 2, 2], np.array([0.0, 0.0, 1.0, 2.0, 1.0, 1.0])
MODELS = {
    "group": lambda: sk.GroupLasso(groups=GROUPS, group_weights=[0, 1, 1], l1_ratio=0.5),
    "positive": lambda: sk.GroupLasso(groups=GROUPS, group_weights=[0, 1, 1], l1_ratio=0.1, positive=True),
    "partly ridged": lambda: sk.GroupLasso(
        groups=GROUPS, group_weights=[0, 1, 1], l1_ratio=0.5, penalty_weights=[0, 3, 1, 1, 1, 1]
    ),
    "instance": lambda: sk.SparseRegressor(penalty=L1(1.0, WEIGHTS), l1_ratio=0.3, standardize=True),
    "own ridge": lambda: sk.SparseRegressor(penalty=Elastic(L21(1.0, WEIGHTS), 2.0)),
    "concave": lambda: sk.SparseRegressor(penalty=MCP(1.0, weights=WEIGHTS), l1_ratio=0.5),
    "logistic": lambda: sk.SparseClassifier(penalty=Group(1.0, GROUPS, weights=[0, 1, 1]), l1_ratio=0.5),
    "multinomial": lambda: sk.SparseClassifier(penalty=L21(1.0, WEIGHTS), l1_ratio=0.5, loss="multinomial"),
    "rest": lambda: sk.SparseClassifier(penalty=L1(1.0, WEIGHTS), l1_ratio=0.5),
}


def data(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(90, 6))
    X[:, 2] += X[:, 0]
    return X, X @ [3, 2, 1, 0, 0, 0] + 2.0 * rng.normal(size=90)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("seed", "form"), [(0, np.asarray), (1, sparse.csr_array)])
def test_it_is_where_the_first_penalised_feature_enters(name, seed, form):
    (X, y), model = data(seed), MODELS[name]()
    X, y = (
        form(X),
        {"logistic": y > 0, "multinomial": np.digitize(y, [-2, 2]), "rest": np.digitize(y, [-2, 2])}.get(name, y),
    )
    largest, path = model.alpha_max(X, y), model.path(X, y, n_values=2)
    assert path.values[0] == largest and not path.coef(0)[..., 2:].any()
    assert not model.set_params(alpha=largest).fit(X, y).coef_[..., 2:].any()
    assert model.set_params(alpha=0.99 * largest, tol=1e-10).fit(X, y).coef_[..., 2:].any()


@pytest.mark.parametrize("penalty", [Fused(0.0, 1.0), Clustered(0.0, 1.0)])
def test_under_pure_fusion_it_is_where_the_coefficients_part(penalty):
    (X, y), model = data(0), sk.SparseRegressor(penalty=penalty, l1_ratio=0.5, tol=1e-10)
    largest = model.alpha_max(X, y)
    assert np.ptp(model.set_params(alpha=1.01 * largest).fit(X, y).coef_) == 0.0
    assert np.ptp(model.set_params(alpha=0.99 * largest).fit(X, y).coef_) > 1e-5
