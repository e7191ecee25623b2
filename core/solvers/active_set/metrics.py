"""The Hessian of the model that the active-set kernel minimises, kept across steps, working sets and path points."""

import numpy as np

from ...arrays import Floats, Ints
from ...designs.store import read_only
from ...kernels.active_set import DEPENDENT, minimise_model
from ...penalties import Separable
from ...penalties.structure import is_zero
from ...point import Memory, Point
from ...problem import Problem
from ...threads import in_parallel
from ..newton.hessian import LaggingHessian, floored_curvature
from ..newton.linear import cholesky

# A kernel call makes about this many reads of an entry of X, within these rounds, so that limits and Ctrl-C are seen.
_READS_PER_CALL, _FEWEST_ROUNDS, _MOST_ROUNDS = 10**7, 4, 50
# A lagging Hessian is kept until the curvature has drifted by price · support² · √rows, which weighs a factorisation
# against a step. Under the least drift lagging does not pay; over the most, convergence would be too slow.
_DRIFT_PRICE, _LEAST_DRIFT, _MOST_DRIFT = 2e-8, 1e-3, 0.3
_GRADIENT_NOISE = 1e-14  # of a unit column's gradient, over the root of the loss: smaller violations are not admitted
_SPARE_COLUMNS = 8  # room in the factor beyond the rank, for dependent features on their way in
_LAPACK_SUPPORT = 48  # from this size on, one LAPACK factorisation beats the kernel's column by column
_VANISHED = 1e-24  # a squared length below this share of the longest may be a constant column's rounding error
# The whole Hessian is kept where factorising it, features³, costs less than this many times a pass over the columns,
# and a pass reads at least these entries.
_CHEAP_FACTOR, _LONG_PASS = 8.0, 100_000
_RIDGE_LAG = 1.25  # a large factor outlives this change of the ridge, which slows convergence but little


class _Factor:
    """One task's Cholesky factor, on the features order[:size]."""

    def __init__(self) -> None:
        self.matrix, self.order, self.size = np.empty((0, 0)), np.empty(0, dtype=np.int64), 0

    def reserve(self, capacity: int) -> None:
        if capacity > len(self.order):
            capacity = (capacity + capacity // 4) | 1  # rows of odd length do not collide in the cache
            matrix, order, size = (
                np.empty((capacity, capacity)),
                np.empty(capacity, dtype=np.int64),
                self.size,
            )
            if size:
                matrix[:size, :size], order[:size] = self.matrix[:size, :size], self.order[:size]
            self.matrix, self.order = matrix, order


class Metric(Memory):
    """scale · (Xᵀ Diag(weights) X + ridge), factorised on each task's support. The weights and the ridge may lag."""

    def __init__(self, point: Point) -> None:
        self.features: Ints | None = point.problem.features
        self.factors = [_Factor() for _ in range(point.problem.tasks.count)]
        #: The points before and after the last step, unless that was cut short.
        self.last_step: tuple[Point, Point] | None = None
        self.reset(point)

    def reset(self, point: Point) -> None:
        """Take the curvature at `point`."""
        self.weights = floored_curvature(point)
        self.scale, self.age = 1.0, 0
        self._forget()

    def _forget(self) -> None:
        #: The ridge that is in the factors, if they hold anything.
        self.ridge: Floats | float | None = None
        for factor in self.factors:
            factor.size = 0

    def follow_ridge(self, ridge: Floats | float) -> None:
        """Keep the factors for a penalty with this ridge if theirs is the same, or if they are dear and it is close."""
        if self.ridge is None or self.ridge is ridge:
            return
        if isinstance(self.ridge, np.ndarray) or isinstance(ridge, np.ndarray):
            self._forget()
        elif self.ridge != ridge:
            is_dear = max(factor.size for factor in self.factors) > 2 * _LAPACK_SUPPORT
            self.age += 1
            if not (is_dear and ridge / _RIDGE_LAG < self.ridge < ridge * _RIDGE_LAG):
                self._forget()

    def resume(self, point: Point) -> None:
        """Follow a change of working set."""
        if (features := point.problem.features) is self.features:
            return
        for factor in self.factors:
            order = factor.order[: factor.size]
            order[:] = wanted = order.copy() if self.features is None else self.features[order]
            if features is not None:
                order[:] = features.searchsorted(wanted)
                if (features.take(order, mode="clip") != wanted).any():
                    factor.size = 0
        self.features = features

    def rounds(self, problem: Problem, is_first: bool) -> int:
        """How many rounds the kernel may make on this model."""
        if problem.loss.quadratic:
            n_entries = problem.shape[0] * int(problem.tasks.sizes[0])
            return max(_FEWEST_ROUNDS, min(_MOST_ROUNDS, _READS_PER_CALL // n_entries))
        return _FEWEST_ROUNDS if is_first or not self.age else 1  # a lagging one needs the true gradient often

    def learn(self, point: Point, is_first: bool) -> None:
        """Correct the metric by the last step, which did not end the solve, or take it anew."""
        if self.last_step is None:
            self.reset(point)
        elif point.problem.loss.quadratic:
            # The updates have let rounding error grow, or the ridge's lag has cost a second step.
            if point.objective >= self.last_step[0].objective or (self.age and not is_first):
                self.reset(point)
        elif self._is_worn(*self.last_step):
            self.reset(point)
        self.last_step = None

    def _is_worn(self, previous: Point, point: Point) -> bool:
        """Rescale the metric by the last step, and say whether a fresh one would pay."""
        support = max(factor.size for factor in self.factors)
        borne = min(_MOST_DRIFT, _DRIFT_PRICE * support**2 * len(point.dual) ** 0.5)
        if borne < _LEAST_DRIFT:
            return True
        change = point.prediction - previous.prediction
        if point.problem.intercept:
            tasks = point.problem.tasks
            change -= tasks.spread(tasks.sum(change * self.weights) / tasks.sum(self.weights))
        secant, modelled = float(change.dot(point.dual - previous.dual)), float(change.dot(change * self.weights))
        if not (secant > 0.0 and modelled > 0.0):
            return True
        self.scale, self.age = secant / modelled, self.age + 1
        # How far the curvature has drifted from a multiple of the metric's: about the rate of convergence.
        curvature = point.problem.loss.curvature(point.prediction)
        total = curvature.sum()
        return bool(np.abs(curvature - self.weights * (total / self.weights.sum())).sum() > borne * total)

    def _columns(self, problem: Problem) -> tuple[list[Floats], list[Floats], bool]:
        """Each task's columns and weights, and whether they are to be centred."""
        return problem.packed.dense_blocks(), [self.weights[at] for at in problem.tasks.slices], problem.intercept

    def minimise(self, point: Point, form: Separable, thresholds: Floats, max_rounds: int) -> tuple[Floats, int]:
        """The minimiser of the model at `point`, task by task, and the most rounds that a task took."""
        problem, (blocks, weights, centre) = point.problem, self._columns(point.problem)
        self.ridge = form.ridge if self.ridge is None else self.ridge
        coef, ridges, has_ridge = point.coef.T.copy(), np.empty(problem.shape[0]), not is_zero(form.ridge)
        ridges[:] = self.ridge
        gradient = point.gradient.T + form.ridge * coef if has_ridge else point.gradient.T
        slopes = np.divide(gradient, self.scale, order="C")
        thresholds, rounds = thresholds / self.scale, [1] * len(blocks)
        loss = problem.loss.magnitude(problem.null_loss if problem.loss.quadratic else point.loss)
        noise = _GRADIENT_NOISE * loss**0.5 / self.scale

        def solve_tasks(first: int, stop: int) -> None:
            for t in range(first, stop):
                block, factor = blocks[t], self.factors[t]
                rank = len(block) + 1 if has_ridge else block.shape[1]
                factor.reserve(min(len(block), rank + _SPARE_COLUMNS))
                if not factor.size and _LAPACK_SUPPORT < np.count_nonzero(coef[t]) < rank:
                    _factorise(factor, block, np.flatnonzero(coef[t]), weights[t], centre, ridges)
                model = block, weights[t], centre, ridges, slopes[t], thresholds[t], form.positive
                factor.size, rounds[t] = minimise_model(
                    *model, coef[t], factor.matrix, factor.order, factor.size, noise, max_rounds
                )

        in_parallel(solve_tasks, len(blocks), len(blocks) * blocks[0].size if blocks[0].size > _LONG_PASS / 4 else 0)
        return np.ascontiguousarray((np.maximum(coef, 0.0) if form.positive else coef).T), max(rounds)


class WholeMetric(Metric):
    """For tall data. The kernel is given the whole Hessian's square root in place of the columns, and never reads X."""

    def __init__(self, point: Point) -> None:
        self.hessian = LaggingHessian(point)
        super().__init__(point)

    def reset(self, point: Point) -> None:
        self.scale, self.age = 1.0, self.hessian.age

    def resume(self, point: Point) -> None:
        self.hessian.resume(point, self.last_step)
        self.reset(point)

    def follow_ridge(self, ridge: Floats | float) -> None:
        return None

    def rounds(self, problem: Problem, is_first: bool) -> int:
        return _MOST_ROUNDS

    def learn(self, point: Point, is_first: bool) -> None:
        self.hessian.learn(point, self.last_step, is_first)
        self.last_step, self.age = None, self.hessian.age

    def _columns(self, problem: Problem) -> tuple[list[Floats], list[Floats], bool]:
        self._forget()
        columns = [read_only(np.ascontiguousarray(upper.T * varies[:, None])) for upper, varies in self.hessian.roots()]
        return columns, [np.ones(problem.shape[0])] * len(columns), False


def metric_for(start: Point) -> Metric:
    """The metric that `start` remembers, brought up to date, or a new one of the kind that suits its problem."""
    problem, known = start.problem, start.recall(Metric)
    n_features, n_rows = problem.shape[0], int(problem.tasks.sizes.min())
    is_tall = n_features**2 <= _CHEAP_FACTOR * n_rows and n_features * n_rows >= _LONG_PASS
    kind = WholeMetric if is_tall and not problem.loss.quadratic else Metric
    if type(known) is not kind:
        return kind(start)
    known.resume(start)
    return known


def _factorise(factor: _Factor, block: Floats, support: Ints, weights: Floats, centre: bool, ridges: Floats) -> None:
    """Factorise a large support at LAPACK's speed. Dependent columns are left to the kernel's care."""
    columns = block[support]
    if centre:
        columns -= (columns @ weights / weights.sum())[:, None]
    columns *= np.sqrt(weights)
    gram = columns @ columns.T
    if (squares := gram.diagonal()).min() > _VANISHED * squares.max():
        gram.flat[:: len(gram) + 1] += ridges[support]
        upper = cholesky(gram)
        if (upper.diagonal() ** 2 > DEPENDENT * squares).all():
            factor.size = size = len(support)
            factor.matrix[:size, :size], factor.order[:size] = upper, support
