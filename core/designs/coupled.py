"""A design as the quadratic model of a multinomial loss sees it: in each row, the classes compete."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints, Mask, as_dense
from ..memory import BLOCK_ENTRIES
from .base import Design
from .weighted import WeightedDesign

_JITTER = 1e-13  # for sets of classes that no row confuses with each other
_TINY = 1e-280


def _shares(masses: Floats) -> Floats:
    return masses / (masses.sum(axis=0) + _TINY)


def intercept_hessian(masses: Floats) -> Floats:
    """Σ (Diag(v) − vvᵀ / Σv) over the columns v of `masses`, (n_classes, n_rows), made invertible.

    It is singular along a common shift. Holding one class in place changes a solution by such a shift alone.
    """
    hessian = -(masses @ _shares(masses).T)
    diagonal = hessian.reshape(-1)[:: len(hessian) + 1]
    diagonal[:] = 0.0
    diagonal[:] = _TINY - (1.0 + _JITTER) * hessian.sum(axis=1)  # a sum, where a difference would lose its digits
    diagonal[diagonal.argmax()] *= 2.0
    return hessian


class CoupledDesign(WeightedDesign):
    """A with AᵀA = XᵀHX, where H is Diag(v) − vvᵀ / Σv in each row, for its `weights` v in all the classes.

    Intercepts, if γ is positive, are minimised out with no proximal term.
    """

    def __init__(self, design: Design, weights: Floats, gamma: float) -> None:
        super().__init__(design, weights, gamma)
        self.masses = weights.reshape(self.tasks.count, -1)
        self.shares = _shares(self.masses)
        self._inverse = np.linalg.inv(intercept_hessian(self.masses)) if self.centred else None

    def _relative(self, scores: Floats) -> Floats:
        return scores - np.einsum("ki,ki->i", self.shares, scores)

    def intercepts_of(self, scores: Floats) -> Floats:
        """The constants that are nearest to these scores, of shape (n_classes, n_rows), under H."""
        if self._inverse is None:
            return np.zeros(len(scores))
        return self._inverse @ np.einsum("ki,ki->k", self.masses, self._relative(scores))

    def whiten(self, responses: Floats) -> Floats:
        scores = responses.reshape(self.masses.shape)
        return self._relative(scores - self.intercepts_of(scores)[:, None]).ravel() * self.roots

    def whiten_transposed(self, vector: Floats) -> Floats:
        slopes = (vector * self.roots).reshape(self.masses.shape)
        slopes -= self.shares * slopes.sum(axis=0)
        if self._inverse is not None:
            slopes -= self.masses * self._relative(
                np.outer(self._inverse @ slopes.sum(axis=1), np.ones(slopes.shape[1]))
            )
        return slopes.ravel()

    def entry_grams(self, rows: Ints, entries: Mask) -> Iterator[tuple[Ints, Floats]]:
        block, (classes, features) = self.design.pack(rows).block, np.nonzero(entries.T)
        size, n_classes = len(features), len(self.masses)
        gram, border = np.zeros((size, size)), np.zeros((size, n_classes))
        step = max(1, BLOCK_ENTRIES // max(1, size))
        for first in range(0, block.shape[1], step):
            at = slice(first, first + step)
            columns, masses, shares = as_dense(block[:, at][features]), self.masses[:, at], self.shares[:, at]
            rivals = columns * np.sqrt(masses * shares)[classes]
            part, edge = -(rivals @ rivals.T), -(columns * masses[classes]) @ shares.T
            for k, (start, stop) in enumerate(pairwise(classes.searchsorted(np.arange(n_classes + 1)))):
                weighed = columns[start:stop] * (masses[k] * (1.0 - shares[k]))
                part[start:stop, start:stop], edge[start:stop, k] = weighed @ columns[start:stop].T, weighed.sum(axis=1)
            gram += part
            border += edge
        yield (
            features * n_classes + classes,
            gram if self._inverse is None else gram - border @ self._inverse @ border.T,
        )
