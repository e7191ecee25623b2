"""The one interface between the estimators and a search."""

from typing import NamedTuple

import numpy as np
from sklearn.base import clone, is_regressor

from ..core import Problem
from ..core.arrays import Floats
from ..core.solvers import Auto
from .base import PathModel
from .data.arrays import Inputs
from .grids import geometric_grid
from .linear import LinearModel
from .solution_path import SolutionPath


class UsualGrid(NamedTuple):
    """An automatic grid at its default `min_ratio`, and that ratio.

    `spread` is how much weaker a penalty the shortest column needs than the longest.
    """

    values: Floats
    ratio: float
    spread: float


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

    def grid(self, inputs: Inputs, n_values: int, min_ratio: float | None) -> Floats:
        """The automatic grid of the estimator's `path`."""
        return self.estimator._default_values(self.estimator._prepare(inputs, 0)[0], n_values, min_ratio)

    def usual_grid(self, inputs: Inputs, n_values: int) -> UsualGrid:
        """The grid that a search tries first, of two values or more."""
        model, data = self.estimator, self.estimator._prepare(inputs, 0)[0]
        values = model._default_values(data, n_values, None)
        ratio = values[-1] / values[0] if self.larger_is_stronger else data[0].default_ratio
        if (share := getattr(model, "l1_ratio", 1.0)) == 1.0:
            return UsualGrid(values, ratio, model._spread(data))
        # A ridge smothers a column until it is below that column's curvature, whatever the units of y and α_max.
        assert isinstance(model, LinearModel)
        ratio = min(ratio, data[0].curvatures(model._finite_weights())[1] / (1.0 - share) / values[0])
        return UsualGrid(geometric_grid(values[0], n_values, ratio), ratio, model._spread(data) ** 2)

    def values_at(self, inputs: Inputs, first: float, ratios: Floats) -> Floats:
        """Where the automatic grid, which starts at `first`, ends for each `min_ratio`."""
        if self.larger_is_stronger:
            return first * ratios
        data = self.estimator._prepare(inputs, 0)[0]
        return np.array([self.estimator._default_values(data, 2, ratio)[-1] for ratio in ratios])

    def spread(self, inputs: Inputs) -> float:
        """The length of the longest column, as it is penalised, over that of the shortest."""
        return self.estimator._spread(self.estimator._prepare(inputs, 0)[0])

    def path(self, inputs: Inputs, values: Floats) -> SolutionPath:
        """The estimator's `path`, with its shortfalls recorded but not warned of."""
        return self.estimator._quiet_path(inputs, values, len(values), None)
