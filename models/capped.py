"""Multi-stage multi-task feature learning."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.penalties import Penalty
from ..paths import Capped, solve_stages
from .inputs import as_floats, check_count
from .linear import LinearRegressor, MultiTask, Training
from .solution import Solution


@dataclass(repr=False, eq=False)
class CappedMultiTaskLasso(MultiTask, LinearRegressor):
    """Minimise Σₜ ‖yₜ − Xₜwₜ − bₜ‖² / (2N) + α Σ min(size, θ), by the convex stages of Gong, Ye and Zhang.

    The first stage is `MultiTaskLasso`. Each later one leaves unpenalised whatever the last made at least θ,
    until that set repeats. The problem is not convex: `objective_` is the capped objective, which no stage
    raises, and `dual_gap_` certifies the last stage only.

    Parameters
    ----------
    alpha : float, default=0.01
        A path runs over α and holds θ/α.
    theta : float, default=0.5
        The size beyond which the penalty stops growing.
    cap : {"row_l1", "row_l2", "entry"}, default="row_l1"
        Whether a size is the ℓ1 norm of a feature's row of W, its ℓ2 norm, or one entry's magnitude.
    max_stages : int, default=50
    {penalty_weights}
    {parameters}

    Attributes
    ----------
    {task_attributes}
    stage_coefs_ : ndarray of shape (n_stages, n_tasks, n_features)
    stage_objectives_, stage_dual_gaps_ : ndarray of shape (n_stages,)
        Each stage's capped objective, and the gap of its convex problem.
    n_stages_ : int
    {attributes}

    Warns
    -----
    UnderdeterminedWarning
        If a stage's free coefficients are not unique. Those of least norm are taken.
    """

    alpha: float = 0.01
    theta: float = 0.5
    cap: str = "row_l1"
    _: KW_ONLY
    max_stages: int = 50
    penalty_weights: Any = None
    _companion = "theta"

    def _capped(self, value: float) -> Capped:
        weights = None if self.penalty_weights is None else as_floats(self.penalty_weights, "penalty_weights")
        theta = self._parameters_at(value)["theta"]
        return Capped(value, theta, self.cap, weights)

    def _penalty(self, value: float) -> Penalty:
        """The first stage's."""
        return Capped(value, 0.0, self.cap).convex(self.penalty_weights)

    def _warm_coef(self) -> Floats:
        return self.stage_coefs_[0]

    def _solve(self, data: Training, values: list[float], is_fit: bool) -> Iterator[Solution]:
        check_count("max_stages", self.max_stages)
        penalties, settings = [self._capped(value) for value in values], self._settings(data.problem, is_fit)
        start: Any = self._start(data, values[0], is_fit)
        for penalty in penalties:
            stages = list(solve_stages(data.problem, penalty, max_stages=self.max_stages, start=start, **settings))
            # Only the first stage is independent of where it starts, so a path that continues it agrees with fit.
            start = stages[0].result
            solutions = [Solution.of(stage.result, data.offsets) for stage in stages]
            solution = _joined(solutions, stages[-1].settled)
            solution.objective = stages[-1].capped_objective
            solution.underdetermined = any(stage.underdetermined for stage in stages)
            if is_fit:
                solution.attributes = {
                    "stage_coefs_": np.array([each.coef.T for each in solutions]),
                    "stage_objectives_": np.array([stage.capped_objective for stage in stages]),
                    "stage_dual_gaps_": np.array([each.dual_gap for each in solutions]),
                    "n_stages_": len(stages),
                }
            yield solution


def _joined(stages: list[Solution], settled: bool) -> Solution:
    """The last stage's solution, with the work and the worst status of them all."""
    failures = [stage.status for stage in stages if stage.status != "converged"]
    trace, n_iter, seconds = [], 0, 0.0
    for stage in stages:
        trace += [row._replace(iteration=n_iter + row.iteration, seconds=seconds + row.seconds) for row in stage.trace]
        n_iter, seconds = n_iter + stage.n_iter, trace[-1].seconds if trace else 0.0
    return replace(
        stages[-1],
        status=failures[0] if failures else "converged" if settled else "unsettled",
        error=max(stage.error for stage in stages),
        n_iter=n_iter,
        n_inner=sum(stage.n_inner for stage in stages),
        sieve_sizes=tuple(size for stage in stages for size in stage.sieve_sizes),
        trace=trace,
    )
