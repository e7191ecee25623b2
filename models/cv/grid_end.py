"""Where an automatic grid ends: sooner once large fits score worse, and later while the score improves."""

import warnings

import numpy as np

from ...core.arrays import Floats
from ..data.arrays import Inputs
from ..grids import MIXED_SCALES
from ..path_solver import PathSolver
from ..solution import GridEndWarning
from .choice import is_still_improving, on_defined_folds
from .trials import Outcome, Trials

# An automatic grid that ends too soon is run again to a ratio this much smaller, at most this many times.
# Larger steps would save runs, but spend more of the points beyond the best.
_FURTHER, _EXTENSIONS = 0.01, 4
# Overfitted points with this many coefficients can cost a hundred times the rest, so one fold goes ahead in long steps.
_MANY_COEFFICIENTS, _SCOUTING_STEP = 10_000, 0.1**0.25


def turning_ratio(solver: PathSolver, grid: Floats, trials: Trials) -> float | None:
    """The share of its start at which `grid` may end, as fits of many tasks have grown large and score worse."""
    table = trials.table
    n_tasks = table.y.shape[1] if table.y.ndim == 2 else 1
    if n_tasks == 1 or min(table.X.shape) * n_tasks < 2 * _MANY_COEFFICIENTS or not solver.larger_is_stronger:
        return None
    best, ratio = -np.inf, _SCOUTING_STEP
    while ratio * _SCOUTING_STEP * grid[0] > grid[-1]:
        outcome = trials.on_first_fold(solver, grid[:1] * ratio)
        if outcome.scores[0] < best and outcome.n_active[0] * n_tasks >= _MANY_COEFFICIENTS:
            return ratio
        best, ratio = max(best, outcome.scores[0]), ratio * _SCOUTING_STEP
    return None


def extend(
    solver: PathSolver, inputs: Inputs, grid: Floats, ratio: float, trials: Trials, outcome: Outcome, index: int
) -> Floats:
    """`grid`, which ends at `ratio`, taken as far as its score improves. Path `index` of `outcome` is rewritten."""
    for _ in range(_EXTENSIONS):
        if not is_still_improving(on_defined_folds(outcome.scores)[index], -np.arange(len(grid), dtype=np.float64)):
            break
        grid, ratio = solver.grid(inputs, len(grid), _FURTHER * ratio)
        for old, new in zip(outcome, trials.on_all_folds([solver], [grid]), strict=True):
            old[index] = new[0]
    return grid


def warn_of_grid_end(solver: PathSolver, weakest: float, inputs: Inputs) -> None:
    """Say that the score was still improving at the `weakest` value, and what may help."""
    if solver.larger_is_stronger and not weakest:  # there is nothing beyond
        return
    message = (
        f"The best score is at the weak end of the grid, {solver.parameter} = {weakest:.3g}, and the score "
        "was still improving. Extend the grid, or leave values and min_ratio at None."
    )
    if (spread := solver.spread(inputs)) >= MIXED_SCALES:
        message += f" The columns' scales differ by a factor of {spread:.1e}: consider standardize=True."
    warnings.warn(message, GridEndWarning, stacklevel=3)
