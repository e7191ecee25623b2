"""What is kept of a solve: numbers only, never the data."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from ..core import Result, Status
from ..core.arrays import Floats
from ..core.certificate import has_gap
from ..core.result import TraceRow

_ADVICE = {status.name.lower(): status.value for status in Status}
_ADVICE["unsettled"] = "The weights were still changing at the last stage: raise max_stages."


class UnderdeterminedWarning(UserWarning):
    """A stage of a capped model freed more coefficients than its data determine."""


@dataclass
class Solution:
    """One point. `error` is the relative gap, or the KKT residual if that is the `certificate`."""

    coef: Floats
    intercepts: Floats
    objective: float
    dual_gap: float
    error: float
    status: str = "converged"
    certificate: str = "gap"
    n_iter: int = 0
    n_inner: int = 0
    sieve_sizes: tuple[int, ...] = ()
    trace: list[TraceRow] = field(default_factory=list)
    underdetermined: bool = False
    #: Further fitted attributes, by name.
    attributes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, offsets: Floats) -> "Solution":
        """From a result on targets from which `offsets` were subtracted."""
        return cls(
            result.coef,
            result.intercepts + offsets,
            result.objective,
            result.dual_gap,
            result.error,
            result.status.name.lower(),
            "gap" if has_gap(result.point.problem) else "kkt",
            result.n_iter,
            result.n_inner,
            result.sieve_sizes,
            result.trace,
        )


def warn_of_shortfalls(model: str, statuses: Sequence[str], worst: float, n_underdetermined: int) -> None:
    """Warn once for a fit, a path or a whole cross-validation, whose largest relative error is `worst`."""

    def where(count: int) -> str:
        return f" at {count} of {len(statuses)} points" if len(statuses) > 1 else ""

    if failed := [status for status in statuses if status != "converged"]:
        advice = " ".join(_ADVICE[status] for status in dict.fromkeys(failed))
        message = f"{model} did not converge{where(len(failed))} (relative error {worst:.1e}). {advice}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    if n_underdetermined:
        message = (
            f"{model} met an under-determined stage{where(n_underdetermined)}: a task's unpenalised columns "
            "are collinear or outnumber its samples, so their coefficients are those of least norm. "
            "Raise theta or alpha to free fewer."
        )
        warnings.warn(message, UnderdeterminedWarning, stacklevel=3)
