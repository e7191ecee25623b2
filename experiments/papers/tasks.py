"""Least-squares tasks, each with its own samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sievekit.core import Problem
from sievekit.core.arrays import Floats
from sievekit.core.losses import Squared
from sievekit.core.penalties import Penalty


@dataclass(frozen=True)
class Regressions:
    """Each task's X and y, and how this copy differs from the paper's."""

    Xs: list[Floats]
    ys: list[Floats]
    note: str = ""

    @classmethod
    def of(cls, Xs: Sequence[Floats], ys: Sequence[Floats], note: str = "") -> "Regressions":
        """With each X in Fortran order, as every method gets it."""
        return cls([np.asfortranarray(X) for X in Xs], list(ys), note)

    @property
    def n_features(self) -> int:
        """The columns of each X."""
        return self.Xs[0].shape[1]

    def problem(self, penalty: Penalty) -> Problem:
        """½ Σ_t ‖X_t w_t − y_t‖² + penalty, as a new problem that has nothing cached."""
        return Problem(self.Xs, Squared(np.concatenate(self.ys)), penalty)
