"""The ways to sweep a quadratic model, each the fastest for some penalty and some layout of X."""

from ....penalties import RowNorms, Separable
from ....problem import Problem
from .base import Moved, Sweeper
from .classes import ClassSweeper
from .plain import EntrySweeper, GroupSweeper, RowSweeper
from .shared import BlockSweeper, InterleavedSweeper

__all__ = ["BlockSweeper", "EntrySweeper", "InterleavedSweeper", "Moved", "RowSweeper", "Sweeper", "sweeper_for"]

_BLOCKED_TASKS = 4  # with fewer tasks, a matrix product is no faster than a column's own


def sweeper_for(problem: Problem) -> type[Sweeper]:
    """The fastest of the above for this problem."""
    design, loss = problem.design, problem.loss
    if loss.couples_tasks:
        return ClassSweeper
    if not isinstance(form := problem.penalty.as_blocks(), RowNorms):
        return EntrySweeper if isinstance(form, Separable) else GroupSweeper
    if not design.shared or problem.tasks.count < _BLOCKED_TASKS:
        return RowSweeper
    if design.sparse:
        return InterleavedSweeper
    return BlockSweeper if loss.quadratic and design.weighs_alike(loss.weights) else RowSweeper
