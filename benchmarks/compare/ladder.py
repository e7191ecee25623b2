"""Finding a method's loosest tolerance that passes, on the ladder 1e-1, 1e-2, 1e-3, …"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log10

from .score import ACCURACY

_FIRST_RUNG, _LONGEST_JUMP = 3, 4


@dataclass(frozen=True)
class Trial:
    """One setting's best time and its worst point's error. A cut run has its limit as its time, and no error."""

    tol: float
    threads: int | None
    seconds: float | None = None
    error: float | None = None
    repeats: int = 0
    peak_bytes: int | None = None
    cut: bool = False
    failure: str | None = None

    @property
    def passed(self) -> bool:
        return self.error is not None and self.error <= ACCURACY


def climb(run: Callable[[float], Trial], tightest: int, hopeless: float, budget: float) -> list[Trial]:
    """Tighten by as many rungs as the error asks for, then bisect back to the loosest rung that passes.

    Until a rung has passed, the climb ends when a run that is still short of the accuracy takes over
    `hopeless` seconds, or when the runs add up to `budget` seconds.
    """
    trials: list[Trial] = []
    too_loose, enough, rung = 0, tightest + 1, _FIRST_RUNG  # at `enough` a run passed, was cut or broke down
    while True:
        trials.append(trial := run(float(f"1e-{rung}")))
        any_passed = any(each.passed for each in trials)
        # A loose tolerance can break a method too, so a breakdown says "too tight" only after a sound run.
        sound_before = any(each.error is not None and each.tol > trial.tol for each in trials)
        if trial.passed or trial.cut or (trial.failure and sound_before):
            enough = rung
        else:
            too_loose = rung
        if enough - too_loose <= 1 or (trial.cut and len(trials) == 1):
            return trials
        slow = trial.error is not None and trial.seconds > hopeless
        if not any_passed and (slow or sum(each.seconds or 0.0 for each in trials) >= budget):
            return trials
        if enough <= tightest:
            rung = (too_loose + enough) // 2
        else:
            jump = _LONGEST_JUMP if trial.error is None else ceil(log10(trial.error / ACCURACY))
            rung = min(tightest, rung + min(max(1, jump), _LONGEST_JUMP))


def verdict(trials: list[Trial], hopeless: float) -> tuple[str, Trial]:
    """How a method did, and the run that stands for it.

    "passed" has the fastest run that passed. "short" has the fastest within twice the best error, and
    "outpaced" is short after taking over `hopeless` seconds. "cut" and "failed" have no answer at all.
    """
    if passed := [trial for trial in trials if trial.passed]:
        return "passed", min(passed, key=lambda trial: trial.seconds)
    if finished := [trial for trial in trials if trial.error is not None]:
        best = min(trial.error for trial in finished)
        chosen = min((trial for trial in finished if trial.error <= 2.0 * best), key=lambda trial: trial.seconds)
        return "outpaced" if any((trial.seconds or 0.0) > hopeless for trial in trials) else "short", chosen
    return next((("cut", trial) for trial in trials if trial.cut), ("failed", trials[-1]))
