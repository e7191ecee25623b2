"""The generalised Jacobian of a proximal map, in the one form that every penalty here shares."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class Jacobian:
    """V = Diag(diagonal) + BBᵀ − ffᵀ on the active rows of W, and zero on the others.

    Each column of B is `direction` on one group of rows, and f = B · normal is a ball's unit normal. So
    V = PPᵀ, with P = P₀ (I − qqᵀ), P₀ = [Diag(√diagonal), B] and q = P₀ᵀf.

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
        Only on the face of a norm ball.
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

    def spread_groups(self, per_group: np.ndarray) -> np.ndarray:
        """Each group's value at each of its rows."""
        if self.starts is None:
            return per_group
        return np.repeat(per_group, np.diff(self.starts, append=len(self.rows)), axis=0)

    @property
    def n_groups(self) -> int:
        """The columns of B."""
        return 0 if self.direction is None else len(self.rows if self.starts is None else self.starts)

    @property
    def face(self) -> Floats | None:
        """f on the active rows, of shape (k, n_tasks), if there is one."""
        if self.normal is None or self.direction is None:
            return None
        return self.direction * self.spread_groups(self.normal)[:, None]

    def expand(self, vector: Floats) -> Floats:
        """P₀ times a vector: one entry for each of `diagonal`'s, then one for each group."""
        block = np.sqrt(self.diagonal) * vector[: self.diagonal.size].reshape(self.diagonal.shape)
        if self.direction is not None:
            block += self.direction * self.spread_groups(vector[self.diagonal.size :])[:, None]
        return block

    def reduce(self, block: Floats) -> Floats:
        """P₀ᵀ times a block of shape (k, n_tasks)."""
        vector = (np.sqrt(self.diagonal) * block).reshape(-1)
        if self.direction is None:
            return vector
        return np.concatenate([vector, self.sum_groups((self.direction * block).sum(axis=1))])

    def apply_active(self, block: Floats) -> Floats:
        """V times `block`, both restricted to the active rows: shape (k, n_tasks)."""
        product = self.expand(self.reduce(block))
        return product if (face := self.face) is None else product - np.vdot(face, block) * face

    def __matmul__(self, matrix: Floats) -> Floats:
        """V times a matrix of shape (n_features, n_tasks)."""
        product = np.zeros_like(matrix)
        product[self.rows] = self.apply_active(matrix[self.rows])
        return product
