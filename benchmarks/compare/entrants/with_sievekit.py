"""sievekit's public estimators, with every setting but the tolerance at its default."""

import sievekit as sk
from sievekit.core.prox import prox_total_variation

from ..case import Answer, Case
from . import Method, Solve, exact

_ESTIMATORS = {
    "lasso": sk.Lasso,
    "logistic": sk.SparseLogisticRegression,
    "l21": sk.MultiTaskLasso,
    "ball": sk.ConstrainedMultiTaskLasso,
}


def _estimator(case: Case, threads: None) -> Solve:
    X, y, make, intercept = case.X, case.y, _ESTIMATORS[case.model], case.model == "logistic"
    if case.sizes is not None:
        order = "F" if X.flags.f_contiguous else "C"
        X, y = [part.copy(order=order) for part in case.split(X)], case.split(y)

    def fit(tol):
        model = make(case.values[0], fit_intercept=intercept, tol=tol).fit(X, y)
        return lambda: Answer([model.coef_.T], model.intercept_)

    def follow(tol):
        path = make(fit_intercept=intercept, tol=tol).path(X, y, values=case.values)
        return lambda: Answer([path.coef(i).T for i in range(len(path))], path.intercepts.ravel())

    return fit if len(case.values) == 1 else follow


@exact
def _prox(case: Case, threads: None) -> Solve:
    def solve(tol):
        curve = prox_total_variation(case.y, case.values[0])
        return lambda: Answer([curve])

    return solve


def methods(case: Case) -> dict[str, Method]:
    return {"default": _prox if case.model == "tv" else _estimator}
