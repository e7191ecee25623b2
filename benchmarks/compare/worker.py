"""One library's process. It takes a JSON request on each line of its input, and replies on its output."""

import ctypes
import json
import os
import re
import signal
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .case import Case
from .entrants import LIBRARIES, OURS, Solve


class _Cut(BaseException):
    """The time is up. Not an `Exception`, which a library might swallow."""


def _cut(*_: Any) -> None:
    raise _Cut


def _resident(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def _reset_peak() -> int | None:
    """Hand freed memory back, so that a run cannot hide in it. Returns the bytes still held; Linux only."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        return _resident("VmRSS")
    return None


def _timed(solve: Solve, tol: float, limit: float) -> tuple[float, Any]:
    """The seconds taken and what `solve` returned, or None for that if it was cut."""
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = perf_counter()
    try:
        try:
            finish = solve(tol)
            return perf_counter() - start, finish
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0.0)
    except (_Cut, Exception):  # compiled code may turn the interruption into an error of its own
        if perf_counter() - start < 0.99 * limit:
            raise
        return limit, None


def serve(library: str, folder: Path, order: str) -> None:
    """Answer requests until the input ends."""
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # whatever the library prints must not mix with the replies
    signal.signal(signal.SIGALRM, _cut)
    module = import_module(f".entrants.{LIBRARIES[library].module}", __package__)
    warnings.simplefilter("ignore")
    small, case = (Case.load(folder / name) for name in ("small", "case"))
    if library == OURS and order == "C" and case.X is not None:
        small, case = (
            replace(each, X=np.ascontiguousarray(each.X) if isinstance(each.X, np.ndarray) else each.X.tocsr())
            for each in (small, case)
        )
    methods = module.methods(case)

    @cache
    def warm_up(name: str) -> None:
        # Compiling needs only the first points, and some methods are very slow on the last.
        _timed(methods[name](replace(small, values=small.values[:3]), None if library == OURS else 1), 1e-4, 120.0)

    @lru_cache(maxsize=1)
    def prepared(name: str, threads: int | None) -> Solve:
        warm_up(name)
        return methods[name](case, threads)

    print(json.dumps({name: hasattr(method, "exact") for name, method in methods.items()}), file=replies)
    for request in map(json.loads, sys.stdin):
        try:
            with threadpool_limits(request["threads"]):
                solve = prepared(request["method"], request["threads"])
                reply = _run(solve, request, folder) if "tol" in request else {}
        except Exception as error:
            reply = {"failure": f"{type(error).__name__}: {error}"}
        print(json.dumps(reply), file=replies)


def _run(solve: Solve, request: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Run once for the answer and the memory, and again while the repeats and their time last."""
    held = _reset_peak()
    seconds, finish = _timed(solve, request["tol"], request["limit"])
    if finish is None:
        return {"cut": True}
    peak = None if held is None else max(0, _resident("VmHWM") - held)
    coefs, intercepts = finish()
    np.savez(folder / "answer.npz", coefs=coefs, intercepts=0.0 if intercepts is None else intercepts)
    times = [seconds]
    while sum(times) + min(times) < request["repeat_for"]:
        times.append(_timed(solve, request["tol"], request["limit"])[0])
        if len(times) >= 200:
            break
    return {"seconds": min(times), "repeats": len(times), "peak_bytes": peak}


if __name__ == "__main__":
    serve(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
