"""How the responses are divided among the tasks."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ..arrays import Floats, Ints


class Tasks:
    """The tasks' places in a flat vector of responses, one task after another."""

    def __init__(self, sizes: Sequence[int] | Ints) -> None:
        counts = [int(size) for size in sizes]
        if min(counts, default=0) < 1:
            raise ValueError(f"Every task needs at least one sample, but the sizes are {counts}.")
        edges = [0, *accumulate(counts)]
        self.count = len(counts)
        self.sizes: Ints = np.array(counts, dtype=np.int64)
        self.offsets: Ints = np.array(edges, dtype=np.int64)
        self._starts = self.offsets[:-1]
        self.total: int = edges[-1]
        self.slices = list(map(slice, edges, edges[1:]))

    def sum(self, responses: Floats) -> Floats:
        """Each task's sum, along the last axis."""
        return np.add.reduceat(responses, self._starts, axis=-1)

    def spread(self, per_task: Floats) -> Floats:
        """Each task's value at each of its responses, along the last axis (or broadcastable to that)."""
        return per_task if self.count == 1 else per_task.repeat(self.sizes, axis=-1)
