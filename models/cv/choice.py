"""Reading the held-out scores: which point to take, and whether the grid went far enough."""

import numpy as np

from ...core.arrays import Floats

# A user's grid ends too soon if, over its last tenth, the score gained this share of what it lacks or has gained: on
# most folds and at the cost of none, or by this many standard errors. Lower bars would be met by noise.
_LAST_PART, _STANDARD_ERRORS, _SHARE = 10, 2.0, 0.02
_EXHAUSTED = 1e-5  # of the scores' range: the gains of a fit that tends to be exact never end, but this is none


def on_defined_folds(scores: Floats) -> Floats:
    """`scores`, of shape (n_paths, n_values, n_folds), without the folds on which every one is NaN."""
    defined = ~np.isnan(scores).all(axis=(0, 1))
    return scores[:, :, defined] if defined.any() else scores


def standard_errors(scores: Floats) -> Floats:
    """Of the means over the last axis, which holds the folds."""
    return scores.std(axis=-1) / np.sqrt(max(1, scores.shape[-1] - 1))


def select(means: Floats, margins: Floats, strengths: Floats) -> tuple[int, int]:
    """The best path, and its strongest penalty within the margin of its best. All are (n_paths, n_values)."""
    if np.isnan(means).all():
        raise ValueError("scoring gave NaN at every point, so none can be chosen. Use larger folds.")
    path, best = divmod(int(np.nanargmax(means)), means.shape[1])
    good = np.flatnonzero(means[path] >= means[path, best] - margins[path, best])
    return path, int(good[strengths[path, good].argmax()])


def lacking(score: float) -> float:
    """The distance from a perfect score, which is 0 for errors and 1 for the others."""
    return min(abs(score), abs(1.0 - score))


def is_still_improving(scores: Floats, strengths: Floats) -> bool:
    """Whether the best point is the weakest, and clearly better than those just before. `scores` is (values, folds)."""
    scores = scores[np.argsort(-strengths, kind="stable")]
    means = scores.mean(axis=1)
    if len(means) < 2 or not np.isfinite(means).all() or means[-1] < means.max():
        return False
    gains = scores[-1] - scores[-1 - max(1, len(means) // _LAST_PART)]
    is_sure = (gains.min() >= 0.0 and np.median(gains) > 0.0) or gains.mean() > _STANDARD_ERRORS * standard_errors(
        gains
    )
    bar = max(_SHARE * min(lacking(means[-1]), means[-1] - means[0]), _EXHAUSTED * np.ptp(means))
    return bool(is_sure and gains.mean() > bar)
