"""The values along a path."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.penalties.weighted import non_negative
from .data.arrays import as_floats
from .parameters import check_count

#: Where an automatic grid ends, as a share of its start. With few samples, weaker penalties only interpolate.
WIDE_RATIO, TALL_RATIO = 1e-2, 1e-3
#: Columns whose lengths differ by this factor can hide each other on such a grid.
MIXED_SCALES = 10.0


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
