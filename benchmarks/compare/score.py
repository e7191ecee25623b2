"""The one judge of every answer. It uses NumPy alone, and nothing that a solver says about itself."""

import numpy as np

from .case import Answer, Case

ACCURACY = 1e-6


def score(case: Case, answer: Answer) -> np.ndarray:
    """Each point's relative duality gap, or for logistic its relative KKT residual. Infinite if malformed."""
    n_values, n_features = len(case.values), len(case.y) if case.X is None else case.X.shape[1]
    coefs = np.asarray(answer.coefs, dtype=np.float64)
    if coefs.size != n_values * n_features * case.n_tasks or len(coefs) != n_values:
        return np.full(n_values, np.inf)
    coefs = coefs.reshape(n_values, n_features, case.n_tasks)
    with np.errstate(all="ignore"):
        if case.model == "tv":
            errors = _total_variation_gaps(case, coefs[:, :, 0])
        elif case.model == "logistic":
            errors = _logistic_residuals(case, coefs[:, :, 0], np.asarray(answer.intercepts, dtype=np.float64))
        else:
            errors = _ball_gaps(case, coefs) if case.model == "ball" else _penalised_gaps(case, coefs)
    return np.where(np.isfinite(errors), errors, np.inf)


def _least_squares(case: Case, coefs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's loss, and its negative gradient, shaped like `coefs`."""
    n_values, n_features, _ = coefs.shape
    squares, pulls = np.zeros(n_values), []
    parts = zip(case.split(case.X), case.split(case.y), strict=True)
    for task, (X, y) in enumerate(parts):
        own = coefs if case.sizes is None else coefs[:, :, task : task + 1]
        fitted = (X @ own.swapaxes(0, 1).reshape(n_features, -1)).reshape(len(y), n_values, -1)
        residuals = y.reshape(len(y), 1, -1) - fitted
        squares += (residuals**2).sum(axis=(0, 2))
        pulls.append((X.T @ residuals.reshape(len(y), -1)).reshape(n_features, n_values, -1).swapaxes(0, 1))
    return squares / (2 * len(case.y)), np.concatenate(pulls, axis=2) / len(case.y)


def _penalised_gaps(case: Case, coefs: np.ndarray) -> np.ndarray:
    """The dual point is the residual, shrunk until it is feasible."""
    loss, pull = _least_squares(case, coefs)
    penalty = case.values * np.linalg.norm(coefs, axis=2).sum(axis=1)
    shrink = np.minimum(1.0, case.values / np.linalg.norm(pull, axis=2).max(axis=1))
    gap = (1.0 - shrink) ** 2 * loss + penalty - shrink * (pull * coefs).sum(axis=(1, 2))
    return gap / (loss + penalty)


def _ball_gaps(case: Case, coefs: np.ndarray) -> np.ndarray:
    """An answer outside the ball is scaled onto it, and its relative excess counts as an error too."""
    excess = np.maximum(np.abs(coefs).max(axis=2).sum(axis=1) / case.values, 1.0)
    coefs = coefs / excess[:, None, None]
    loss, pull = _least_squares(case, coefs)
    gap = case.values * np.abs(pull).sum(axis=2).max(axis=1) - (pull * coefs).sum(axis=(1, 2))
    return np.maximum(gap / loss, excess - 1.0)


def _logistic_residuals(case: Case, coefs: np.ndarray, intercepts: np.ndarray) -> np.ndarray:
    """Liu and Zhou's R_kkt, at the dual point that the answer implies, where their R_kkt2 is zero."""
    labels = case.y[:, None]
    dual = -labels / (1.0 + np.exp(labels * (case.X @ coefs.T + intercepts))) / len(labels)
    gradient = (case.X.T @ dual).T
    moved = coefs - gradient
    step = coefs - np.sign(moved) * np.maximum(np.abs(moved) - case.values[:, None], 0.0)
    step_size, size, slope = (np.linalg.norm(each, axis=1) for each in (step, coefs, gradient))
    imbalance = np.abs(dual.sum(axis=0))
    return np.maximum(step_size / (1.0 + size + slope), imbalance / (1.0 + imbalance))


def _total_variation_gaps(case: Case, curves: np.ndarray) -> np.ndarray:
    """The dual point is the residual's running sum, clipped to the weight."""
    residuals, falls, weights = case.y - curves, -np.diff(curves), case.values[:, None]
    dual = np.clip(np.cumsum(residuals, axis=1)[:, :-1], -weights, weights)
    mismatch = residuals - np.diff(dual, prepend=0.0, append=0.0)
    penalty = (weights * np.abs(falls)).sum(axis=1)
    gap = 0.5 * (mismatch**2).sum(axis=1) + penalty - (dual * falls).sum(axis=1)
    return gap / (0.5 * (residuals**2).sum(axis=1) + penalty)
