"""A design made of one design for each task."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Matrix
from .base import Design
from .tasks import Tasks


class PerTaskDesign(Design):
    """The block-diagonal map W ↦ (X₁w₁, …, X_T w_T). The tasks' matrices stay where they are.

    Parameters
    ----------
    parts : sequence of Design
        One single-task design for each task, all with the same features.
    """

    def __init__(self, parts: Sequence[Design]) -> None:
        widths = [part.n_features for part in parts]
        if len(set(widths)) > 1:
            raise ValueError(f"Every task needs the same features, but the tasks have {widths} columns.")
        tasks = Tasks([part.n_rows for part in parts])
        super().__init__(widths[0], tasks, shared=False)
        self.parts = list(parts)
        self.lazy = any(part.lazy for part in parts)
        self.sparse = any(part.sparse for part in parts)
        self.cheap_share = min(part.cheap_share for part in parts)

    def correlate(self, dual: Floats) -> Floats:
        return np.hstack([part.correlate(dual[at]) for part, at in zip(self.parts, self.tasks.slices, strict=True)])

    def correlate_some(self, dual: Floats, features: Ints) -> Floats:
        pairs = zip(self.parts, self.tasks.slices, strict=True)
        return np.hstack([part.correlate_some(dual[at], features) for part, at in pairs])

    def dot(self, coef: Floats) -> Floats:
        return np.concatenate([part.dot(coef[:, [task]]) for task, part in enumerate(self.parts)])

    def fetch(self, features: Ints) -> Matrix:
        if self.sparse:
            block = sparse.hstack([sparse.csr_array(part.fetch(features)) for part in self.parts], format="csr")
            block.sort_indices()
            return block
        block = np.empty((len(features), self.n_rows))
        for part, at in zip(self.parts, self.tasks.slices, strict=True):
            block[:, at] = part.fetch(features)
        return block

    def task_array(self, task: int) -> np.ndarray | None:
        return self.parts[task].task_array(0)

    def moments(self, weights: Floats, centre: bool) -> tuple[Floats, Floats]:
        each = [part.moments(weights[at], centre) for part, at in zip(self.parts, self.tasks.slices, strict=True)]
        return np.hstack([means for means, _ in each]), np.hstack([squares for _, squares in each])
