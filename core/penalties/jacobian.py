"""The generalised Jacobian of a proximal map, in the one form that every penalty here shares."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class Jacobian:
    """V = Diag(diagonal) + B (I − n nᵀ) Bᵀ on the active rows of W, and zero on the others.

    So V = PPᵀ with P = [Diag(√diagonal), B (I − n nᵀ)]. Each column of B is `direction` on one group of rows.

    Parameters
    ----------
    rows : ndarray of shape (k,)
        The active features, ascending.
    diagonal : ndarray of shape (k, n_tasks)
        Entries in [0, 1].
    direction : ndarray of shape (k, n_tasks), optional
        The entries of B. Without it, V is diagonal.
    starts : ndarray of shape (n_groups,), optional
        Where in `rows` each group begins. By default every row is a group.
    normal : ndarray of shape (n_groups,), optional
        The unit vector n, for the face of a norm ball.
    """

    rows: Ints
    diagonal: Floats
    direction: Floats | None = None
    starts: Ints | None = None
    normal: Floats | None = None

    @classmethod
    def from_diagonal(cls, diagonal: np.ndarray) -> "Jacobian":
        """The Jacobian of an entrywise prox, from its slopes (or a mask) of shape (n_features, n_tasks)."""
        rows = np.flatnonzero(diagonal.any(axis=1))
        return cls(rows, diagonal[rows].astype(np.float64))

    def sum_groups(self, per_row: Floats) -> Floats:
        """Add up the leading axis, of length k, within each group."""
        if self.starts is None or not len(self.rows):
            return per_row
        return np.add.reduceat(per_row, self.starts, axis=0)

    def tangent(self, per_group: Floats) -> Floats:
        """Apply I − n nᵀ along the leading axis, of length n_groups."""
        if self.normal is None:
            return per_group
        return per_group - np.multiply.outer(self.normal, self.normal @ per_group)

    def apply_active(self, block: Floats) -> Floats:
        """V times `block`, both restricted to the active rows: shape (k, n_tasks)."""
        product = self.diagonal * block
        if self.direction is not None:
            along = self.tangent(self.sum_groups((self.direction * block).sum(axis=1)))
            if self.starts is not None:
                along = np.repeat(along, np.diff(self.starts, append=len(self.rows)))
            product += self.direction * along[:, None]
        return product

    def __matmul__(self, matrix: Floats) -> Floats:
        """V times a matrix of shape (n_features, n_tasks)."""
        product = np.zeros_like(matrix)
        product[self.rows] = self.apply_active(matrix[self.rows])
        return product
