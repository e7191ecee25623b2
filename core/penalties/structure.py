"""The forms of penalty that have a method of their own. A penalty that says it has one gets that method."""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats


class Separable(NamedTuple):
    """Σ_jt thresholds_jt · |W_jt|, which an active-set method or coordinate descent minimises.

    Parameters
    ----------
    thresholds : float, or ndarray that broadcasts to (n_features, n_tasks)
    """

    thresholds: Floats | float


class RowNorms(NamedTuple):
    """Σ_j prices_j · ‖row j of W‖, or the constraint that this sum is at most `radius`.

    Parameters
    ----------
    norm : {"l2", "max"}
    prices : float or ndarray of shape (n_features,)
    radius : float, optional
    entry_prices : float or ndarray of shape (n_features,), default=inf
        For the norm "max": what it costs to take an entry above its row's level instead, as the dirty model may.
    """

    norm: Literal["l2", "max"]
    prices: Floats | float
    radius: float | None = None
    entry_prices: Floats | float = np.inf

    def each_price(self, n_features: int) -> Floats:
        """`prices`, as a new array of shape (n_features,)."""
        return np.full(n_features, self.prices, dtype=np.float64)

    @property
    def is_l21(self) -> bool:
        """Whether this is a weighted ℓ2,1 norm, and not its ball."""
        return self.norm == "l2" and self.radius is None

    @property
    def is_l1inf(self) -> bool:
        """Whether this is a weighted ℓ1,∞ norm or its ball, and not the dirty model's."""
        return self.norm == "max" and bool(np.all(self.entry_prices == np.inf))
