"""Moving a dual point of the multinomial loss, whose entries must go on summing to zero in every row."""

import numpy as np
from scipy.linalg import pinvh

from ..arrays import Floats, Ints, Mask
from ..designs.base import PackedDesign
from ..designs.weighted import WeightedDesign
from ..free import FreeSpace
from ..point import Point

_DEPENDENT = 1e-13  # of the unit Gram matrix's eigenvalues: a shift of all the classes has none but rounding error
_ORTHOGONAL, _ROUNDS = 1e-13, 4  # a cosine that is rounding error, and the refinements in which it must be reached


class Mover:
    """The shortest moves, under the Hessian, that change the `held` entries of some `rows` of the gradient."""

    def __init__(self, curved: WeightedDesign, rows: Ints, held: Mask) -> None:
        self.curved, self.shape = curved.restricted(rows), held.shape
        ((self.entries, gram),) = curved.entry_grams(rows, held)
        lengths = np.sqrt(np.maximum(gram.diagonal(), 0.0))
        factors = np.divide(1.0, lengths, out=np.zeros(len(lengths)), where=lengths > 0.0)
        self.inverse = pinvh(gram * factors * factors[:, None], rtol=_DEPENDENT) * factors * factors[:, None]

    def move(self, change: Floats) -> Floats:
        """What to add to the dual point. `change` is shaped like `held`."""
        amounts = np.zeros(self.shape)
        amounts.flat[self.entries] = self.inverse @ change.flat[self.entries]
        return self.curved.whiten_transposed(self.curved.dot(amounts))


def project_classes(point: Point, space: FreeSpace, dual: Floats) -> Floats:
    """As `FreeSpace.project`. Where the curvature has vanished it may fail, and gives zero, which is orthogonal too."""
    problem, loss = point.problem, point.problem.loss
    bases, scales = space.bases(loss.weights), np.sqrt(loss.inverse_weights)
    if not (sizes := [len(basis) for basis in bases]) or not sum(sizes):
        return dual
    design = PackedDesign(np.vstack(bases) * scales[: problem.design.n_rows], problem.tasks)
    held = np.eye(len(bases), dtype=bool).repeat(sizes, axis=0)
    mover = Mover(problem.curved(loss.curvature(point.prediction), design), np.arange(len(held)), held)
    bar = _ORTHOGONAL * np.linalg.norm(dual * scales)
    for _ in range(_ROUNDS):
        if np.abs(overlaps := design.correlate(dual) * held).max() <= bar:
            return dual
        dual = dual - mover.move(overlaps)
    return np.zeros(len(dual))
