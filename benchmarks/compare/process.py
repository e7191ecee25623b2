"""Running a library's worker, cutting it when its time is up, and scoring what it hands back."""

import json
import os
import select
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .case import Answer, Case
from .entrants import LIBRARIES, Traits
from .killing import kill_with_children
from .ladder import Trial
from .score import Score, score

BENCHMARKS = Path(__file__).resolve().parents[1]
#: For whatever is outside the time: starting, warming up, laying out the data and handing back the answer.
_UNTIMED = 300.0


class Entrant:
    """One library, through all the races. Its process starts when it is needed, and keeps its files in `scratch`."""

    def __init__(self, python: str, library: str, scratch: Path) -> None:
        self._command = [python, "-m", "compare.worker", library]
        self._library, self._scratch = library, scratch
        self._process: subprocess.Popen[str] | None = None
        self.methods: dict[str, Traits] = {}

    def load(self, case: Case, folder: Path, order: str) -> None:
        """Take on `case`, which is saved in `folder`, and list the `methods` that can solve it."""
        self._case, self._folder, self._order = case, folder, order
        log = self._scratch / f"{self._library}.log"
        if self._process is None:
            with log.open("w", encoding="utf-8") as errors:
                self._process = subprocess.Popen(
                    self._command,
                    cwd=BENCHMARKS,
                    env=os.environ | {"TMPDIR": str(self._scratch)},  # a killed worker cannot tidy up
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    encoding="utf-8",
                )
        reply = self._ask("load", _UNTIMED, folder=str(folder), order=order)
        if "methods" not in reply:
            said = log.read_text(encoding="utf-8", errors="replace")
            raise RuntimeError(f"{self._library} did not start under {self._command[0]}: {reply}\n{said}")
        self.methods = {name: Traits(*traits) for name, traits in reply["methods"].items()}

    def unload(self) -> None:
        """Let go of the case's memory."""
        del self._case
        if self._process is not None:
            self._ask("unload", _UNTIMED)

    def _ask(self, request: str, patience: float, **arguments: Any) -> dict[str, Any]:
        with suppress(BrokenPipeError):  # the missing reply says so below
            print(json.dumps([request, arguments]), file=self._process.stdin, flush=True)
        ready = select.select([self._process.stdout], [], [], patience)[0]
        if ready and (line := self._process.stdout.readline()):
            return json.loads(line)
        self.close()
        return {"failure": "its process died"} if ready else {"cut": True}

    def run(
        self,
        method: str,
        tol: float | None,
        threads: int | None,
        limit: float,
        repeat_for: float,
        known: Score | None = None,
    ) -> Trial:
        """The best time of as many runs as fit into `repeat_for` seconds; one at least, cut after `limit`.

        The answer is scored, unless its score is `known`.
        """
        if self._process is None:
            self.load(self._case, self._folder, self._order)
        # A worker cuts its own run. Inside a long native call it cannot, and is killed once waiting costs more.
        patience = limit + repeat_for + LIBRARIES[self._library].restart_seconds
        reply = self._ask("prepare", _UNTIMED, method=method, threads=threads) or self._ask(
            "run", patience, tol=tol, limit=limit, repeat_for=repeat_for
        )
        if "seconds" not in reply:
            return Trial(tol, threads, limit if "cut" in reply else None, **reply)
        try:
            return Trial(tol, threads, score=known or self._score(), **reply)
        except ValueError as error:
            return Trial(tol, threads, failure=f"no sound answer: {error}", **reply)

    def _score(self) -> Score:
        if trouble := self._ask("answer", _UNTIMED):
            raise ValueError(trouble.get("failure", "it did not come"))
        with np.load(self._folder / "answer.npz") as answer:
            return score(self._case, Answer(**answer))

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            kill_with_children(process)
