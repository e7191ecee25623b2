"""Sparse logistic regression, for one task or several."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.metadata_routing import UNUSED

from ..core.arrays import Floats
from ..core.designs import Tasks
from ..core.losses import Logistic, Loss
from ..core.penalties import L1, Penalty
from .base import PathModel
from .inputs import choose, distinct
from .linear import Encoding, LinearModel, MultiTask
from .multitask import NORMS
from .samples import Samples


@dataclass(repr=False, eq=False, kw_only=True)
class LinearClassifier(ClassifierMixin, LinearModel):
    """A model with the logistic loss. Beyond two classes, each is a task against the rest."""

    class_weight: dict[Any, float] | str | None = None
    penalty_weights: Any = None

    score = PathModel.score  # the mixin's own takes no task

    def _encode(self, y: np.ndarray, weights: Floats | None, samples: Samples) -> Encoding:
        counted = slice(None) if weights is None else weights > 0.0
        classes = distinct(y[counted], "y")[0]
        if len(classes) < 2:
            raise ValueError(f"y has one class only, {classes.tolist()[0]!r}. A classifier needs two or more.")
        if len(classes) > 2 and classes.dtype.kind == "f" and (classes != classes.round()).any():
            raise ValueError("Unknown label type: y is continuous. Give class labels, or use a regressor.")
        y = y[:, 0] if len(classes) > 2 and y.shape[1:] == (1,) else y
        if len(classes) > 2 and (y.ndim == 2 or samples.labels is not None):
            raise ValueError(
                f"y has {len(classes)} classes, but tasks must all use the same two labels. "
                "Recode each task's labels, say as 0 and 1."
            )
        if self.class_weight is not None:
            weights = self._class_weighted(y, classes, np.ones(len(y)) if weights is None else weights)
        positive = y == classes[1] if len(classes) == 2 else y[:, None] == classes
        return Encoding(np.where(positive, 1.0, -1.0), weights, classes)

    def _class_weighted(self, y: np.ndarray, classes: np.ndarray, weights: Floats) -> Floats:
        if y.ndim == 2:
            raise ValueError("class_weight needs one label a row. Give the tasks as a long table, with task=.")
        weights, counted = weights.copy(), weights > 0.0
        factors = compute_class_weight(self.class_weight, classes=classes, y=y[counted], sample_weight=weights[counted])
        if not 0.0 < factors.min() <= factors.max() < np.inf:
            raise ValueError("class_weight must be finite and positive. To leave a class out, drop its rows.")
        weights[counted] *= factors[classes.searchsorted(y[counted])]
        return weights

    def _loss(self, targets: Floats, weights: Floats, samples: Samples, tasks: Tasks) -> tuple[Loss, Floats]:
        if self.fit_intercept and tasks.count > 1:
            rarer = np.minimum(tasks.sum(weights * (targets > 0.0)), tasks.sum(weights * (targets < 0.0)))
            if not rarer.all():
                label = rarer.argmin() if samples.labels is None else samples.labels.tolist()[rarer.argmin()]
                raise ValueError(
                    f"y has one class only in task {label}, so its intercept would be infinite. "
                    "Leave the task out, or set fit_intercept=False."
                )
        return Logistic(targets, weights), np.zeros(tasks.count)

    def decision_function(self, X: Any, task: Any = None) -> Any:
        """The log-odds of `classes_[1]`, shaped like `predict`; beyond two classes, a column for each."""
        return self._decide(X, task)

    def predict_proba(self, X: Any, task: Any = None) -> Any:
        """Class probabilities, of shape (n_samples, n_classes); a list of them for a list X.

        With several tasks and no `task`: shape (n_samples, n_tasks), the probability of `classes_[1]`.
        """
        scores = self._decide(X, task)
        return self._layout.probabilities(scores)


@dataclass(repr=False, eq=False)
class SparseLogisticRegression(LinearClassifier):
    """Minimise the mean of log(1 + exp(−yᵢ(xᵢ·w + b))) + α‖w‖₁, with y = ±1.

    Labels may be of any type. Beyond two classes, each is fitted against the rest and the objectives add up.

    Parameters
    ----------
    alpha : float, default=0.01
    class_weight : dict or "balanced", optional
        Multiplies `sample_weight`.
    {penalty_weights}
    {parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
    intercept_ : ndarray of shape (1,) or (n_classes,)
    classes_ : ndarray of shape (n_classes,)
    {attributes}
    """

    alpha: float = 0.01

    __metadata_request__decision_function: ClassVar = {"task": UNUSED}
    __metadata_request__predict_proba: ClassVar = {"task": UNUSED}

    def _penalty(self, value: float) -> Penalty:
        return L1(value, self.penalty_weights)


@dataclass(repr=False, eq=False)
class MultiTaskLogisticRegression(MultiTask, LinearClassifier):
    """Minimise Σₜ Σᵢ log(1 + exp(−yₜᵢ(xₜᵢ·wₜ + bₜ))) / N + α Σⱼ ‖row j of W‖, with y = ±1.

    All tasks use the same two labels. Given one X and one vector of more classes, the tasks are the
    classes, each against the rest. N is the number of rows of X, or of all the tasks' matrices.

    Parameters
    ----------
    alpha : float, default=0.01
    norm : {"l21", "l1inf", "l11"}, default="l21"
        A row's ℓ2 norm, largest magnitude or ℓ1 norm.
    class_weight : dict or "balanced", optional
        Multiplies `sample_weight`. Classes are counted over all tasks.
    {penalty_weights}
    {parameters}

    Attributes
    ----------
    {task_attributes}
    classes_ : ndarray of shape (n_classes,)
    {attributes}
    """

    alpha: float = 0.01
    norm: str = "l21"

    __metadata_request__decision_function: ClassVar = {"task": True}
    __metadata_request__predict_proba: ClassVar = {"task": True}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = tags.classifier_tags.multi_label = True
        return tags

    def _penalty(self, value: float) -> Penalty:
        return choose("norm", self.norm, NORMS)(value, self.penalty_weights)
