"""Ending a process that we talk to through pipes."""

import subprocess
from contextlib import suppress

import psutil


def kill_with_children(process: subprocess.Popen[str]) -> None:
    """A worker may have started R, and R its forks."""
    for each in [*psutil.Process(process.pid).children(recursive=True), process]:
        with suppress(psutil.NoSuchProcess):
            each.kill()
    process.wait()
    with suppress(BrokenPipeError):
        process.stdin.close()
    process.stdout.close()
