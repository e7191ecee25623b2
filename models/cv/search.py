"""Cross-validation along a path, for any of the estimators."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from itertools import product
from typing import ClassVar, NamedTuple, Self

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.model_selection import ParameterGrid
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import MetadataRequest
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from ...core.arrays import Floats
from ...core.designs import DaskDesign, as_design
from ...core.designs.convert import DesignLike
from ..base import PathModel, offset_option, with_progress
from ..data.arrays import Inputs, Predictions, RowValues, as_floats, is_lazy
from ..data.table import Table
from ..grids import MIXED_SCALES, check_grid
from ..parameters import choose
from ..path_solver import PathSolver
from ..solution import GridEndWarning, warn_of_shortfalls
from .choice import is_still_improving, on_defined_folds, select, standard_errors
from .folds import Fold, Seed, Splitter, make_folds, training_inputs, uses_groups
from .scoring import Scoring, make_scorer, score_path
from .summary import summarised

_OF_REFIT = ("coef_", "intercept_", "classes_", "tasks_", "n_features_in_", "feature_names_in_")
# An automatic grid that ends too soon is run again to a ratio this much smaller, at most this many times.
# Larger steps would save runs, but spend more of the points beyond the best.
_FURTHER, _EXTENSIONS = 0.01, 4
# Overfitted points with this many coefficients can cost a hundred times the rest, so one fold goes ahead in long steps.
_MANY_COEFFICIENTS, _SCOUTING_STEP = 10_000, 0.1**0.25


class _Outcome(NamedTuple):
    """One path on one fold. A worker's warnings would be lost, so it returns what to warn of."""

    scores: Floats
    status: np.ndarray
    errors: Floats
    underdetermined: np.ndarray
    unweighted: np.ndarray
    n_active: np.ndarray

    def warn(self, name: str) -> None:
        """Warn once of each thing that went amiss on any fold."""
        warn_of_shortfalls(name, list(self.status.flat), self.errors.max(), self.underdetermined.sum())
        if self.unweighted.any():
            message = "The scorer takes no sample_weight, so the fits are weighted but the held-out scores are not."
            warnings.warn(message, UserWarning, stacklevel=3)
        if n_undefined := np.isnan(self.scores).all(axis=(0, 1)).sum():
            message = (
                f"The score is undefined on {n_undefined} of the folds, which may lack a class. They are left out."
            )
            warnings.warn(message, UndefinedMetricWarning, stacklevel=3)


def _run_fold(solver: PathSolver, values: Floats, table: Table, fold: Fold, scoring: Scoring) -> _Outcome:
    solver, table = solver.without_row_weights(), replace(table, weights=solver.row_weights(table.y, table.weights))
    path = solver.path(training_inputs(table, fold[0], is_classifier(solver.estimator)), values)
    scorer = make_scorer(scoring, solver)
    scores = score_path(solver, path, table, fold[1], scorer)
    unweighted = np.full(len(values), getattr(scorer, "ignored_weights", False))
    return _Outcome(scores, path.status.astype(object), path.errors, path.underdetermined, unweighted, path.n_active)


def _turning_ratio(solver: PathSolver, grid: Floats, table: Table, fold: Fold, scoring: Scoring) -> float | None:
    """The share of its start at which `grid` may end, as fits of many tasks have grown large and score worse."""
    n_tasks = table.y.shape[1] if table.y.ndim == 2 else 1
    if n_tasks == 1 or min(table.X.shape) * n_tasks < 2 * _MANY_COEFFICIENTS or not solver.larger_is_stronger:
        return None
    best, ratio = -np.inf, _SCOUTING_STEP
    while ratio * _SCOUTING_STEP * grid[0] > grid[-1]:
        outcome = _run_fold(solver, grid[:1] * ratio, table, fold, scoring)
        if outcome.scores[0] < best and outcome.n_active[0] * n_tasks >= _MANY_COEFFICIENTS:
            return ratio
        best, ratio = max(best, outcome.scores[0]), ratio * _SCOUTING_STEP
    return None


def _with_bar(parallel: Callable[..., Parallel], jobs: list) -> Iterable[_Outcome]:
    try:
        streaming = parallel(return_as="generator")
    except ValueError:  # not every backend can stream its results, so the bar then moves a batch at a time
        size = effective_n_jobs(parallel().n_jobs)
        done: Iterable = (
            each for first in range(0, len(jobs), size) for each in parallel()(jobs[first : first + size])
        )
    else:
        done = streaming(jobs)
    return with_progress(done, len(jobs), "Folds", True)


def _warn_of_grid_end(solver: PathSolver, weakest: float, inputs: Inputs) -> None:
    if solver.larger_is_stronger and not weakest:  # there is nothing beyond
        return
    message = (
        f"The best score is at the weak end of the grid, {solver.parameter} = {weakest:.3g}, and the score "
        "was still improving. Extend the grid, or leave values and min_ratio at None."
    )
    if (spread := solver.spread(inputs)) >= MIXED_SCALES:
        message += f" The columns' scales differ by a factor of {spread:.1e}: consider standardize=True."
    warnings.warn(message, GridEndWarning, stacklevel=3)


def _offers(method: str) -> Callable:
    return available_if(lambda self: hasattr(self.estimator, method))


@dataclass(repr=False, eq=False)
class PathCV(MetaEstimatorMixin, BaseEstimator):
    """Choose an estimator's penalty by warm-started paths on each fold, then refit on all the data.

    Parameters
    ----------
    estimator : a sievekit estimator
    values, n_values, min_ratio
        The grid, as for the estimator's `path`. The automatic one comes from all the data. With
        `min_ratio=None` it goes as far as the score improves, still with `n_values` points.
    ratios : array-like, optional
        For a two-parameter model, the values to try of the ratio that its path holds: tau / alpha,
        theta / alpha or alpha_block / alpha_sparse. By default, the estimator's own.
    param_grid : dict or list of dict, optional
        Values to try for other parameters, such as `{"norm": ["l21", "l1inf"]}`.
    cv : int, splitter or iterable of (train, test) indices, default=5
        An integer deals out shuffled rows within each task and class. None is five folds in order, stratified
        for a classifier. A splitter runs within each task,
        unless it is a `PredefinedSplit` or is given `groups`.
    scoring : str or callable, optional
        A scikit-learn scorer or its name, or "nmse" or "amse", which are negated. Larger is better. The
        default is the negative mean squared error or log-loss, or the negative mean of the estimator's own loss.
    selection : {"best", "1se"}, default="best"
        "1se" takes the strongest penalty on the best path that is within one standard error of the best.
    n_jobs : int, optional
        How many paths joblib solves at once.
    random_state : int, RandomState or None, default=0
        For the shuffle of an integer `cv`.
    verbose : bool, default=False
        Show a progress bar over the folds.

    Attributes
    ----------
    best_estimator_ : estimator
        The refit, which makes the predictions. Its `coef_`, `intercept_`, `classes_` and `tasks_` are here too.
    best_params_ : dict
    parameter_ : str
        The name of the parameter that the paths vary.
    best_value_, best_score_ : float
    values_, mean_scores_, standard_errors_ : ndarray of shape (n_values,)
        The chosen path's grid and scores; `best_index_` points into them.
    scores_ : ndarray of shape (n_values, n_folds)
    n_active_ : ndarray of shape (n_values,)
        The features used at each point, averaged over the folds.
    cv_results_ : dict
        For every point of every path: "params", "mean_test_score", "standard_error", and whether it
        "converged" on all folds.

    Warns
    -----
    GridEndWarning
        If the best point is the grid's weakest, and the score is clearly still improving there.
    """

    estimator: PathModel
    _: KW_ONLY
    values: ArrayLike | None = None
    n_values: int = 100
    min_ratio: float | None = None
    ratios: ArrayLike | None = None
    param_grid: Mapping[str, Sequence] | Sequence[Mapping[str, Sequence]] | None = None
    cv: Splitter = 5
    scoring: Scoring = None
    selection: str = "best"
    n_jobs: int | None = None
    random_state: Seed = 0
    verbose: bool = False

    __metadata_request__fit: ClassVar = {"task": True, "groups": True, "offset": True}
    __metadata_request__predict: ClassVar = {"task": True, "offset": True}
    __metadata_request__predict_proba: ClassVar = {"task": True, "offset": True}
    __metadata_request__predict_log_proba: ClassVar = {"task": True, "offset": True}
    __metadata_request__decision_function: ClassVar = {"task": True, "offset": True}
    __metadata_request__score: ClassVar = {"task": True, "offset": True}

    # Not a parameter: `SelectFromModel` keeps the support only of a model that says this.
    penalty: ClassVar[str] = "l1"

    def get_metadata_routing(self) -> MetadataRequest:
        """As in scikit-learn. `groups` is asked for only if `cv` can use it, as it may be for an outer splitter."""
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is True and not uses_groups(self.cv):
            request.fit.add_request(param="groups", alias=False)
        return request

    def __sklearn_tags__(self) -> Tags:
        tags = self.estimator.__sklearn_tags__()
        tags.transformer_tags = None
        return tags

    def fit(
        self,
        X: DesignLike,
        y: RowValues,
        sample_weight: RowValues | None = None,
        *,
        task: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        offset: RowValues | None = None,
    ) -> Self:
        """Cross-validate and refit. `groups` goes to the splitter; the rest is as for the estimator's `fit`.

        `sample_weight` and a classifier's `class_weight` weigh the held-out scores too.
        """
        settings = self._settings()
        margin = choose("selection", self.selection, {"best": 0.0, "1se": 1.0})
        own, given = PathSolver(self.estimator), check_grid(self.values, self.n_values, self.min_ratio)
        make_scorer(self.scoring, own)  # a bad one is refused before any work
        X = as_design(X) if is_lazy(X) else X  # once, so that all folds share a Dask array's chunks
        # Some fold always holds out a curve's end point, which must still be scored.
        on_folds = {"verbose": False} | ({"out_of_bounds": "clip"} if hasattr(self.estimator, "out_of_bounds") else {})
        inputs = Inputs(X, y, sample_weight, task, offset)
        solvers = [PathSolver(clone(self.estimator).set_params(**setting | on_folds)) for setting in settings]
        grids, outcome = self._search(solvers, given, inputs, groups)
        outcome.warn(f"PathCV of {type(self.estimator).__name__}")

        scores = on_defined_folds(outcome.scores)
        means, errors = scores.mean(axis=2), standard_errors(scores)
        strengths = np.array(grids) * (1.0 if own.larger_is_stronger else -1.0)
        chosen, index = select(means, margin * np.nan_to_num(errors), strengths)
        if is_still_improving(scores[chosen], strengths[chosen]):
            _warn_of_grid_end(solvers[chosen], grids[chosen][strengths[chosen].argmin()], inputs)
        params = [
            [setting | solver.parameters_at(value) for value in grid.tolist()]
            for setting, solver, grid in zip(settings, solvers, grids, strict=True)
        ]
        refit = clone(self.estimator).set_params(**params[chosen][index])

        self.best_estimator_ = refit.fit(X, y, sample_weight, task=task, **offset_option(offset))
        self.parameter_ = own.parameter
        self.best_params_, self.best_index_ = params[chosen][index], index
        self.values_, self.scores_ = grids[chosen], outcome.scores[chosen]
        self.n_active_ = outcome.n_active[chosen].mean(axis=1)
        self.mean_scores_, self.standard_errors_ = means[chosen], errors[chosen]
        self.best_value_, self.best_score_ = float(self.values_[index]), float(self.mean_scores_[index])
        self.cv_results_ = {
            "params": [point for path in params for point in path],
            "mean_test_score": means.ravel(),
            "standard_error": errors.ravel(),
            "converged": (outcome.status == "converged").all(axis=2).ravel(),
        }
        for name in _OF_REFIT:
            self.__dict__.pop(name, None)
            if hasattr(refit, name):
                setattr(self, name, getattr(refit, name))
        return self

    def _settings(self) -> list[dict[str, object]]:
        """The parameters that set each path apart."""
        if not isinstance(self.estimator, PathModel):
            raise TypeError(
                f"estimator must be one of sievekit's, but is {self.estimator!r}. "
                "Put PathCV inside a pipeline, not around it."
            )
        own = PathSolver(self.estimator)
        first, second = own.parameter, own.companion
        settings = list(ParameterGrid(self.param_grid or {}))
        if any(name in setting for setting in settings for name in (first, second)):
            held = f", and {second} / {first} as ratios" if second else ""
            raise ValueError(f"param_grid cannot set what the path varies. Give {first} as values{held}.")
        if self.ratios is None:
            return settings
        if second is None:
            raise ValueError(f"ratios is for two-parameter models, and {type(self.estimator).__name__} has one.")
        ratios = as_floats(self.ratios, "ratios")
        if ratios.ndim != 1 or not len(ratios) or not ratios.min() >= 0.0:
            raise ValueError("ratios must be a non-empty list of non-negative numbers.")
        return [setting | {first: 1.0, second: ratio} for setting, ratio in product(settings, ratios.tolist())]

    def _search(
        self, solvers: list[PathSolver], given: Floats | None, inputs: Inputs, groups: ArrayLike | None
    ) -> tuple[list[Floats], _Outcome]:
        """Each path's grid and their outcome. An automatic grid goes as far as its score improves."""
        grids, ratios = [], []
        for solver in solvers:  # on all the data, so that errors name the caller's own rows
            if given is not None:
                solver.check(inputs)
            grid, ratio = solver.grid(inputs, self.n_values, self.min_ratio) if given is None else (given, 1.0)
            grids.append(grid)
            ratios.append(ratio)
        table = Table.of(inputs)
        folds = make_folds(self.cv, table, groups, is_classifier(self.estimator), self.random_state)
        automatic = list(enumerate(solvers)) if given is None and self.min_ratio is None else []
        for index, solver in automatic:
            if turned := _turning_ratio(solver, grids[index], table, folds[0], self.scoring):
                grids[index], ratios[index] = solver.grid(inputs, self.n_values, turned)
        if self.scoring is None and all(solver.is_least_squares for solver in solvers):
            table, folds = summarised(table, folds)
        outcome = self._cross_validate(solvers, grids, table, folds)
        for index, solver in automatic:
            for _ in range(_EXTENSIONS):
                if not is_still_improving(
                    on_defined_folds(outcome.scores)[index], -np.arange(self.n_values, dtype=np.float64)
                ):
                    break
                grids[index], ratios[index] = solver.grid(inputs, self.n_values, _FURTHER * ratios[index])
                for old, new in zip(outcome, self._cross_validate([solver], [grids[index]], table, folds), strict=True):
                    old[index] = new[0]
        return grids, outcome

    def _cross_validate(
        self, solvers: list[PathSolver], grids: list[Floats], table: Table, folds: list[Fold]
    ) -> _Outcome:
        """All paths' outcomes, each field of shape (n_paths, n_values, n_folds)."""
        pairs = product(zip(solvers, grids, strict=True), folds)
        jobs = [delayed(_run_fold)(solver, grid, table, fold, self.scoring) for (solver, grid), fold in pairs]
        # Other processes could not reach the cluster that holds a Dask array.
        parallel = partial(Parallel, self.n_jobs, prefer="threads" if isinstance(table.X, DaskDesign) else None)
        done = _with_bar(parallel, jobs) if self.verbose else parallel()(jobs)
        shape = len(solvers), len(folds), -1
        return _Outcome(*(np.array(field).reshape(shape).swapaxes(1, 2) for field in zip(*done, strict=True)))

    def _refit(self) -> PathModel:
        check_is_fitted(self, "best_estimator_")
        return self.best_estimator_

    def predict(self, X: DesignLike, task: ArrayLike | None = None, *, offset: RowValues | None = None) -> Predictions:
        """The refit's `predict`."""
        return self._refit().predict(X, task, **offset_option(offset))

    @_offers("predict_proba")
    def predict_proba(
        self, X: DesignLike, task: ArrayLike | None = None, *, offset: RowValues | None = None
    ) -> Predictions:
        """The refit's `predict_proba`."""
        return self._refit().predict_proba(X, task, **offset_option(offset))

    @_offers("predict_log_proba")
    def predict_log_proba(
        self, X: DesignLike, task: ArrayLike | None = None, *, offset: RowValues | None = None
    ) -> Predictions:
        """The refit's `predict_log_proba`."""
        return self._refit().predict_log_proba(X, task, **offset_option(offset))

    @_offers("decision_function")
    def decision_function(
        self, X: DesignLike, task: ArrayLike | None = None, *, offset: RowValues | None = None
    ) -> Predictions:
        """The refit's `decision_function`."""
        return self._refit().decision_function(X, task, **offset_option(offset))

    def score(
        self,
        X: DesignLike,
        y: RowValues,
        sample_weight: RowValues | None = None,
        *,
        task: ArrayLike | None = None,
        offset: RowValues | None = None,
    ) -> float:
        """The refit's `score`: R² or accuracy, whatever `scoring` is."""
        return self._refit().score(X, y, sample_weight, task=task, **offset_option(offset))
