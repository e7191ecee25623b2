"""Refusing, before it is allocated, what cannot fit."""

import os
from contextlib import suppress
from pathlib import Path

#: Entries in one temporary block. Larger work is cut into pieces of this size.
BLOCK_ENTRIES = 2**21
#: Up to this many entries, sparse columns are better made dense.
SMALL_ENTRIES = BLOCK_ENTRIES // 16
#: Entries in the largest matrix that a solver forms by choice. Past it, Newton systems are solved by CG.
MATRIX_ENTRIES = 2 * 10**7
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The bytes that this process can hope to use: the machine's memory, or its container's share."""
    limit = float("inf")
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limit = min(limit, int(Path(path).read_text()))
    return limit


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise MemoryError if `what` needs more than half the memory: its users need room beside it."""
    if n_bytes > 8 * MATRIX_ENTRIES and n_bytes > (limit := memory_limit()) / 2:
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB, more than half of the {limit / 1e9:,.1f} GB here. {remedy}"
        )
