"""Positive definite linear systems: one dense matrix, an arrow of task blocks, or an operator."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.sparse.linalg import LinearOperator, cg

from ...arrays import Floats
from ...kernels.cholesky import eliminate, substitute

Solve = Callable[[Floats], Floats]
# Rounding can make a matrix with duplicate columns indefinite. These multiples of its diagonal are tried in turn.
_JITTERS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3, 1.0)
_SMALL_BLOCK = 64  # up to this order, a kernel over all the blocks beats a LAPACK call for each
_CG_STEPS = 500  # beyond these, a fresh Newton step gains more than a better solve of this one


def cholesky(matrix: Floats, shift: Floats | float = 0.0, scale: Floats | None = None) -> Floats:
    """The upper triangular, C-ordered R with RᵀR = matrix + shift · I. `scale` replaces the jitter's diagonal."""
    for jitter in _JITTERS:
        shifted = matrix.copy()
        diagonal = shifted.reshape(-1)[:: len(matrix) + 1]
        diagonal += shift + jitter * (diagonal if scale is None else scale)
        lower, failed = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
        if not failed:
            return lower.T
    raise FloatingPointError("A Newton matrix is not finite: the data hold NaN, or overflow when squared.")


def dense_solver(matrix: Floats, shift: float = 0.0, scale: Floats | None = None) -> Solve:
    """x ↦ (matrix + shift · I)⁻¹ x."""
    if not len(matrix):
        return np.copy
    lower = cholesky(matrix, shift, scale).T
    return lambda rhs: lapack.dpotrs(lower, rhs, lower=True)[0]


class Arrow:
    """The system [[blockdiag(K₁ … K_T), C], [Cᵀ, S]], solved through the Schur complement of the blocks.

    Parameters
    ----------
    blocks : ndarray of shape (n_tasks, m, m)
    diagonal : float or ndarray of shape (n_tasks, m)
        K is `blocks` plus this diagonal.
    border : ndarray of shape (n_tasks, m, g), optional
    corner : ndarray of shape (g, g), optional
    quasi_definite : bool
        If true the lower right block is −corner, and the Schur complement is negative definite.
    """

    def __init__(
        self,
        blocks: Floats,
        diagonal: Floats | float,
        border: Floats | None = None,
        corner: Floats | None = None,
        quasi_definite: bool = False,
    ) -> None:
        count, size, _ = blocks.shape
        if border is None or corner is None:
            border, corner = np.zeros((count, size, 0)), np.zeros((0, 0))
        self._stack = _eliminated(blocks, diagonal, border)
        self._border = self._stack[:, :, size:].reshape(count * size, len(corner))
        self._sign = -1.0 if quasi_definite else 1.0
        coupling = self._border.T @ self._border
        self._corner = dense_solver(corner - self._sign * coupling, scale=corner.diagonal() + coupling.diagonal())

    def solve(self, top: Floats, bottom: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The solution for a right-hand side of shapes (n_tasks, m) and (g,)."""
        top = np.array(top, order="C")
        substitute(self._stack, top, True)
        tail = self._sign * self._corner(bottom - top.reshape(-1) @ self._border)
        top -= (self._border @ tail).reshape(top.shape)
        substitute(self._stack, top, False)
        return top, tail


def _eliminated(blocks: Floats, diagonal: Floats | float, border: Floats) -> Floats:
    """[R | R⁻ᵀC] for each task."""
    size = blocks.shape[1]
    for jitter in _JITTERS:
        stack = np.ascontiguousarray(np.concatenate([blocks, border], axis=2))
        pivots = np.einsum("tii->ti", stack[:, :, :size])
        pivots += diagonal + jitter * pivots
        if size > _SMALL_BLOCK:
            for block in stack:
                block[:, :size] = factor = cholesky(block[:, :size])
                block[:, size:] = solve_triangular(factor.T, block[:, size:], lower=True, check_finite=False)
            return stack
        if eliminate(stack):
            return stack
    raise FloatingPointError("A Newton matrix is not finite: the data hold NaN, or overflow when squared.")


def rank_one_update(solve: Solve, vector: Floats, scale: float) -> Solve:
    """From the solver of M, that of M + scale · vvᵀ. An infinite scale keeps solutions orthogonal to v."""
    image = solve(vector)
    denominator = 1.0 / scale + float(np.vdot(vector, image))
    if denominator * scale <= 0.0:  # the update is lost in rounding, and M alone still gives descent
        return solve
    return lambda rhs: solve(rhs) - image * (np.vdot(image, rhs) / denominator)


def iterative_solver(apply: Solve, diagonal: Floats, rtol: float) -> Solve:
    """Conjugate gradients on the operator `apply`, preconditioned by its `diagonal`, which gives the shape."""
    shape, flat = diagonal.shape, diagonal.reshape(-1)
    operator = LinearOperator((flat.size,) * 2, lambda x: apply(x.reshape(shape)).reshape(-1), dtype=np.float64)
    inverse = LinearOperator((flat.size,) * 2, lambda x: x / flat, dtype=np.float64)
    # Every CG iterate is a descent direction, so a cut-off run is still of use to a line search.
    return lambda rhs: cg(operator, rhs.reshape(-1), rtol=rtol, maxiter=_CG_STEPS, M=inverse)[0].reshape(shape)
