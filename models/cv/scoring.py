"""Scoring every point of a path on held-out rows."""

from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.base import is_classifier
from sklearn.metrics import get_scorer

from ...core.arrays import Floats, Ints
from ..base import LossMaker
from ..data.table import Table
from ..metrics import amse, nmse
from ..path_solver import PathSolver
from ..solution_path import SolutionPath, each_decision
from .foreign import ForeignScorer
from .held_out import HeldOut, HeldOutModel

Scoring = str | Callable[..., float] | None
Scorer = Callable[[HeldOutModel], float]
_METRICS = {"nmse": nmse, "amse": amse}


def make_scorer(scoring: Scoring, solver: PathSolver) -> Scorer:
    """A function of a model on its held-out rows, which is larger for better models."""
    classifier = is_classifier(solver.estimator)
    if scoring is None and solver.loss is not None:
        return partial(_negative_loss, solver.loss)
    if scoring is None:
        return _negative_log_loss if classifier else _negative_mse
    if isinstance(scoring, str) and scoring in _METRICS:
        if classifier:
            raise ValueError(f'scoring="{scoring}" is for regression. Use "roc_auc", say, or the default.')
        return partial(_negative_metric, _METRICS[scoring])
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be one scorer, its name or None, but is {scoring!r}.")
    return ForeignScorer(get_scorer(scoring))


def _mean(losses: Floats, weights: Floats | None) -> float:
    return float(losses.mean() if weights is None else np.average(losses, axis=0, weights=weights).mean())


def _negative_metric(metric: Callable[..., float], model: HeldOutModel) -> float:
    test = model.test
    return -metric(test.y, model.scores.reshape(test.y.shape), task=test.task, sample_weight=test.weights)


def _negative_loss(make_loss: LossMaker, model: HeldOutModel) -> float:
    """The mean of the estimator's own loss."""
    test, targets = model.test, model.test.y
    if (classes := model.classes_) is not None:
        targets = np.where(test.codes == 1 if len(classes) == 2 else test.codes[:, None] == range(len(classes)), 1, -1)
    weights = np.resize(1.0 if test.weights is None else test.weights, targets.size)
    return -make_loss(1.0 * targets.T.ravel(), weights / weights.sum()).value(model.scores.T.ravel())


def _negative_mse(model: HeldOutModel) -> float:
    return -_mean((model.scores - model.test.y) ** 2, model.test.weights)


def _negative_log_loss(model: HeldOutModel) -> float:
    test, scores = model.test, model.scores
    if model.layout.outputs != "classes":
        return -_mean(np.logaddexp(0.0, np.where(test.codes == 1, -scores, scores)), test.weights)
    logs = np.asarray(model.layout.log_probabilities(scores))
    return _mean(logs[np.arange(len(logs)), test.codes], test.weights)


def score_path(solver: PathSolver, path: SolutionPath, table: Table, rows: Ints, scorer: Scorer) -> Floats:
    """Each point's score on the `rows` of `table`, which are checked and grouped only once."""
    test, in_place, scores = HeldOut(table, rows, path.classes), table.stays_in_place, np.empty(len(path))
    for index, decisions in enumerate(map(np.asarray, each_decision(path, table.X if in_place else test.X, test.task))):
        own = decisions[test.rows] if in_place else decisions
        scores[index] = scorer(HeldOutModel(solver.estimator, path, index, test, own))
    return scores
