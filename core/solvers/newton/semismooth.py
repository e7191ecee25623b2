"""The inner loop that the dual and the primal semismooth Newton methods share."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from ..base import Run

#: The rounding error of a subproblem's value, as a share of its terms.
NOISE = 1e-14
_SHORTEST_STEP = 1e-12  # a direction that needs a shorter one is itself rounding error
_LEAST_SHRINK, _MOST_SHRINK = 0.5, 0.1  # bounds on a parabola's advice, which a kink can mislead
_BISECTIONS, _AS_MODELLED = 12, 0.9  # a step with this share of the model's gain has not reached its kink
_NOISY_STEPS = 2  # steps whose gain the value cannot show: they still improve the gradient, but not for long


class State(Protocol):
    """A subproblem's variable. `noise` is the rounding error of its `value`."""

    @property
    def value(self) -> float: ...

    @property
    def noise(self) -> float: ...


S = TypeVar("S", bound=State)
#: A Newton direction, as its slope and the map from a step length to the state there (None outside the domain).
Ray = tuple[float, Callable[[float], S | None]]


def semismooth_newton(
    state: S,
    newton_ray: Callable[[S], Ray[S]],
    is_solved: Callable[[S], bool],
    run: Run,
    *,
    armijo: float,
    shrink: float | None,
    max_steps: int,
) -> tuple[S, int, bool]:
    """Newton steps with an Armijo line search. Returns the last state, the steps taken and `is_solved` there.

    A rejected step is multiplied by `shrink`; if that is None, by what a parabola through the values suggests,
    after which bisection takes it up to the kink that rejected it.
    """
    at_noise_level = 0
    for steps in range(1, max_steps + 1):
        slope, along = newton_ray(state)
        length = rejected = 1.0
        while (
            trial := along(length)
        ) is None or not trial.value <= state.value + armijo * length * slope + state.noise:
            rejected = length
            if shrink is None and trial is not None:
                rise = trial.value - state.value - length * slope
                length *= min(_LEAST_SHRINK, max(_MOST_SHRINK, -0.5 * length * slope / rise))
            else:
                length *= shrink or _LEAST_SHRINK
            if length < _SHORTEST_STEP:
                return state, steps, is_solved(state)
        # A step that stops short of a kink leaves the next Jacobian ignorant of it, and so meets it again.
        for _ in range(_BISECTIONS if shrink is None and length < 1.0 and -slope > state.noise else 0):
            if trial.value - state.value > _AS_MODELLED * slope * length * (1.0 - 0.5 * length):
                break
            if (longer := along(middle := 0.5 * (length + rejected))) is not None and longer.value < trial.value:
                trial, length = longer, middle
            else:
                rejected = middle
        at_noise_level += -slope <= state.noise
        state = trial
        if is_solved(state):
            return state, steps, True
        if at_noise_level > _NOISY_STEPS or run.out_of_time:
            break
    return state, steps, False
