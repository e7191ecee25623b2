"""An experiment's numbers, with what is needed to judge them."""

import platform
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
from threadpoolctl import threadpool_info

from .files import OutputError, Row, read_json, write_json

_PACKAGES = ("sievekit", "numpy", "scipy", "numba", "scikit-learn", "matplotlib")


@dataclass(frozen=True)
class Report:
    """The content of NAME.json.

    Attributes
    ----------
    standard : bool
        Whether the size and all settings are the default ones.
    absent : list of dict
        The cases that lacked their data, each with "how_to_get".
    rows : list of dict
        For each finished case, its place in the grid and its numbers.
    """

    name: str
    title: str
    size: str
    standard: bool
    seed: int
    settings: Row
    versions: Row
    hardware: Row
    absent: list[Row]
    rows: list[Row]

    def where(self, **values: Any) -> list[Row]:
        """The rows that have these values."""
        return [row for row in self.rows if all(row[key] == value for key, value in values.items())]

    def one(self, **values: Any) -> Row:
        """The only row that has these values."""
        (row,) = self.where(**values)
        return row

    def values(self, key: str) -> list[Any]:
        """The distinct values of `key` among the rows, in order."""
        return list(dict.fromkeys(row[key] for row in self.rows))

    def save(self, path: Path) -> None:
        """Write the JSON file."""
        fields = asdict(self)
        rows = fields.pop("rows")
        write_json(path, fields, rows)

    @classmethod
    def load(cls, path: Path) -> "Report":
        """Read the JSON file."""
        remedy = "Run the experiment with the same flags, but without --redraw."
        try:
            return cls(**read_json(path, remedy))
        except TypeError as error:
            raise OutputError(f"{path} does not hold an experiment's results. {remedy}") from error


def versions() -> Row:
    """Of Python and the packages that the numbers depend on."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def hardware() -> Row:
    """The kind of machine, with nothing that identifies it."""
    processor = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    threads = max((pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=None)
    return {"processor": processor, "cores": joblib.cpu_count(), "blas_threads": threads, "system": platform.system()}
