"""A penalty's parameters take effect when they are set, and a search can reach them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest
from own_classes import OwnL1
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import sievekit as sk
from sievekit.core import penalties as pen
from sievekit.paths import MCP, SCAD, Capped

rng = np.random.default_rng(0)
X = rng.normal(size=(40, 6))
y = X @ [2, 2, -1, 0, 0, 0.5] + rng.normal(size=40)
WEIGHTS, LABELS = [0, 1, 2, 1, 1, 3], [0, 0, 1, 1, 2, 2]

# The class, its arguments, and another value for each parameter.
CASES = [
    *((kind, [0.0], {"alpha": 2, "weights": WEIGHTS}) for kind in (pen.L1, pen.L21, pen.L1Inf)),
    (pen.L1, [1.0, WEIGHTS], {"alpha": 0, "weights": None}),
    (pen.Dirty, [1.0, 2.0], {"alpha_sparse": 0.2, "alpha_block": 0.3, "weights": WEIGHTS}),
    (pen.L21Ball, [1.0], {"radius": 2, "weights": WEIGHTS}),
    (pen.L1InfBall, [1.0], {"radius": 2, "method": "sort"}),
    (pen.Fused, [1.0, 0.0], {"alpha": 0, "tau": 3}),
    (pen.NearlyIsotonic, [1.0, 2.0], {"alpha": 0, "tau": 0.1, "increasing": False}),
    (pen.Clustered, [1.0, 0.2], {"alpha": 0, "tau": 1}),
    (pen.TaskFused, [1.0, 1.0, 0.0], {"alpha": 0, "gamma": 1, "weights": WEIGHTS}),
    (pen.Trace, [1.0], {"alpha": 3}),
    (pen.Group, [1.0, LABELS], {"alpha": 5, "groups": list("ababab"), "within": 0.5, "weights": [0, 1, 9]}),
    (pen.Group, [1.0, LABELS, 0.5], {"within": 0, "feature_weights": WEIGHTS}),
    (pen.Elastic, [pen.L1(1.0, WEIGHTS), 1.0], {"ridge": WEIGHTS, "penalty": pen.L21Ball(1.0)}),
    (pen.NonNegative, [pen.L1(1.0)], {"penalty": pen.L21(3.0)}),
]
CHANGES = [(kind, given, name, value) for kind, given, others in CASES for name, value in others.items()]


def answers(penalty):
    point = np.linspace(-9, 7, 6)[[3, 0, 5, 1, 2, 4], None]
    penalty.check(point.shape)
    asked = penalty.value(point), penalty.prox(point, 0.7), penalty.dual_norm(point), penalty.free(point.shape)
    return *asked, penalty.has_gap, penalty.is_finite, penalty.as_blocks(), repr(penalty)


@pytest.mark.parametrize(("kind", "given", "name", "value"), CHANGES)
def test_a_parameter_that_is_set_takes_effect(kind, given, name, value):
    assigned, searched = kind(*given), kind(*given)
    fresh = kind(**assigned.get_params(deep=False) | {name: value})
    answers(assigned), answers(searched)  # whatever they cache must not outlast the change
    setattr(assigned, name, value)
    assert searched.set_params(**{name: value}) is searched
    for penalty in (assigned, searched, clone(assigned)):
        np.testing.assert_equal(answers(penalty), answers(fresh))


def test_a_bad_value_is_refused_and_changes_nothing():
    penalty = pen.Fused(1.0, 2.0)
    with pytest.raises(ValueError, match="non-negative"):
        penalty.alpha = -1
    with pytest.raises(ValueError, match=r"Cannot set 'gamma' of Fused"):
        penalty.set_params(tau=1, gamma=2)
    np.testing.assert_equal(answers(penalty), answers(pen.Fused(1.0, 2.0)))
    with pytest.raises(ValueError, match="Give an object"):
        sk.SparseRegressor(penalty="mcp").set_params(penalty__gamma=2)


def test_an_entry_that_is_set_takes_effect_or_is_refused():
    penalty = pen.L1(1.0, [5, *WEIGHTS[1:]])
    penalty.weights[0] = 0
    np.testing.assert_equal(answers(penalty), answers(pen.L1(1.0, WEIGHTS)))
    with pytest.raises(ValueError, match="read-only"):
        pen.Group(1.0, LABELS).groups[0] = 1


@pytest.mark.parametrize("penalty", [MCP(1.0), SCAD(1.0), Capped(1.0, 2.0)])
def test_a_concave_penalty_changes_by_set_params_alone(penalty):
    with pytest.raises(AttributeError):
        penalty.alpha = 2.0
    assert clone(penalty).set_params(alpha=2.0).convex(None).alpha == 2.0 != penalty.alpha


class Own(OwnL1):
    as_separable = pen.Penalty.as_separable

    def __init__(self, strength):
        self.strength = strength

    @cached_property
    def plain(self):
        return pen.L1(self.strength)

    def value(self, coef):
        return self.plain.value(coef)

    def prox(self, point, step):
        return self.plain.prox(point, step)

    def dual_norm(self, matrix):
        return self.plain.dual_norm(matrix)


@dataclass(slots=True)
class Slotted(Own):
    strength: float


class Passing(pen.L1):
    def __init__(self, name="passing", **options):
        super().__init__(**options)
        self.name = name


@pytest.mark.parametrize(
    ("key", "make"),
    [
        ("penalty__gamma", lambda value: MCP(1.0, value)),
        ("penalty__alpha", lambda value: pen.Group(value, LABELS)),
        ("penalty__penalty__penalty__alpha", lambda value: pen.NonNegative(pen.Elastic(pen.L1(value), 0.5))),
        ("penalty__strength", Own),
        ("penalty__strength", Slotted),
        ("penalty__alpha", lambda value: Passing(alpha=value)),
    ],
)
def test_a_search_reaches_a_parameter_and_leaves_the_original(key, make):
    original, values = make(3.0), [1.5, 9.0]
    before, model = original.value(np.ones((6, 1))), sk.SparseRegressor(0.3, original)
    grids = {key: values}, {"penalty": [make(value) for value in values]}
    nested, listed = (GridSearchCV(model, grid, cv=2).fit(X, y).cv_results_["mean_test_score"] for grid in grids)
    assert nested == pytest.approx(listed) and nested[0] != pytest.approx(nested[1])
    nested, listed = (sk.PathCV(model, param_grid=grid, values=[0.3, 0.1], cv=2).fit(X, y) for grid in grids)
    assert nested.cv_results_["mean_test_score"] == pytest.approx(listed.cv_results_["mean_test_score"])
    assert model.set_params(**{key: 9.0}).get_params()[key] == 9.0
    assert original.value(np.ones((6, 1))) == before != model.penalty.value(np.ones((6, 1)))


class Halving(pen.L1):
    def __init__(self, alpha, weights=None):
        super().__init__(alpha / 2, weights)


class Renaming(pen.L1):
    def __init__(self, twice, weights=None):
        super().__init__(twice / 2, weights)


@pytest.mark.parametrize("kind", [Halving, Renaming])
def test_a_class_that_does_not_keep_its_arguments_is_cloned_but_not_searched(kind):
    model = clone(sk.SparseRegressor(0.2, kind(1.0))).fit(X, y)
    assert model.objective_ == pytest.approx(sk.Lasso(0.1).fit(X, y).objective_)
    assert "SparseRegressor" in model._repr_html_()
    with pytest.raises(ValueError, match="keep each argument"):
        model.set_params(penalty__weights=WEIGHTS)
