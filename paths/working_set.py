"""A sieve's working set, with its columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Problem
from ..core.arrays import Ints
from ..core.designs.packed import PackedDesign
from ..core.memory import SMALL_ENTRIES


@dataclass
class WorkingSet:
    """Ascending features, their columns, and what the inner solver remembers of its solve on them."""

    features: Ints
    columns: PackedDesign
    memory: Any = None


def gather(problem: Problem, features: Ints, old: WorkingSet | None) -> WorkingSet:
    """The working set on `features`. Only the columns that `old` lacks are read from X."""
    design, memory = problem.design, old and old.memory
    if old is not None and (features is old.features or np.array_equal(features, old.features)):
        return WorkingSet(old.features, old.columns, memory)
    if old is None or design.sparse or isinstance(design, PackedDesign):
        columns = design.pack(features)
        small = len(features) * design.n_rows <= SMALL_ENTRIES
        if small or 5 * columns.n_entries > len(features) * design.n_rows:  # then BLAS beats indexing
            columns = columns.densified()
        return WorkingSet(features, columns, memory)
    design.check_fits(len(features))
    at = np.minimum(old.features.searchsorted(features), len(old.features) - 1)
    block = old.columns.block[at]
    if (missing := old.features[at] != features).any():
        block[missing] = design.fetch(features[missing])
    return WorkingSet(features, PackedDesign(block, design.tasks, design.shared), memory)
