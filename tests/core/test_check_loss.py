"""`check_loss` passes our own losses, and names each method that is broken on purpose."""

from functools import partial

import numpy as np
import pytest
from own_classes import Counts, DerivedHuber, Huber, SquaredHinge, WholeSquares

import sievekit as sk
from sievekit.core.losses import Logistic, Multinomial, Poisson, Squared, WithOffset


def with_offset(targets, weights):
    return WithOffset(Poisson(targets, weights), np.sin(np.arange(len(targets))))


@pytest.mark.parametrize(
    ("kind", "targets"),
    [
        *((kind, None) for kind in (Squared, Logistic, Poisson, Multinomial, with_offset, DerivedHuber)),
        *((kind, None) for kind in (Huber, partial(Huber, width=3.0), Counts, SquaredHinge, WholeSquares)),
        (partial(Squared, constant=-2.0), 1e3 + np.arange(9)),
        (Huber, 1e3 + np.arange(9)),
        (Poisson, [0, 0, 3, 1, 250, 0]),
        (Multinomial, np.tile(np.eye(4), 3).ravel()),
    ],
)
def test_a_right_loss_passes(kind, targets):
    assert sk.check_loss(kind, targets) is None


def refuse(self, tasks):
    raise ValueError("Infinite.")


BROKEN = [
    (Huber, "value", lambda self, z: 1.01 * Huber.value(self, z)),
    (Huber, "value", lambda self, z: self.weights * z),
    (Huber, "gradient", lambda self, z: Huber.gradient(self, z) / self.weights),
    (Counts, "gradient", lambda self, z: 1.01 * Counts.gradient(self, z)),
    (Huber, "curvature", lambda self, z: self.weights),
    (Huber, "conjugate", lambda self, u: Huber.conjugate(self, u) - 0.01),
    (Huber, "conjugate", lambda self, u: u @ (self.targets + u / self.weights / 2)),  # no domain
    (Counts, "conjugate_gradient", lambda self, u: self.targets + u / self.weights),
    (Huber, "best_intercepts", Squared.best_intercepts),
    (Huber, "check_intercepts", refuse),
    (Huber, "fenchel_gap", Squared.fenchel_gap),
    (Huber, "shrinking_gap", Squared.shrinking_gap),
    (Huber, "quadratic", True),
    (Huber, "max_curvature", 0.25),
    (Huber, "lower_bound", 0.1),
    (Huber, "escapes", lambda self: np.sign(self.targets)),
    (Squared, "conjugate", lambda self, u: 1.1 * Squared.conjugate(self, u)),
    (Poisson, "gradient", Squared.gradient),
    (Logistic, "curvature", Squared.curvature),
    (Multinomial, "best_intercepts", Squared.best_intercepts),
]


@pytest.mark.parametrize(("parent", "name", "method"), BROKEN, ids=[name for _, name, _ in BROKEN])
def test_the_wrong_method_is_named(parent, name, method):
    with pytest.raises(ValueError, match=rf"^Broken\.{name} is wrong"):
        sk.check_loss(type("Broken", (parent,), {name: method}))


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="not an instance"):
        sk.check_loss(Squared([1.0]))
    with pytest.raises(ValueError, match="-1 and 1"):
        sk.check_loss(Logistic, [0.0, 1.0])
