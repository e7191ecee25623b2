"""The values along a path, and the alpha at which it starts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import Certificate, Point, solve
from ...core.arrays import Floats
from ...core.penalties import Penalty
from ...core.penalties.structure import EXCLUDING
from ...core.penalties.weighted import non_negative
from ...paths import Sieve
from ...paths.continuation import critical_point
from ..data.arrays import as_floats
from ..parameters.checks import check_count
from .problems import Part, Problems, is_all_free

#: Where an automatic grid ends, as a share of its start. With few samples, weaker penalties only interpolate.
WIDE_RATIO, TALL_RATIO = 1e-2, 1e-3
#: Columns whose lengths differ by this factor can hide each other on such a grid.
MIXED_SCALES = 10.0
# A ridge's path starts at this multiple of the largest curvature, where the fit is within that share of zero.
_RIDGE_START = 100.0


class UsualGrid(NamedTuple):
    """An automatic grid at its default `min_ratio`, and that ratio.

    `spread` is how much weaker a penalty the shortest column needs than the longest. Under a ridge that can
    overstate it, and `floor` is the ratio at which the shortest has had a usual grid of its own.
    """

    values: Floats
    ratio: float
    spread: float
    floor: float = 0.0


def check_grid(values: ArrayLike | None, n_values: int, min_ratio: float | None) -> Floats | None:
    """A copy of the caller's `values`, if any, once all three arguments are found valid."""
    check_count("n_values", n_values)
    if min_ratio is not None and not 0.0 < non_negative("min_ratio", min_ratio) <= 1.0:
        raise ValueError(f"min_ratio must lie in (0, 1], but is {min_ratio!r}.")
    if values is None:
        return None
    values = as_floats(values, "values").copy()
    if values.ndim != 1 or not len(values) or not 0.0 <= values.min() <= values.max() < np.inf:
        raise ValueError("values must be a non-empty list of finite, non-negative numbers.")
    return values


def geometric_grid(largest: float, n_values: int, min_ratio: float) -> Floats:
    """From `largest` down. If that is zero every value gives the same fit, and the grid starts at one."""
    return (largest or 1.0) * min_ratio ** (np.arange(n_values) / max(1, n_values - 1))


def default_ratio(data: Problems) -> float:
    """Where an automatic grid ends, as a share of its start."""
    n_features, n_tasks = data.parts[0].problem.shape
    return WIDE_RATIO if data.parts[0].n_responses < n_features * n_tasks else TALL_RATIO


def alpha_max(data: Problems) -> float:
    """The least alpha at which every penalised coefficient is zero."""
    if not data.penalty.share:
        return np.inf
    unit = data.penalty.unit()
    return max(_critical_multiple(part, unit) for part in data.parts) / data.penalty.share


def _critical_multiple(part: Part, unit: Penalty) -> float:
    """The least multiple of `unit` that, but for its ridge, is zero at the solution. The part keeps that solution."""
    problem = part.under(unit)
    largest, part.null = (0.0, Point.zero(problem)) if is_all_free(problem) else critical_point(problem)
    return largest


def ridge_grid(data: Problems, n_values: int, min_ratio: float | None) -> Floats:
    """A ridge halves the fit in the directions whose curvature it equals, so its grid spans the curvatures."""
    largest, typical, _ = _curvatures(data)
    start = _RIDGE_START * largest
    return geometric_grid(start, n_values, min_ratio or default_ratio(data) * typical / start)


def radius_grid(data: Problems, norm: Callable[..., Penalty], n_values: int, min_ratio: float | None) -> Floats:
    """Even steps from zero to the `norm` of the solution at which the penalised path ends."""
    # The norm of a least-squares fit would do only where that fit is unique.
    (part,), unit, largest = data.parts, norm(1.0, data.penalty.weights), 0.0
    if alpha := _critical_multiple(part, unit) * (min_ratio or default_ratio(data)):
        weakest = part.problem.with_penalty(norm(alpha, data.penalty.weights))
        largest = unit.value(solve(weakest, Sieve(), Certificate(1e-6), start=part.null).coef)
    return np.linspace(0.0, largest or 1.0, n_values)


def usual_grid(data: Problems, values: Floats) -> UsualGrid:
    """The grid that a search tries first, given the automatic `values`."""
    ratio = default_ratio(data) if data.penalty.is_radius else values[-1] / values[0]
    lengths = data.parts[0].problem.column_sizes.lengths[:, None]
    spread = _spread(lengths, _thresholds(data))
    if data.penalty.share == 1.0:
        return UsualGrid(values, ratio, spread)
    # A ridge smothers a column until it is below that column's curvature, whatever the units of y and α_max.
    _, typical, least = (each / (1.0 - data.penalty.share) / values[0] for each in _curvatures(data))
    ratio, floor = min(ratio, typical), default_ratio(data) * min(1.0 / spread, least)
    ridges = np.ones((1, 1)) if data.penalty.weights is None else data.penalty.weights[:, None]
    spread = max(spread, _spread(lengths**2, ridges))
    return UsualGrid(geometric_grid(values[0], len(values), ratio), ratio, spread, floor)


def _spread(sizes: Floats, weights: Floats) -> float:
    """The largest of the columns' `sizes` over the least, each over its weight, unless that is zero or infinite."""
    sizes, weights = np.broadcast_arrays(sizes, weights)
    counted = (sizes > 0.0) & (weights > 0.0) & (weights < EXCLUDING)
    ratios = sizes[counted] / weights[counted]
    return float(ratios.max() / ratios.min()) if len(ratios) else 1.0


def _thresholds(data: Problems) -> Floats:
    """How heavily each feature is penalised, with a column for each task or one for all."""
    blocks = data.parts[0].problem.with_penalty(data.penalty.own(1.0, data.penalty.weights)).blocks
    if blocks is None:
        return np.ones((1, 1))
    if blocks.members is None:
        return blocks.weights.reshape(len(blocks.weights), -1)
    assert blocks.entry_weights is not None and blocks.factors is not None
    per_member = blocks.weights / np.sqrt(np.bincount(blocks.members)) + blocks.entry_weights
    return (per_member[blocks.members] * blocks.factors)[:, None]


def _curvatures(data: Problems) -> tuple[float, float, float]:
    """The loss's largest curvature by W, and the median and least along a column, each over the penalty's weights."""
    problem = data.parts[0].problem
    squares = problem.design.moments(problem.loss.curvature(problem.null_prediction), problem.intercept)[1]
    weights = np.ones(problem.shape[0]) if data.penalty.weights is None else data.penalty.weights
    if not (counted := (weights > 0.0) & squares.any(axis=1)).any():
        return 1.0, 1.0, 1.0
    typical = float(np.median(along := squares.max(axis=1)[counted] / weights[counted]))
    return max(typical, problem.lipschitz() / weights[counted].min()), typical, float(along.min())
