"""The ways to sweep a quadratic model, each the fastest for some penalty and some layout of X."""

from ....losses.competing import CompetingHessian
from ....problem import Problem
from .base import Moved, Sweeper
from .competing import CompetingSweeper
from .plain import EntrySweeper, GroupSweeper, RowSweeper
from .shared import BlockSweeper, InterleavedSweeper

__all__ = ["BlockSweeper", "EntrySweeper", "InterleavedSweeper", "Moved", "RowSweeper", "Sweeper", "sweeper_for"]

_BLOCKED_TASKS = 4  # with fewer tasks, a matrix product is no faster than a column's own


def sweeper_for(problem: Problem) -> type[Sweeper]:
    """The fastest of the above for this problem."""
    design, loss, blocks = problem.design, problem.loss, problem.blocks
    assert blocks is not None
    if issubclass(loss.hessian_type, CompetingHessian):
        return CompetingSweeper
    if blocks.kind in ("entries", "groups"):
        return EntrySweeper if blocks.kind == "entries" else GroupSweeper
    if not design.shared or problem.tasks.count < _BLOCKED_TASKS:
        return RowSweeper
    if design.sparse:
        return InterleavedSweeper
    return BlockSweeper if loss.quadratic and design.weighs_alike(loss.weights) else RowSweeper
