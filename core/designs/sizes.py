"""How large a design's columns are, and a copy of them in which that does not matter."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Matrix
from .base import Design, PackedDesign
from .scaled import scale_rows
from .tasks import Tasks
from .weighted import WeightedDesign

# Columns are copied once a mean exceeds this many standard deviations, or their lengths differ by this factor.
# Below that, the digit or the Newton step that is lost costs less than the copy.
_FAR_OFFSET, _WIDE_SPREAD = 16.0, 8.0
# Columns this many times the shortest, and at most this many, are searched for near dependence. Its sine counts as at
# least the last: a smaller one would multiply rounding errors by more than it gains.
_LONG, _MOST_LONG, _LEAST_SINE = 30.0, 64, 1e-5
#: What each column is divided by: nothing, its length, or the length of what other long columns leave of it.
Metric = Literal["none", "lengths", "unexplained"]


class Conditioned(NamedTuple):
    """(X − means · scales) / scales, column by column. Either may be None, for no change."""

    design: PackedDesign
    means: Floats | None
    scales: Floats | None


class ColumnSizes:
    """The weighted moments of a design's columns, about their means if `centre`.

    Attributes
    ----------
    means, squares : ndarray of shape (n_features, n_tasks)
    lengths : ndarray of shape (n_features,)
        Over all tasks.
    varies : ndarray of shape (n_features, n_tasks)
        False for a column of zeros or, if `centre`, a constant one.
    """

    def __init__(self, design: Design, weights: Floats, centre: bool) -> None:
        self._weights, self._centre = weights, centre
        self.means, self.squares = design.moments(weights, centre)
        self.lengths, self.varies = np.sqrt(self.squares.sum(axis=1)), self.squares > 0.0
        self.longest = float(self.lengths.max())
        self._is_far = design.tasks.sum(weights) * self.means**2 > _FAR_OFFSET**2 * self.squares
        self._copies: dict[Metric, Conditioned | None] = {}

    @cached_property
    def spread(self) -> float:
        """The longest column's length over the shortest's, leaving out those of none."""
        return self.longest / float(self.lengths.min(initial=np.inf, where=self.lengths > 0.0)) or 1.0

    @property
    def is_uneven(self) -> bool:
        """Whether the columns' lengths differ enough to matter."""
        return self.spread > _WIDE_SPREAD

    @cached_property
    def scales(self) -> Floats:
        """The lengths, to the nearest power of two: dividing by those is exact. Zeros take the least."""
        return _rounded(np.maximum(self.lengths, self.longest / self.spread or 1.0))

    def _unexplained_scales(self, design: Design) -> Floats:
        """As `scales`, but a long column that the other long ones nearly explain counts by what they leave of it.

        Of a start and an end time it is the short difference that matters, and a metric must let W move along it.
        """
        shortest, scales = self.scales.min(), self.scales.copy()
        long = np.flatnonzero(scales > _LONG * shortest)
        long = np.sort(long[np.argsort(-scales[long])[: min(_MOST_LONG, int(design.tasks.sizes.min()) // 2)]])
        if len(long) < 2:
            return scales
        weighted = WeightedDesign(design, self._weights, np.inf if self._centre else 0.0)
        cosines = weighted.gram(long).sum(axis=0) / np.outer(self.lengths[long], self.lengths[long])
        sines = np.linalg.inv(cosines + _LEAST_SINE**2 * np.eye(len(long))).diagonal() ** -0.5
        scales[long] = np.where(sines < 1.0 / _LONG, np.maximum(_rounded(scales[long] * sines), shortest), scales[long])
        return scales

    def conditioned(self, design: Design, metric: Metric) -> Conditioned | None:
        """The columns of `design`, centred and divided by the `metric`'s scales; None if that would change little."""
        metric = metric if self.is_uneven else "none"
        if metric not in self._copies:
            scales = self.scales if metric == "lengths" else None
            scales = self._unexplained_scales(design) if metric == "unexplained" else scales
            self._copies[metric] = self._copy(design, scales)
        return self._copies[metric]

    def _copy(self, design: Design, scales: Floats | None) -> Conditioned | None:
        if scales is None and not self._is_far.any():
            return None
        block, means = design.pack().block, None
        # Tasks that share X may weigh its rows differently, but any offset near the mean will do.
        n_parts = 1 if design.shared else design.tasks.count
        parts = Tasks([design.n_rows]) if design.shared else design.tasks
        if self._is_far.any():
            means = np.where(self._is_far, self.means, 0.0)[:, :n_parts]
            is_constant = (self.lengths == 0.0)[:, None] if design.shared else self.squares == 0.0
            block = _centred(block, means, is_constant, parts)
        if scales is not None:
            block, means = scale_rows(block, 1.0 / scales), None if means is None else means / scales[:, None]
        return Conditioned(PackedDesign(block, design.tasks, design.shared), means, scales)


def _rounded(lengths: Floats) -> Floats:
    return np.exp2(np.round(np.log2(lengths)))


def _centred(block: Matrix, means: Floats, is_constant: np.ndarray, parts: Tasks) -> Matrix:
    """A copy of `block` less its `means`. A column with a far mean is all but full, so a sparse block stays so."""
    rows = np.flatnonzero(means.any(axis=1))
    full = block[rows] if isinstance(block, np.ndarray) else block[rows].toarray()
    full = np.where(parts.spread(is_constant[rows]), 0.0, full - parts.spread(means[rows]))
    if isinstance(block, np.ndarray):
        block = block.copy()
        block[rows] = full
        return block
    order = np.arange(block.shape[0])
    order[rows] = block.shape[0] + np.arange(len(rows))
    return sparse.vstack([block, sparse.csr_array(full)], format="csr")[order]
