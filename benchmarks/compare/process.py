"""Running a library's worker, cutting it when its time is up, and scoring what it hands back."""

import json
import select
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

from .case import Answer, Case
from .ladder import Trial
from .score import score

BENCHMARKS = Path(__file__).resolve().parents[1]
_START_UP = 300.0
# A worker cuts its own run, which keeps its compiled code. Inside a long native call it cannot, and is killed.
_GRACE = 0.5


class Entrant:
    """One library on the case saved in `folder`. `methods` says of each name whether it is exact."""

    def __init__(self, python: str, library: str, case: Case, folder: Path, order: str) -> None:
        self._command = [python, "-m", "compare.worker", library, str(folder), order]
        self._case, self._folder = case, folder
        self._start()

    def _start(self) -> None:
        log = self._folder / "worker.log"
        with log.open("w") as errors:
            self._process = subprocess.Popen(
                self._command, cwd=BENCHMARKS, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, text=True
            )
        self.methods = self._reply(_START_UP)
        if self._process.poll() is not None:
            raise RuntimeError(f"{self._command[3]} did not start under {self._command[0]}:\n{log.read_text()}")

    def _reply(self, patience: float) -> dict[str, Any]:
        ready = select.select([self._process.stdout], [], [], patience)[0]
        if ready and (line := self._process.stdout.readline()):
            return json.loads(line)
        self.close()
        return {"failure": "its process died"} if ready else {"cut": True}

    def _ask(self, request: dict[str, Any], patience: float) -> dict[str, Any]:
        if self._process.poll() is not None:
            self._start()
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return self._reply(patience)

    def run(self, method: str, tol: float, threads: int | None, limit: float, repeat_for: float) -> Trial:
        """The best time of as many runs as fit into `repeat_for` seconds; one at least, cut after `limit`."""
        request = {"method": method, "threads": threads}
        reply = self._ask(request, _START_UP)  # the warm-up and the layout, which have no part in the limit
        if not reply:
            request |= {"tol": tol, "limit": limit, "repeat_for": repeat_for}
            reply = self._ask(request, limit + repeat_for + _GRACE + 0.05 * limit)
        if "seconds" not in reply:
            return Trial(tol, threads, limit if "cut" in reply else None, **reply)
        with np.load(self._folder / "answer.npz") as answer:
            error = float(score(self._case, Answer(**answer)).max())
        if error == np.inf:
            return Trial(tol, threads, failure="an incomplete or non-finite answer", **reply)
        return Trial(tol, threads, error=error, **reply)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._process.stdin.close()
        self._process.stdout.close()
