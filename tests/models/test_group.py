"""Groups that are excluded, missing or not given."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sievekit as sk
from sievekit.core.losses import Squared
from sievekit.core.penalties import Elastic, Group

rng = np.random.default_rng(3)
X = rng.normal(size=(60, 6))
Y = X @ rng.uniform(-0.5, 2, (6, 2)) + rng.normal(size=(60, 2))
LABELS = np.array([0, 1, 1, 2, 0, 2])
KEPT, WEIGHTS = LABELS != 1, [1, np.inf, 2]


def assert_excludes(model, without, Z, y):
    coef, expected = model.fit(Z, y).coef_, without.fit(X[:, KEPT], y).coef_
    assert not coef[..., ~KEPT].any() and model.objective_ == pytest.approx(without.objective_, rel=2e-6)
    np.testing.assert_allclose(coef[..., KEPT], expected, atol=1e-2)


@pytest.mark.parametrize("alpha", [0.0, 0.1])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"within": 0.5},
        {"within": 1.0},
        {"l1_ratio": 0.5},
        {"l1_ratio": 0.0},
        {"positive": True},
        {"standardize": True},
        *({"solver": name} for name in ("newton", "admm", "fista")),
    ],
    ids=str,
)
def test_an_infinite_weight_excludes_the_group(alpha, options):
    model = sk.GroupLasso(alpha, LABELS, group_weights=WEIGHTS, **options)
    without = sk.GroupLasso(alpha, LABELS[KEPT], group_weights=[1, 2], **options)
    assert_excludes(model, without, X, Y[:, 0])
    assert_excludes(model, without, sparse.csr_array(X), Y)
    assert model.alpha_max(X, Y) == pytest.approx(without.alpha_max(X[:, KEPT], Y))


def test_exclusion_outranks_a_free_feature():
    model = sk.GroupLasso(0.1, LABELS, group_weights=WEIGHTS, penalty_weights=[1, 0, 1, 1, 1, 1])
    assert_excludes(model, sk.GroupLasso(0.1, LABELS[KEPT], group_weights=[1, 2]), X, Y)


@pytest.mark.parametrize("wrap", [lambda penalty: penalty, lambda penalty: Elastic(penalty, 0.5)])
def test_a_group_penalty_excludes_it_everywhere(wrap):
    whole, part = wrap(Group(0.1, LABELS, weights=WEIGHTS)), wrap(Group(0.1, LABELS[KEPT], weights=[1, 2]))
    for alpha in (0.0, 1.0):
        assert_excludes(sk.SparseRegressor(alpha, whole), sk.SparseRegressor(alpha, part), X, Y)
    assert_excludes(sk.SparseClassifier(0.3, whole), sk.SparseClassifier(0.3, part), X, Y[:, 0] > 0)
    assert not sk.PathCV(sk.SparseRegressor(penalty=whole), n_values=4, cv=2).fit(X, Y).coef_[:, ~KEPT].any()
    found, expected = (
        sk.solve(sk.Problem(*each))
        for each in zip((X, X[:, KEPT]), [Squared(Y[:, 0], 1 / 60)] * 2, (whole, part), strict=True)
    )
    assert found.converged and found.objective == pytest.approx(expected.objective, rel=2e-6)


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, pd.NaT])
@pytest.mark.parametrize("form", [list, tuple, pd.Series, pd.Categorical, lambda labels: np.array(labels, object)])
def test_a_missing_label_is_refused(missing, form):
    for labels in (["a", "a", missing, missing, "b", "b"], [missing] * 6):
        with pytest.raises(ValueError, match="missing"):
            sk.GroupLasso(0.1, form(labels)).fit(X, Y)


def test_a_label_may_be_spelt_nan():
    spelt, numbered = (sk.GroupLasso(0.1, labels).fit(X, Y) for labels in (["nan", "a", "a", "b", "nan", "b"], LABELS))
    assert spelt.objective_ == pytest.approx(numbered.objective_)


@pytest.mark.parametrize("options", [{}, {"l1_ratio": 0.5}, {"penalty_weights": [0, 1, 2, 1, np.inf, 1]}], ids=str)
@pytest.mark.parametrize("y", [Y, Y[:, 0] - 3 * X[:, 0]])
def test_signs_and_selection_within_need_no_groups(options, y):
    plain, named = (sk.GroupLasso(0.05, groups, 0.5, positive=True, **options) for groups in (None, np.arange(6)))
    assert plain.fit(X, y).objective_ == pytest.approx(named.fit(X, y).objective_, rel=2e-6)
    assert plain.coef_.min() == 0.0 and plain.alpha_max(X, y) == pytest.approx(named.alpha_max(X, y), rel=1e-5)
