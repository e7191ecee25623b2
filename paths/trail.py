"""What a sieve has learnt of the whole problem along a path."""

from dataclasses import dataclass, field

import numpy as np

from ..core import Point, Problem
from ..core.arrays import Floats, Ints
from ..core.certificate import inherit_witness
from ..core.penalties import Penalty
from ..core.point import Witness
from .screen import Screen

_SOLVES_BEFORE_SCREENING = 3  # the columns' lengths cost two passes, which only a path repays
_SMALL = 50_000  # entries of a working set: below these, extrapolating costs more than the sweeps that it saves
_FARTHEST = 2.0  # times the last step: a longer extrapolation is not to be trusted


@dataclass
class Trail:
    """The last solutions, and the last passes over X.

    Attributes
    ----------
    penalty : Penalty
        That of the present solve, which is the path's solve number `n_solves`.
    ratio : float
        Its strength over the last one's, or 0 if that is not known.
    rows, coef : ndarray
        The support and the coefficients where this solve started.
    move : ndarray or None
        On `rows`, from there to where the last two solutions point.
    """

    penalty: Penalty
    n_solves: int = 1
    ratio: float = 0.0
    rows: Ints = field(init=False)
    coef: Floats = field(init=False)
    move: Floats | None = None
    screen: Screen | None = None
    #: The last dual point, and its gradient: exact on the working set and wherever it is over its price.
    slopes: Witness | None = None

    @classmethod
    def after(cls, old: "Trail | None", start: Point, features: Ints | None) -> "Trail":
        """The trail of a solve from `start`, which ended the `old` one and is zero outside any `features`."""
        problem = start.problem
        trail = cls(problem.penalty) if old is None else cls(problem.penalty, old.n_solves + 1, slopes=old.slopes)
        if old is not None and trail.n_solves > _SOLVES_BEFORE_SCREENING and Screen.pays(problem):
            trail.screen = old.screen or Screen(problem)
        features = np.arange(len(start.coef)) if features is None else features
        if len(features) * problem.tasks.total > _SMALL:
            trail.rows = features[start.coef[features].any(axis=1)]
            trail.coef = start.coef[trail.rows]
            if old is not None:
                trail._extrapolate(old, start)
        return trail

    def _extrapolate(self, old: "Trail", start: Point) -> None:
        before = old.penalty.value(start.coef)
        self.ratio = (start.objective - start.loss) / before if 0.0 < before < np.inf else 0.0
        if 0.0 < self.ratio < 1.0 and 0.0 < old.ratio < 1.0:
            reach = (1.0 - self.ratio) / (1.0 / old.ratio - 1.0)
            self.move = reach * (self.coef - _on(self.rows, old.rows, old.coef)) if reach <= _FARTHEST else None

    def guess(self, features: Ints, problem: Problem) -> Floats | None:
        """On `features`, the solution if it is linear in the penalty's strength. What would cross zero stays there."""
        if self.move is None:
            return None
        moved, agreement = self.coef + self.move, self.coef * (self.coef + self.move)
        if problem.penalty.as_separable() is None:
            agreement = agreement.sum(axis=1, keepdims=True)
        return _on(features, self.rows, np.where(agreement > 0.0, moved, 0.0))

    def gradient(self, point: Point) -> tuple[Floats, bool]:
        """The gradient at `point`, or its estimate if there is one; and whether it is exact."""
        if self.slopes is not None and self.slopes.dual is point.dual:
            return self.slopes.gradient, False
        return point.gradient, True

    def widened(self, inner: Point, problem: Problem, features: Ints, may_screen: bool) -> Point:
        """A point of the problem on `features`, as a point of the whole `problem`."""

        def widen(dual: Floats, known: Floats) -> Floats:
            gradient = problem.design.rdot(dual) if len(features) < len(coef) else np.empty(coef.shape)
            gradient[features] = known  # the working set's columns may have been centred, which spares digits
            return gradient

        coef = np.zeros(problem.shape)
        coef[features] = inner.coef
        point, self.slopes = inner.moved_to(problem, coef), None
        is_plain = inner.witness is None or inner.witness.gradient is inner.gradient
        estimate = self.screen.estimate(point, features) if self.screen and may_screen and is_plain else None
        if estimate is not None:
            estimate[features] = inner.gradient
            point.witness = self.slopes = Witness(point.dual, estimate)
            return point
        point = inner.moved_to(problem, coef, widen(inner.dual, inner.gradient))
        inherit_witness(point, inner, widen)
        if self.screen:
            self.screen.remember(point.dual, point.gradient)
        return point


def _on(wanted: Ints, rows: Ints, coef: Floats) -> Floats:
    """The rows `wanted` of the W that is `coef` on `rows`, and zero elsewhere."""
    picked, at = np.zeros((len(wanted), coef.shape[1])), rows.searchsorted(wanted)
    found = np.append(rows, -1)[at] == wanted
    picked[found] = coef[at[found]]
    return picked
