"""Losses: smooth functions of the predictions."""

from .base import Loss
from .logistic import Logistic
from .multinomial import Multinomial
from .offset import WithOffset
from .poisson import Poisson
from .squared import Squared

__all__ = ["Logistic", "Loss", "Multinomial", "Poisson", "Squared", "WithOffset"]
