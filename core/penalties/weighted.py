"""What the penalties that are weighted sums over rows have in common."""

import math
from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, Mask
from .base import Penalty


def non_negative(name: str, value: float) -> float:
    """`value` as a float, or an error that names it."""
    try:
        is_valid = math.isfinite(value) and value >= 0.0
    except TypeError:
        raise TypeError(f"{name} must be a real number, got {value!r}.") from None
    if not is_valid:
        raise ValueError(f"{name} must be finite and non-negative, got {value!r}.")
    return float(value)


def share(name: str, value: float) -> float:
    """As `non_negative`, for a value that is at most one."""
    if non_negative(name, value) > 1.0:
        raise ValueError(f"{name} must lie between 0 and 1, got {value!r}.")
    return float(value)


def checked_weights(weights: ArrayLike, count: int, of: str, may_be_infinite: bool = False) -> Floats:
    """A read-only copy of `weights`, one for each of `count` things, or an error that names those."""
    array = np.array(weights, dtype=np.float64)
    if array.shape != (count,):
        raise ValueError(f"The weights of the {of} have shape {array.shape}, but there are {count} {of}.")
    if not (array.min() >= 0.0 and (may_be_infinite or array.max() < np.inf)):
        raise ValueError(f"The weights of the {of} must be {'' if may_be_infinite else 'finite and '}non-negative.")
    array.flags.writeable = False
    return array


class Weighted(Penalty):
    """A function of Σ_j weight_j · ‖row_j‖. A weight of zero leaves its row free."""

    #: Whether each entry may have a weight of its own.
    entrywise = False
    is_finite = True
    weights: Floats | None
    _is_off: bool
    _has_zero_weight: bool

    def __init__(self, weights: ArrayLike | None, is_off: bool = False) -> None:
        if weights is None:  # written at once, past `__setattr__`, as every point of a path makes a penalty
            vars(self).update(weights=None, _is_off=is_off, _has_zero_weight=False)
            return
        if np.iscomplexobj(weights):
            raise ValueError("The penalty's weights must be real.")
        array = np.array(weights, dtype=np.float64, order="C")
        if array.ndim != 1 and not (self.entrywise and array.ndim == 2):
            shapes = "(n_features,) or (n_features, n_tasks)" if self.entrywise else "(n_features,)"
            raise ValueError(f"The penalty's weights must have shape {shapes}, got {array.shape}.")
        smallest = array.min(initial=1.0)
        if not (smallest >= 0.0 and array.max(initial=1.0) < np.inf):
            raise ValueError("The penalty's weights must be finite and non-negative.")
        vars(self).update(weights=array, _is_off=is_off, _has_zero_weight=bool(smallest == 0.0))

    @abstractmethod
    def _row_duals(self, matrix: Floats) -> Floats:
        """The dual norm of each row at weight one, as a new array."""

    def _scaled_weights(self, scale: float, n_features: int) -> Floats:
        if self.weights is not None:
            return scale * self.weights
        scaled = np.empty(n_features)
        scaled.fill(scale)  # a third of the overhead of np.full
        return scaled

    def _row_weights(self, scale: float) -> Floats | float:
        return scale if self.weights is None else scale * self.weights

    def _weighted_sum(self, norms: Floats) -> float:
        return float(norms.sum() if self.weights is None else self.weights @ norms)

    def _over_weights(self, duals: Floats, if_free: float) -> Floats:
        if self.weights is None:
            return duals
        if not self._has_zero_weight:
            return duals / self.weights
        return np.divide(duals, self.weights, out=np.full(duals.shape, if_free), where=self.weights > 0.0)

    def _ratios(self, matrix: Floats, if_free: float) -> Floats:
        """Each row's dual norm over its weight."""
        if self._is_off:
            return np.full(len(matrix), if_free)
        return self._over_weights(self._row_duals(matrix), if_free)

    def _active_rows(self, norms: Floats) -> Ints:
        """The rows that are nonzero or free."""
        if self._is_off:
            return np.arange(len(norms))
        return ((norms > 0.0) | (self.weights == 0.0) if self._has_zero_weight else norms).nonzero()[0]

    def dual_norm(self, matrix: Floats) -> float:
        return float(self._ratios(matrix, 0.0).max(initial=0.0))

    def scores(self, coef: Floats, gradient: Floats) -> Floats:
        return self._ratios(gradient, np.inf)

    def restrict(self, features: Ints, n_features: int) -> Self:
        return self if self.weights is None else self._with_weights(self.weights[features])

    def rescale(self, scales: Floats) -> Self:
        return self._with_weights(1.0 / scales if self.weights is None else (self.weights.T / scales).T)

    def _with_weights(self, weights: Floats) -> Self:
        other = object.__new__(type(self))
        has_zero = self._has_zero_weight and not weights.all()
        vars(other).update(vars(self), weights=np.ascontiguousarray(weights), _has_zero_weight=has_zero)
        return other

    def check(self, shape: tuple[int, int]) -> None:
        if self.weights is None:
            return
        vars(self)["_has_zero_weight"] = not self.weights.all()  # an entry may have been assigned to
        if self.weights.shape != tuple(shape[: self.weights.ndim]):
            raise ValueError(
                f"The penalty's weights have shape {self.weights.shape}, "
                f"but there are {shape[0]} features and {shape[1]} tasks."
            )

    def free(self, shape: tuple[int, int]) -> Mask | None:
        if self._is_off:
            return np.ones(shape, dtype=bool)
        if self.weights is None or not self._has_zero_weight:
            return None
        return np.broadcast_to((self.weights == 0.0).reshape(shape[0], -1), shape).copy()
