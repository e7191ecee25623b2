"""Testing a loss numerically against its contract."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..contract import Claim, first_fault, is_close
from ..designs import Tasks
from ..inheritance import MISMATCH, probes
from .base import Loss

_STEP, _SLOPE_ERROR = 1e-6, 1e-4  # of a finite difference, and the share by which it may then be off


def check_loss(loss_class: Callable[[Floats, Floats], Loss], targets: ArrayLike | None = None) -> None:
    """Test a loss against its contract, at random predictions and weights. Its optional methods are tested too.

    Parameters
    ----------
    loss_class : subclass of Loss
        Or anything else that makes a loss of targets and weights, such as a `functools.partial`.
    targets : array-like of shape (n_responses,), optional
        A few dozen targets like yours. By default the loss must pass on one of three kinds: real numbers, positive
        counts or labels of ±1. A loss that couples the tasks gets three classes.

    Raises
    ------
    ValueError
        It names the first method that is found wrong.
    """
    if isinstance(loss_class, Loss) or not callable(loss_class):
        raise TypeError(f"check_loss takes a subclass of Loss, and not an instance, but got {loss_class!r}.")
    failures: list[tuple[int, str]] = []
    for each in _usual_targets(loss_class) if targets is None else [np.array(targets, dtype=np.float64)]:
        passed: list[Claim] = []
        try:
            loss = _weighted(loss_class, each)
            if not (fault := first_fault(_recorded(_claims(loss), passed))):
                return
            failures.append((len(passed), f"{type(loss).__name__}.{fault}"))
        except ValueError as refusal:
            if targets is not None:
                raise
            failures.append((len(passed), str(refusal)))
    raise ValueError(max(failures, key=lambda failure: failure[0])[1])  # on the targets that suited it best


def _usual_targets(loss_class: object) -> list[Floats]:
    if getattr(getattr(loss_class, "func", loss_class), "couples_tasks", False):
        return [2.0 * np.tile(np.eye(3), 8).ravel() - 1.0]
    return [*probes((24,), [2.0]), 1.0 + np.arange(24) % 5, np.tile([1.0, -1.0, -1.0], 8)]


def _weighted(loss_class: Callable[[Floats, Floats], Loss], targets: Floats) -> Loss:
    n_classes = _n_classes(loss_class(targets, np.ones(targets.shape)))
    weights = np.random.default_rng(1).uniform(0.2, 2.0, len(targets) // n_classes) / len(targets)
    return loss_class(targets, np.tile(weights, n_classes))


def _n_classes(loss: Loss) -> int:
    return len(loss.targets) // int(np.count_nonzero(loss.targets > 0.0)) if loss.couples_tasks else 1


def _recorded(claims: Iterator[Claim], seen: list[Claim]) -> Iterator[Claim]:
    for claim in claims:
        seen.append(claim)
        yield claim


def _claims(loss: Loss) -> Iterator[Claim]:
    """Each may rest on those before it."""
    points = probes(loss.targets.shape, [0.1, 0.3, 1.0, 1.0, 2.0, 3.0])
    if np.sum(loss.value(loss.targets.copy())) < np.sum(loss.value(points[0].copy())):  # not so under a log link
        points += [loss.targets + point for point in points[:3]]
    for point in points:
        for name, shape in (("value", ()), ("gradient", point.shape), ("curvature", point.shape)):
            answer = getattr(loss, name)(given := point.copy())
            is_valid = answer is not None and np.shape(answer) == shape and np.isfinite(answer).all()
            yield name, is_valid, f"return {'a finite number for each prediction' if shape else 'one finite number'}"
            yield name, np.array_equal(given, point), "leave its argument unchanged"
    for claims in (_derivatives, _conjugate, _shortcuts, _bounds, _intercepts):
        for point, other in zip(points, [*points[1:], points[0]], strict=True):
            yield from claims(loss, point, other)


def _derivatives(loss: Loss, point: Floats, other: Floats) -> Iterator[Claim]:
    dual, curvature, move = loss.gradient(point), loss.curvature(point), _STEP * np.sin(1.0 + 7.0 * other)
    move = point + move - point  # the step as rounding leaves it, which matters beside large targets
    rise, size = (loss.value(point + move) - loss.value(point - move)) / 2, np.abs(dual) @ np.abs(move)
    if abs(rise - dual @ move) > _SLOPE_ERROR * size + MISMATCH**2 * abs(loss.value(point)):
        # The conjugate has the casting vote: its slope at the gradient is the prediction.
        change = (loss.gradient(point + move) - loss.gradient(point - move)) / 2
        rise = (loss.conjugate(loss.gradient(point + move)) - loss.conjugate(loss.gradient(point - move))) / 2
        if abs(rise - point @ change) < _SLOPE_ERROR * np.abs(point) @ np.abs(change):
            yield "value", False, "be the function that gradient and conjugate belong to"
        yield "gradient", False, "be the derivative of value, weights included"
    yield "value", (loss.gradient(other) - dual) @ (other - point) >= -MISMATCH * np.abs(dual).sum(), "be convex"
    expected = curvature * move
    if loss.couples_tasks:
        masses = curvature.reshape(_n_classes(loss), -1)
        expected = expected - (masses * expected.reshape(masses.shape).sum(axis=0) / masses.sum(axis=0)).ravel()
    changes = np.array([loss.gradient(point + move) - dual, dual - loss.gradient(point - move)])
    noise = _SLOPE_ERROR * np.abs(changes).max() + MISMATCH**2 * np.abs(dual).max()
    yield "curvature", np.abs(changes - expected).min(axis=0).max() <= noise, "be the derivative of gradient"


def _conjugate(loss: Loss, point: Floats, other: Floats) -> Iterator[Claim]:
    dual, value = loss.gradient(point), loss.value(point)
    size = abs(value) + np.abs(dual) @ np.abs(point)
    inside = dual if loss.conjugate(dual) < np.inf else dual + MISMATCH**1.5 * (loss.gradient(other) - 2.0 * dual)
    is_tight = is_close(loss.conjugate(inside), dual @ point - value, size)
    yield "conjugate", is_tight, "equal ⟨u, z⟩ − value(z) where u is the gradient at z"
    for scale in (0.0, 0.5, 3.0, -3.0):  # these may leave its domain
        rivals = [other, *(reach * np.sign(scale * dual) for reach in (1.0, 10.0, 100.0, 1e4))]
        if loss.max_curvature == np.inf:  # such a loss may be held short of overflow
            rivals = [np.minimum(rival, 100.0) for rival in rivals]
        best = np.nanmax([scale * dual @ rival - loss.value(rival) for rival in rivals])
        is_bound = not loss.conjugate(scale * dual) < best - MISMATCH * (size + abs(best))
        yield "conjugate", is_bound, "be the largest ⟨u, z⟩ − value(z), and infinite where there is none"


def _shortcuts(loss: Loss, point: Floats, other: Floats) -> Iterator[Claim]:
    dual, value, far = loss.gradient(point), loss.value(point), 10.0 * other
    size = abs(value) + np.abs(dual) @ np.abs(point)
    if loss.quadratic:
        is_constant = is_close(loss.gradient(far) - dual, loss.curvature(point) * (far - point), np.abs(dual))
        yield "quadratic", is_constant, "be False unless the curvature is constant"
    if loss.is_invertible:
        is_inverse = is_close(loss.gradient(loss.conjugate_gradient(dual)), dual, np.abs(dual))
        yield "conjugate_gradient", is_inverse, "be the inverse of gradient"
    for name, scale in (("fenchel_gap", 0.5), ("shrinking_gap", 0.5), ("shrinking_gap", 0.999)):
        if (gap := value + loss.conjugate(scale * dual) - scale * dual @ point) < np.inf:
            if name == "fenchel_gap":
                yield name, is_close(loss.fenchel_gap(point, scale * dual), gap, size), "be value + conjugate − ⟨u, z⟩"
            else:
                is_bound = loss.shrinking_gap(point, dual, scale, value) >= gap - MISMATCH**1.5 * size
                yield name, is_bound, "be at least fenchel_gap at that multiple of the gradient"


def _bounds(loss: Loss, point: Floats, other: Floats) -> Iterator[Claim]:
    least = np.fmin(loss.value(point), -loss.conjugate(np.zeros(len(point))))
    yield "lower_bound", loss.lower_bound <= least + MISMATCH * abs(loss.value(point)), "not exceed the least value"
    if (signs := loss.escapes()) is not None:
        is_falling = np.shape(signs) == point.shape and (signs * loss.gradient(3.0 * point) <= 0.0).all()
        yield "escapes", is_falling, "give the direction in which each term falls for ever, or 0"
    # A class that sets no bound has made no claim: only the methods with a fixed step need one.
    if loss.max_curvature != Loss.max_curvature and not loss.couples_tasks:
        is_bound = (loss.curvature(point) <= (1.0 + MISMATCH) * loss.max_curvature * loss.weights).all()
        yield "max_curvature", is_bound, "be at least the second derivative of each term, without its weight"


def _intercepts(loss: Loss, point: Floats, other: Floats) -> Iterator[Claim]:
    n_tasks = _n_classes(loss)
    tasks = Tasks([len(point) // n_tasks] * n_tasks)
    totals = [loss.gradient(point + shift).sum() for shift in (-30.0, 30.0)]
    try:
        loss.check_intercepts(tasks)
    except ValueError:
        yield "check_intercepts", not totals[0] < 0.0 < totals[1], "raise only if an intercept is infinite"
        return
    for guess in (None, other[:n_tasks]):
        intercepts = loss.best_intercepts(point, tasks, guess)
        yield "best_intercepts", np.shape(intercepts) == (n_tasks,), "return an array with one entry for each task"
        slopes = loss.gradient(point + tasks.spread(intercepts))
        is_best = is_close(tasks.sum(slopes), 0.0, np.abs(slopes).sum() + MISMATCH * loss.total_weight)
        yield "best_intercepts", is_best, "make the gradient sum to zero in each task"
