"""With more samples than features, a task's Gram matrix replaces its data."""

import numpy as np
from scipy.linalg import lapack

from .arrays import Floats, Mask
from .designs import Tasks
from .designs.base import PackedDesign
from .kernels.columns import CONSTANT_COLUMN
from .losses.squared import Squared, as_squared
from .memory import BLOCK_ENTRIES, MATRIX_ENTRIES
from .problem import Problem
from .threads import one_pool

# Of unit columns: squared distances from the others' span below the first are exact dependence, and above
# the second are resolved. In between, the Gram matrix has lost digits that the certificate needs.
_DEPENDENT, _RESOLVED = 1e-13, 1e-8
_REPRODUCED = 1e-11  # how closely the factor must give back Xᵀy: a looser bar would show in the gap
_LEAST_UNEXPLAINED = 1e-5  # of the loss at zero: a closer fit would drown in the rounding of the constant term
# The Gram matrix costs about one pass for every 25 features. One solve's passes repay this many, and each further
# point of a path these more.
_FEATURES_REPAID, _FEATURES_PER_SOLVE = 300, 60
_TALL = 2  # rows for each feature: with fewer, the factor is hardly smaller than X
_FEWEST_ENTRIES = 20_000  # below this, setting up costs more than all the passes
_FAR_MEAN = 1e4  # standard deviations: beyond that, adding the mean back would round the covariances
_NEAR_MEAN, _SAMPLE = 4.0, 128  # standard deviations that cost XᵀX about a digit, and rows that hint at them
_LIVE_COPIES = 4  # arrays of a block's, or of the Gram matrices', size that are held at once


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
    if not problem.loss.quadratic or not _pays(problem, n_solves):
        return problem
    arrays = [problem.design.task_array(task) for task in range(problem.tasks.count)]
    matrices = [X for X in arrays if X is not None]
    if len(matrices) < len(arrays):
        return problem
    with one_pool:
        return _compressed(problem, matrices, as_squared(problem.loss))


def _compressed(problem: Problem, matrices: list[np.ndarray], loss: Squared) -> Problem:
    design, tasks = problem.design, problem.tasks
    y_means = loss.best_intercepts(np.zeros(tasks.total), tasks) * problem.intercept
    targets, weights = loss.targets - tasks.spread(y_means), loss.weights
    if design.weighs_alike(weights):
        groups = [(matrices[0], targets.reshape(tasks.count, -1), weights[: design.n_rows])]
    else:
        groups = [(matrices[t], targets[None, at], weights[at]) for t, at in enumerate(tasks.slices)]
    grams, correlations, x_means = map(np.array, zip(*(_moments(*g, problem.intercept) for g in groups), strict=True))
    if (roots := _square_roots(grams, correlations)) is None:
        return problem
    factors, rotated, present = roots
    new_targets = rotated[np.broadcast_to(present[:, None], rotated.shape)]
    total = 0.5 * float(targets @ (weights * targets))
    unexplained = total - 0.5 * float(new_targets @ new_targets)
    if not unexplained > _LEAST_UNEXPLAINED * total:
        return problem
    block = np.ascontiguousarray(factors.transpose(1, 0, 2)[:, present])
    packed = PackedDesign(block, Tasks(present.sum(axis=1).repeat(rotated.shape[1])), shared=len(groups) == 1)
    compressed = Problem(packed, Squared(new_targets, constant=unexplained + loss.constant), problem.penalty)
    compressed.means = x_means.T, y_means
    return compressed


def equivalent_rows(data: np.ndarray, weights: Floats) -> Floats | None:
    """A few rows whose plain means and covariances are the weighted ones of `data`; None if they would be inaccurate.

    Every least-squares fit among the columns is therefore the same on them.
    """
    gram, nothing, means = _moments(data, np.zeros((1, len(data))), weights / weights.sum(), centre=True)
    if (roots := _square_roots(gram[None], nothing[None])) is None:
        return None
    steps = roots[0][0].T[roots[2][0]]
    steps *= np.sqrt(len(steps))
    if (means**2 > _FAR_MEAN**2 * gram.diagonal())[gram.diagonal() > 0.0].any():
        return None
    return np.vstack([means + steps, means - steps])


def _pays(problem: Problem, n_solves: int) -> bool:
    (n_features, n_tasks), n_responses = problem.shape, problem.tasks.total
    repaid = n_solves > 0 and n_features <= _FEATURES_REPAID + _FEATURES_PER_SOLVE * n_solves
    fits = _LIVE_COPIES * n_tasks * n_features**2 <= MATRIX_ENTRIES
    tall = n_responses >= _TALL * n_features * n_tasks and n_responses * n_features > _FEWEST_ENTRIES
    return repaid and fits and tall


def _moments(
    X: np.ndarray, responses: Floats, weights: Floats, centre: bool, always: bool = False
) -> tuple[Floats, Floats, Floats]:
    """XᵀX, Xᵀy for each row y of `responses`, and the column means, all weighted, and centred if `centre`.

    `always` is whether to centre the blocks themselves, however near the means are.
    """
    n_samples, n_features = X.shape
    gram, means = np.zeros((n_features, n_features)), np.zeros(n_features)
    step = max(n_features, BLOCK_ENTRIES // _LIVE_COPIES // n_features)
    parts = [slice(first, first + step) for first in range(0, n_samples, step)]
    total, uniform = weights.sum(), weights.min() == weights.max()
    # Centring costs a copy of each block, so it is left until afterwards where the first rows say that it can be.
    sample = X[: min(n_samples, _SAMPLE)].astype(np.float64)
    is_near = uniform and not always and (sample.mean(axis=0) ** 2 <= _NEAR_MEAN**2 / 4.0 * sample.var(axis=0)).all()
    if centre and not is_near:
        means = sum(weights[part] @ X[part] for part in parts) / total
    sides = np.vstack([responses * weights, weights]) if centre and is_near else responses * weights
    sums = np.zeros((len(sides), n_features))
    for part in parts:
        block = X[part] - means if centre and not is_near else X[part].astype(np.float64, copy=False)
        sums += sides[:, part] @ block
        block = block if uniform else block * np.sqrt(weights[part])[:, None]
        gram += block.T @ block
    gram *= weights[0] if uniform else 1.0
    correlations = sums[: len(responses)]
    if centre and is_near:
        means = sums[-1] / total
        gram -= total * np.outer(means, means)
        correlations -= np.outer(sides[:-1].sum(axis=1), means)
        if not (total * means**2 <= _NEAR_MEAN**2 * gram.diagonal()).all():
            return _moments(X, responses, weights, centre, always=True)
    if centre:  # what centring leaves of a constant column is rounding error
        constant = gram.diagonal() <= CONSTANT_COLUMN * weights.sum() * means**2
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
    if not (errors <= _REPRODUCED * np.abs(scaled).max(axis=(1, 2))).all():
        return None
    factors *= lengths[:, :, None]
    return factors, rotated, np.arange(size) < np.maximum(ranks, 1)[:, None]
