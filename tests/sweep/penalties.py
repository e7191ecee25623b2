"""The penalties. V is (features, tasks), in the units that are penalised, and A is V times the features' weights."""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from oracle import groups, pairs, rows, task_fused, trace

import sievekit as sk
from sievekit.core.penalties import Clustered, Fused, Group, TaskFused


class Penalty(NamedTuple):
    #: Its name, or case → the keywords that ask for it. `case.tau`, `case.within` and `case.groups` are drawn for it.
    given: str | Callable
    #: (A, case) → its value at α = 1, in CVXPY. With a constant A it is also how a fit's objective is recomputed.
    value: Callable
    #: Which features' weights it takes: "finite" ones that `given` passes on, "any" by keyword, or "none".
    weights: str = "any"
    takes_signs: bool = True
    suits: Callable = lambda case: True
    #: For a non-convex one, |v| / α → each entry's value over α², and its slope over α.
    taper: Callable | None = None
    #: Its own estimator, in place of the loss's.
    model: Callable | None = None
    share: float = 1.0


def entries(A, case):
    return cp.sum(cp.abs(A))


def sparse_groups(A, case):
    return (1 - case.within) * groups(A, case.groups) + case.within * entries(A, case)


def mcp(size, gamma=3.0):
    size = np.minimum(size, gamma)
    return size - size**2 / (2 * gamma), 1 - size / gamma


def scad(size, gamma=3.7):
    size = np.minimum(size, gamma)
    bent = (2 * gamma * size - size**2 - 1) / (2 * (gamma - 1))
    return np.where(size <= 1, size, bent), np.minimum((gamma - size) / (gamma - 1), 1.0)


def is_small(case):
    return case.shape.is_small


def is_fitted(case):
    """In a search, which stationary point each fold reaches may hang on rounding error."""
    return is_small(case) and case.check == "fit"


PENALTIES = {
    "l1": Penalty("l1", entries, share=2.0),
    "l21": Penalty("l21", lambda A, c: cp.sum(rows(A, 2)), share=1.5),
    "l1inf": Penalty("l1inf", lambda A, c: cp.sum(rows(A, "inf"))),
    "mcp": Penalty("mcp", entries, suits=is_fitted, taper=mcp),
    "scad": Penalty("scad", entries, suits=is_fitted, taper=scad),
    "trace": Penalty("trace", lambda A, c: trace(A), "none", False, lambda c: c.p + c.T < 24),  # or Clarabel is slow
    "group": Penalty(
        lambda c: {"penalty": Group(1.0, c.groups, c.within, feature_weights=c.given_weights)}, sparse_groups, "finite"
    ),
    "GroupLasso": Penalty(
        lambda c: {"groups": c.groups, "within": c.within},
        sparse_groups,
        suits=lambda c: c.loss_name == "squared",
        model=sk.GroupLasso,
    ),
    "task fused": Penalty(
        lambda c: {"penalty": TaskFused(c.within, c.tau, 1.0, c.given_weights)},
        lambda A, c: task_fused(A, c.within, c.tau, 1.0),
        "finite",
        False,
        is_small,
    ),
    "fused": Penalty(
        lambda c: {"penalty": Fused(1.0, c.tau)},
        lambda A, c: entries(A, c) + c.tau * cp.tv(A[:, 0]),
        "none",
        False,
        lambda c: c.T == 1 and c.p > 1,
    ),
    "clustered": Penalty(
        lambda c: {"penalty": Clustered(1.0, c.tau / c.p)},
        lambda A, c: entries(A, c) + c.tau / c.p * pairs(A),
        "none",
        False,
        lambda c: c.p > 1 and c.p * c.T < 100,
    ),
}
