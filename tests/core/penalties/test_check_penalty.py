"""`check_penalty` passes our own penalties, and names each method that is broken on purpose."""

import numpy as np
import oracle
import own_classes
import pytest

import sievekit as sk
from sievekit.core import penalties as pen
from sievekit.core.penalties import Jacobian, Penalty
from sievekit.core.penalties.base import OneSided
from sievekit.core.penalties.multiple import Domain, Multiple

WEIGHTS = np.array([1, 0, 2, 0.5, 1, 3, 0.2, 1, 0, 1.5, 1, 0.7])
OURS = {name: make(WEIGHTS) for name, (make, _) in (oracle.PENALTIES | oracle.VARIANTS).items()} | {
    "cone": pen.NearlyIsotonic(0.0, 0.6, False),
    "off": pen.L1(0.0),
    "huge": pen.L21(1e3),
    "entries": pen.L1(0.7, np.outer(WEIGHTS, [1, 0, 2])),
    "point": pen.L21Ball(0.0, WEIGHTS),
    "steps_alone": pen.TaskFused(0.0, 0.5, 0.0),
    "positive_rows": pen.NonNegative(pen.TaskFused(0.3, 0.0, 0.5, WEIGHTS)),
    "excluding": pen.Group(0.5, np.arange(12) // 4, 0.3, [1, np.inf, 0]),
    "multiple": Multiple(3.0, pen.Dirty(0.6, 1.4, WEIGHTS)),
    "domain": Domain(own_classes.NonNegative()),
    "own_l1": own_classes.OwnL1(),
    "own_l21": own_classes.OwnL21(),
    "own_positive": own_classes.NonNegative(),
    "boxed": own_classes.Boxed(),
    "boxed_ridge": pen.Elastic(own_classes.Boxed(), 0.3),
}


@pytest.mark.parametrize("name", OURS)
def test_a_right_penalty_passes(name):
    shapes = [(12, 1)] if name in {*oracle.CHAINS, "cone"} else [(12, 3)] if name == "entries" else [(12, 3), (12, 1)]
    for shape in shapes:
        assert sk.check_penalty(OURS[name], shape) is None


def twin(model, **methods):
    """A user's class that does all that `model` does, but for these methods."""
    names = [name for name in vars(Penalty) if not name.startswith("_") and name != "provides"]
    own = {name: getattr(model, name) for name in names if getattr(type(model), name) is not getattr(Penalty, name)}
    own = {name: staticmethod(each) if callable(each) else each for name, each in (own | methods).items()}
    return type("Twin", (Penalty,), {"has_gap": model.has_gap} | own)()


L1, BALL, CONE = pen.L1(0.7, WEIGHTS), pen.L21Ball(2.0), pen.NearlyIsotonic(0.0, 0.6)
BROKEN = [
    (L1, "value", lambda W: 1.01 * L1.value(W)),
    (L1, "value", lambda W: L1.value(W) ** 2),
    (L1, "value", lambda W: np.abs(W).sum(axis=0)),
    (L1, "prox", lambda W, step: L1.prox(W, 1.0)),
    (L1, "prox", lambda W, step: L1.prox(W, 1.01 * step)),
    (L1, "prox", lambda W, step: np.where(L1.prox(W, step), W, 0.0)),
    (L1, "prox", lambda W, step: np.add(L1.prox(W, step), 0.0, out=W)),
    (L1, "prox", lambda W, step: L1.prox(W, step).ravel()),
    (BALL, "prox", lambda W, step: W * min(1.0, 2.0 / BALL.norm(W))),
    (L1, "dual_norm", lambda G: 0.99 * L1.dual_norm(G)),
    (L1, "dual_norm", lambda G: 1.01 * L1.dual_norm(G)),
    (L1, "dual_norm", lambda G: L1.dual_norm(np.maximum(G, 0.0))),
    (L1, "jacobian", lambda W, image, step: Jacobian.from_diagonal(image > 0)),
    (L1, "restrict", lambda features, n: pen.L1(0.7)),
    (L1, "restrict", lambda features, n: twin(L1.restrict(features, n), dual_norm=lambda G: 1.0)),
    (L1, "rescale", lambda scales: L1.rescale(1.0 / scales)),
    (L1, "as_separable", lambda: pen.Separable(0.7)),
    (L1, "as_row_norms", lambda: pen.RowNorms("l2", 0.7 * WEIGHTS)),
    (L1, "as_groups", pen.Group(0.7, np.arange(12) // 2).as_groups),
    (L1, "as_trace", lambda: pen.TraceNorm(0.7)),
    (L1, "together", lambda features: ~features),
    (L1, "free", lambda shape: np.ones(shape, dtype=bool)),
    (L1, "free_upwards", lambda shape: np.ones(shape, dtype=bool)),
    (L1, "flat_direction", np.ones),
    (L1, "scores", lambda W, G: 0.5 * L1.scores(W, G)),
    (L1, "scores", lambda W, G: 2.0 * L1.scores(W, G)),
    (L1, "excess", lambda G, W: 0.0 * G),
    (BALL, "excess", lambda G, W: G),
    (BALL, "dual_scaling", lambda G: (1.0, BALL.dual_norm(G))),
    (BALL, "is_slack", lambda W: True),
    (BALL, "is_finite", True),
    (CONE, "has_gap", True),
    (CONE, "ignores_signs", lambda: True),
    (CONE, "one_sided", lambda: OneSided(-1.0, pen.Fused(0.0, 0.6))),
    (CONE, "one_sided", lambda: OneSided(1.0, pen.Fused(0.0, 1.0))),
]


@pytest.mark.parametrize(("model", "name", "method"), BROKEN, ids=[name for _, name, _ in BROKEN])
def test_the_wrong_method_is_named(model, name, method):
    with pytest.raises(ValueError, match=rf"^Twin\.{name} is wrong"):
        sk.check_penalty(twin(model, **{name: method}), (12, 1 if model is CONE else 3))


@pytest.mark.parametrize("name", ["value", "prox", "dual_norm"])
def test_the_wrong_method_of_a_subclass_is_named(name):
    kind = type("Heir", (pen.L1,), {name: lambda self, *given: 0.9 * getattr(pen.L1, name)(self, *given)})
    with pytest.raises(ValueError, match=rf"^Heir\.{name} is wrong"):
        sk.check_penalty(kind(0.5))


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="instance of Penalty"):
        sk.check_penalty(pen.L1)
    with pytest.raises(ValueError, match="two positive integers"):
        sk.check_penalty(L1, (12,))
    with pytest.raises(ValueError, match="single task"):
        sk.check_penalty(CONE)
