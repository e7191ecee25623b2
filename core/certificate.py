"""How far from optimal a point can be."""

import numpy as np

from .arrays import Floats
from .free import FreeSpace
from .penalties.base import SHORT_STEP
from .point import Point
from .problem import Problem

# An objective below this share of the loss at W = 0 is an exact fit, and is measured against that share.
_EXACT_FIT = 1e-9
# A gradient below this share of that at W = 0 suggests an unconstrained fit. More would try its costly gap in vain.
_NEARLY_STATIONARY = 1e-4
# Where the penalty does not bind, the gradient tends to zero, and is judged by this share of that at W = 0.
_LEAST_SLOPE = 1e-5
# The curvature given to a row where the loss has none. More would push its dual entry out of the conjugate's
# domain, and less would cost the projection digits.
_FLAT_CURVATURE = 1e-8
_INWARDS = 1e-12  # the share by which a dual point on the domain's edge is moved inside, and about what that costs


def has_gap(problem: Problem) -> bool:
    """Whether a feasible dual point, and so a finite gap, can be had."""
    return problem.penalty.has_gap and problem.free_space.affordable


def duality_gap(point: Point) -> float:
    """An upper bound on objective − optimum, which is infinite where `has_gap` is false.

    The dual point is the loss's gradient, made orthogonal to the free columns and scaled until feasible.
    """
    if point.known_gap is None:
        point.known_gap = _best_gap(point) if has_gap(point.problem) else np.inf
    return point.known_gap


def _best_gap(point: Point) -> float:
    problem, penalty = point.problem, point.problem.penalty
    if problem.free_space.empty:
        dual, gradient = point.dual, point.gradient
    else:
        dual = _orthogonal_dual(point, problem.free_space)
        gradient = problem.design.rdot(dual)
    scale, conjugate = penalty.dual_scaling(-gradient)
    # Both Fenchel-Young gaps are non-negative, so their sum loses less to rounding than primal − dual.
    loss_gap = 0.0
    if scale < 1.0 or dual is not point.dual:
        loss_gap = problem.loss.fenchel_gap(point.prediction, scale * dual, point.loss)
    if not loss_gap < np.inf:  # where a loss is straight, its gradient lies on the very edge of the conjugate's domain
        scale *= 1.0 - _INWARDS
        loss_gap = problem.loss.fenchel_gap(point.prediction, scale * dual, point.loss)
    penalty_gap = point.objective - point.loss + conjugate + scale * float(np.vdot(gradient, point.coef))
    gap = loss_gap + max(penalty_gap, 0.0)
    # Inside a wide ball the gap is radius × rounding error, but no W can beat the unconstrained fit.
    if conjugate > 0.0 and _is_unconstrained(point):
        gap = min(gap, problem.loss.fenchel_gap(point.prediction, _orthogonal_dual(point, problem.whole_space)))
    return min(gap, max(0.0, point.objective - problem.loss.lower_bound))


def _is_unconstrained(point: Point) -> bool:
    """Whether the point looks like the fit without a penalty, which is costly to certify."""
    problem = point.problem
    if not (problem.penalty.is_slack(point.coef) and point.coef.any()):
        return False
    is_flat = np.linalg.norm(point.gradient) <= _NEARLY_STATIONARY * problem.null_slope
    return bool(is_flat) and problem.whole_space.affordable


def _orthogonal_dual(point: Point, space: FreeSpace) -> Floats:
    loss = point.problem.loss
    curvature = loss.curvature(point.prediction)
    if not loss.is_invertible:
        curvature = np.where(curvature > 0.0, curvature, _FLAT_CURVATURE * loss.weights * (point.dual != 0.0))
    return space.project(point.dual, curvature)


def relative_gap(point: Point) -> float:
    """The duality gap over the objective."""
    gap, problem = duality_gap(point), point.problem
    return gap and gap / (max(point.magnitude, _EXACT_FIT * problem.loss.magnitude(problem.null_loss)) or 1.0)


def prox_residual(point: Point, step: float) -> float:
    """‖W − prox(W − step · gradient)‖, which is zero at solutions only."""
    moved = point.problem.penalty.prox(point.coef - step * point.gradient, step)
    return float(np.linalg.norm(point.coef - moved))


def kkt_residual(point: Point) -> float:
    """How much of the gradient the penalty fails to cancel, as a share of it. It does not depend on units."""
    slope = max(float(np.linalg.norm(point.gradient)), _LEAST_SLOPE * point.problem.null_slope) or 1.0
    reach = SHORT_STEP * float(np.linalg.norm(point.coef)) or 1.0
    return prox_residual(point, reach / slope) / reach
