"""What an estimator's `score` returns."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import r2_score

from ..data.arrays import Predictions, RowValues, as_array, as_counts
from ..data.labels import kind_of, missing, positions
from ..data.samples import join_targets, weights_of_tasks
from .layout import Layout


def default_score(
    layout: Layout, predicted: Predictions, y: RowValues, sample_weight: RowValues | None, task: ArrayLike | None
) -> float:
    """R², or a classifier's accuracy, of these predictions."""
    if isinstance(predicted, list):
        sizes = [len(part) for part in predicted]
        predicted, y, task = np.concatenate(predicted), join_targets(y, sizes), np.arange(len(sizes)).repeat(sizes)
    y, weights = as_array(y, "y"), weights_of_tasks(sample_weight, len(predicted), task)
    if y.size != predicted.size or y.shape[:1] != predicted.shape[:1]:
        hint = " Pass task= to say whose rows these are." if predicted.ndim > y.ndim else ""
        raise ValueError(f"y has shape {y.shape}, but the predictions have shape {predicted.shape}.{hint}")
    if (absent := missing(y)).any():
        raise ValueError(f"y contains NaN or infinity, None or NaT, in row {np.argwhere(absent)[0, 0]}. Drop that row.")
    if layout.classes is None:
        return float(r2_score(as_counts(y, "y", layout.target_unit)[0], predicted, sample_weight=weights))
    if (kind := kind_of(y)) != (fitted_kind := kind_of(layout.classes)):
        raise ValueError(f"y holds {kind}, but the classes are {fitted_kind}. Give y the type that it had at fit.")
    right = positions(y, layout.classes).reshape(predicted.shape) == positions(predicted, layout.classes)
    return float(np.average(right.reshape(len(y), -1).mean(axis=1), weights=weights))
