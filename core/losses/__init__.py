"""Losses: smooth functions of the predictions."""

from .base import Loss
from .logistic import Logistic
from .squared import Squared

__all__ = ["Logistic", "Loss", "Squared"]
