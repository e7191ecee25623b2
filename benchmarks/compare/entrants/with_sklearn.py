"""scikit-learn's paths, which cost less than its estimators, and its two solvers for ℓ1-logistic."""

from functools import partial

import numpy as np
from scipy import sparse
from sklearn.linear_model import LogisticRegression, lars_path, lars_path_gram, lasso_path

from ..case import Answer, Case
from . import MANY, Method, Solve, exact, intercept_scale


def _descent(gram: bool, case: Case, threads: int) -> Solve:
    y = np.asfortranarray(case.y)

    def solve(tol):
        coefs = lasso_path(case.X, y, alphas=case.values, precompute=gram, copy_X=False, tol=tol, max_iter=MANY)[1]
        return lambda: Answer(coefs.T)

    return solve


@exact
def _lars(case: Case, threads: int) -> Solve:
    X, y, settings = case.X, case.y, {"alpha_min": case.values[-1], "method": "lasso", "max_iter": 10_000}

    def solve(tol):
        if case.is_tall:
            knots, _, coefs = lars_path_gram(y @ X, X.T @ X, n_samples=len(y), **settings)
        else:
            knots, _, coefs = lars_path(X, y, return_path=len(case.values) > 1, **settings)
        if len(case.values) == 1:
            return lambda: Answer([coefs if coefs.ndim == 1 else coefs[:, -1]])
        return lambda: Answer(np.column_stack([np.interp(-case.values, -knots, row) for row in coefs]))

    return solve


def _logistic(solver: str, case: Case, threads: int) -> Solve:
    X = case.X.tocsr() if sparse.issparse(case.X) else np.ascontiguousarray(case.X)

    def solve(tol):
        model = LogisticRegression(l1_ratio=1.0, solver=solver, tol=tol, max_iter=MANY, warm_start=True, random_state=0)
        coefs, intercepts = [], []
        for alpha in case.values:  # only liblinear heeds the scale, and only saga the warm start
            model.set_params(C=1.0 / (alpha * len(case.y)), intercept_scaling=intercept_scale(alpha)).fit(X, case.y)
            coefs.append(model.coef_[0].copy())
            intercepts.append(model.intercept_[0])
        return lambda: Answer(coefs, intercepts)

    return solve


def methods(case: Case) -> dict[str, Method]:
    if case.model == "logistic":
        return {solver: partial(_logistic, solver) for solver in ("liblinear", "saga")}
    if case.model == "l21":
        return {"lasso_path": partial(_descent, False)} if case.sizes is None else {}
    gram = {"lasso_path, Gram": partial(_descent, True)} if case.is_tall else {}
    return gram | {"lars_path": _lars, "lasso_path": partial(_descent, False)}
