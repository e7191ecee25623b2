"""Small problems, and their optima from CVXPY."""

import warnings
from functools import cache

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.special import xlogy

from sievekit.core import Problem
from sievekit.core import penalties as pen
from sievekit.core.designs import as_design
from sievekit.core.losses import Logistic, Multinomial, Poisson, Squared, WithOffset

# name: (task sizes, features, whether the tasks share X)
LAYOUTS = {
    "wide": ([25], 60, True),
    "tall": ([70], 12, True),
    "shared": ([20, 20, 20], 30, True),
    "unequal_wide": ([8, 14, 11], 24, False),
    "unequal_tall": ([40, 25, 33], 9, False),
}


def rows(W, order):
    return cp.norm(W, order, axis=1)


def dirty(W, weights):
    block = cp.Variable(W.shape)
    return 0.03 * cp.sum(cp.abs(W - block)) + 0.05 * cp.sum(rows(block, "inf")), []


def falls(W):
    return cp.sum(cp.pos(W[:-1, 0] - W[1:, 0]))


def ridge(W, weights=None):
    return 0.025 * (cp.sum_squares(W) if weights is None else weights @ cp.sum(cp.square(W), axis=1))


def labels(features):
    """Groups of unequal sizes that are not runs."""
    return np.random.default_rng(0).integers(0, len(features) // 3, len(features))


def groups(W, members):
    return sum(np.sum(members == g) ** 0.5 * cp.norm(W[members == g], "fro") for g in np.unique(members))


def task_fused(W, alpha, tau, gamma):
    steps = cp.sum(cp.abs(cp.diff(W, axis=1))) if W.shape[1] > 1 else 0
    return alpha * cp.sum(cp.abs(W)) + tau * steps + gamma * cp.sum(rows(W, 2))


def trace(W):
    return cp.normNuc(W) if W.shape[1] > 1 else cp.norm(W, "fro")


def pairs(W):
    first, second = np.triu_indices(W.shape[0], 1)
    return cp.sum(cp.abs(W[first] - W[second]))


# name: (our penalty, and CVXPY's objective term and constraints), each given the features' weights
PENALTIES = {
    "l1": (lambda w: pen.L1(0.03), lambda W, w: (0.03 * cp.sum(cp.abs(W)), [])),
    "l1_free": (lambda w: pen.L1(0.03, w), lambda W, w: (0.03 * w @ rows(W, 1), [])),
    "l21": (lambda w: pen.L21(0.04), lambda W, w: (0.04 * cp.sum(rows(W, 2)), [])),
    "l21_free": (lambda w: pen.L21(0.04, w), lambda W, w: (0.04 * w @ rows(W, 2), [])),
    "l1inf": (lambda w: pen.L1Inf(0.05), lambda W, w: (0.05 * cp.sum(rows(W, "inf")), [])),
    "dirty": (lambda w: pen.Dirty(0.03, 0.05), dirty),
    "l21_ball": (lambda w: pen.L21Ball(2.0), lambda W, w: (0, [cp.sum(rows(W, 2)) <= 2])),
    "l1inf_ball": (lambda w: pen.L1InfBall(1.5), lambda W, w: (0, [cp.sum(rows(W, "inf")) <= 1.5])),
    "ball_free": (lambda w: pen.L1InfBall(1.0, w), lambda W, w: (0, [w @ rows(W, "inf") <= 1])),
    "fused": (
        lambda w: pen.Fused(0.02, 0.03),
        lambda W, w: (0.02 * cp.norm1(W[:, 0]) + 0.03 * cp.tv(W[:, 0]), []),
    ),
    "tv": (lambda w: pen.Fused(0.0, 0.05), lambda W, w: (0.05 * cp.tv(W[:, 0]), [])),
    "isotonic": (
        lambda w: pen.NearlyIsotonic(0.02, 0.06),
        lambda W, w: (0.02 * cp.norm1(W[:, 0]) + 0.06 * falls(W), []),
    ),
}
#: Those above meet every solver in every layout. These take turns.
VARIANTS = {
    "elastic": (lambda w: pen.Elastic(pen.L1(0.03), 0.05), lambda W, w: (0.03 * cp.sum(cp.abs(W)) + ridge(W), [])),
    "ridge_free": (lambda w: pen.Elastic(pen.L1(0.0), 0.05 * w), lambda W, w: (ridge(W, w), [])),
    "elastic_l21": (
        lambda w: pen.Elastic(pen.L21(0.04, w), 0.05 * w),
        lambda W, w: (0.04 * w @ rows(W, 2) + ridge(W, w), []),
    ),
    "elastic_ball": (
        lambda w: pen.Elastic(pen.L1InfBall(1.5), 0.05),
        lambda W, w: (ridge(W), [cp.sum(rows(W, "inf")) <= 1.5]),
    ),
    "positive": (lambda w: pen.NonNegative(pen.L1(0.03, w)), lambda W, w: (0.03 * w @ rows(W, 1), [W >= 0])),
    "positive_l21": (
        lambda w: pen.NonNegative(pen.Elastic(pen.L21(0.04), 0.05)),
        lambda W, w: (0.04 * cp.sum(rows(W, 2)) + ridge(W), [W >= 0]),
    ),
    "group": (lambda w: pen.Group(0.03, labels(w)), lambda W, w: (0.03 * groups(W, labels(w)), [])),
    "sparse_group": (
        lambda w: pen.NonNegative(pen.Group(0.03, labels(w), 0.4, feature_weights=w)),
        lambda W, w: (0.018 * groups(cp.multiply(w[:, None], W), labels(w)) + 0.012 * w @ rows(W, 1), [W >= 0]),
    ),
    "task_fused": (lambda w: pen.TaskFused(0.01, 0.02, 0.015), lambda W, w: (task_fused(W, 0.01, 0.02, 0.015), [])),
    "trace": (lambda w: pen.Trace(0.08), lambda W, w: (0.08 * trace(W), [])),
    "elastic_trace": (lambda w: pen.Elastic(pen.Trace(0.08), 0.05), lambda W, w: (0.08 * trace(W) + ridge(W), [])),
    "clustered": (lambda w: pen.Clustered(0.02, 0.001), lambda W, w: (0.02 * cp.sum(cp.abs(W)) + 0.001 * pairs(W), [])),
    "pairs": (lambda w: pen.Clustered(0.0, 0.002), lambda W, w: (0.002 * pairs(W), [])),
}
CHAINS = {"fused", "tv", "isotonic", "pairs"}
LOSSES = ("squared", "logistic", "poisson", "multinomial")


def suits(layout, penalty, loss):
    sizes, _, shared = LAYOUTS[layout]
    return not (penalty in CHAINS and len(sizes) > 1) and (loss != "multinomial" or (shared and len(sizes) > 1))


@cache
def data(layout, loss):
    sizes, n_features, shared = LAYOUTS[layout]
    rng = np.random.default_rng(len(layout))
    matrices = [(rng.normal(size=(n, n_features)) + 0.5) * (rng.random((n, n_features)) < 0.7) for n in sizes]
    matrices = [matrices[0]] * len(sizes) if shared else matrices
    targets = [X[:, 2:6] @ rng.normal(size=4) + rng.normal(size=len(X)) for X in matrices]
    if loss == "logistic":
        targets = [np.where(y > np.median(y), 1.0, -1.0) for y in targets]
    elif loss == "poisson":
        targets = [np.floor(np.exp(y / y.std())) for y in targets]
    elif loss == "multinomial":
        targets = list(np.eye(len(sizes))[np.argsort(np.argsort(targets[0])) * len(sizes) // sizes[0]].T)
    weights = rng.uniform(0.5, 1.5, sum(sizes)) / sum(sizes)
    weights[1] = 0.0
    weights = np.tile(weights[: sizes[0]], len(sizes)) if loss == "multinomial" else weights
    feature_weights = rng.uniform(0.5, 1.5, n_features)
    feature_weights[0] = 0.0
    return matrices, targets, weights, feature_weights


_KINDS = dict(zip(LOSSES, (Squared, Logistic, Poisson, Multinomial), strict=True))


def make_problem(layout, penalty, loss="squared", intercept=True, form=np.asarray):
    matrices, targets, weights, feature_weights = data(layout, loss)
    design = as_design(form(matrices[0]) if LAYOUTS[layout][2] else [form(X) for X in matrices])
    made = _KINDS[loss](np.concatenate(targets), weights)
    made = WithOffset(made, np.sin(np.arange(len(weights)))) if loss == "poisson" else made
    return Problem(design, made, (PENALTIES | VARIANTS)[penalty][0](feature_weights), intercept)


FORMS = {"c": np.asarray, "fortran": np.asfortranarray, "sparse": sparse.csr_array}


@cache
def optimum(layout, penalty, loss="squared", intercept=True):
    matrices, targets, weights, feature_weights = data(layout, loss)
    W, b = cp.Variable((matrices[0].shape[1], len(matrices))), cp.Variable(len(matrices))
    z = cp.hstack([X @ W[:, t] + b[t] * intercept for t, X in enumerate(matrices)])
    y = np.concatenate(targets)
    term, constraints = (PENALTIES | VARIANTS)[penalty][1](W, feature_weights)
    with warnings.catch_warnings(action="ignore"):  # of its accuracy, which the comparison judges
        return cp.Problem(cp.Minimize(mean_loss(loss, z, y, weights) + term), constraints).solve(cp.CLARABEL)


def mean_loss(loss, z, y, weights):
    if loss == "multinomial":
        n_rows = int(y.sum())
        return weights[:n_rows] @ cp.log_sum_exp(cp.reshape(z, (n_rows, -1), "F"), axis=1) - (weights * y) @ z
    if loss == "poisson":
        z = z + np.sin(np.arange(len(y)))
        return weights @ (cp.exp(z) - cp.multiply(y, z) - y + xlogy(y, y))
    return weights @ (cp.logistic(-cp.multiply(y, z)) if loss == "logistic" else cp.square(z - y) / 2)
