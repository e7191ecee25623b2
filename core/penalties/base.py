"""What a solver may ask of a penalty."""

import inspect
from abc import ABC, abstractmethod
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask
from .jacobian import Jacobian
from .structure import GroupNorms, RowNorms, Separable, TraceNorm

#: A prox step that moves W by this share of its size: short enough to keep its support, and far above rounding.
SHORT_STEP = 1e-3


class Penalty(ABC):
    """A convex, positively homogeneous function of W, or the indicator of a norm ball.

    Every matrix is C-ordered float64 of shape (n_features, n_tasks), and is left unchanged. `value`, `prox`
    and `dual_norm` are enough for the first-order solvers and the certificate. `jacobian` adds the Newton
    solvers, `restrict` adds sieving, `rescale` makes them indifferent to the columns' units, and each
    `as_…` method adds the solvers made for that form.
    """

    #: False if scaling cannot make a dual point feasible. Unless `one_sided` says why, the certificate is then
    #: a KKT residual.
    has_gap: bool = True
    #: True if the penalty is known to be finite everywhere, so that zero times it leaves no constraint behind.
    is_finite: bool = False

    @abstractmethod
    def value(self, coef: Floats) -> float:
        """The penalty at `coef`."""

    @abstractmethod
    def prox(self, point: Floats, step: float) -> Floats:
        """argmin_W ½‖W − point‖² + step · penalty(W), as a new array."""

    @abstractmethod
    def dual_norm(self, matrix: Floats) -> float:
        """max ⟨matrix, W⟩ over penalty(W) ≤ 1, leaving out free entries and the `flat_direction`."""

    def jacobian(self, point: Floats, image: Floats, step: float) -> Jacobian:
        """A generalised Jacobian of `prox(·, step)` at `point`, where `image` is the prox itself."""
        raise NotImplementedError

    def restrict(self, features: Ints, n_features: int) -> "Penalty":
        """The penalty as a function of the ascending `features` out of `n_features`, the other rows being zero."""
        raise NotImplementedError

    def rescale(self, scales: Floats) -> "Penalty":
        """The penalty as a function of V = Diag(scales) · W, for positive `scales` of shape (n_features,)."""
        raise NotImplementedError

    def as_separable(self) -> Separable | None:
        """The penalty as a sum over W's entries, if it is one."""
        return None

    def as_row_norms(self) -> RowNorms | None:
        """The penalty as a sum of norms of W's rows, or a bound on such a sum, if it is one."""
        return None

    def as_groups(self) -> GroupNorms | None:
        """The penalty as a sum of norms of groups of W's rows, if it is one."""
        return None

    def as_trace(self) -> TraceNorm | None:
        """The penalty as a multiple of the sum of W's singular values, if it is one."""
        return None

    def as_blocks(self) -> Separable | RowNorms | GroupNorms | None:
        """Whichever form makes the penalty a sum of prices on entries, rows or groups. It follows from the above."""
        form = self.as_separable() or self.as_row_norms() or self.as_groups()
        return None if isinstance(form, RowNorms) and form.radius is not None else form

    def together(self, features: Mask) -> Mask:
        """These `features`, of shape (n_features,), and any that must enter a working set with them."""
        return features

    def check(self, shape: tuple[int, int]) -> None:
        """Raise ValueError if this penalty cannot take a W of this shape."""
        return None

    def free(self, shape: tuple[int, int]) -> Mask | None:
        """Which entries of W carry no penalty, or None if all carry one."""
        return None

    def free_upwards(self, shape: tuple[int, int]) -> Mask | None:
        """Which entries of W carry no penalty but must not be negative, or None if there are none."""
        return None

    def flat_direction(self, n_features: int) -> Floats | None:
        """A vector of shape (n_features,), other than a free entry, along which the penalty is constant."""
        return None

    def one_sided(self) -> "OneSided | None":
        """Beside a `flat_direction`, the steps between neighbours that cost nothing, if there are any."""
        return None

    def excess(self, matrix: Floats, coef: Floats) -> Floats:
        """What must be taken from `matrix` to leave the nearest that could be a subgradient at about `coef`."""
        return self.prox(matrix, 1.0)  # Moreau's identity

    def is_slack(self, coef: Floats) -> bool:
        """Whether the penalty is zero all around `coef`, as it is strictly inside a ball."""
        return False

    def dual_scaling(self, matrix: Floats) -> tuple[float, float]:
        """The largest s ≤ 1 that puts s · matrix in the conjugate's domain, and the conjugate's value there."""
        return 1.0 / max(1.0, self.dual_norm(matrix)), 0.0

    def scores(self, coef: Floats, gradient: Floats) -> Floats:
        """How much each zero row wants to enter, of shape (n_features,). Above 1, it violates optimality.

        This default ranks by the prox residual. Override it to rank the rows that do not yet violate, too.
        """
        steepest, largest = np.abs(gradient).max(), np.abs(coef).max()
        if steepest == 0.0:
            return np.zeros(len(coef))
        # A short step leaves the present support in place, so the residual shows the first-order move.
        step = SHORT_STEP * (largest or 1.0) / steepest
        moved = np.abs(self.prox(coef - step * gradient, step) - coef).max(axis=1) / (step * steepest)
        return np.where(moved > 0.0, 1.0 + moved, 0.0)

    def provides(self, method: str) -> bool:
        """Whether this class implements the optional `method`."""
        is_implemented = getattr(type(self), method) is not getattr(Penalty, method)
        return is_implemented and (method != "rescale" or _rescales_its_own_prox(type(self)))

    def __repr__(self) -> str:
        names = list(inspect.signature(type(self)).parameters)
        if not all(hasattr(self, name) for name in names):
            return f"{type(self).__name__}(...)"
        shown = [f"{name}={getattr(self, name)!r}" for name in names if getattr(self, name) is not None]
        return f"{type(self).__name__}({', '.join(shown)})"


@cache
def _rescales_its_own_prox(kind: type) -> bool:
    """False for a user's subclass that changes one of our penalties: the inherited `rescale` would undo the change."""
    nearest = next(base for base in kind.__mro__ if {"rescale", "value", "prox", "dual_norm"} & vars(base).keys())
    return "rescale" in vars(nearest) or nearest.__module__.startswith(f"{__package__}.")


class OneSided(NamedTuple):
    """Free steps: up from one feature to the next if `sign` is 1, and down if it is −1.

    `two_sided` is the penalty that charges for them as it does for the others.
    """

    sign: float
    two_sided: Penalty
