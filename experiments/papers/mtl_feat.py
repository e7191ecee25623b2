"""MTL-FEAT with a diagonal D (Argyriou, Evgeniou and Pontil), the baseline of Liu, Ji and Ye."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve, svd

from sievekit.core.arrays import Floats
from sievekit.core.threads import one_pool

_Ridge = Callable[[Floats], Floats]
#: From a matrix M and a vector v to (M + γI)⁻¹v.
_Solve = Callable[[Floats, Floats], Floats]


def mtl_feat(
    Xs: Sequence[Floats],
    ys: Sequence[Floats],
    gamma: float,
    n_iter: int = 20,
    *,
    kernel: bool = False,
    by_svd: bool = False,
) -> Floats:
    """Minimise Σ_t ‖X_t w_t − y_t‖² + γ‖W‖₂,₁² by alternating between W and the features' shares D.

    From D = I/d, it repeats w_t = D X_tᵀ(X_t D X_tᵀ + γI)⁻¹ y_t and D_jj = ‖row j‖ / ‖W‖₂,₁.

    Parameters
    ----------
    Xs : sequence of arrays of shape (n_samples of the task, n_features)
    ys : sequence of arrays of shape (n_samples of the task,)
    gamma : float
        Positive.
    n_iter : int, default=20
    kernel : bool, default=False
        Factorise each task's kernel matrix, as the original does. Otherwise tasks with more samples than
        features solve the equivalent system in their Gram matrix, which is formed once.
    by_svd : bool, default=False
        Take that matrix's singular value decomposition, as the original does, and not its Cholesky factor.

    Returns
    -------
    ndarray of shape (n_features, n_tasks)
    """
    if not gamma > 0.0 or n_iter < 1:
        raise ValueError(f"gamma and n_iter must be positive, but are {gamma} and {n_iter}.")
    n_features, solve = Xs[0].shape[1], partial(_solve_by_svd if by_svd else _solve_by_cholesky, gamma)
    ridges = [
        (_by_samples if kernel or len(y) <= n_features else _by_features)(X, y, solve)
        for X, y in zip(Xs, ys, strict=True)
    ]
    roots = np.full(n_features, n_features**-0.5)
    with one_pool:
        for _ in range(n_iter):
            coef = roots[:, None] * np.column_stack([ridge(roots) for ridge in ridges])
            norms = np.linalg.norm(coef, axis=1)
            roots = np.sqrt(norms / (norms.sum() or 1.0))
    return coef


def _solve_by_svd(shift: float, matrix: Floats, rhs: Floats) -> Floats:
    vectors, values, _ = svd(matrix, overwrite_a=True, check_finite=False)
    return vectors @ (rhs @ vectors / (values + shift))


def _solve_by_cholesky(shift: float, matrix: Floats, rhs: Floats) -> Floats:
    matrix.flat[:: len(matrix) + 1] += shift
    return cho_solve(cho_factor(matrix.T, overwrite_a=True, check_finite=False), rhs, check_finite=False)


def _by_samples(X: Floats, y: Floats, solve: _Solve) -> _Ridge:
    """Ridge regression on the columns X√D."""

    def ridge(roots: Floats) -> Floats:
        scaled = X * roots
        return solve(scaled @ scaled.T, y) @ scaled

    return ridge


def _by_features(X: Floats, y: Floats, solve: _Solve) -> _Ridge:
    gram, correlations = X.T @ X, y @ X
    return lambda roots: solve(gram * roots * roots[:, None], roots * correlations)
