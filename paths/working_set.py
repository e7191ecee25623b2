"""A sieve's working set, with its columns."""

from dataclasses import dataclass

import numpy as np

from ..core import Memory, Problem
from ..core.arrays import Ints
from ..core.designs.base import PackedDesign
from ..core.memory import SMALL_ENTRIES

_BLAS_DENSITY = 1 / 5  # from this density on, BLAS on dense columns beats indexing sparse ones


@dataclass
class WorkingSet(Memory):
    """Ascending features, their columns, and what the inner solver remembers of its solve on them."""

    features: Ints
    columns: PackedDesign
    memory: Memory | None = None


def gather(problem: Problem, features: Ints, old: WorkingSet | None) -> WorkingSet:
    """The working set on `features`. Only the columns that `old` lacks are read from X."""
    design, memory = problem.design, old.memory if old else None
    if old is not None and (features is old.features or np.array_equal(features, old.features)):
        return WorkingSet(old.features, old.columns, memory)
    if old is None or design.sparse or isinstance(design, PackedDesign):
        columns = design.pack(features)
        small = len(features) * design.n_rows <= SMALL_ENTRIES
        if small or columns.n_entries > _BLAS_DENSITY * len(features) * design.n_rows:
            columns = columns.densified()
        return WorkingSet(features, columns, memory)
    design.check_fits(len(features))
    at = np.minimum(old.features.searchsorted(features), len(old.features) - 1)
    block = old.columns.block[at]
    if (missing := old.features[at] != features).any():
        block[missing] = design.fetch(features[missing])
    return WorkingSet(features, PackedDesign(block, design.tasks, design.shared), memory)
