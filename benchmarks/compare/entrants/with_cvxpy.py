"""CVXPY with Clarabel. The model is compiled once for each path, inside the time, with the value as a parameter."""

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from ..case import Answer, Case, group_design
from . import Method, Solve


def _squares(case: Case, W: Any, design: Any, reduce: bool) -> Any:
    if reduce:  # R of [X y] = QR has the same residual norms as the data, in fewer rows
        parts = zip(case.split(case.X), case.split(case.y), strict=True)
        factors = [np.linalg.qr(np.column_stack(part), mode="r") for part in parts]
        design, y = group_design([R[:, :-1] for R in factors]), np.concatenate([R[:, -1] for R in factors])
    else:
        y = case.y
    return cp.sum_squares(design @ (W if y.ndim == 2 else cp.vec(W, order="C")) - y) / (2 * len(case.y))


def _model(case: Case, design: Any, reduce: bool) -> tuple[Any, Any, Any, Any]:
    """The problem, its parameter, its coefficients and its intercept."""
    value, intercept, constraints = cp.Parameter(nonneg=True), cp.Variable(), []
    n_features = len(case.y) if case.X is None else case.X.shape[1]
    W = cp.Variable((n_features, case.n_tasks) if case.n_tasks > 1 else n_features)
    if case.model == "tv":
        objective = 0.5 * cp.sum_squares(W - case.y) + value * cp.tv(W)
    elif case.model == "logistic":
        objective = cp.mean(cp.logistic(cp.multiply(-case.y, design @ W + intercept))) + value * cp.norm1(W)
    elif case.model == "ball":
        levels = cp.Variable((n_features, 1))
        objective, constraints = _squares(case, W, design, reduce), [levels >= W, -levels <= W, cp.sum(levels) <= value]
    else:
        size = cp.norm1(W) if case.n_tasks == 1 else cp.sum(cp.norm(W, 2, axis=1))
        objective = _squares(case, W, design, reduce) + value * size
    return cp.Problem(cp.Minimize(objective), constraints), value, W, intercept


def _clarabel(reduce: bool, case: Case, threads: int) -> Solve:
    design = case.X if case.sizes is None else group_design(case.split(case.X))

    def solve(tol):
        problem, value, W, intercept = _model(case, design, reduce)
        settings = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], tol)
        coefs, intercepts = [], []
        for each in case.values:
            value.value = each
            problem.solve(cp.CLARABEL, max_iter=1000, max_threads=threads, accept_unknown=True, **settings)
            coefs.append(W.value)
            intercepts.append(intercept.value or 0.0)
        return lambda: Answer(coefs, intercepts)

    return solve


def methods(case: Case) -> dict[str, Method]:
    reducible = case.model not in ("tv", "logistic") and case.y.ndim == 1 and case.is_tall
    reduced = {"Clarabel after QR": partial(_clarabel, True)} if reducible else {}
    plain = {"Clarabel": partial(_clarabel, False)}
    # The ball's target was set against the plain model, which goes first there so that it is timed and not cut.
    return plain | reduced if case.model == "ball" else reduced | plain
