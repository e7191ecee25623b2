"""From coefficients to predictions. A fitted estimator and a path share this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit, softmax

from ..core.arrays import Floats, Ints, Sparse
from ..core.designs.convert import DesignLike
from .data.arrays import Predictions, as_floats, is_lazy, is_task_list
from .data.samples import Samples

#: The scores of some rows as a function of W and the intercepts: a vector, a matrix, or a list of vectors.
Decider = Callable[[Floats, Floats], Predictions]


@dataclass(frozen=True, eq=False)
class Layout:
    """What the rows and columns of W, of shape (n_features, n_outputs), stand for.

    Attributes
    ----------
    model : str
        The estimator's name.
    n_features, n_outputs : int
    outputs : {"vector", "one", "tasks", "classes"}
        One output with `coef_` a vector, one with `coef_` a matrix, one for each task, or for each class.
    tasks, classes, feature_names : ndarray or None
    """

    model: str
    n_features: int
    n_outputs: int
    outputs: str
    tasks: np.ndarray | None = None
    classes: np.ndarray | None = None
    feature_names: np.ndarray | None = None

    def public(self, coef: Floats) -> Floats:
        """W shaped like `coef_`."""
        return coef[:, 0] if self.outputs == "vector" else coef.T

    def read(self, X: DesignLike, task: ArrayLike | None = None) -> Decider:
        """Check new rows against the fit, once for however many W will score them."""
        if self.tasks is None and (task is not None or is_task_list(X)):
            raise ValueError(f"{self.model} has a single task: pass one matrix X and no task labels.")
        samples = Samples(X, task)
        if samples.design.n_features != self.n_features:
            raise ValueError(
                f"X has {samples.design.n_features} features, "
                f"but {self.model} is expecting {self.n_features} features as input."
            )
        new, old = samples.feature_names, self.feature_names
        if new is not None and old is not None and (differs := new != old).any():
            at = differs.argmax()
            raise ValueError(
                f"The feature names should match those that were passed during fit, but column {at} of X "
                f"is {new[at]!r}, not {old[at]!r}. Select the same columns, in the same order."
            )
        return partial(self._decide, samples, self._columns(samples))

    def _columns(self, samples: Samples) -> Ints | None:
        """Which column of W serves each of the tasks in `samples`."""
        if samples.labels is None or self.tasks is None:
            return None
        if self.outputs == "classes":
            raise ValueError(f"{self.model} was fitted on classes, not tasks: pass one X and no task labels.")
        if samples.is_list:
            if len(samples.labels) != self.n_outputs:
                raise ValueError(
                    f"X lists {len(samples.labels)} tasks, but the model has {self.n_outputs}. "
                    "To predict only some, pass one table and task=."
                )
            return np.arange(self.n_outputs)
        known = {label: column for column, label in enumerate(self.tasks.tolist())}
        if unseen := [label for label in samples.labels.tolist() if label not in known]:
            raise ValueError(
                f"task holds labels that were not seen in fit: {unseen[:5]}. "
                f"Use those in tasks_, which begin {list(known)[:5]}, or fit again with the new tasks."
            )
        return np.array([known[label] for label in samples.labels.tolist()])

    def _decide(self, samples: Samples, columns: Ints | None, coef: Floats, intercepts: Floats) -> Predictions:
        design = samples.design
        if columns is not None:
            linear = design.dot(np.ascontiguousarray(coef[:, columns]))
            return samples.ungrouped(linear + design.tasks.spread(intercepts[columns]))
        design = design if design.tasks.count == self.n_outputs else design.for_tasks(self.n_outputs)
        scores = design.dot(np.ascontiguousarray(coef)).reshape(self.n_outputs, -1).T + intercepts
        return scores[:, 0] if self.outputs in ("vector", "one") else scores

    def predict(self, scores: Predictions) -> Predictions:
        """The targets or labels that go with these scores."""
        if self.classes is None:
            return scores
        if isinstance(scores, list):
            return [np.asarray(self.predict(part)) for part in scores]
        return self.classes[scores.argmax(axis=1) if self.outputs == "classes" else (scores > 0.0).astype(int)]

    def probabilities(self, scores: Predictions) -> Predictions:
        """The probabilities that go with these scores."""
        if isinstance(scores, list):
            return [np.asarray(self.probabilities(part)) for part in scores]
        if self.outputs == "classes":
            return softmax(log_expit(scores), axis=1)
        return expit(np.column_stack([-scores, scores]) if scores.ndim == 1 else scores)


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveLayout(Layout):
    """W holds a curve's heights at the ascending `knots`, between which it is linear."""

    knots: Floats
    out_of_bounds: str

    def read(self, X: DesignLike, task: ArrayLike | None = None) -> Decider:
        x = read_positions(X, task)
        if self.out_of_bounds == "raise" and not self.knots[0] <= x.min() <= x.max() <= self.knots[-1]:
            raise ValueError(
                f'X leaves the fitted range [{self.knots[0]:g}, {self.knots[-1]:g}]. Use out_of_bounds="clip" or "nan".'
            )
        outside = np.nan if self.out_of_bounds == "nan" else None
        return lambda coef, intercepts: np.interp(x, self.knots, coef[:, 0], left=outside, right=outside)


def read_positions(X: DesignLike, task: ArrayLike | None = None) -> Floats:
    """A curve's x, from a vector or a single column."""
    if task is not None or is_lazy(X) or is_task_list(X):
        raise ValueError("A curve has a single task: pass one in-memory vector X and no task labels.")
    x = X if isinstance(X, Sparse) else as_floats(X, "X")
    if not x.shape or not x.shape[0] or x.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"X must be a non-empty vector or a single column, but has shape {x.shape}. "
            "For several features use NearlyIsotonicLasso."
        )
    x = as_floats(x, "X").ravel()
    if not (finite := np.isfinite(x)).all():
        raise ValueError(f"X contains NaN or infinity, in row {finite.argmin()}. Drop that row.")
    return x
