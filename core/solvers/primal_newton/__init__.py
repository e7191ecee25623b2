"""The primal semismooth Newton proximal augmented Lagrangian method, SSNPAL."""

from .solver import PrimalNewton

__all__ = ["PrimalNewton"]
