"""skglm's solvers, each point started from the one before."""

from functools import partial
from typing import Any

import numpy as np
from skglm import datafits, penalties, solvers

from ..case import Answer, Case, group_design
from . import MANY, Method, Solve, threaded
from .layouts import in_each_precision


def _pieces(case: Case) -> tuple[Any, Any, Any]:
    """The design, the loss, and the penalty as a function of α."""
    if case.sizes is not None:
        n_features = case.X.shape[1]
        members = np.arange(n_features * case.n_tasks, dtype=np.int32)
        starts = case.n_tasks * np.arange(n_features + 1, dtype=np.int32)
        penalty = partial(penalties.WeightedGroupL2, weights=np.ones(n_features), grp_ptr=starts, grp_indices=members)
        return group_design(case.split(case.X)), datafits.QuadraticGroup(starts, members), penalty
    if case.model == "l21":
        return case.X, datafits.QuadraticMultiTask(), penalties.L2_1
    return case.X, datafits.Logistic() if case.model == "logistic" else datafits.Quadratic(), penalties.L1


def _follow(solver: type, options: dict[str, Any], case: Case, threads: int) -> Solve:
    (X, loss, penalty), y, intercept = _pieces(case), np.asfortranarray(case.y), case.intercept
    loss, n_columns = None if solver is solvers.GramCD else loss, X.shape[1]

    def solve(tol):
        engine = solver(tol=tol, max_iter=MANY, fit_intercept=intercept, **options)
        coef, fitted, coefs = np.zeros((n_columns + intercept, *y.shape[1:]), y.dtype), np.zeros(y.shape, y.dtype), []
        if intercept and case.model != "logistic":  # MultiTaskBCD would leave it at zero where no feature enters
            coef[-1] = fitted[:] = y.mean(axis=0)
        for alpha in case.values:
            coef = engine.solve(X, y, loss, penalty(alpha), coef, fitted)[0]  # it updates `fitted` in place
            coefs.append(coef.copy())
        return lambda: Answer(np.array(coefs)[:, :n_columns], np.array(coefs)[:, -1] if intercept else None)

    return solve


def methods(case: Case) -> dict[str, Method]:
    if case.model == "logistic":
        chosen = [(solvers.ProxNewton, {}), (solvers.AndersonCD, {})]
    elif case.model == "lasso":
        chosen = [(solvers.AndersonCD, {})]
    else:
        chosen = [(solvers.MultiTaskBCD, {}) if case.sizes is None else (solvers.GroupBCD, {"max_epochs": 50_000})]
    found = {solver.__name__: partial(_follow, solver, options) for solver, options in chosen}
    if case.model == "lasso" and case.is_tall and not case.intercept:  # GramCD ignores `fit_intercept`
        found["GramCD"] = threaded(partial(_follow, solvers.GramCD, {"greedy_cd": False, "use_acc": True}))
    return in_each_precision(case, found)
