"""Small problems, and their optima from CVXPY."""

from functools import cache

import cvxpy as cp
import numpy as np
from scipy import sparse

from sievekit.core import Problem
from sievekit.core import penalties as pen
from sievekit.core.designs import as_design
from sievekit.core.losses import Logistic, Squared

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
CHAINS = {"fused", "tv", "isotonic"}


@cache
def data(layout, logistic):
    sizes, n_features, shared = LAYOUTS[layout]
    rng = np.random.default_rng(len(layout))
    matrices = [(rng.normal(size=(n, n_features)) + 0.5) * (rng.random((n, n_features)) < 0.7) for n in sizes]
    matrices = [matrices[0]] * len(sizes) if shared else matrices
    targets = [X[:, 2:6] @ rng.normal(size=4) + rng.normal(size=len(X)) for X in matrices]
    if logistic:
        targets = [np.where(y > np.median(y), 1.0, -1.0) for y in targets]
    weights = rng.uniform(0.5, 1.5, sum(sizes)) / sum(sizes)
    weights[1] = 0.0
    feature_weights = rng.uniform(0.5, 1.5, n_features)
    feature_weights[0] = 0.0
    return matrices, targets, weights, feature_weights


def make_problem(layout, penalty, logistic=False, intercept=True, form=np.asarray):
    matrices, targets, weights, feature_weights = data(layout, logistic)
    design = as_design(form(matrices[0]) if LAYOUTS[layout][2] else [form(X) for X in matrices])
    loss = (Logistic if logistic else Squared)(np.concatenate(targets), weights)
    return Problem(design, loss, PENALTIES[penalty][0](feature_weights), intercept)


FORMS = {"c": np.asarray, "fortran": np.asfortranarray, "sparse": sparse.csr_array}


@cache
def optimum(layout, penalty, logistic=False, intercept=True):
    matrices, targets, weights, feature_weights = data(layout, logistic)
    W, b = cp.Variable((matrices[0].shape[1], len(matrices))), cp.Variable(len(matrices))
    z = cp.hstack([X @ W[:, t] + b[t] * intercept for t, X in enumerate(matrices)])
    y = np.concatenate(targets)
    loss = weights @ (cp.logistic(-cp.multiply(y, z)) if logistic else cp.square(z - y) / 2)
    term, constraints = PENALTIES[penalty][1](W, feature_weights)
    return cp.Problem(cp.Minimize(loss + term), constraints).solve(cp.CLARABEL)
