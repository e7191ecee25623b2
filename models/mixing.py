"""What `l1_ratio` and `positive` make of a penalty."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.penalties import Elastic, NonNegative, Penalty
from ..paths import Concave
from ..paths.concave import Taper


def mixed(penalty: Penalty, ridge: float, weights: Floats | None, positive: bool) -> Penalty:
    """`penalty` plus ridge / 2 · Σ weight · ‖row‖², perhaps for W ≥ 0 alone."""
    if ridge:
        penalty = Elastic(penalty, ridge if weights is None else ridge * weights)
    return NonNegative(penalty) if positive else penalty


@dataclass(frozen=True)
class MixedConcave(Concave):
    """As `mixed`, for `share` times a concave penalty."""

    penalty: Concave
    share: float
    ridge: float
    weights: Floats | None
    positive: bool

    def value(self, coef: Floats) -> float:
        squares = np.einsum("jt,jt->j", coef, coef)
        total = float(squares.sum() if self.weights is None else squares @ self.weights)
        return self.share * self.penalty.value(coef) + 0.5 * self.ridge * total

    def stage_weights(self, coef: Floats) -> Floats:
        return self.share * self.penalty.stage_weights(coef)

    def first_weights(self, shape: tuple[int, int]) -> Floats:
        return self.share * self.penalty.first_weights(shape)

    def convex(self, weights: ArrayLike | None) -> Penalty:
        return mixed(self.penalty.convex(weights), self.ridge, self.weights, self.positive)

    def scaled(self, factor: float) -> Concave:
        return replace(self, penalty=self.penalty.scaled(factor), ridge=factor * self.ridge)

    @property
    def taper(self) -> Taper | None:
        return self.penalty.taper
