"""Some rows of a design that cannot be indexed itself."""

import numpy as np

from ..arrays import Floats, Ints, Matrix
from .base import Design
from .tasks import Tasks


class RowsDesign(Design):
    """The `rows` of a design with one X, as a view."""

    def __init__(self, design: Design, rows: Ints) -> None:
        super().__init__(design.n_features, Tasks([len(rows)]))
        self.design, self.rows, self.lazy, self.sparse = design, rows, design.lazy, design.sparse

    def correlate(self, dual: Floats) -> Floats:
        padded = [np.bincount(self.rows, each, self.design.n_rows) for each in dual.reshape(self.tasks.count, -1)]
        return self.design.for_tasks(self.tasks.count).correlate(np.concatenate(padded, dtype=np.float64))

    def fetch(self, features: Ints) -> Matrix:
        block = self.design.fetch(features)[:, self.rows]
        return np.ascontiguousarray(block) if isinstance(block, np.ndarray) else block.sorted_indices()
