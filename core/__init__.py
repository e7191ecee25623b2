"""The mathematics: compose a `Problem`, pick a solver and a stopping rule, and `solve`."""

from .compress import compress
from .losses.checks import check_loss
from .penalties.checks import check_penalty
from .point import Iterate, Memory, Point
from .problem import Problem
from .result import Result, Status
from .solve import solve
from .stopping import Certificate, Never, RelativeChange, RelativeKKT, StoppingRule

__all__ = [
    "Certificate",
    "Iterate",
    "Memory",
    "Never",
    "Point",
    "Problem",
    "RelativeChange",
    "RelativeKKT",
    "Result",
    "Status",
    "StoppingRule",
    "check_loss",
    "check_penalty",
    "compress",
    "solve",
]
