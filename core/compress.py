"""With more samples than features, a task's Gram matrix replaces its data."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats, Mask, Matrix
from .designs import Design, Tasks
from .designs.dense import DenseDesign
from .designs.packed import PackedDesign
from .designs.per_task import PerTaskDesign
from .losses import Squared
from .memory import BLOCK_ENTRIES, MATRIX_ENTRIES
from .problem import Problem
from .threads import one_pool

# Of unit columns: squared distances from the others' span below the first are exact dependence, and above
# the second are resolved. In between, the Gram matrix has lost digits that the certificate needs.
_DEPENDENT, _RESOLVED = 1e-13, 1e-8


def compress(problem: Problem, n_solves: int = 1) -> Problem:
    """An equivalent least-squares problem with at most n_features rows a task, where that pays and is accurate.

    X becomes a factor R of its weighted, centred Gram matrix. Objectives, gradients, gaps and a result's
    intercepts are those of `problem`, which is returned itself in every other case.

    Parameters
    ----------
    problem : Problem
    n_solves : int, default=1
        How many solves will share the cost of the Gram matrices.
    """
    if not isinstance(problem.loss, Squared) or not _pays(problem, n_solves):
        return problem
    with one_pool:
        return _compressed(problem, problem.loss)


def _compressed(problem: Problem, loss: Squared) -> Problem:
    design, tasks = problem.design, problem.tasks
    y_means = loss.best_intercepts(np.zeros(tasks.total), tasks) * problem.intercept
    targets, weights = loss.targets - tasks.spread(y_means), loss.weights
    if design.shared and (weights.reshape(tasks.count, -1) == weights[: design.n_rows]).all():
        groups = [(_matrix(design, 0), targets.reshape(tasks.count, -1), weights[: design.n_rows])]
    else:
        groups = [(_matrix(design, t), targets[None, at], weights[at]) for t, at in enumerate(tasks.slices)]
    grams, correlations, x_means = map(np.array, zip(*(_moments(*g, problem.intercept) for g in groups), strict=True))
    if (roots := _square_roots(grams, correlations)) is None:
        return problem
    factors, rotated, present = roots
    new_targets = rotated[np.broadcast_to(present[:, None], rotated.shape)]
    total = 0.5 * float(targets @ (weights * targets))
    unexplained = total - 0.5 * float(new_targets @ new_targets)
    if not unexplained > 1e-5 * total:  # a nearly exact fit would drown in the rounding of that difference
        return problem
    block = np.ascontiguousarray(factors.transpose(1, 0, 2)[:, present])
    packed = PackedDesign(block, Tasks(present.sum(axis=1).repeat(rotated.shape[1])), shared=len(groups) == 1)
    compressed = Problem(packed, Squared(new_targets, constant=unexplained + loss.constant), problem.penalty)
    compressed.means = x_means.T, y_means
    return compressed


def _pays(problem: Problem, n_solves: int) -> bool:
    design, (n_features, n_tasks) = problem.design, problem.shape
    # The Gram matrix costs about one pass for every 25 features, and a solve takes several passes.
    affordable = n_features <= min(300 + 60 * n_solves, (MATRIX_ENTRIES / 4 / n_tasks) ** 0.5)
    tall = problem.tasks.total >= 2 * n_features * n_tasks and problem.tasks.total * n_features > 20_000
    parts = design.parts if isinstance(design, PerTaskDesign) else [design]
    return affordable and tall and not design.sparse and all(isinstance(p, DenseDesign | PackedDesign) for p in parts)


def _matrix(design: Design, task: int) -> Matrix:
    """One task's X, without a copy."""
    if isinstance(design, PerTaskDesign):
        return _matrix(design.parts[task], 0)
    assert isinstance(design, DenseDesign | PackedDesign)
    return design.X if isinstance(design, DenseDesign) else design.task_block(task).T


def _moments(X: Matrix, responses: Floats, weights: Floats, centre: bool) -> tuple[Floats, Floats, Floats]:
    """XᵀX, Xᵀy for each row y of `responses`, and the column means, all weighted and centred."""
    n_samples, n_features = X.shape
    gram, correlations, means = (
        np.zeros((n_features,) * 2),
        np.zeros((len(responses), n_features)),
        np.zeros(n_features),
    )
    step = max(n_features, BLOCK_ENTRIES // 4 // n_features)
    parts = [slice(first, first + step) for first in range(0, n_samples, step)]
    if centre:
        means = sum(weights[part] @ X[part] for part in parts) / weights.sum()
    uniform = weights.min() == weights.max()
    for part in parts:
        block = X[part] - means if centre else X[part].astype(np.float64, copy=False)
        correlations += (responses[:, part] * weights[part]) @ block
        block = block if uniform else block * np.sqrt(weights[part])[:, None]
        gram += block.T @ block
    gram *= weights[0] if uniform else 1.0
    if centre:  # what centring leaves of a constant column is rounding error
        constant = gram.diagonal() <= 1e-26 * weights.sum() * means**2
        gram[constant], gram[:, constant], correlations[:, constant] = 0.0, 0.0, 0.0
    return gram, correlations, means


def _square_roots(grams: Floats, correlations: Floats) -> tuple[Floats, Floats, Mask] | None:
    """For each Gram matrix, L with LLᵀ = gram, the rows t with Lt = its correlations, and which of L's columns count.

    None if any of them would be inaccurate.
    """
    count, size, _ = grams.shape
    lengths = np.sqrt(np.einsum("gii->gi", grams))
    lengths[lengths == 0.0] = 1.0
    lower, scaled = grams / (lengths[:, :, None] * lengths[:, None, :]), correlations / lengths[:, None, :]
    rotated, pivots, ranks = np.zeros_like(scaled), np.empty((count, size), np.int64), np.empty(count, np.int64)
    for group in range(count):
        factor, order, rank, _ = lapack.dpstrf(lower[group].T, tol=_DEPENDENT, lower=True)
        lower[group], pivots[group], ranks[group] = factor, order - 1, rank
        if rank:
            if not factor[rank - 1, rank - 1] ** 2 > _RESOLVED:
                return None
            known = scaled[group].take(pivots[group, :rank], axis=1)
            rotated[group, :, :rank] = lapack.dtrtrs(factor[:rank, :rank], known.T, lower=True)[0].T
    lower *= np.tri(size, dtype=bool) & (np.arange(size) < ranks[:, None, None])
    factors = np.empty_like(lower)
    factors[np.arange(count)[:, None], pivots] = lower
    errors = np.abs(rotated @ factors.transpose(0, 2, 1) - scaled).max(axis=(1, 2))
    if not (errors <= 1e-11 * np.abs(scaled).max(axis=(1, 2))).all():
        return None
    factors *= lengths[:, :, None]
    return factors, rotated, np.arange(size) < np.maximum(ranks, 1)[:, None]
