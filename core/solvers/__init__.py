"""Solvers: each algorithm once, for every loss and penalty that it can take."""

from .active_set import ActiveSet
from .admm import DualADMM, PrimalADMM
from .auto import Auto
from .base import Run, Solver, drive
from .dual_newton import DualNewton
from .levels import LevelNewton
from .low_rank import LowRankNewton
from .primal_newton import PrimalNewton
from .proximal_gradient import ConeProximalGradient, ProximalGradient
from .proximal_newton import ProximalNewton
from .whole_newton import WholeNewton

__all__ = [
    "ActiveSet",
    "Auto",
    "ConeProximalGradient",
    "DualADMM",
    "DualNewton",
    "LevelNewton",
    "LowRankNewton",
    "PrimalADMM",
    "PrimalNewton",
    "ProximalGradient",
    "ProximalNewton",
    "Run",
    "Solver",
    "WholeNewton",
    "drive",
]
