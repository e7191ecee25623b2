"""The dual Newton system (I + σ A V Aᵀ) x = r, solved on whichever side is smaller."""

from itertools import pairwise

import numpy as np

from ...arrays import Floats, Ints
from ...designs.weighted import WeightedDesign
from ...memory import BLOCK_ENTRIES, MATRIX_ENTRIES
from ...penalties import Jacobian
from ..newton.linear import Arrow, Solve, dense_solver, iterative_solver, rank_one_update

# Sparse columns of the Jacobian's factor for one task: each entry's row, value and column.
Columns = tuple[Ints, Floats, Ints]
# The features' side reuses Gram blocks, so it stays the faster until a task's block, or the active rows, are these
# multiples of the samples.
_BLOCK_ALLOWANCE, _ROW_ALLOWANCE = 1.5, 4
_WHOLE_GRAM = 3  # with one feature in this many active, all the Gram blocks cost less than forming some again and again
_NARROWEST_PRODUCT = 512  # columns in a product: fewer would save memory, but slow BLAS down
_CG_ACCURACY, _FINEST_ACCURACY = 1e-2, 1e-12  # of a Newton direction, and what rounding allows


class DualSystem:
    """Factorisations of I + σ A V Aᵀ for one weighted design A. Products are kept while they stay valid."""

    def __init__(self, weighted: WeightedDesign) -> None:
        self.weighted, self.tasks = weighted, weighted.tasks
        self._gram: tuple[Ints, Floats] | None = None
        self._outer: tuple[Jacobian, Floats] | None = None

    def factor(self, jacobian: Jacobian, sigma: float, rtol: float = _CG_ACCURACY) -> Solve:
        """r ↦ (I + σ A V Aᵀ)⁻¹ r. `rtol` is the accuracy if the system is too large to factorise."""
        n_active, n_samples = len(jacobian.rows), int(self.tasks.sizes.max())
        if not n_active:
            return np.copy
        if self.tasks.count == 1:
            rank = np.count_nonzero(jacobian.diagonal) if jacobian.pieces is None else len(np.unique(jacobian.pieces))
            rank += jacobian.n_groups
            if rank < n_samples and rank * n_samples <= MATRIX_ENTRIES:
                return self._single_by_features(jacobian, sigma)
            if rank >= n_samples and n_samples**2 <= MATRIX_ENTRIES:
                return self._on_face(self._single_by_samples(jacobian, sigma), jacobian, sigma)
        if not jacobian.is_by_rows or self.weighted.joins_tasks:
            return self._by_entries(jacobian, sigma, rtol)
        # Several arrays of the blocks' size are alive at once.
        entries = max(2 * self.tasks.count * n_active * min(n_active, n_samples), n_active * jacobian.n_groups)
        if entries > MATRIX_ENTRIES:
            return self._woodbury(jacobian, self._iterative(jacobian, sigma, rtol))
        block_size = np.count_nonzero(jacobian.diagonal, axis=0).max()
        gram_fits = 2 * self.tasks.count * n_active**2 <= MATRIX_ENTRIES
        nearly_as_small = block_size <= _BLOCK_ALLOWANCE * n_samples and n_active <= _ROW_ALLOWANCE * n_samples
        if n_active <= n_samples or (gram_fits and nearly_as_small):
            return self._woodbury(jacobian, self._by_features(jacobian, sigma))
        return self._on_face(self._by_samples(jacobian, sigma), jacobian, sigma)

    def _padded(self, jacobian: Jacobian, block: Floats) -> Floats:
        coef = np.zeros((self.weighted.design.n_features, self.tasks.count))
        coef[jacobian.rows] = block
        return coef

    def _on_face(self, solve: Solve, jacobian: Jacobian, sigma: float) -> Solve:
        """Add a ball's rank-one term to a solver that left it out."""
        if (face := jacobian.face) is None:
            return solve
        return rank_one_update(solve, self.weighted.dot(self._padded(jacobian, face)), -sigma)

    def _woodbury(self, jacobian: Jacobian, inverse: Solve) -> Solve:
        """The solver r − AP (I/σ + PᵀAᵀAP)⁻¹ PᵀAᵀr, from the `inverse` for P₀."""
        if (face := jacobian.face) is not None:
            inverse = rank_one_update(inverse, jacobian.reduce(face), np.inf)

        def solve(rhs: Floats) -> Floats:
            reduced = inverse(jacobian.reduce(self.weighted.rdot(rhs)[jacobian.rows]))
            return rhs - self.weighted.dot(self._padded(jacobian, jacobian.expand(reduced)))

        return solve

    def _single_by_features(self, jacobian: Jacobian, sigma: float) -> Solve:
        """Woodbury's formula with AP formed: the active columns, summed over each block."""
        parts = [self.weighted.block_sums(*columns) for columns in _factor_columns(jacobian)]
        if not parts:
            return np.copy
        factor = parts[0] if len(parts) == 1 else np.vstack(parts)
        inverse = dense_solver(factor @ factor.T, 1.0 / sigma)
        if (face := jacobian.face) is not None:
            present = np.append(jacobian.diagonal > 0.0, np.ones(jacobian.n_groups, dtype=bool))
            inverse = rank_one_update(inverse, jacobian.reduce(face)[present], np.inf)
        return lambda rhs: rhs - inverse(factor @ rhs) @ factor

    def _single_by_samples(self, jacobian: Jacobian, sigma: float) -> Solve:
        inverse = dense_solver(self._outer_product(jacobian), 1.0 / sigma)
        return lambda rhs: inverse(rhs) / sigma

    def _outer_product(self, jacobian: Jacobian) -> Floats:
        """A P₀P₀ᵀ Aᵀ for one task, a few groups at a time: far from the solution, all of X may be active."""
        if self._outer is None or self._outer[0] is not jacobian:
            outer, width = np.zeros((self.tasks.total,) * 2), max(_NARROWEST_PRODUCT, BLOCK_ENTRIES // self.tasks.total)
            for rows, values, groups in _factor_columns(jacobian):
                for a, b in pairwise(np.searchsorted(groups, np.arange(0, groups[-1] + width + 1, width))):
                    factor = self.weighted.block_sums(rows[a:b], values[a:b], groups[a:b])
                    outer += factor.T @ factor
            self._outer = jacobian, outer
        return self._outer[1]

    def _by_features(self, jacobian: Jacobian, sigma: float) -> Solve:
        """(I/σ + P₀ᵀAᵀAP₀)⁻¹: an arrow, with each task's block on the nonzero entries of V's diagonal alone."""
        known, gram = self._gram_for(jacobian.rows)
        at, task = known.searchsorted(jacobian.rows), np.arange(self.tasks.count)[:, None]
        absent = jacobian.diagonal.T == 0.0
        entries = absent.argsort(axis=1, kind="stable")[:, : max(1, (~absent).sum(axis=1).max())]
        roots = np.sqrt(jacobian.diagonal[entries, task])
        scaled, border, corner = gram[task, at[entries]] * roots[:, :, None], None, None
        if jacobian.direction is not None:
            direction = np.zeros(gram.shape[:2])
            direction[:, at] = jacobian.direction.T
            border = scaled.take(at, axis=2) * jacobian.direction.T[:, None, :]
            corner = np.einsum("ti,tij,tj->ij", direction, gram, direction)[at].take(at, axis=1)
            corner.flat[:: len(at) + 1] += 1.0 / sigma
        blocks = np.take_along_axis(scaled, at[entries][:, None, :], axis=2) * roots[:, None, :]
        arrow = Arrow(blocks, 1.0 / sigma, border, corner)

        def inverse(vector: Floats) -> Floats:
            head = vector[: absent.size].reshape(jacobian.diagonal.shape) * sigma
            head[entries, task], tail = arrow.solve(head[entries, task] / sigma, vector[absent.size :])
            return np.append(head, tail)

        return inverse

    def _by_entries(self, jacobian: Jacobian, sigma: float, rtol: float) -> Solve:
        """Woodbury's formula with one dense matrix, where the loss or the Jacobian leaves no arrow."""
        factor, n_tasks = jacobian.factor().tocsr(), self.tasks.count
        used = (np.diff(factor.indptr) > 0).reshape(jacobian.diagonal.shape)
        n_entries = int(used.sum()) ** 2 if self.weighted.joins_tasks else n_tasks * len(used) ** 2
        if not used.any():
            return np.copy
        if 2 * max(factor.shape[1] ** 2, n_entries) > MATRIX_ENTRIES:
            return self._woodbury(jacobian, self._iterative(jacobian, sigma, rtol))
        matrix = np.zeros((factor.shape[1],) * 2)
        for entries, gram in self.weighted.entry_grams(jacobian.rows, used):
            part = factor[entries]
            part = part[:, columns := np.unique(part.indices)].T
            matrix[np.ix_(columns, columns)] += part @ (part @ gram).T
        inverse = dense_solver(matrix, 1.0 / sigma, np.abs(matrix.diagonal()).max() * np.ones(len(matrix)))

        def solve(rhs: Floats) -> Floats:
            block = factor @ inverse(factor.T @ self.weighted.rdot(rhs)[jacobian.rows].ravel())
            return rhs - self.weighted.dot(self._padded(jacobian, block.reshape(used.shape)))

        return self._on_face(solve, jacobian, sigma)

    def _gram_for(self, rows: Ints) -> tuple[Ints, Floats]:
        """Features that include `rows`, and the tasks' Gram blocks on them."""
        if self._gram is None or (self._gram[0].take(self._gram[0].searchsorted(rows), mode="clip") != rows).any():
            n_features = self.weighted.design.n_features
            # A system that is asked a second time will be asked again, for yet other rows.
            fits = 2 * self.tasks.count * n_features**2 <= MATRIX_ENTRIES
            if self._gram and fits and n_features <= _WHOLE_GRAM * len(rows):
                rows = np.arange(n_features)
            self._gram = rows, self.weighted.gram(rows)
        return self._gram

    def _by_samples(self, jacobian: Jacobian, sigma: float) -> Solve:
        """One block for each task's samples, coupled through the Jacobian's groups."""
        present = np.arange(self.tasks.sizes.max()) < self.tasks.sizes[:, None]
        columns = self.weighted.padded_columns(jacobian.rows).transpose(0, 2, 1)
        scaled = columns * np.sqrt(sigma * jacobian.diagonal.T)[:, None, :]
        border = corner = None
        if jacobian.direction is not None:
            border, corner = columns * jacobian.direction.T[:, None, :], np.eye(jacobian.n_groups) / sigma
        arrow = Arrow(scaled @ scaled.transpose(0, 2, 1), 1.0, border, corner, quasi_definite=True)

        def solve(rhs: Floats) -> Floats:
            padded = np.zeros(present.shape)
            padded[present] = rhs
            return arrow.solve(padded)[0][present]

        return solve

    def _iterative(self, jacobian: Jacobian, sigma: float, rtol: float) -> Solve:
        """(I/σ + P₀ᵀAᵀAP₀)⁻¹ by CG. On this side the columns' norms are a good preconditioner."""
        active = self.weighted.restricted(jacobian.rows)
        squares = active.squared_norms()
        diagonal = (jacobian.diagonal * squares).reshape(-1)
        if jacobian.direction is not None:
            diagonal = np.append(diagonal, jacobian.sum_groups((jacobian.direction**2 * squares).sum(axis=1)))
        accuracy = max(_FINEST_ACCURACY, rtol / (1.0 + sigma * diagonal.max()))  # an error returns multiplied by σ‖A‖²

        def apply(vector: Floats) -> Floats:
            return vector / sigma + jacobian.reduce(active.rdot(active.dot(jacobian.expand(vector))))

        return iterative_solver(apply, diagonal + 1.0 / sigma, accuracy)


def _factor_columns(jacobian: Jacobian) -> list[Columns]:
    """The nonzero diagonal columns of P₀ for one task, and its grouped ones."""
    if jacobian.members is not None or jacobian.pieces is not None:
        factor = jacobian.factor()
        sizes = np.diff(factor.indptr)
        columns = np.arange(np.count_nonzero(sizes)).repeat(sizes[sizes > 0])
        return [(jacobian.rows[factor.indices], factor.data, columns)] if factor.nnz else []
    parts = []
    if len(kept := np.flatnonzero(jacobian.diagonal)):
        parts.append((jacobian.rows[kept], np.sqrt(jacobian.diagonal[kept, 0]), np.arange(len(kept))))
    if jacobian.direction is not None:
        groups = jacobian.spread_groups(np.arange(jacobian.n_groups))
        parts.append((jacobian.rows, np.ascontiguousarray(jacobian.direction[:, 0]), groups))
    return parts
