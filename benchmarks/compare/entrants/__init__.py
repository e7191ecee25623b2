"""One module for each library, imported only in that library's own process.

A module's `methods(case)` names the ways in which the library can take the case, likeliest winner first.
A method is called with the case and a thread count, outside the time, to lay out the data as the library
prefers. It returns the `Solve` that is timed, which does all the arithmetic, Gram matrices included.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..case import Answer, Case

#: From a tolerance to a function that puts the library's own output into our form, outside the time.
Solve = Callable[[float], Callable[[], Answer]]
Method = Callable[[Case, Any], Solve]
#: Iteration limits are raised to this, so that only the tolerance or the clock ends a run.
MANY = 10**6


class Library(NamedTuple):
    """Its module here, its environment, the models that it takes, and the exponent of its tightest tolerance."""

    module: str
    environment: str
    models: tuple[str, ...]
    tightest: int = 15


OURS = "sievekit"
LIBRARIES = {
    OURS: Library("with_sievekit", "own", ("lasso", "logistic", "l21", "ball", "tv")),
    "adelie": Library("with_adelie", "adelie", ("lasso", "logistic", "l21"), 28),  # it bounds squared steps
    "skglm": Library("with_skglm", "peers", ("lasso", "logistic", "l21")),
    "celer": Library("with_celer", "peers", ("lasso", "logistic", "l21")),
    "scikit-learn": Library("with_sklearn", "peers", ("lasso", "logistic", "l21")),
    "TVDCondat2013": Library("with_condat", "peers", ("tv",)),
    "cvxpy": Library("with_cvxpy", "peers", ("lasso", "logistic", "l21", "ball", "tv")),
}


def exact(method: Method) -> Method:
    """Mark a method that has no tolerance to search."""
    method.exact = True  # type: ignore[attr-defined]
    return method


def intercept_scale(alpha: Any) -> float:
    """For a library that penalises its intercept: a constant column so large that the bias is half of 1e-6."""
    return max(1.0, 2e6 * float(np.max(alpha)))
