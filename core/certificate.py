"""How far from optimal a point can be."""

import numpy as np

from .arrays import Floats
from .free import FreeSpace
from .point import Point
from .problem import Problem

# An objective below this share of the loss at W = 0 is an exact fit, and is measured against that share.
_EXACT_FIT = 1e-9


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
    penalty_gap = point.objective - point.loss + conjugate + scale * float(np.vdot(gradient, point.coef))
    gap = loss_gap + max(penalty_gap, 0.0)
    # Inside a wide ball the gap is radius × rounding error, but no W can beat the unconstrained fit.
    if conjugate > 0.0 and _is_unconstrained(point):
        gap = min(gap, problem.loss.fenchel_gap(point.prediction, _orthogonal_dual(point, problem.whole_space)))
    return min(gap, point.objective)  # both losses are non-negative, so zero is always a lower bound


def _is_unconstrained(point: Point) -> bool:
    """Whether the point looks like the fit without a penalty, which is costly to certify."""
    problem = point.problem
    if not (problem.penalty.is_slack(point.coef) and point.coef.any()):
        return False
    return bool(np.linalg.norm(point.gradient) <= 1e-4 * problem.null_slope) and problem.whole_space.affordable


def _orthogonal_dual(point: Point, space: FreeSpace) -> Floats:
    return space.project(point.dual, point.problem.loss.curvature(point.prediction))


def relative_gap(point: Point) -> float:
    """The duality gap over the objective."""
    gap = duality_gap(point)
    return gap and gap / max(point.objective, _EXACT_FIT * point.problem.null_loss)


def prox_residual(point: Point, step: float) -> float:
    """‖W − prox(W − step · gradient)‖, which is zero at solutions only."""
    moved = point.problem.penalty.prox(point.coef - step * point.gradient, step)
    return float(np.linalg.norm(point.coef - moved))


def kkt_residual(point: Point) -> float:
    """How much of the gradient the penalty fails to cancel, as a share of it. It does not depend on units."""
    # Where the penalty does not bind the gradient itself tends to zero, and is judged by that at W = 0.
    slope = max(float(np.linalg.norm(point.gradient)), 1e-5 * point.problem.null_slope) or 1.0
    reach = 1e-3 * float(np.linalg.norm(point.coef)) or 1.0  # of the step: short, but far above W's rounding error
    return prox_residual(point, reach / slope) / reach
