"""Refusing, before it is allocated, what cannot fit."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

#: Entries in one temporary block. Larger work is cut into pieces of this size.
BLOCK_ENTRIES = 2**21
#: Up to this many entries, sparse columns are better made dense.
SMALL_ENTRIES = BLOCK_ENTRIES // 16
#: Entries in the largest matrix that a solver forms by choice. Past it, Newton systems are solved by CG.
MATRIX_ENTRIES = 2 * 10**7
_MEMBERSHIP, _CONTROL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limit() -> float:
    """The bytes that this process can hope to use: the machine's memory, or its container's share."""
    limit = float(psutil.virtual_memory().total)
    for file in _limit_files():
        with suppress(ValueError, OSError):  # "max", or no such group
            limit = min(limit, int(file.read_text()))
    return limit


def _limit_files() -> Iterator[Path]:
    """The limits of this process's control groups and of all their ancestors, in versions 2 and 1."""
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for _, controllers, group in (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()):
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group_path = Path(groups[controller].lstrip("/"))
        yield from (_CONTROL_GROUPS / controller / folder / name for folder in (group_path, *group_path.parents))


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise MemoryError if `what` needs more than half the memory: its users need room beside it."""
    if n_bytes > 8 * MATRIX_ENTRIES and n_bytes > (limit := memory_limit()) / 2:
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB, more than half of the {limit / 1e9:,.1f} GB here. {remedy}"
        )
