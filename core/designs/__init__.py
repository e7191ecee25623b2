"""Designs: the data, behind products with X and Xᵀ and a subset of the columns."""

from .base import Design
from .convert import as_design
from .tasks import Tasks

__all__ = ["Design", "Tasks", "as_design"]
