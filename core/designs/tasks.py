"""How the responses are divided among the tasks."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints


class Tasks:
    """The tasks' places in a flat vector of responses, one task after another."""

    def __init__(self, sizes: Sequence[int] | Ints) -> None:
        self.sizes: Ints = np.asarray(sizes, dtype=np.int64)
        self.count = len(self.sizes)
        if not self.count or self.sizes.min() < 1:
            raise ValueError(
                f"Every task needs at least one sample, but the sizes are {self.sizes.tolist()}."
            )
        self.offsets: Ints = np.zeros(self.count + 1, dtype=np.int64)
        np.add.accumulate(self.sizes, out=self.offsets[1:])
        edges = self.offsets.tolist()
        self.total: int = edges[-1]
        self.slices = list(map(slice, edges, edges[1:]))

    def sum(self, responses: Floats) -> Floats:
        """Each task's sum, along the last axis."""
        return np.add.reduceat(responses, self.offsets[:-1], axis=-1)

    def spread(self, per_task: Floats) -> Floats:
        """Each task's value at each of its responses, along the last axis (or broadcastable to that)."""
        return per_task if self.count == 1 else per_task.repeat(self.sizes, axis=-1)
