"""What a script declares, and what the user chooses."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from .files import Row, plain
from .overrides import overridden
from .records import Split, whole
from .report import Report

SIZES = ("quick", "default", "full")


@dataclass(frozen=True)
class Options:
    """The command line's choices; `sievekit reproduce --help` describes them."""

    size: str = "default"
    out: Path | None = None
    jobs: int | None = None
    seed: int = 0
    time_limit: float | None = None
    pdf: bool = False
    redraw: bool = False
    fresh: bool = False
    latex: bool = False
    methods: str | None = None
    overrides: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.size not in SIZES:
            raise ValueError(f"size must be one of {SIZES}, but is {self.size!r}.")
        if self.jobs == 0:
            raise ValueError("--jobs must be positive, or -1 for all cores.")
        if self.seed < 0:
            raise ValueError(f"--seed must not be negative, but is {self.seed}.")
        if self.time_limit is not None and not 0.0 < self.time_limit < float("inf"):
            raise ValueError(f"--time-limit must be a positive number of seconds, but is {self.time_limit}.")
        if self.out is not None and any(path.is_file() for path in (self.out, *self.out.parents)):
            raise ValueError(f"--out must be a folder, but {self.out} is a file or lies below one.")

    @property
    def is_changed(self) -> bool:
        """Whether the user has chosen methods or settings of their own."""
        return self.methods is not None or bool(self.overrides)


@dataclass(frozen=True)
class Experiment:
    """A grid of cases, and the figure or table that is made of them.

    Parameters
    ----------
    name, title : str
        A name that starts with "table" gives Markdown, and any other a figure.
    solve : callable
        Takes one case's settings as keywords, and returns a dict of its numbers.
    present : callable
        Takes the `Report`, and returns a Matplotlib figure or Markdown.
    over : tuple of str
        The settings that are lists to run over, slowest first. The others go to every case as they are.
    default, quick, full : dict
        The settings, and what the other two sizes change. "seed" and "time_limit" follow the command line.
    timed : bool, default=True
        Timed cases run one at a time, after a warm-up. The others run in parallel.
    split : callable, optional
        Takes a case's settings and numbers, and returns a dict for each of its solves: the rows of NAME.csv.
    methods : collection of str, optional
        What --methods may name, beyond those in the setting "method" or "methods".
    digits : int, default=10
        The significant digits that are saved. An untimed run that agrees with them leaves the saved files alone.
    closed : collection of str, optional
        The settings for which --set may choose only among the values that the three sizes have.
    """

    name: str
    title: str
    solve: Callable[..., Row]
    present: Callable[[Report], Any]
    over: tuple[str, ...]
    default: Row
    quick: Row = field(default_factory=dict)
    full: Row = field(default_factory=dict)
    timed: bool = True
    split: Split = whole
    methods: Collection[str] = ()
    digits: int = 10
    closed: Collection[str] = ()

    @property
    def is_table(self) -> bool:
        """Whether the output is Markdown."""
        return self.name.startswith("table")

    def settings(self, options: Options) -> Row:
        """The settings under these options."""
        settings = self.default | {"quick": self.quick, "default": {}, "full": self.full}[options.size]
        chosen = {"seed": options.seed, "time_limit": options.time_limit}
        settings |= {key: value for key, value in chosen.items() if key in settings and value is not None}
        assignments = list(options.overrides)
        if options.methods is not None:
            if not {"method", "methods"} & set(settings):
                raise ValueError("there are no methods to choose among.")
            assignments.append(f"{'method' if 'method' in settings else 'methods'}={options.methods}")
        sizes = plain([self.default, self.quick, self.full])
        closed = dict.fromkeys(self.closed, ()) | dict.fromkeys(("method", "methods"), self.methods)
        for assignment in assignments:
            settings = overridden(plain(settings), assignment, sizes, closed)
        return settings

    def cases(self, settings: Row) -> list[Row]:
        """The keywords of each call of `solve`."""
        grid = product(*(settings[axis] for axis in self.over))
        return [settings | dict(zip(self.over, values, strict=True)) for values in grid]
