"""A gap that is negative beyond rounding, which proves that a user's class has broken its contract."""

import numpy as np

from ..arrays import Floats
from ..inheritance import MISMATCH, users_class
from ..penalties import Penalty
from ..point import ROUNDING, Point


def audit_penalty(point: Point, penalty: Penalty, subgradient: Floats, conjugate: float) -> None:
    """Raise ValueError if penalty(W) + conjugate < ⟨subgradient, W⟩. That holds however inexact the subgradient is."""
    if (kind := users_class(penalty)) is None:
        return
    # At W = 0 both sides are zero, whatever the class says. The prox finds a W that would show a fault.
    coef = point.coef if point.coef.any() else penalty.prox(subgradient, 1.0)
    value, terms, space = penalty.value(coef), subgradient * coef, point.problem.free_space
    noise = MISMATCH * (abs(value) + abs(conjugate) + np.abs(terms).sum())
    # Along free directions the subgradient is zero but for rounding, which the dual norm leaves out.
    for entries in (space.free, space.upwards):
        noise += 0.0 if entries is None else np.abs(terms[entries]).sum()
    if space.flat is not None:
        noise += (
            2.0 * np.abs(space.flat @ subgradient).sum() * np.abs(coef.T / np.where(space.flat, space.flat, 1)).max()
        )
    if (gap := value + conjugate - terms.sum()) < -noise:
        reason = "it is not convex and positively homogeneous, or its value, dual_norm and dual_scaling disagree"
        raise _broken(kind, gap, reason, "check_penalty")


def audit_loss(point: Point, dual: Floats) -> None:
    """Raise ValueError if loss(z) + conjugate(dual) < ⟨dual, z⟩, or the loss is below its lower bound."""
    loss, prediction = point.problem.loss, point.prediction
    if (kind := users_class(loss)) is None:
        return
    with np.errstate(all="ignore"):
        conjugate, terms = loss.conjugate(dual), dual * prediction
    gap = min(point.loss - loss.lower_bound, point.loss + conjugate - terms.sum())
    noise = MISMATCH * (abs(point.loss) + np.abs(terms).sum())
    noise += ROUNDING * loss.weights @ (1.0 + loss.targets**2 + prediction**2)  # what may cancel within its formulas
    if gap < -noise:
        raise _broken(kind, gap, "its value, conjugate and lower_bound disagree", "check_loss")


def _broken(kind: type, gap: float, reason: str, check: str) -> ValueError:
    return ValueError(
        f"The duality gap is negative ({gap:.2g}), so {kind.__name__} breaks its contract: {reason}. "
        f"sievekit.{check} names the method that is wrong."
    )
