"""The losses. Predictions z, targets Y and weights w are (rows, outputs); where each row has one task, (rows, 1)."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

import sievekit as sk


class Loss(NamedTuple):
    #: Makes the estimator from its keywords.
    model: Callable
    #: (case, true scores) → Y.
    draw: Callable
    #: (z, Y, w) → the weighted loss, in CVXPY. With a constant z it is also how a fit's objective is recomputed.
    value: Callable
    #: (moves of z along some directions, Y) → what must not fall, and what must stay, for the loss to fall for ever.
    escape: Callable | None = None
    forms: tuple[str, ...] = ("one", "one", "shared", "ragged")
    #: Whether z is in the units of Y.
    has_units: bool = False
    #: A search's default score is minus this many times the held-out loss; None if it is something else.
    score_factor: float | None = 1.0
    share: float = 1.0


def regressor(loss, **fixed):
    return lambda **keywords: sk.SparseRegressor(loss=loss, **fixed, **keywords)


def classifier(loss):
    return lambda **keywords: sk.SparseClassifier(loss=loss, **keywords)


def numbers(case, z):
    noise, mean, unit = case.pick(1.0, 0.3, 0.01), case.pick(0.0, 0.0, 50.0), case.pick(1.0, 1.0, 1e-3, 1e4)
    Y = z + case.shift + noise * case.rng.normal(size=z.shape) + mean
    case.offset = None if case.offset is None else case.offset * unit
    return Y * unit


def counts(case, z):
    Y = 1.0 * case.rng.poisson(np.exp(np.minimum(0.7 * z + case.shift + case.pick(-1.5, 0.0, 1.0, 5.0), 12.0)))
    Y[case.first] += 1.0
    return Y


def labels(case, z):
    Y = 1.0 * (case.clarity * z + case.pick(0.0, -2.0) > case.rng.logistic(size=z.shape))
    if case.task is not None or not np.ptp(Y[case.first], axis=0).all():
        Y[case.first] = (case.first // case.T)[:, None]
    return Y


def classes(case, z):
    drawn = (case.clarity * z + case.rng.gumbel(size=z.shape)).argmax(axis=1)
    if case.check == "search" or len(np.unique(drawn)) < case.T:
        drawn[case.first] = case.first % case.T
    case.first = np.union1d(case.first, np.unique(drawn, return_index=True)[1])
    return np.eye(case.T)[drawn]


def squared(z, Y, w):
    return cp.sum_squares(cp.multiply(np.sqrt(w / 2), z - Y))


def poisson(z, Y, w):
    """Measured from log Y, so that large counts lose no digits."""
    excess, mass = z - np.log(np.maximum(Y, 1.0)), w * np.maximum(Y, 1.0)
    return cp.sum(cp.multiply(mass, cp.exp(excess)) - cp.multiply(mass * (Y > 0), excess + 1))


def logistic(z, Y, w):
    return cp.sum(cp.multiply(w, cp.logistic(cp.multiply(1 - 2 * Y, z))))


def softmax(z, Y, w):
    return w[:, 0] @ cp.log_sum_exp(z - cp.multiply(Y, z) @ np.ones((Y.shape[1],) * 2), axis=1)


def towards_labels(moves, Y):
    return np.vstack([moves[Y == 1], -moves[Y == 0]]), moves[:0, 0]


def towards_classes(moves, Y):
    return (moves[Y == 1][:, None] - moves)[Y == 0], moves[:0, 0]


LOSSES = {
    "squared": Loss(regressor("squared"), numbers, squared, has_units=True, score_factor=2.0, share=2.0),
    "poisson": Loss(regressor("poisson"), counts, poisson, lambda moves, Y: (-moves[Y == 0], moves[Y > 0])),
    "logistic": Loss(classifier("logistic"), labels, logistic, towards_labels),
    "multinomial": Loss(classifier("multinomial"), classes, softmax, towards_classes, ("classes",)),
    "rest": Loss(classifier("logistic"), classes, logistic, towards_labels, ("classes",), score_factor=None, share=0.5),
}
