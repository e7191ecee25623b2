"""The dual semismooth Newton proximal point method: SSNAL, PPDNA and the default."""

from .solver import DualNewton

__all__ = ["DualNewton"]
