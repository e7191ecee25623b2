"""newGLMNET as its authors wrote it: LIBLINEAR, through scikit-learn."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from sievekit.core import Point, Problem, RelativeKKT
from sievekit.core.arrays import Floats
from sievekit.core.losses import Logistic
from sievekit.core.penalties import L1
from sievekit.experiments.harness import Row
from sievekit.experiments.harness.timing import best_time

LIBLINEAR = "LIBLINEAR"
PROTOCOL = (
    "LIBLINEAR is newGLMNET's own code, run through scikit-learn on a sparse copy that is not timed. It has no free "
    "intercept, so it solves the paper's problem (32), with a penalised column of ones, at its loosest power-of-ten "
    "tolerance that meets the residual there."
)
_MAX_ITER, _TOLERANCES = 500, 10.0 ** -np.arange(4, 13)


def time_liblinear(A: Floats, b: Floats, strength: float, tol: float, time_limit: float) -> Row:
    """The first run whose relative KKT residual is at most `tol`, or else the last. It cannot be cut midway."""
    extended = np.column_stack([A, np.ones(len(b))])
    problem, rows = Problem(extended, Logistic(b, 1.0 / len(b)), L1(strength)), sparse.csr_matrix(extended)
    # scikit-learn 1.8 moved the choice of the penalty to l1_ratio.
    has_penalty = LogisticRegression().get_params().get("penalty") == "l2"
    l1: dict[str, Any] = {"penalty": "l1"} if has_penalty else {"l1_ratio": 1}
    model = LogisticRegression(
        C=1.0 / (strength * len(b)), solver="liblinear", fit_intercept=False, max_iter=_MAX_ITER, random_state=0, **l1
    )
    for own_tol in _TOLERANCES:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # the status says so
            _, seconds = best_time(partial(model.set_params(tol=own_tol).fit, rows, b), time_limit)
        point = Point(problem, model.coef_.T.copy())
        residual, n_iter = RelativeKKT().measure(point, None), int(model.n_iter_.max())
        if residual <= tol or seconds > time_limit or n_iter >= _MAX_ITER:
            break
    shortfall = "max_iter" if n_iter >= _MAX_ITER else "time_limit" if seconds > time_limit else "stalled"
    return {
        "seconds": seconds,
        "status": "converged" if residual <= tol else shortfall,
        "residual": residual,
        "objective": point.objective,
        "iterations": n_iter,
        "features": int(np.count_nonzero(point.coef[:-1])),
    }
