"""Logistic regression."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..designs import Tasks
from ..kernels.logistic import balance_classes
from .base import Loss

_LARGEST_EXPONENT = 600.0


def _exp(exponent: Floats) -> Floats:
    """exp, kept clear of overflow and of slow subnormal numbers."""
    return np.exp(np.minimum(np.maximum(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))


class Logistic(Loss):
    """Σᵢ weightsᵢ · log(1 + exp(−targetsᵢ zᵢ)).

    Parameters
    ----------
    targets : array of shape (n_responses,)
        Each −1 or 1.
    weights : float or array of shape (n_responses,), default=1
    """

    max_curvature = 0.25

    def __init__(self, targets: ArrayLike, weights: ArrayLike = 1.0) -> None:
        super().__init__(targets, weights)
        if (np.abs(self.targets) != 1.0).any():
            raise ValueError("The logistic loss takes targets of -1 and 1 only.")
        self._pull = -self.targets * self.weights
        self._inverse_pull = -self.targets * self._inverse_weights

    def value(self, prediction: Floats) -> float:
        margin = self.targets * prediction
        return float(self.weights.dot(np.log1p(np.exp(-np.abs(margin))) - np.minimum(margin, 0.0)))

    def gradient(self, prediction: Floats) -> Floats:
        return self._pull / (1.0 + np.exp(np.minimum(self.targets * prediction, _LARGEST_EXPONENT)))

    def curvature(self, prediction: Floats) -> Floats:
        odds = _exp(-np.abs(prediction))
        return self.weights * odds / (1.0 + odds) ** 2

    def conjugate(self, dual: Floats) -> float:
        error = dual * self._inverse_pull  # the probability of the wrong label
        if not -1e-300 <= error.min() <= error.max() <= 1.0 + 1e-15:
            return np.inf
        error = np.minimum(np.maximum(error, 1e-300), 1.0 - 1e-16)
        return float(self.weights.dot(error * np.log(error) + (1.0 - error) * np.log1p(-error)))

    def conjugate_gradient(self, dual: Floats) -> Floats:
        error = np.where(self.weights > 0.0, dual * self._inverse_pull, 0.5)
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.targets * (np.log1p(-error) - np.log(error))

    def best_intercepts(self, linear: Floats, tasks: Tasks, guess: Floats | None = None) -> Floats:
        intercepts = -tasks.sum(linear) / tasks.sizes if guess is None else guess
        shifts = np.empty(tasks.count)
        for _ in range(50):  # the kernel moves the log-odds by at most 100, lest the odds overflow
            odds = _exp(linear + tasks.spread(intercepts))
            balance_classes(odds, self.targets, self.weights, tasks.offsets, shifts)
            intercepts = intercepts + shifts
            if shifts.dot(shifts) < 99.0**2:
                break
        return intercepts
