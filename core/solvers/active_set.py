"""Newton's method for ℓ1 penalties, with each model minimised exactly and its factorisation kept."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.active_set import DEPENDENT, minimise_model
from ..point import Iterate, Memory, Point
from ..problem import Problem
from .base import Run, Solver
from .conditioning import well_conditioned
from .newton.line_search import ARMIJO, Progress, backtrack
from .newton.linear import cholesky

_PATIENCE = 5  # steps without progress before giving up: each is exact on its model, so few are needed
# A kernel call makes about this many reads of an entry of X, within these rounds, so that limits and Ctrl-C are seen.
_READS_PER_CALL, _FEWEST_ROUNDS, _MOST_ROUNDS = 10**7, 4, 50
_CURVATURE_FLOOR = 1e-12  # times the mean loss: keeps the model bounded where the loss is flat, and hardly bends it
# A lagging Hessian is kept until the curvature has drifted by price · support² · √rows, which weighs a factorisation
# against a step. Under the least drift lagging does not pay; over the most, convergence would be too slow.
_DRIFT_PRICE, _LEAST_DRIFT, _MOST_DRIFT = 2e-8, 1e-3, 0.3
_GRADIENT_NOISE = 1e-14  # of a unit column's gradient, over the root of the loss: smaller violations are not admitted
_SPARE_COLUMNS = 8  # room in the factor beyond the rank, for dependent features on their way in
_LAPACK_SUPPORT = 48  # from this size on, one LAPACK factorisation beats the kernel's column by column
_VANISHED = 1e-24  # a squared length below this share of the longest may be a constant column's rounding error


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
    """The model's Hessian, scale · Xᵀ Diag(weights) X, factorised on each task's support.

    It is kept across steps, working sets and path points. For the logistic loss the weights therefore lag.
    """

    def __init__(self, point: Point) -> None:
        self.features: Ints | None = point.problem.features
        self.factors = [_Factor() for _ in range(point.problem.tasks.count)]
        self._per_weight = 1.0 / float(point.problem.loss.weights.sum())
        self.reset(point)

    def reset(self, point: Point) -> None:
        """Take the curvature at `point`."""
        loss = point.problem.loss
        self.weights = loss.curvature(point.prediction)
        if not loss.quadratic:
            self.weights = (
                self.weights + (_CURVATURE_FLOOR * loss.magnitude(point.loss) * self._per_weight) * loss.weights
            )
        self.scale, self.age = 1.0, 0
        for factor in self.factors:
            factor.size = 0

    def renumber(self, features: Ints | None) -> None:
        """Follow a change of working set."""
        if features is self.features:
            return
        for factor in self.factors:
            order = factor.order[: factor.size]
            order[:] = wanted = order.copy() if self.features is None else self.features[order]
            if features is not None:
                order[:] = features.searchsorted(wanted)
                if (features.take(order, mode="clip") != wanted).any():
                    factor.size = 0
        self.features = features


class ActiveSet(Solver):
    """Proximal Newton for a separable penalty and any loss, by an exact active-set method on dense columns.

    Least squares is solved in finitely many pivots, however ill-conditioned. For other losses the Hessian is
    refactorised only when the old one, rescaled by the secant rule, has become the slower choice.
    An iteration is one round of admitting features and descending.
    """

    max_iter = 100_000

    def finishes_cheaply(self, problem: Problem) -> bool:
        return True

    def check(self, problem: Problem, sieved: bool = False) -> None:
        if problem.penalty.as_separable() is None:
            raise self.refuse("it needs the ℓ1 penalty")
        self.check_needs(problem, sieved, whole=True)

    def iterate(self, start: Point, run: Run) -> Iterator[Point]:
        return well_conditioned(self._iterate, start, run, "none")  # pivots do not mind the scales

    def _iterate(self, start: Point, run: Run) -> Iterator[Point]:
        problem, point, progress = start.problem, start, Progress(_PATIENCE)
        form = problem.penalty.as_separable()
        assert form is not None
        blocks = problem.design.pack().dense_blocks()
        thresholds = np.ascontiguousarray(np.full(problem.shape, form.thresholds, dtype=np.float64).T)
        metric = start.recall(Metric) or Metric(start)
        metric.renumber(problem.features)
        rounds_per_call = max(_FEWEST_ROUNDS, min(_MOST_ROUNDS, _READS_PER_CALL // blocks[0].size))
        while not progress.stalled(point, run.error):
            # A lagging metric is corrected by the true gradient as often as possible.
            is_fresh = point is start or not metric.age
            wanted = rounds_per_call if problem.loss.quadratic else _FEWEST_ROUNDS if is_fresh else 1
            max_rounds = min(wanted, run.remaining)
            coef, rounds = _minimise(point, metric, blocks, thresholds, max_rounds)
            following = backtrack(point, full := Point(problem, coef, near=point), armijo=ARMIJO, shrink=0.5)
            if following is None and not metric.age:
                return
            previous, point = point, Iterate(following or point, rounds, memory=metric)
            yield point
            if problem.loss.quadratic:
                if point.objective >= previous.objective:  # the updates have let rounding error grow
                    metric.reset(point)
            elif following is not full or _is_worn(metric, previous, point):
                metric.reset(point)


def _is_worn(metric: Metric, previous: Point, point: Point) -> bool:
    """Rescale the metric by the last step, and say whether a fresh one would pay."""
    support = max(factor.size for factor in metric.factors)
    borne = min(_MOST_DRIFT, _DRIFT_PRICE * support**2 * len(point.dual) ** 0.5)
    if borne < _LEAST_DRIFT:
        return True
    change = point.prediction - previous.prediction
    if point.problem.intercept:
        tasks = point.problem.tasks
        change -= tasks.spread(tasks.sum(change * metric.weights) / tasks.sum(metric.weights))
    secant, modelled = (
        float(change.dot(point.dual - previous.dual)),
        float(change.dot(change * metric.weights)),
    )
    if not (secant > 0.0 and modelled > 0.0):
        return True
    metric.scale, metric.age = secant / modelled, metric.age + 1
    # How far the curvature has drifted from a multiple of the metric's: about the rate of convergence.
    curvature = point.problem.loss.curvature(point.prediction)
    total = curvature.sum()
    drift = np.abs(curvature - metric.weights * (total / metric.weights.sum())).sum() / total
    return bool(drift > borne)


def _minimise(
    point: Point, metric: Metric, blocks: list[Floats], thresholds: Floats, max_rounds: int
) -> tuple[Floats, int]:
    """The minimiser of the model at `point`, task by task, and the most rounds that a task took."""
    problem, most = point.problem, 1
    coef, slopes = point.coef.T.copy(), np.divide(point.gradient.T, metric.scale, order="C")
    thresholds = thresholds / metric.scale
    loss = problem.loss.magnitude(problem.null_loss if problem.loss.quadratic else point.loss)
    noise = _GRADIENT_NOISE * loss**0.5 / metric.scale
    for task, (block, factor, at) in enumerate(zip(blocks, metric.factors, problem.tasks.slices, strict=True)):
        weights = metric.weights[at]
        factor.reserve(min(len(block), block.shape[1] + _SPARE_COLUMNS))
        if not factor.size and _LAPACK_SUPPORT < np.count_nonzero(coef[task]) < block.shape[1]:
            _factorise(factor, block, np.flatnonzero(coef[task]), weights, problem.intercept)
        factor.size, rounds = minimise_model(
            block,
            weights,
            problem.intercept,
            slopes[task],
            thresholds[task],
            coef[task],
            factor.matrix,
            factor.order,
            factor.size,
            noise,
            max_rounds,
        )
        most = max(most, rounds)
    return np.ascontiguousarray(coef.T), most


def _factorise(factor: _Factor, block: Floats, support: Ints, weights: Floats, centre: bool) -> None:
    """Factorise a large support at LAPACK's speed. Dependent columns are left to the kernel's care."""
    columns = block[support]
    if centre:
        columns -= (columns @ weights / weights.sum())[:, None]
    columns *= np.sqrt(weights)
    gram = columns @ columns.T
    if (squares := gram.diagonal()).min() > _VANISHED * squares.max():
        upper = cholesky(gram)
        if (upper.diagonal() ** 2 > DEPENDENT * squares).all():
            factor.size = size = len(support)
            factor.matrix[:size, :size], factor.order[:size] = upper, support
