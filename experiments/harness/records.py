"""Results as data: one flat record for each solve, and NAME.csv."""

import csv
import io
from collections.abc import Callable, Iterable
from typing import Any

from .files import FORMAT, Row
from .report import Report

#: From a case's settings and numbers to what is particular to each of its solves.
Split = Callable[[Row], Iterable[Row]]
_NOISY = ("seconds", "residual")  # three digits are more than a second run would repeat


def whole(case: Row) -> list[Row]:
    """The `Split` of a case that is one solve."""
    return [{}]


def records(report: Report, split: Split = whole) -> list[Row]:
    """A record for each solve: its place in the grid, the settings that are single values, and its numbers."""
    found = []
    for row in report.rows:
        place = {key: _as_text(value) for key, value in row.items() if key in report.settings}
        case = report.settings | row
        shared = {key: value for key, value in case.items() if not isinstance(value, list | dict) and key != "note"}
        found += [place | shared | solve for solve in split(case)]
    return found


def _as_text(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, list) else value


def select(found: Iterable[Row], **values: Any) -> list[Row]:
    """The records that have these values."""
    return [record for record in found if all(record.get(key) == value for key, value in values.items())]


def distinct(found: Iterable[Row], key: str) -> list[Any]:
    """The values of `key`, in order."""
    return list(dict.fromkeys(record[key] for record in found))


def grouped(found: Iterable[Row], keys: Iterable[str]) -> list[list[Row]]:
    """The records that agree on `keys`, group by group in order."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    keys = list(keys)
    for record in found:
        groups.setdefault(tuple(record[key] for key in keys), []).append(record)
    return list(groups.values())


def filled_columns(found: list[Row]) -> list[str]:
    """The keys that have a value in some record, in order."""
    keys = dict.fromkeys(key for record in found for key in record)
    return [key for key in keys if any(record.get(key) is not None for record in found)]


def as_csv(found: list[Row]) -> bytes:
    """The records under a header, each ending with the format's version. What is absent is empty."""
    stream, columns = io.StringIO(), filled_columns(found)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow([*columns, "format"])
    for record in found:
        rounded = record | {key: f"{record[key]:.3g}" for key in _NOISY if isinstance(record.get(key), float)}
        writer.writerow([*map(rounded.get, columns), FORMAT])
    return stream.getvalue().encode()
