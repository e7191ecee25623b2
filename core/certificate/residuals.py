"""Residuals of the optimality conditions. They are zero at solutions only, but bound nothing."""

import numpy as np

from ..arrays import Floats
from ..penalties import Penalty
from ..penalties.base import SHORT_STEP
from ..penalties.structure import is_zero
from ..point import Point

# Where the penalty does not bind, the gradient tends to zero, and is judged by this share of that at W = 0.
_LEAST_SLOPE = 1e-5
_BAND = 4  # powers of two in the lengths of columns that share a step: more is cheaper, but costs the residual digits
# A zero is wrong if this share of its gradient is still above its threshold: where all of W is zero, and elsewhere.
_SURELY, _CLEARLY = 1.0 - 1e-9, 0.99
_GRADIENT_NOISE = 1e-12  # of a unit column's gradient, over the root of the loss


def prox_residual(point: Point, step: float) -> float:
    """‖W − prox(W − step · gradient)‖."""
    return float(np.linalg.norm(_prox_move(point.problem.penalty, point.coef, point.gradient, step)))


def kkt_residual(point: Point) -> float:
    """How much of the gradient the penalty fails to cancel, as a share of it, on columns of about unit length."""
    problem, penalty, scales = point.problem, point.problem.penalty, point.problem.column_sizes.scales[:, None]
    coef, gradient = point.coef * scales, point.gradient / scales
    null_slope = float(np.linalg.norm(problem.null_gradient / scales))
    slope = max(float(np.linalg.norm(gradient)), _LEAST_SLOPE * null_slope) or 1.0
    reach = SHORT_STEP * float(np.linalg.norm(coef)) or 1.0
    if penalty.provides("rescale"):
        return float(np.linalg.norm(_prox_move(penalty.rescale(scales[:, 0]), coef, gradient, reach / slope))) / reach
    # The prox takes one step for all columns, so each band of lengths is read at the step that suits it.
    bands, residual = np.exp2(_BAND * np.round(np.log2(scales[:, 0]) / _BAND)), np.zeros(coef.shape)
    for band in np.unique(bands):
        step, rows = reach / slope / band**2, bands == band
        residual[rows] = _prox_move(penalty, point.coef, point.gradient, step)[rows] / (step * scales[rows])
    return float(np.linalg.norm(residual)) / slope


def has_wrong_zeros(point: Point) -> bool:
    """Whether W is zero but should not be; or, under a ridge, some of its entries clearly should not.

    A strong ridge leaves so little to gain that such a point can meet a tolerance on the gap.
    """
    problem, form, is_all_zero = point.problem, point.problem.unit.form, not point.coef.any()
    if not is_all_zero and (form is None or is_zero(form.ridge)):
        return False
    gradient = point.gradient if point.witness is None else point.witness.gradient
    pull = np.where(point.coef == 0.0, -(_SURELY if is_all_zero else _CLEARLY) * gradient, 0.0)
    if not is_all_zero and (free := problem.free_space.free) is not None:
        pull[free] = 0.0  # no ridge shrinks these, so the gap judges them
    if not (entering := problem.penalty.prox(pull, 1.0) != 0.0).any():
        return False
    sizes = problem.column_sizes
    noise = _GRADIENT_NOISE * np.sqrt(sizes.squares * problem.loss.magnitude(problem.null_loss))
    return bool((entering & sizes.varies & (np.abs(pull) > noise)).any())


def _prox_move(penalty: Penalty, coef: Floats, gradient: Floats, step: float) -> Floats:
    return coef - penalty.prox(coef - step * gradient, step)
