"""The estimators that solve a `Problem`: each adds only its parameters and its penalty."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from ..core import Certificate, Problem, compress
from ..core.arrays import Floats
from ..core.designs import Design, Tasks
from ..core.designs.convert import DesignLike
from ..core.designs.scaled import standard_deviations
from ..core.losses import Loss, Squared, WithOffset
from ..core.penalties import Penalty
from ..core.penalties.weighted import non_negative, share
from ..core.separation import is_separated
from ..core.solvers import Solver
from ..paths import Concave
from .base import PathModel
from .data.arrays import Inputs, RowValues, as_counts, as_floats, is_task_list
from .data.samples import Samples
from .docstrings import with_shared_text
from .grids import geometric_grid
from .layout import Layout, names_and_numbers
from .mixing import MixedConcave, mixed
from .parameters import check_count, check_flag
from .solution import Solution, side_by_side, warn_of_shortfalls
from .solver_names import make_solver
from .training import Settings, Training

# A ridge's path starts at this multiple of the largest curvature, where the fit is within that share of zero.
_RIDGE_START = 100.0


class Encoding(NamedTuple):
    """Targets of shape (n_rows,) or (n_rows, n_outputs), the rows' weights, and any class labels or unit of time."""

    targets: Floats
    weights: Floats | None
    classes: np.ndarray | None = None
    unit: str | None = None


@dataclass(repr=False, eq=False, kw_only=True)
class LinearModel(PathModel[list[Training]]):
    """The shared parameters, and the way from data to a certified solution.

    Its data are one `Training`, or one for each class where the penalty takes a single task.
    """

    fit_intercept: bool = True
    standardize: bool = False
    tol: float = 1e-6
    max_iter: int | None = None
    solver: str | Solver = "auto"
    warm_start: bool = False
    trace: bool = False
    verbose: bool = False

    # Not a parameter: `SelectFromModel` keeps the support only of a model that says this.
    penalty = cast("str | Penalty | Concave", "l1")
    #: Whether even a plain vector y gives `tasks_`, and a `coef_` with one row.
    _always_tasks: ClassVar[bool] = False

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        cls.__doc__ = cls.__doc__ and with_shared_text(cls.__doc__)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @abstractmethod
    def _penalty(self, value: float) -> Penalty:
        """The penalty at the path's point `value`; for one that is not convex, its first stage's."""

    def _concave(self, value: float) -> Concave | None:
        """The penalty at `value`, if it is not convex."""
        return None

    @property
    def _share(self) -> float:
        """The penalty's share of alpha. The ridge has the rest."""
        return share("l1_ratio", getattr(self, "l1_ratio", 1.0))

    @property
    def _is_positive(self) -> bool:
        return getattr(self, "positive", False)

    def _whole_penalty(self, value: float) -> Penalty:
        """`_penalty`, with any ridge and signs."""
        own = self._share * value
        return mixed(
            self._penalty(own), value - own, self._finite_weights() if own < value else None, self._is_positive
        )

    def _whole_concave(self, value: float) -> Concave | None:
        if (concave := self._concave(value)) is None or (self._share == 1.0 and not self._is_positive):
            return concave
        return MixedConcave(
            concave, self._share, value - self._share * value, self._finite_weights(), self._is_positive
        )

    def _link(self, layout: Layout) -> str | None:
        """The layout's `link`."""
        return None

    @abstractmethod
    def _encode(self, y: np.ndarray, weights: Floats | None, samples: Samples) -> Encoding:
        """y as numbers."""

    @abstractmethod
    def _loss(self, targets: Floats, weights: Floats, layout: Layout, tasks: Tasks) -> tuple[Loss, Floats]:
        """The loss of flat targets, and the shifts that it takes from each task's."""

    def _prepare(self, inputs: Inputs, n_solves: int) -> tuple[list[Training], Layout]:
        self._check_parameters()
        if not self._multi_task and (inputs.task is not None or is_task_list(inputs.X)):
            name = type(self).__name__
            raise ValueError(f"{name} has a single task: pass one X and no task, or use a multi-task model.")
        samples = Samples(inputs.X, inputs.task)
        y = samples.read_targets(inputs.y, self._multi_task)
        targets, weights, classes, unit = self._encode(y, samples.read_weights(inputs.sample_weight), samples)
        layout = self._lay_out(inputs.X, samples, y, classes, unit)
        if (link := self._link(layout)) or inputs.offset is not None:
            layout = replace(layout, link=link, has_offset=inputs.offset is not None)
        offsets = None if inputs.offset is None else samples.read_offsets(inputs.offset, targets.size // len(targets))
        self._check_penalty_weights(layout.n_features)
        weights, penalty = _normalised(weights, samples), self._whole_penalty(self._own_value())
        factors, parts = self._column_factors(samples.design, weights), []
        for outputs in _independent_outputs(layout, penalty):
            own = targets if targets.ndim == 1 else targets[:, outputs]
            design = samples.design if own.ndim == 1 else samples.design.for_tasks(own.shape[1])
            tiled = weights if own.ndim == 1 else np.tile(weights, own.shape[1])
            loss, shifts = self._loss(own.T.ravel(), tiled, layout, design.tasks)
            loss = loss if offsets is None else WithOffset(loss, offsets[:, outputs].T.ravel())
            with layout.naming_tasks():
                problem = Problem(design, loss, penalty, bool(self.fit_intercept))
                if not loss.quadratic:  # a loss with no `check_intercepts` refuses only once they are sought
                    _ = problem.null_loss
            problem = compress(problem, n_solves) if self.solver == "auto" else problem
            problem = problem if factors is None else problem.scaled(factors)
            parts.append(Training(problem, shifts, outputs, design.tasks.total, factors))
        return parts, layout

    def _column_factors(self, design: Design, weights: Floats) -> Floats | None:
        """What each column is multiplied by before it is penalised."""
        factors = None
        if self.standardize:
            deviations = standard_deviations(design, weights)
            if_constant = np.full(len(deviations), 0.0 if self.fit_intercept else 1.0)
            factors = np.divide(1.0, deviations, out=if_constant, where=deviations > 0.0)
        if (given := self._given_weights()) is not None and np.isinf(given).any():
            factors = np.where(np.isinf(given), 0.0, 1.0 if factors is None else factors)
        return factors

    def _given_weights(self) -> Floats | None:
        weights = getattr(self, "penalty_weights", None)
        return None if weights is None else as_floats(weights, "penalty_weights")

    def _finite_weights(self) -> Floats | None:
        """`penalty_weights` for the penalty. An infinite one becomes 1, as its column becomes zero."""
        return None if (weights := self._given_weights()) is None else np.where(np.isinf(weights), 1.0, weights)

    def _lay_out(
        self, X: DesignLike, samples: Samples, y: np.ndarray, classes: np.ndarray | None, unit: str | None
    ) -> Layout:
        if classes is not None and len(classes) > 2:
            outputs, labels = "classes", classes
        elif samples.labels is not None:
            outputs, labels = "tasks", samples.labels
        elif y.ndim == 2:
            outputs, labels = "tasks", np.arange(y.shape[1])
        else:
            outputs, labels = "one" if self._always_tasks or classes is not None else "vector", np.arange(1)
        tasks = labels if self._always_tasks or outputs == "tasks" else None
        shape = samples.design.n_features, len(labels)
        return Layout(type(self).__name__, *shape, outputs, tasks, classes, *names_and_numbers(X), samples.units, unit)

    def _check_parameters(self) -> None:
        for name in ("fit_intercept", "standardize", "warm_start", "trace"):
            check_flag(name, getattr(self, name))
        check_flag("positive", self._is_positive)
        non_negative("tol", self.tol)
        check_count("max_stages", getattr(self, "max_stages", 1))
        if self.max_iter is not None:
            check_count("max_iter", self.max_iter, 0)

    def _check_penalty_weights(self, n_features: int) -> None:
        if (weights := self._given_weights()) is None:
            return
        if weights.shape != (n_features,):
            raise ValueError(
                f"penalty_weights has shape {weights.shape}, but X has {n_features} features. Give one for each."
            )
        if not weights.min() >= 0.0:
            raise ValueError("penalty_weights must be non-negative. A 0 frees a feature, and infinity excludes it.")

    @available_if(lambda self: self._larger_is_stronger)
    def alpha_max(
        self,
        X: DesignLike,
        y: RowValues,
        sample_weight: RowValues | None = None,
        *,
        task: ArrayLike | None = None,
        offset: RowValues | None = None,
    ) -> float:
        """The least alpha at which every penalised coefficient is zero. The arguments are those of `fit`.

        A second parameter keeps its ratio to the first, as on a path. At `l1_ratio=0` it is infinite.
        It warns if unpenalised features separate the classes, as no alpha then has a solution.
        """
        data, layout = self._prepare(Inputs(X, y, sample_weight, task, offset), 0)
        largest = self._alpha_max(data)
        if any(part.null is not None and is_separated(part.null) for part in data):
            warn_of_shortfalls(layout.model, ["separated"], np.inf, 0)
        return largest

    def _alpha_max(self, data: list[Training]) -> float:
        if not self._share:
            return np.inf
        unit = mixed(self._penalty(1.0), 1.0 / self._share - 1.0, self._finite_weights(), self._is_positive)
        return max(part.alpha_max(unit) for part in data) / self._share

    def _default_values(self, data: list[Training], n_values: int, min_ratio: float | None) -> Floats:
        if self._share:
            return geometric_grid(self._alpha_max(data), n_values, min_ratio or data[0].default_ratio)
        # A ridge halves the fit in the directions whose curvature it equals, so its grid spans the curvatures.
        largest, typical = data[0].curvatures(self._finite_weights())
        start = _RIDGE_START * largest
        return geometric_grid(start, n_values, min_ratio or data[0].default_ratio * typical / start)

    def _spread(self, data: list[Training]) -> float:
        return data[0].problem.column_sizes.spread

    def _warm_coef(self) -> Floats | None:
        """W of the last fit, or of its first stage, if the next fit is to start there."""
        if not (self.warm_start and hasattr(self, "coef_")):
            return None
        return np.atleast_2d(getattr(self, "stage_coefs_", [self.coef_])[0]).T

    def _solve(self, data: list[Training], values: list[float], is_fit: bool) -> Iterator[Solution]:
        return map(side_by_side, zip(*(self._solve_part(part, values, is_fit) for part in data), strict=True))

    def _solve_part(self, part: Training, values: list[float], is_fit: bool) -> Iterator[Solution]:
        solver, stop = make_solver(self.solver, part.problem), Certificate(self.tol)
        settings = Settings(solver=solver, stop=stop, max_iter=self.max_iter, trace=self.trace and is_fit)
        concave = [penalty for value in values if (penalty := self._whole_concave(value)) is not None]
        penalties = [part.problem.penalty] if is_fit else map(self._whole_penalty, values)
        start = part.start(
            part.problem.penalty if is_fit else self._whole_penalty(values[0]), self._warm_coef() if is_fit else None
        )
        if not concave:
            return part.solve(penalties, start, settings)
        return part.solve_by_stages(concave, start, settings, self.max_stages)


def _independent_outputs(layout: Layout, penalty: Penalty) -> list[slice]:
    """All the outputs at once; or class by class, if the penalty is for a single task."""
    if layout.outputs == "classes" and layout.link is None:
        try:
            penalty.check((layout.n_features, layout.n_outputs))
        except ValueError:
            penalty.check((layout.n_features, 1))
            return [slice(output, output + 1) for output in range(layout.n_outputs)]
    return [slice(None)]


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
    """A model of numbers, with the squared loss unless it has its own."""

    score = PathModel.score  # the mixin's own takes no task

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self._multi_task
        return tags

    def _encode(self, y: np.ndarray, weights: Floats | None, samples: Samples) -> Encoding:
        targets, unit = as_counts(y, "y")
        return Encoding(targets, weights, None, unit)

    def _loss(self, targets: Floats, weights: Floats, layout: Layout, tasks: Tasks) -> tuple[Loss, Floats]:
        own = self._own_loss()
        loss = (own or Squared)(targets, weights)
        if own or not self.fit_intercept:
            return loss, np.zeros(tasks.count)
        # Centred first, a huge offset in y costs the solver no digits.
        means = loss.best_intercepts(np.zeros(tasks.total), tasks)
        return Squared(targets - tasks.spread(means), weights), means


class MultiTask:
    """Marks a model that takes `task`, and asks scikit-learn's metadata routing for it."""

    _multi_task: ClassVar[bool] = True
    _always_tasks: ClassVar[bool] = True
    __metadata_request__fit: ClassVar = {"task": True, "offset": True}
    __metadata_request__predict: ClassVar = {"task": True, "offset": True}
    __metadata_request__score: ClassVar = {"task": True, "offset": True}
