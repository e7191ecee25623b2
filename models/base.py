"""What all ten estimators share: a fit is a path of one point."""

from abc import ABCMeta, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.metrics import r2_score
from sklearn.utils.metadata_routing import UNUSED

from ..core.arrays import Floats
from ..core.penalties.weighted import non_negative
from .inputs import as_floats, as_weights, check_count
from .layout import Layout
from .samples import join_targets
from .solution import Solution, warn_of_shortfalls
from .solution_path import SolutionPath, collect


def with_progress(items: Iterable[Any], total: int, label: str, verbose: bool) -> Iterable[Any]:
    """`items`, behind a progress bar if `verbose`."""
    if not verbose:
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, desc=label)


class PathModel(BaseEstimator, metaclass=ABCMeta):
    """An estimator with one parameter along which it can be solved with warm starts."""

    #: The parameter that a path runs over, and the one, if any, that keeps its ratio to it.
    _parameter: ClassVar[str] = "alpha"
    _companion: ClassVar[str | None] = None
    _larger_is_stronger: ClassVar[bool] = True
    _multi_task: ClassVar[bool] = False

    __metadata_request__fit: ClassVar = {"task": UNUSED}
    __metadata_request__predict: ClassVar = {"task": UNUSED}
    __metadata_request__score: ClassVar = {"task": UNUSED}

    @abstractmethod
    def _prepare(self, X: Any, y: Any, sample_weight: Any, task: Any, n_solves: int) -> tuple[Any, Layout]:
        """The checked data, in whatever form the next two methods take, and its layout."""

    @abstractmethod
    def _default_values(self, data: Any, n_values: int, min_ratio: float | None) -> Floats:
        """The automatic grid, strongest penalty first."""

    @abstractmethod
    def _solve(self, data: Any, values: list[float], is_fit: bool) -> Iterator[Solution]:
        """The solution at each value in turn."""

    def _own_value(self) -> float:
        return non_negative(self._parameter, getattr(self, self._parameter))

    def _parameters_at(self, value: float) -> dict[str, float]:
        """The parameters of the path's point at `value`."""
        if self._companion is None:
            return {self._parameter: value}
        own, other = self._own_value(), getattr(self, self._companion)
        # An infinite cap is no cap; the penalties that cannot take infinity refuse it themselves.
        if other != np.inf and non_negative(self._companion, other) and value != own:
            if not own:
                raise ValueError(
                    f"A path holds {self._companion} / {self._parameter} fixed, "
                    f"so {self._parameter} must be positive. Set the two in the ratio that you want."
                )
            other *= value / own
        return {self._parameter: value, self._companion: other}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, task: Any = None) -> Self:
        """Fit the model, and certify the result.

        Parameters
        ----------
        X : array, sparse matrix, data frame, Dask array or Design of shape (n_samples, n_features)
            A multi-task model also takes a list with one matrix for each task.
        y : array-like of shape (n_samples,)
            A multi-task model also takes shape (n_samples, n_tasks), or a list to go with a list X.
        sample_weight : array-like of shape (n_samples,), or a list to go with a list X, optional
            A weight of 2 is a repeated row, and a weight of 0 a dropped one.
        task : array-like of shape (n_samples,), optional
            For a multi-task model, each row's task label, in any order.

        Returns
        -------
        self
        """
        value = self._own_value()
        data, layout = self._prepare(X, y, sample_weight, task, 1)
        (solution,) = self._solve(data, [value], is_fit=True)
        self._store(solution, layout)
        warn_of_shortfalls(layout.model, [solution.status], solution.error, solution.underdetermined)
        return self

    def _store(self, solution: Solution, layout: Layout) -> None:
        self._layout, self.n_features_in_ = layout, layout.n_features
        self.coef_ = layout.public(solution.coef)
        self.intercept_ = float(solution.intercepts[0]) if layout.outputs == "vector" else solution.intercepts
        self.objective_, self.dual_gap_ = solution.objective, solution.dual_gap
        self.certificate_, self.converged_ = solution.certificate, solution.status == "converged"
        self.n_iter_ = max(1, solution.n_iter)  # scikit-learn counts the check of an optimal start as one
        self.sieve_sizes_ = solution.sieve_sizes
        optional = {
            "tasks_": layout.tasks,
            "classes_": layout.classes,
            "feature_names_in_": layout.feature_names,
            "kkt_residual_": solution.error if solution.certificate == "kkt" else None,
            "trace_": solution.trace or None,
        }
        for name, value in (optional | solution.attributes).items():
            if value is None:
                self.__dict__.pop(name, None)
            else:
                setattr(self, name, value)

    def path(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        task: Any = None,
        values: Any = None,
        n_values: int = 100,
        min_ratio: float | None = None,
    ) -> SolutionPath:
        """Solve for many values of the penalty, each from the solution before. The estimator is not changed.

        Parameters
        ----------
        X, y, sample_weight, task
            As for `fit`.
        values : array-like of shape (n_values,), optional
            In any order: they are solved from the strongest penalty and returned in the order given.
        n_values : int, default=100
            The size of the automatic grid, which starts at the strongest penalty that matters.
        min_ratio : float, optional
            Its weakest penalty over its strongest: by default 0.01 with fewer samples a task than
            features, and otherwise 0.001.

        Returns
        -------
        SolutionPath
        """
        path = self._quiet_path(X, y, sample_weight, task, values, n_values, min_ratio)
        warn_of_shortfalls(type(self).__name__, list(path.status), path.errors.max(), path.underdetermined.sum())
        return path

    def _quiet_path(
        self, X: Any, y: Any, sample_weight: Any, task: Any, values: Any, n_values: int, min_ratio: float | None
    ) -> SolutionPath:
        values = check_grid(values, n_values, min_ratio)
        data, layout = self._prepare(X, y, sample_weight, task, n_values if values is None else len(values))
        values = self._default_values(data, n_values, min_ratio) if values is None else values
        order = np.argsort(-values if self._larger_is_stronger else values, kind="stable")
        solutions = self._solve(data, values[order].tolist(), is_fit=False)
        shown = with_progress(solutions, len(values), layout.model, getattr(self, "verbose", False))
        return collect(self._parameter, values, layout, zip(order.tolist(), shown, strict=True))

    def _decide(self, X: Any, task: Any) -> Any:
        if not hasattr(self, "_layout"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        coef = np.atleast_2d(self.coef_).T
        return self._layout.decide(self._layout.read(X, task), coef, np.atleast_1d(self.intercept_))

    def predict(self, X: Any, task: Any = None) -> Any:
        """Predict targets or labels.

        Parameters
        ----------
        X, task
            As for `fit`, in any of its forms.

        Returns
        -------
        ndarray of shape (n_samples,)
            With several tasks and no `task`, shape (n_samples, n_tasks). For a list X, a list.
        """
        scores = self._decide(X, task)
        return self._layout.predict(scores)

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, task: Any = None) -> float:
        """R², or a classifier's accuracy, over all rows; averaged over the columns of a 2-D y."""
        return default_score(self.predict(X, task), y, sample_weight, is_classifier(self))


def default_score(predicted: Any, y: Any, sample_weight: Any, classifier: bool) -> float:
    """What `score` returns for these predictions."""
    if isinstance(predicted, list):
        predicted, y = np.concatenate(predicted), join_targets(y, [len(part) for part in predicted])
    y, weights = np.asarray(y), as_weights(sample_weight, len(predicted))
    if y.size != predicted.size:
        hint = " Pass task= to say whose rows these are." if predicted.ndim > y.ndim else ""
        raise ValueError(f"y has shape {y.shape}, but the predictions have shape {predicted.shape}.{hint}")
    if not classifier:
        return float(r2_score(y, predicted, sample_weight=weights))
    weights = None if weights is None else weights.repeat(y.size // len(y))
    return float(np.average(y.ravel() == predicted.ravel(), weights=weights))


def check_grid(values: Any, n_values: int, min_ratio: float | None) -> Floats | None:
    """A copy of the caller's `values`, if any, once all three arguments are found valid."""
    check_count("n_values", n_values)
    if min_ratio is not None and not 0.0 < non_negative("min_ratio", min_ratio) <= 1.0:
        raise ValueError(f"min_ratio must lie in (0, 1], but is {min_ratio!r}.")
    if values is None:
        return None
    values = as_floats(values, "values").copy()
    if values.ndim != 1 or not len(values) or not 0.0 <= values.min() <= values.max() < np.inf:
        raise ValueError("values must be a non-empty list of finite, non-negative numbers.")
    return values


def geometric_grid(largest: float, n_values: int, min_ratio: float) -> Floats:
    """From `largest` down. If that is zero every value gives the same fit, and the grid starts at one."""
    return (largest or 1.0) * min_ratio ** (np.arange(n_values) / max(1, n_values - 1))
