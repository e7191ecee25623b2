"""Text files as users have them: compressed or not, with any byte-order mark and line ending."""

import bz2
import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from math import isfinite
from os import PathLike
from typing import Any

import numpy as np

from ..core.arrays import Floats

FilePath = str | PathLike[str]

BZIP2_MARK, GZIP_MARK = b"BZh", b"\x1f\x8b"
_OPENERS: dict[bytes, Any] = {GZIP_MARK: gzip.open, BZIP2_MARK: bz2.open}
# UTF-32 is tried first because its little-endian mark begins with that of UTF-16.
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def numbered_lines(path: FilePath) -> Iterator[tuple[int, str]]:
    """Yield each line that holds anything, with its number. The content decides the format."""
    with open(path, "rb") as file:
        opener = _by_first_bytes(file, _OPENERS)
        try:
            stream = opener(file) if opener else file
            encoding = _by_first_bytes(stream, _ENCODINGS) or "utf-8-sig"
            # A stray byte in a comment is harmless, and one in a number fails later, with its line.
            with io.TextIOWrapper(stream, encoding, errors="replace") as text:
                for number, line in enumerate(text, start=1):
                    content = line.strip("\r\n\ufeff\x1a")
                    if content.strip():
                        yield number, content
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError(f"{path} is damaged or cut short ({error}). Fetch it again.") from error


def read_number_rows(path: FilePath) -> Floats:
    """Read a matrix of numbers separated by white space."""
    rows: list[list[float]] = []
    for number, line in numbered_lines(path):
        fields = line.split()
        _check_width(fields, len(rows[0]) if rows else len(fields), path, number)
        rows.append(_parse_numbers(fields, path, number))
    return np.array(rows)


def read_letters(path: FilePath) -> tuple[Floats, Floats]:
    """Read Taskar's handwriting: an id, a letter, four more fields and 128 pixels. Letters count from 0 for a."""
    pixels, letters = [], []
    for number, line in numbered_lines(path):
        fields = line.split()
        _check_width(fields, 134, path, number)
        if len(fields[1]) != 1 or not "a" <= fields[1] <= "z":
            raise ValueError(f"{path}, line {number}: {fields[1]!r} is not a letter from a to z.")
        letters.append(float(ord(fields[1]) - ord("a")))
        pixels.append(np.array(_parse_numbers(fields[6:], path, number)))
    return np.array(pixels), np.array(letters)


def read_csv_columns(path: FilePath, names: Sequence[str]) -> Floats:
    """Read the named numeric columns of a table. The header is the first line that has all the names."""
    lines = numbered_lines(path)
    delimiter, header = _find_header(lines, names, path)
    places = [header.index(name.casefold()) for name in names]
    rows = []
    for number, line in lines:
        fields = _split(line, delimiter)
        if any(fields):
            _check_width(fields, len(header), path, number)
            rows.append(_parse_numbers([fields[place] for place in places], path, number))
    return np.array(rows).reshape(-1, len(names))


def _by_first_bytes(stream: Any, choices: dict[bytes, Any]) -> Any:
    start = stream.peek(4)
    return next((choice for mark, choice in choices.items() if start.startswith(mark)), None)


def _find_header(lines: Iterator[tuple[int, str]], names: Sequence[str], path: FilePath) -> tuple[str, list[str]]:
    fewest_missing = list(names)
    for _, line in lines:
        for delimiter in ",;\t|":
            header = _split(line.casefold(), delimiter)
            missing = [name for name in names if name.casefold() not in header]
            if not missing:
                return delimiter, header
            fewest_missing = min(fewest_missing, missing, key=len)
    raise ValueError(f"{path} has no header with the columns {', '.join(fewest_missing)}.")


def _split(line: str, delimiter: str) -> list[str]:
    return [field.strip() for field in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _check_width(fields: list[str], width: int, path: FilePath, number: int) -> None:
    if len(fields) != width:
        raise ValueError(f"{path}, line {number}: expected {width} values, found {len(fields)}.")


def _parse_numbers(fields: list[str], path: FilePath, number: int) -> list[float]:
    values = []
    for field in fields:
        try:
            value = float(field)
        except ValueError:
            value = np.nan
        if not isfinite(value):
            raise ValueError(f"{path}, line {number}: {field!r} is not a finite number written like -1234.5.")
        values.append(value)
    return values
