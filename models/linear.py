"""The estimators that solve a `Problem`: each adds only its parameters and its penalty."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from ..core import Certificate, Point, Problem, compress
from ..core.arrays import Floats
from ..core.designs import Tasks
from ..core.losses import Loss, Squared
from ..core.penalties import Penalty
from ..core.penalties.weighted import non_negative
from ..core.solvers import Solver
from ..core.threads import one_pool
from ..paths import critical_scale, least_norm, null_point, solve_path
from .base import PathModel, geometric_grid
from .docstrings import with_shared_text
from .inputs import as_floats, as_weights, check_count, check_flag, is_task_list
from .layout import Layout
from .samples import Samples
from .solution import Solution
from .solver_names import make_solver


@dataclass
class Training:
    """A problem, the `offsets` taken from each task's targets, and the point where its path starts."""

    problem: Problem
    offsets: Floats
    is_wide: bool
    null: Point | None = None


class Encoding(NamedTuple):
    """Targets of shape (n_rows,) or (n_rows, n_outputs), the rows' weights, and any class labels."""

    targets: Floats
    weights: Floats | None
    classes: np.ndarray | None = None


@dataclass(repr=False, eq=False, kw_only=True)
class LinearModel(PathModel):
    """The shared parameters, and the way from data to a certified solution."""

    fit_intercept: bool = True
    tol: float = 1e-6
    max_iter: int | None = None
    solver: str | Solver = "auto"
    warm_start: bool = False
    trace: bool = False
    verbose: bool = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.__doc__ = cls.__doc__ and with_shared_text(cls.__doc__)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @abstractmethod
    def _penalty(self, value: float) -> Penalty:
        """The penalty at the path's point `value`."""

    @abstractmethod
    def _encode(self, y: np.ndarray, weights: Floats | None, samples: Samples) -> Encoding:
        """y as numbers."""

    @abstractmethod
    def _loss(self, targets: Floats, weights: Floats, samples: Samples, tasks: Tasks) -> tuple[Loss, Floats]:
        """The loss of flat targets, and the offsets that it takes from each task's."""

    def _prepare(self, X: Any, y: Any, sample_weight: Any, task: Any, n_solves: int) -> tuple[Any, Layout]:
        self._check_parameters()
        name = type(self).__name__
        if not self._multi_task and (task is not None or is_task_list(X)):
            raise ValueError(f"{name} has a single task: pass one X and no task, or use a multi-task model.")
        samples = Samples(X, task)
        y, given = samples.read_targets(y, self._multi_task), as_weights(sample_weight, samples.n_rows)
        targets, weights, classes = self._encode(y, None if given is None else samples.grouped(given), samples)
        design, weights = samples.design, _normalised(weights, samples)
        if targets.ndim == 2:
            design, weights = design.for_tasks(targets.shape[1]), np.tile(weights, targets.shape[1])
        loss, offsets = self._loss(targets.T.ravel(), weights, samples, design.tasks)
        self._check_penalty_weights(design.n_features)
        problem = Problem(design, loss, self._penalty(self._own_value()), bool(self.fit_intercept))
        if self.solver == "auto":
            problem = compress(problem, n_solves)

        labels = np.arange(design.tasks.count) if samples.labels is None else samples.labels
        if classes is not None and len(classes) > 2:
            outputs, labels = "classes", classes
        elif y.ndim == 2 or samples.labels is not None:
            outputs = "tasks"
        else:
            outputs = "one" if self._multi_task or classes is not None else "vector"
        tasks = labels if self._multi_task else None
        layout = Layout(name, *problem.shape, outputs, tasks, classes, samples.feature_names)
        return Training(problem, offsets, design.tasks.total < problem.shape[0] * problem.shape[1]), layout

    def _check_parameters(self) -> None:
        for name in ("fit_intercept", "warm_start", "trace"):
            check_flag(name, getattr(self, name))
        non_negative("tol", self.tol)
        if self.max_iter is not None:
            check_count("max_iter", self.max_iter, 0)

    def _check_penalty_weights(self, n_features: int) -> None:
        if (weights := getattr(self, "penalty_weights", None)) is None:
            return
        weights = as_floats(weights, "penalty_weights")
        if weights.shape != (n_features,):
            raise ValueError(
                f"penalty_weights has shape {weights.shape}, but X has {n_features} features. Give one for each."
            )
        if not 0.0 <= weights.min() <= weights.max() < np.inf:
            raise ValueError("penalty_weights must be finite and non-negative. A 0 leaves a feature unpenalised.")

    @available_if(lambda self: self._larger_is_stronger)
    def alpha_max(self, X: Any, y: Any, sample_weight: Any = None, *, task: Any = None) -> float:
        """The least alpha at which every penalised coefficient is zero. The arguments are those of `fit`.

        A second parameter keeps its ratio to the first, as on a path.
        """
        return self._alpha_max(self._prepare(X, y, sample_weight, task, 1)[0], self._penalty(1.0))

    def _alpha_max(self, data: Training, unit: Penalty) -> float:
        data.null = _null_point(data.problem.with_penalty(unit))
        return critical_scale(data.null)

    def _default_values(self, data: Training, n_values: int, min_ratio: float | None) -> Floats:
        largest = self._alpha_max(data, self._penalty(1.0))
        return geometric_grid(largest, n_values, min_ratio or default_ratio(data))

    def _start(self, data: Training, value: float, is_fit: bool) -> Point | Floats:
        """The null point, or the last fit's coefficients if asked for and better on these data."""
        problem = data.problem if is_fit else data.problem.with_penalty(self._penalty(value))
        null = data.null or _null_point(problem)
        if not (is_fit and self.warm_start and hasattr(self, "coef_")):
            return null
        coef = np.array(np.atleast_2d(self._warm_coef()).T, dtype=np.float64, order="C")
        if coef.shape != problem.shape:
            return null
        warm = Point(problem, coef)
        if warm.objective == np.inf:  # outside a smaller ball, onto which the solver projects it
            return coef
        return warm if warm.objective < null.objective else null

    def _warm_coef(self) -> Floats:
        return self.coef_

    def _settings(self, problem: Problem, is_fit: bool) -> dict[str, Any]:
        """The keywords of `solve`."""
        solver, stop = make_solver(self.solver, problem), Certificate(self.tol)
        return {"solver": solver, "stop": stop, "max_iter": self.max_iter, "trace": self.trace and is_fit}

    def _solve(self, data: Training, values: list[float], is_fit: bool) -> Iterator[Solution]:
        problem, settings = data.problem, self._settings(data.problem, is_fit)
        penalties = [problem.penalty] if is_fit else [self._penalty(value) for value in values]
        with one_pool:  # held throughout, so that the pools are not resized at every point
            for result in solve_path(problem, penalties, start=self._start(data, values[0], is_fit), **settings):
                if problem.loss.quadratic:
                    result = least_norm(result)[0]
                yield Solution.of(result, data.offsets)


def default_ratio(data: Training) -> float:
    """Where a grid ends. With few samples, weaker penalties only interpolate."""
    return 1e-2 if data.is_wide else 1e-3


def _null_point(problem: Problem) -> Point:
    free = problem.free_space.free
    # With nothing penalised, the null point is the whole solve, which belongs to the caller's solver.
    return Point.zero(problem) if free is None or free.all() else null_point(problem)


def _normalised(weights: Floats | None, samples: Samples) -> Floats:
    """The rows' weights, summing to one."""
    if weights is None:
        return np.full(samples.n_rows, 1.0 / samples.n_rows)
    weights = weights / weights.max()
    if samples.labels is not None and not (totals := samples.design.tasks.sum(weights)).all():
        label = samples.labels.tolist()[totals.argmin()]
        raise ValueError(f"sample_weight is zero on all of task {label!r}, so it is empty. Leave it out.")
    return weights / weights.sum()


class LinearRegressor(RegressorMixin, LinearModel):
    """A model with the squared loss."""

    score = PathModel.score  # the mixin's own takes no task

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self._multi_task
        return tags

    def _encode(self, y: np.ndarray, weights: Floats | None, samples: Samples) -> Encoding:
        return Encoding(as_floats(y, "y"), weights)

    def _loss(self, targets: Floats, weights: Floats, samples: Samples, tasks: Tasks) -> tuple[Loss, Floats]:
        loss = Squared(targets, weights)
        if not self.fit_intercept:
            return loss, np.zeros(tasks.count)
        # Centred first, a huge offset in y costs the solver no digits.
        means = loss.best_intercepts(np.zeros(tasks.total), tasks)
        return Squared(targets - tasks.spread(means), weights), means


class MultiTask:
    """Marks a model that takes `task`, and asks scikit-learn's metadata routing for it."""

    _multi_task: ClassVar[bool] = True
    __metadata_request__fit: ClassVar = {"task": True}
    __metadata_request__predict: ClassVar = {"task": True}
    __metadata_request__score: ClassVar = {"task": True}
