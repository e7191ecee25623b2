"""Designs: the data, behind products with X and Xᵀ and a subset of the columns."""

from .base import Design
from .convert import as_design
from .distributed import DaskDesign
from .polynomial import PolynomialDesign
from .tasks import Tasks

__all__ = ["DaskDesign", "Design", "PolynomialDesign", "Tasks", "as_design"]
