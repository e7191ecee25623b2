"""Penalties and norm balls, each with its prox, dual norm and generalised Jacobian."""

from .balls import L1InfBall, L21Ball
from .base import Penalty
from .chain import Fused, NearlyIsotonic
from .jacobian import Jacobian
from .l1 import L1
from .l1inf import Dirty, L1Inf
from .l21 import L21
from .structure import RowNorms, Separable

__all__ = [
    "L1",
    "L21",
    "Dirty",
    "Fused",
    "Jacobian",
    "L1Inf",
    "L1InfBall",
    "L21Ball",
    "NearlyIsotonic",
    "Penalty",
    "RowNorms",
    "Separable",
]
