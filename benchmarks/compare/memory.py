"""The rise in a process's peak resident size during a run. Linux only: elsewhere it is None."""

import ctypes
import re
from contextlib import suppress
from pathlib import Path


def _resident(process: int | str, field: str) -> int:
    status = Path(f"/proc/{process}/status").read_text(encoding="utf-8")
    return 1024 * int(re.findall(rf"{field}:\s+(\d+)", status)[0])


def reset_peak(process: int | str = "self") -> int | None:
    """Returns the bytes held. This process first hands freed memory back, so that a run cannot hide in it."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path(f"/proc/{process}/clear_refs").write_text("5", encoding="utf-8")
        return _resident(process, "VmRSS")
    return None


def peak_beyond(held: int | None, process: int | str = "self") -> int | None:
    return None if held is None else max(0, _resident(process, "VmHWM") - held)
