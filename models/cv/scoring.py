"""Scoring every point of a path on held-out rows."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.metrics import get_scorer
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from ...core.arrays import Floats, Ints
from ...core.designs.convert import DesignLike
from ..base import LossMaker, PathModel, default_score
from ..data.arrays import Predictions, RowValues, as_floats
from ..data.table import Table
from ..metrics import amse, nmse
from ..path_solver import PathSolver
from ..solution_path import SolutionPath, each_decision, layout_of

Scoring = str | Callable[..., float] | None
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
    def intercept_(self) -> Floats | float:
        return self.path.intercepts[self.index]

    @property
    def classes_(self) -> np.ndarray | None:
        return self.path.classes

    def _decide(self, X: DesignLike, task: ArrayLike | None = None) -> Predictions:
        return self.scores if X is self.test.X else self.path.decision_function(self.index, X, task)

    def predict(self, X: DesignLike, task: ArrayLike | None = None) -> Predictions:
        return layout_of(self.path).predict(self._decide(X, task))

    @available_if(is_classifier)
    def decision_function(self, X: DesignLike, task: ArrayLike | None = None) -> Predictions:
        return self._decide(X, task)

    @available_if(lambda self: hasattr(self.estimator, "predict_proba"))
    def predict_proba(self, X: DesignLike, task: ArrayLike | None = None) -> Predictions:
        return layout_of(self.path).probabilities(self._decide(X, task))

    def score(self, X: DesignLike, y: RowValues, sample_weight: RowValues | None = None) -> float:
        return default_score(self.predict(X), y, sample_weight, is_classifier(self))


Scorer = Callable[[HeldOutModel, Table], float]


def make_scorer(scoring: Scoring, solver: PathSolver) -> Scorer:
    """A function of a model and the held-out rows, which is larger for better models."""
    classifier = is_classifier(solver.estimator)
    if scoring is None and solver.loss is not None:
        return partial(_negative_loss, solver.loss)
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


def _negative_loss(make_loss: LossMaker, model: HeldOutModel, test: Table) -> float:
    """The mean of the estimator's own loss."""
    if (classes := model.classes_) is None:
        targets = as_floats(test.y, "y")
    else:
        targets = np.where(test.y == classes[1] if len(classes) == 2 else test.y[:, None] == classes, 1.0, -1.0)
    weights = np.resize(1.0 if test.weights is None else test.weights, targets.size)
    return -make_loss(targets.T.ravel(), weights / weights.sum()).value(model.scores.T.ravel())


def _negative_mse(model: HeldOutModel, test: Table) -> float:
    return -_mean((model.scores - as_floats(test.y, "y")) ** 2, test.weights)


def _negative_log_loss(model: HeldOutModel, test: Table) -> float:
    classes, scores = np.asarray(model.classes_), model.scores
    if len(classes) == 2:
        return -_mean(np.logaddexp(0.0, np.where(test.y == classes[1], -scores, scores)), test.weights)
    right = (np.asarray(model.predict_proba(test.X)) * (test.y[:, None] == classes)).sum(axis=1)
    return _mean(np.log(np.maximum(right, 1e-15)), test.weights)  # a class may be absent from the training rows


def score_path(estimator: PathModel, path: SolutionPath, table: Table, rows: Ints, scorer: Scorer) -> Floats:
    """Each point's score on the `rows` of `table`, which are checked and grouped only once."""
    test, in_place = table.pick(rows), table.stays_in_place
    scores = np.empty(len(path))
    for index, decisions in enumerate(map(np.asarray, each_decision(path, table.X if in_place else test.X, test.task))):
        model = HeldOutModel(estimator, path, index, test, decisions[rows] if in_place else decisions)
        scores[index] = scorer(model, test)
    return scores
