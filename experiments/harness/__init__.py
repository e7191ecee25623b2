"""What every experiment shares: sizes, resuming, timing, output files and one style."""

from .command import main
from .data import keep_last
from .experiment import Experiment, Options
from .files import Row
from .racing import race
from .report import Report
from .runner import reproduce

__all__ = ["Experiment", "Options", "Report", "Row", "keep_last", "main", "race", "reproduce"]
