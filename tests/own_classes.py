"""Losses and penalties as a researcher would write them: the fewest methods, and no Numba."""

import numpy as np
from scipy.special import xlogy

from sievekit.core.losses import Loss, Squared
from sievekit.core.penalties import Penalty, RowNorms, Separable


class Huber(Loss):
    def __init__(self, targets, weights, width=0.5):
        super().__init__(targets, weights)
        self.width = width

    def value(self, prediction):
        size = np.abs(prediction - self.targets)
        inside = np.minimum(size, self.width)
        return float(self.weights @ (inside * (size - inside / 2)))

    def gradient(self, prediction):
        return self.weights * np.clip(prediction - self.targets, -self.width, self.width)

    def curvature(self, prediction):
        return self.weights * (np.abs(prediction - self.targets) <= self.width)

    def conjugate(self, dual):
        slopes = np.divide(dual, self.weights, out=np.zeros_like(dual), where=self.weights > 0)
        return float(dual @ (self.targets + slopes / 2)) if np.abs(slopes).max() <= self.width else np.inf


class Counts(Loss):
    """Poisson's loss without its constant, so that it falls below zero."""

    def value(self, prediction):
        return float(self.weights @ (np.exp(prediction) - self.targets * prediction))

    def gradient(self, prediction):
        return self.weights * (np.exp(prediction) - self.targets)

    def curvature(self, prediction):
        return self.weights * np.exp(prediction)

    def conjugate(self, dual):
        means = self.targets + dual / self.weights
        return float(self.weights @ (xlogy(means, means) - means)) if means.min() >= 0 else np.inf


class SquaredHinge(Loss):
    def value(self, prediction):
        return float(self.weights @ np.maximum(1 - self.targets * prediction, 0) ** 2) / 2

    def gradient(self, prediction):
        return -self.weights * self.targets * np.maximum(1 - self.targets * prediction, 0)

    def curvature(self, prediction):
        return self.weights * (self.targets * prediction < 1)

    def conjugate(self, dual):
        return float(dual @ (self.targets + dual / self.weights / 2)) if (dual * self.targets).max() <= 0 else np.inf


class WholeSquares(Loss):
    """Quadratic, but without the half."""

    quadratic, max_curvature = True, 2.0

    def value(self, prediction):
        return float(self.weights @ (prediction - self.targets) ** 2)

    def gradient(self, prediction):
        return 2 * self.weights * (prediction - self.targets)

    def curvature(self, prediction):
        return 2 * self.weights

    def conjugate(self, dual):
        return float(dual @ (self.targets + dual / self.weights / 4))


class NonNegative(Penalty):
    def value(self, coef):
        return coef.sum() if coef.min() >= 0 else np.inf

    def prox(self, point, step):
        return np.maximum(point - step, 0.0)

    def dual_norm(self, matrix):
        return max(matrix.max(), 0.0)


class OwnL1(Penalty):
    def value(self, coef):
        return np.abs(coef).sum()

    def prox(self, point, step):
        return point - np.clip(point, -step, step)

    def dual_norm(self, matrix):
        return np.abs(matrix).max()

    def as_separable(self):
        return Separable(1.0)


class OwnL21(Penalty):
    def value(self, coef):
        return np.linalg.norm(coef, axis=1).sum()

    def prox(self, point, step):
        return point * (1 - step / np.maximum(np.linalg.norm(point, axis=1, keepdims=True), step))

    def dual_norm(self, matrix):
        return np.linalg.norm(matrix, axis=1).max()

    def as_row_norms(self):
        return RowNorms("l2", 1.0)


class Boxed(Penalty):
    """The ℓ1 norm within a box, which is not homogeneous."""

    def value(self, coef):
        return np.abs(coef).sum() if np.abs(coef).max() <= 0.5 else np.inf

    def prox(self, point, step):
        return np.sign(point) * np.clip(np.abs(point) - step, 0, 0.5)

    def dual_norm(self, matrix):
        return np.abs(matrix).max()

    def dual_scaling(self, matrix):
        return 1.0, 0.5 * np.maximum(np.abs(matrix) - 1, 0).sum()


class DerivedHuber(Squared):
    """None of its parent's shortcuts holds for it."""

    width = 0.5
    value, gradient, curvature, conjugate = Huber.value, Huber.gradient, Huber.curvature, Huber.conjugate
