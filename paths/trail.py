"""What a sieve has learnt of the whole problem along a path, and its checks of all the features."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..core import Point, Problem
from ..core.arrays import Floats, Ints
from ..core.certificate import Block, inherit_witness
from ..core.certificate.block import count_leading
from ..core.penalties import Penalty
from ..core.penalties.blocks import Blocks
from ..core.point import Witness
from .screen import Reading, Screen

_SOLVES_BEFORE_SCREENING = 3  # the columns' lengths cost two passes, which only a path repays
_SMALL = 50_000  # entries of a working set: below these, extrapolating costs more than the sweeps that it saves
_FARTHEST = 2.0  # times the last step: a longer extrapolation is not to be trusted
_REACH = 25
_ONE = np.ones(1)


class Trend(NamedTuple):
    """The whole gradient at one scale of the penalty, and its derivative by that."""

    scale: float
    gradient: Floats
    slope: Floats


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
    slopes : Witness or None
        The last dual point, and its gradient: exact on the working set and wherever it is over its threshold.
    trend : Trend or None
        Where the last block of points ended, if the last round solved one.
    reach : int
        The most points for the next block. It falls where a working set has not lasted for a whole one.
    """

    penalty: Penalty
    n_solves: int = 1
    ratio: float = 0.0
    rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    coef: Floats = field(default_factory=lambda: np.zeros(0))
    move: Floats | None = None
    screen: Screen | None = None
    slopes: Witness | None = None
    trend: Trend | None = None
    reach: int = _REACH

    @classmethod
    def after(cls, old: "Trail | None", start: Point, features: Ints | None) -> "Trail":
        """The trail of a solve from `start`, which ended the `old` one and is zero outside any `features`."""
        problem = start.problem
        trail = replace(old, penalty=problem.penalty, n_solves=old.n_solves + 1) if old else cls(problem.penalty)
        trail.ratio, trail.move = 0.0, None
        features = np.arange(len(start.coef)) if features is None else features
        if len(features) * problem.tasks.total > _SMALL and trail.trend is None:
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
        if self.slopes is not None and np.may_share_memory(self.slopes.dual, point.dual):
            return self.slopes.gradient, False
        return point.gradient, True

    def scores(self, point: Point, scales: Floats | None) -> Floats:
        """`Penalty.scores`. Before a block of points at these `scales`, those that the trend gives at its end."""
        problem = point.problem
        now = problem.penalty.scores(point.coef, self.gradient(point)[0])
        if scales is None or self.trend is None:
            return now
        end = float(scales[: self.reach][-1])
        gradient = self.trend.gradient + (end * problem.scale - self.trend.scale) * self.trend.slope
        ahead = problem.penalty.scores(point.coef, gradient) / end
        return np.where(now > 1.0, now + ahead.max(), ahead)  # the first point's own violators come first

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
        screen = self._screen(problem) if self.n_solves > _SOLVES_BEFORE_SCREENING and Screen.pays(problem) else None
        if screen and may_screen and is_plain and (reading := screen.read(problem, point.dual[None], _ONE, features)):
            estimate = screen.gradient(reading, 0)
            estimate[features] = inner.gradient
            point.witness = self.slopes = Witness(point.dual, estimate)
            return point
        point = inner.moved_to(problem, coef, widen(inner.dual, inner.gradient))
        inherit_witness(point, inner, widen)
        if screen:
            screen.remember(point.dual, point.gradient)
        return point

    def checked(self, block: Block | None, problem: Problem, features: Ints) -> Block | None:
        """The points of `block` before the first at which some other feature would enter; None if there are none.

        Their gaps on the working set are those of the whole `problem`. Usually one pass over X checks them all.
        """
        self.trend, reading = None, None
        while block is not None and reading is None and len(block.scales) > 1:
            screen, last_gradient = self._screen(problem), problem.design.rdot(block.dual[-1])
            screen.remember(block.dual[-1], last_gradient)
            if (reading := screen.read(problem, block.dual, block.scales, features)) is None:
                block = block.first(len(block.scales) // 2)
        if block is None or reading is None:
            return None
        n_points, n_clear = len(block.scales), _count_clear(reading, block.scales, problem)
        self.reach = (
            min(2 * n_clear + 2, max(self.reach, _REACH)) if n_clear == n_points else (n_clear + n_points + 3) // 2
        )
        scale, middle = problem.scale * float(block.scales[-1]), (n_points - 1) // 2
        span = scale - problem.scale * float(block.scales[middle]) or np.inf
        self.trend = Trend(scale, last_gradient, (last_gradient - screen.gradient(reading, middle)) / span)
        if not n_clear:
            return None
        gradient = last_gradient.copy() if n_clear == n_points else screen.gradient(reading, n_clear - 1)
        gradient[features] = block.gradients[n_clear - 1]
        self.slopes = Witness(block.dual[n_clear - 1], gradient)
        return block.first(n_clear)._replace(features=features)

    @staticmethod
    def cleared(inner: Point, problem: Problem, features: Ints) -> Point:
        """As `widened`, for a point that has been `checked`: outside `features` its gradient counts as zero."""
        coef, gradient = np.zeros((2, *problem.shape))
        coef[features], gradient[features] = inner.coef, inner.gradient
        point = inner.moved_to(problem, coef)
        point.witness, point.known_gap = Witness(point.dual, gradient), inner.known_gap
        return point

    def _screen(self, problem: Problem) -> Screen:
        self.screen = self.screen or Screen(problem)
        return self.screen


def _count_clear(reading: Reading, scales: Floats, problem: Problem) -> int:
    """How many points come before the first at which an entry that was read is over its threshold, and may move."""
    if not len(reading.rows):
        return len(scales)
    form = problem.penalty.restrict(reading.rows, problem.shape[0]).as_separable()
    assert form is not None
    blocks, pulls = Blocks.of(form, reading.gradients.shape[1:]), -reading.gradients / scales[:, None, None]
    room = np.where(pulls > 0.0, blocks.upper[:, None], blocks.lower[:, None])
    return count_leading(~((np.abs(pulls) > blocks.weights) & (room != 0.0)).any(axis=(1, 2)))


def _on(wanted: Ints, rows: Ints, coef: Floats) -> Floats:
    """The rows `wanted` of the W that is `coef` on `rows`, and zero elsewhere."""
    picked, at = np.zeros((len(wanted), coef.shape[1])), rows.searchsorted(wanted)
    found = np.append(rows, -1)[at] == wanted
    picked[found] = coef[at[found]]
    return picked
