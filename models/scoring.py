"""Scoring every point of a path on held-out rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.metrics import get_scorer
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from ..core.arrays import Floats, Ints
from .base import PathModel, default_score
from .folds import Table
from .inputs import as_floats
from .metrics import amse, nmse
from .solution_path import SolutionPath

_METRICS = {"nmse": nmse, "amse": amse}


class HeldOutModel(BaseEstimator):
    """One point of a path as a scorer sees it: a fitted model that knows the tasks of the held-out rows."""

    def __init__(self, estimator: PathModel, path: SolutionPath, index: int, test: Table, scores: Floats) -> None:
        self.estimator, self.path, self.index, self.test, self.scores = estimator, path, index, test, scores

    def __sklearn_tags__(self) -> Tags:
        return self.estimator.__sklearn_tags__()

    @property
    def coef_(self) -> Floats:
        return self.path.coef(self.index)

    @property
    def intercept_(self) -> Any:
        return self.path.intercepts[self.index]

    @property
    def classes_(self) -> Any:
        return self.path.classes

    def _decide(self, X: Any, task: Any = None) -> Any:
        return self.scores if X is self.test.X else self.path.decision_function(self.index, X, task)

    def predict(self, X: Any, task: Any = None) -> Any:
        return self.path._layout.predict(self._decide(X, task))

    @available_if(is_classifier)
    def decision_function(self, X: Any, task: Any = None) -> Any:
        return self._decide(X, task)

    @available_if(is_classifier)
    def predict_proba(self, X: Any, task: Any = None) -> Any:
        return self.path._layout.probabilities(self._decide(X, task))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        return default_score(self.predict(X), y, sample_weight, is_classifier(self))


Scorer = Callable[[HeldOutModel, Table], float]


def make_scorer(scoring: Any, classifier: bool) -> Scorer:
    """A function of a model and the held-out rows, which is larger for better models."""
    if scoring is None:
        return _negative_log_loss if classifier else _negative_mse
    if isinstance(scoring, str) and scoring in _METRICS:
        if classifier:
            raise ValueError(f'scoring="{scoring}" is for regression. Use "roc_auc", say, or the default.')
        metric = _METRICS[scoring]
        return lambda model, test: (
            -metric(test.y, model.scores.reshape(test.y.shape), task=test.task, sample_weight=test.weights)
        )
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be one scorer, its name or None, but is {scoring!r}.")
    scorer = get_scorer(scoring)

    def score(model: HeldOutModel, test: Table) -> float:
        weights = {} if test.weights is None else {"sample_weight": test.weights}
        return scorer(model, test.X, test.y, **weights)

    return score


def _mean(losses: Floats, weights: Floats | None) -> float:
    return float(losses.mean() if weights is None else np.average(losses, axis=0, weights=weights).mean())


def _negative_mse(model: HeldOutModel, test: Table) -> float:
    return -_mean((model.scores - as_floats(test.y, "y")) ** 2, test.weights)


def _negative_log_loss(model: HeldOutModel, test: Table) -> float:
    classes, scores = model.classes_, model.scores
    if len(classes) == 2:
        return -_mean(np.logaddexp(0.0, np.where(test.y == classes[1], -scores, scores)), test.weights)
    right = (model.predict_proba(test.X) * (test.y[:, None] == classes)).sum(axis=1)
    return _mean(np.log(np.maximum(right, 1e-15)), test.weights)  # a class may be absent from the training rows


def score_path(estimator: PathModel, path: SolutionPath, table: Table, rows: Ints, scorer: Scorer) -> Floats:
    """Each point's score on the `rows` of `table`, which are checked and grouped only once."""
    test, in_place = table.pick(rows), table.stays_in_place
    checked, scores = path._layout.read(table.X if in_place else test.X, test.task), np.empty(len(path))
    for index in range(len(path)):
        decisions = path._decide(index, checked)
        model = HeldOutModel(estimator, path, index, test, decisions[rows] if in_place else decisions)
        scores[index] = scorer(model, test)
    return scores
