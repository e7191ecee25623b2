"""What the model asks of a way to sweep it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ....arrays import Floats, Mask
from ....designs.base import PackedDesign
from ....penalties import RowNorms
from ....point import Point
from ....problem import Problem


class Moved(NamedTuple):
    """A sweep's moves δ, with h the Hessian's diagonal.

    Attributes
    ----------
    decrease, residual : float
        Σ h·δ², and ‖h·δ‖.
    worst : float
        The largest h·|δ| over its price, where the gap is of first order in that.
    rest : float
        About what the moves of free entries, and of those with a ridge, add to the gap.
    """

    decrease: float
    residual: float
    worst: float
    rest: float

    @classmethod
    def of(cls, noted: Floats) -> "Moved":
        """From what a kernel has noted."""
        decrease, square, worst, rest = noted.tolist()
        return cls(decrease, square**0.5, worst, rest)


def filled(value: Floats | float, shape: int | tuple[int, int]) -> Floats:
    array = np.empty(shape)
    array[...] = value
    return array


def row_prices(form: RowNorms, n_features: int) -> tuple[tuple[Floats, Floats, bool], Floats | None]:
    entry_prices = None if form.norm == "l2" else filled(form.entry_prices, n_features)
    return (form.each_price(n_features), filled(form.ridge, n_features), form.positive), entry_prices


class Sweeper(ABC):
    """Coordinate descent on the model whose curvature is `weights`.

    Beside W, a sweep updates a `slope`. By default that is the model's derivative by the responses.
    """

    def __init__(self, problem: Problem, design: PackedDesign, weights: Floats) -> None:
        self.problem, self.design, self.weights, self.totals = problem, design, weights, problem.tasks.sum(weights)
        is_known = weights is problem.loss.weights
        sizes = (problem.column_sizes.means, problem.column_sizes.squares) if is_known else None
        means, squares = sizes or design.moments(weights, problem.intercept)
        is_uniform = is_known and (weights == problem.tasks.spread(weights[problem.tasks.offsets[:-1]])).all()
        self.model = None if is_uniform else weights, self.totals, means, np.ascontiguousarray(squares)

    def first_slope(self, point: Point) -> np.ndarray:
        """The slope at the model's centre, as a new array."""
        return point.dual.copy()

    def _centred(self, slope: Floats) -> Floats:
        """A derivative by the responses, once the intercepts have moved to their best."""
        tasks = self.problem.tasks
        return slope - self.weights * tasks.spread(tasks.sum(slope) / self.totals) if self.problem.intercept else slope

    def gradient(self, slope: np.ndarray) -> Floats:
        """The gradient by W of the model of the loss."""
        return self.design.rdot(self._centred(slope))

    def rise(self, slope: np.ndarray, change: Floats, move: Floats) -> float:
        """How much higher the model of the loss is after W makes `move`, and with that the slope its `change`."""
        change = self._centred(change)
        shift = np.divide(change, self.weights, out=np.zeros_like(change), where=self.weights > 0.0)
        return float(shift @ (slope + 0.5 * change))

    @abstractmethod
    def sweep(self, chosen: Mask, coef: Floats, slope: np.ndarray, sums: Floats) -> Moved:
        """Minimise over the `chosen` entries, or their rows, in turn. The three arrays are updated."""
