"""SPAMS's proximal gradient methods, each point started from the one before."""

from functools import partial
from typing import Any

import numpy as np
import spams

from ..case import Case
from . import MANY, Method, Solve, threaded
from .centring import centre

_PENALTIES = {"l1inf": "l1linf", "fused": "fused-lasso"}
#: Its default of 100 iterations between checks of the gap would overshoot a warm start.
_CHECK_EVERY = 10


def _follow(options: dict[str, Any], case: Case, threads: int) -> Solve:
    n_rows = len(case.y)
    settings = {"loss": "square", "regul": _PENALTIES[case.model], "max_it": MANY, "it0": _CHECK_EVERY} | options

    def solve(tol):
        data = centre(case)  # which is better conditioned than its own intercept, a constant column
        Y, W, coefs = data.y.reshape(n_rows, -1, order="F"), np.zeros((case.n_features, case.n_tasks), order="F"), []
        # Its search for a step only ever shortens it, so it starts from a lower bound on the curvature.
        curvature = float(np.einsum("ij,ij->j", data.X, data.X).max())
        for weight in n_rows * case.values:  # it sums the loss; only the fused penalty reads lambda2
            weights = {"lambda1": weight, "lambda2": weight}
            W = spams.fistaFlat(Y, data.X, W, L0=curvature, tol=tol, numThreads=threads, **weights, **settings)
            coefs.append(W)
        return lambda: data.answer(coefs)

    return solve


def methods(case: Case) -> dict[str, Method]:
    chosen = {"FISTA": {}, "ISTA, Barzilai-Borwein": {"ista": True, "linesearch_mode": 2}}
    return {name: threaded(partial(_follow, options)) for name, options in chosen.items()}
