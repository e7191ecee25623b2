"""Versioned, strict JSON, and files that are replaced whole or not at all."""

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

Row = dict[str, Any]
FORMAT = 1


def plain(value: Any, digits: int = 10) -> Any:
    """`value` as JSON holds it: lists for arrays, so many `digits`, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, digits) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{digits}g}") if math.isfinite(value) else None
    return value


def agree(first: Any, second: Any, digits: int) -> bool:
    """Whether two `plain` values are the same but for the last of their numbers' `digits`."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(agree(first[key], second[key], digits) for key in first)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(agree(a, b, digits) for a, b in zip(first, second, strict=True))
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=2.0 * 10.0 ** (1 - digits))
    return bool(first == second)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that an interruption leaves the old one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, fields: Row, rows: list[Row]) -> None:
    """Write one line for each field and for each row, which keeps differences readable."""
    encode = json.JSONEncoder(allow_nan=False, ensure_ascii=False).encode
    head = "".join(f" {encode(key)}: {encode(value)},\n" for key, value in ({"format": FORMAT} | fields).items())
    body = ",\n".join(f"  {encode(row)}" for row in rows)
    write_atomically(path, f'{{\n{head} "rows": [\n{body}\n ]\n}}\n'.encode())


class OutputError(Exception):
    """Saved results are missing or cannot be read. The message says what to do."""


def read_json(path: Path, remedy: str) -> Row:
    """The fields and "rows" of a file from `write_json`."""
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise OutputError(f"{path} does not exist. {remedy}") from None
    except ValueError as error:
        raise OutputError(f"{path} is not valid JSON. {remedy}") from error
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT or "rows" not in content:
        raise OutputError(f"{path} is not in format {FORMAT}, which this version of sievekit reads. {remedy}")
    return content
