"""Unpenalised directions: a dual point must be orthogonal to their columns."""

import numpy as np

from .arrays import Floats, Ints, Mask
from .designs import Design
from .designs.weighted import WeightedDesign
from .memory import MATRIX_ENTRIES

# Of unit columns, a combination shorter than this is rounding error.
_RANK_TOLERANCE = 1e-12
_DENSE_ALLOWANCE = 10  # dense free columns are in the working set anyway, so a copy may be this much larger


class FreeSpace:
    """The span of each task's free columns, centred if there are intercepts.

    Parameters
    ----------
    design : Design
    intercept : bool
    free : ndarray of shape (n_features, n_tasks), optional
        The free entries of W.
    flat : ndarray of shape (n_features,), optional
        One more free direction, for a single task.
    """

    def __init__(self, design: Design, intercept: bool, free: Mask | None, flat: Floats | None = None) -> None:
        self.design, self.gamma, self.flat = design, np.inf if intercept else 0.0, flat
        self.free = free
        self.rows: Ints = np.zeros(0, np.int64) if free is None else np.flatnonzero(free.any(axis=1))
        self.empty = not len(self.rows) and flat is None
        #: False if the columns would take too much memory to orthogonalise.
        self.affordable = len(self.rows) * design.n_rows <= (1 if design.sparse else _DENSE_ALLOWANCE) * MATRIX_ENTRIES
        self._weighted: WeightedDesign | None = None
        self._factors: list[tuple[Floats, Floats]] = []

    def _factorise(self, weights: Floats) -> WeightedDesign:
        """For each task, orthonormal rows spanning its weighted free columns, and the columns in that basis."""
        if self._weighted is not None and self._weighted.weights is weights:
            return self._weighted
        weighted = WeightedDesign(self.design, weights, self.gamma)
        packed = self.design.pack(self.rows)
        means = packed.moments(weights, weighted.centred)[0]
        self._weighted, self._factors = weighted, []
        for task, at in enumerate(self.design.tasks.slices):
            if self.free is None:
                assert self.flat is not None
                block, offsets = weighted.dot(self.flat[:, None])[None], np.zeros(1)
            else:
                own = self.free[self.rows, task]
                block, offsets = weighted.task_columns(packed, task)[own], means[own, task]
            # Lengths before centring, so that what centring leaves of a constant column counts as zero.
            lengths = np.sqrt((block * block).sum(axis=1) + weights[at].sum() * offsets**2)
            lengths[lengths == 0.0] = 1.0
            left, values, basis = np.linalg.svd(block / lengths[:, None], full_matrices=False)
            kept = values > _RANK_TOLERANCE
            self._factors.append((basis[kept], lengths[:, None] * left[:, kept] * values[kept]))
        return weighted

    def project(self, dual: Floats, weights: Floats) -> Floats:
        """The point nearest to `dual`, in the metric 1/weights, that is orthogonal to the free columns.

        With the loss's curvature as weights this is a Newton step, so it stays in the conjugate's domain.
        """
        weighted = self._factorise(weights)
        vector = np.divide(dual, weighted.roots, out=np.zeros_like(dual), where=weighted.roots > 0.0)
        for (basis, _), at in zip(self._factors, self.design.tasks.slices, strict=True):
            for _ in range(2):  # one pass leaves rounding error of the size of what it removed
                vector[at] -= (basis @ vector[at]) @ basis
        return weighted.whiten_transposed(vector)

    def interpolate(self, coef: Floats, targets: Floats, weights: Floats) -> Floats:
        """`coef`, with each task whose free columns can fit any targets fitted by those alone.

        For least squares that solves the task, which iterating would do only at the pace of a tiny penalty.
        """
        if self.free is None or self.empty or not self.affordable:
            return coef
        weighted, tasks = self._factorise(weights), self.design.tasks
        whitened, coef = weighted.whiten(targets), coef.copy()
        for task, ((basis, loadings), at) in enumerate(zip(self._factors, tasks.slices, strict=True)):
            if len(basis) and len(basis) >= np.count_nonzero(weights[at]) - weighted.centred:
                coef[:, task] = 0.0
                coef[self.free[:, task], task] = np.linalg.lstsq(loadings.T, basis @ whitened[at])[0]
        return coef

    def least_norm(self, coef: Floats, weights: Floats) -> tuple[Floats, list[int]]:
        """`coef` with the shortest free coefficients that predict the same, and the tasks that had a choice."""
        if self.free is None or self.empty or not self.affordable:
            return coef, []
        self._factorise(weights)
        coef, ambiguous = coef.copy(), []
        for task, (_, loadings) in enumerate(self._factors):
            if loadings.shape[1] < loadings.shape[0]:
                own, span = self.free[:, task], np.linalg.qr(loadings)[0]
                coef[own, task] = span @ (coef[own, task] @ span)
                ambiguous.append(task)
        return coef, ambiguous
