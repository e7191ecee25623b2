"""The one interface between the estimators and a search."""

import numpy as np
from sklearn.base import clone, is_regressor

from ..core import Problem
from ..core.arrays import Floats
from ..core.solvers import Auto
from .base import PathModel
from .data.arrays import Inputs
from .linear import LinearModel
from .solution_path import SolutionPath


class PathSolver:
    """An estimator as a search sees it. `PathCV` and the scorers ask nothing else of one.

    Attributes
    ----------
    parameter : str
        The name of the parameter that a path runs over.
    companion : str or None
        The name of the one that keeps its ratio to it.
    larger_is_stronger : bool
    loss : callable or None
        The estimator's loss, unless that is the squared or the logistic one.
    """

    def __init__(self, estimator: PathModel) -> None:
        self.estimator, self.loss = estimator, estimator._own_loss()
        self.parameter, self.companion = estimator._parameter, estimator._companion
        self.larger_is_stronger = estimator._larger_is_stronger

    @property
    def is_least_squares(self) -> bool:
        """Whether a fit depends on the data only through their means and covariances."""
        return self.loss is None and is_regressor(self.estimator) and hasattr(self.estimator, "fit_intercept")

    @property
    def has_counts(self) -> bool:
        """Whether y holds counts, so that a task with no event has no intercept."""
        return getattr(self.estimator, "_has_counts", False)

    def parameters_at(self, value: float) -> dict[str, float]:
        """The parameters of the path's point at `value`."""
        return self.estimator._parameters_at(value)

    def row_weights(self, y: np.ndarray, weights: Floats | None) -> Floats | None:
        """`weights`, times any class weights."""
        return self.estimator._row_weights(y, weights)

    def without_row_weights(self) -> "PathSolver":
        """The same estimator, for data whose weights are the `row_weights` already."""
        has_weights = getattr(self.estimator, "class_weight", None) is not None
        return PathSolver(clone(self.estimator).set_params(class_weight=None)) if has_weights else self

    def check(self, inputs: Inputs) -> None:
        """Raise whatever `fit` would raise for these data."""
        self.estimator._prepare(inputs, 0)

    def problem(self, inputs: Inputs) -> Problem:
        """The one convex problem that `fit` would solve, on the data themselves and not their Gram matrices."""
        model, name = self.estimator, type(self.estimator).__name__
        if not isinstance(model, LinearModel) or model._concave(model._own_value()) is not None:
            raise ValueError(f"This {name} is not a convex linear model, so its fit is not one solver's run.")
        parts = clone(model).set_params(solver=Auto())._prepare(inputs, 1)[0]
        if len(parts) > 1:
            raise ValueError(f"This {name} solves a problem for each class. Pass the labels of one against the rest.")
        return parts[0].problem

    def grid(self, inputs: Inputs, n_values: int, min_ratio: float | None) -> tuple[Floats, float]:
        """The automatic grid and its `min_ratio`, which by default gives every column its chance to enter."""
        data = self.estimator._prepare(inputs, 0)[0]
        min_ratio = min_ratio or self.estimator._far_enough(data)
        return self.estimator._default_values(data, n_values, min_ratio), min_ratio

    def spread(self, inputs: Inputs) -> float:
        """The length of the longest column, as it is penalised, over that of the shortest."""
        return self.estimator._spread(self.estimator._prepare(inputs, 0)[0])

    def path(self, inputs: Inputs, values: Floats) -> SolutionPath:
        """The estimator's `path`, with its shortfalls recorded but not warned of."""
        return self.estimator._quiet_path(inputs, values, len(values), None)
