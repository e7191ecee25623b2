"""Timing a method. Every method is measured by this one code, from raw arrays to its answer."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, TypeVar

from numba.core.event import install_recorder

from sievekit.core import Point, Problem, Result, Status, StoppingRule, compress, solve
from sievekit.core.penalties import Penalty
from sievekit.core.solvers import Auto, Solver
from sievekit.paths import Sieve, solve_path

from .files import Row
from .tables import met

Value = TypeVar("Value")
Build = Callable[[Penalty], Problem]
_REPEATS, _BRIEF_SECONDS, _WARM_ATTEMPTS = 3, 0.1, 4


@dataclass(frozen=True)
class Method:
    """A solver as a paper runs it.

    Parameters
    ----------
    solver : Solver
        A `Sieve` follows the path of penalties with warm starts; any other starts from zero each time.
    max_iter : int, optional
    remedy : Solver, optional
        The same method with adaptive parameters, for where the published ones fall short.
    compressed : bool, default=False
        Whether Gram matrices may replace the data, as in the estimators.
    """

    solver: Solver
    max_iter: int | None = None
    remedy: Solver | None = None
    compressed: bool = False

    def sieved(self) -> "Method":
        """This method inside the published sieve, whose limit on iterations covers ten rounds."""
        remedy = self.remedy and Sieve(self.remedy, published=True)
        return Method(Sieve(self.solver, published=True), self.max_iter and 10 * self.max_iter, remedy)

    def prepare(self, problem: Problem, n_solves: int = 1) -> Problem:
        """The problem that the solver is given."""
        return compress(problem, n_solves) if self.compressed else problem


DEFAULT_NAME = "sievekit default"
DEFAULT = Method(Sieve(Auto()), compressed=True)


def without_compiling(run: Callable[[], Value]) -> Value:
    """What `run` returns. It is repeated if Numba compiled or loaded a kernel meanwhile."""
    for _ in range(_WARM_ATTEMPTS):
        gc.collect()  # with Numba loaded a full collection outlasts a brief solve, so none may be due
        with install_recorder("numba:compiler_lock") as recorder:
            value = run()
        if not recorder.buffer:
            break
    return value


def best_time(run: Callable[[], Value], time_limit: float) -> tuple[Value, float]:
    """What `run` returns, and its seconds: the best of three for a brief run, whose time is mostly noise."""
    timings: list[tuple[Value, float]] = []
    while len(timings) < _REPEATS and sum(time for _, time in timings) < min(_BRIEF_SECONDS, time_limit / 10):
        began = perf_counter()
        timings.append((run(), perf_counter() - began))
    return min(timings, key=lambda timing: timing[1])


def summary(result: Result, seconds: float) -> Row:
    """The numbers that are kept of a solve."""
    status = Status.TIME_LIMIT if result.status is Status.STOPPED else result.status
    return {
        "seconds": seconds,
        "status": status.name.lower(),
        "residual": result.error,
        "objective": result.objective,
        "iterations": result.n_iter,
        "inner": result.n_inner,
        "rounds": len(result.sieve_sizes),
        "features": int(result.coef.any(axis=1).sum()),
    }


def _cut_after_set_up(time_limit: float) -> Callable[[Point], bool]:
    """A callback whose clock starts at the solver's first point."""
    times: list[float] = []

    def is_late(point: Point) -> bool:
        times.append(perf_counter())
        return times[-1] - times[0] > time_limit

    return is_late


def time_solve(
    build: Build, penalty: Penalty, method: Method, stop: StoppingRule, time_limit: float, *, free_set_up: bool = False
) -> tuple[Result, Row]:
    """Solve from zero. With `free_set_up` the limit starts after the first step; the time includes it all the same."""

    def run() -> Result:
        limit: Row = {"callback": _cut_after_set_up(time_limit)} if free_set_up else {"time_limit": time_limit}
        return solve(method.prepare(build(penalty)), method.solver, stop, max_iter=method.max_iter, **limit)

    result, seconds = best_time(run, time_limit)
    return result, summary(result, seconds)


def _time_each(
    build: Build, penalties: Sequence[Penalty], method: Method, stop: StoppingRule, time_limit: float
) -> list[Row]:
    if not isinstance(method.solver, Sieve):
        return [time_solve(build, penalty, method, stop, time_limit)[1] for penalty in penalties]

    def run() -> list[Row]:
        began, solves = perf_counter(), []
        problem = method.prepare(build(penalties[0]), len(penalties))
        limits: dict[str, Any] = {"max_iter": method.max_iter, "time_limit": time_limit}
        for result in solve_path(problem, penalties, method.solver, stop, **limits):
            solves.append(summary(result, perf_counter() - began))
            began = perf_counter()
        return solves

    return best_time(run, time_limit)[0]


def time_path(build: Build, penalties: Sequence[Penalty], method: Method, stop: StoppingRule, time_limit: float) -> Row:
    """The "solves", one for each penalty; and the first that fell short again, under the method's "remedy"."""
    solves = _time_each(build, penalties, method, stop, time_limit)
    short = next((at for at, run in enumerate(solves) if not met(run)), None)
    if method.remedy is None or short is None:
        return {"solves": solves}
    again = penalties[0 if isinstance(method.remedy, Sieve) else short : short + 1]
    remedy = _time_each(build, again, replace(method, solver=method.remedy), stop, time_limit)[-1]
    return {"solves": solves, "remedy": remedy | {"at": short}}


def along_path(case: Row, places: Sequence[Row]) -> list[Row]:
    """A record for each solve of a `time_path`, under its own of the `places`. A remedy's is "adaptive"."""
    found = [place | {"adaptive": False} | run for place, run in zip(places, case["solves"], strict=True)]
    if remedy := dict(case.get("remedy", {})):
        found.append(places[remedy.pop("at")] | {"adaptive": True} | remedy)
    return found
