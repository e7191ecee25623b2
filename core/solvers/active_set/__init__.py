"""Newton's method for separable penalties, with each model minimised exactly and its factorisation kept."""

from .solver import ActiveSet

__all__ = ["ActiveSet"]
