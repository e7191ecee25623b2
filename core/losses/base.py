"""What a solver may ask of a loss."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..designs import Tasks


class Loss(ABC):
    """Σᵢ weightsᵢ · ℓ(targetsᵢ, zᵢ) of a flat vector z of predictions, one task after another.

    Parameters
    ----------
    targets : array of shape (n_responses,)
    weights : float or array of shape (n_responses,), default=1
        Non-negative. They carry the scaling too: 1/N gives the mean.
    """

    #: True if the curvature does not depend on the prediction.
    quadratic = False
    #: The largest second derivative of ℓ.
    max_curvature = 1.0

    def __init__(self, targets: ArrayLike, weights: ArrayLike = 1.0) -> None:
        self.targets: Floats = np.array(targets, dtype=np.float64)
        if self.targets.ndim != 1 or not np.isfinite(self.targets).all():
            raise ValueError("targets must be one flat vector of finite numbers, one task after another.")
        if np.shape(weights) not in ((), self.targets.shape):
            raise ValueError(f"weights has shape {np.shape(weights)}, but there are {len(self.targets)} targets.")
        self.weights: Floats = np.full(len(self.targets), weights, dtype=np.float64)
        if not 0.0 <= self.weights.min() <= self.weights.max() < np.inf:
            raise ValueError("weights must be finite and non-negative.")
        self._inverse_weights = 1.0 / np.where(self.weights > 0.0, self.weights, np.inf)

    @abstractmethod
    def value(self, prediction: Floats) -> float:
        """The loss."""

    @abstractmethod
    def gradient(self, prediction: Floats) -> Floats:
        """Its derivative by each prediction: the dual point that belongs to it."""

    @abstractmethod
    def curvature(self, prediction: Floats) -> Floats:
        """Its second derivative by each prediction. The caller leaves the array unchanged."""

    @abstractmethod
    def conjugate(self, dual: Floats) -> float:
        """max ⟨dual, z⟩ − loss(z), which is infinite outside its domain."""

    @abstractmethod
    def conjugate_gradient(self, dual: Floats) -> Floats:
        """The prediction whose gradient is `dual`. It is not finite outside the conjugate's open domain."""

    @abstractmethod
    def best_intercepts(self, linear: Floats, tasks: Tasks, guess: Floats | None = None) -> Floats:
        """The constant for each task that minimises the loss when added to `linear`, to rounding."""

    def fenchel_gap(self, prediction: Floats, dual: Floats, value: float | None = None) -> float:
        """loss(z) + conjugate(u) − ⟨u, z⟩, which is zero if u is the gradient at z and positive otherwise.

        `value` is loss(z), if known.
        """
        value = self.value(prediction) if value is None else value
        return max(0.0, value + self.conjugate(dual) - float(dual.dot(prediction)))
