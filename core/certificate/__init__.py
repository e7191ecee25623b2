"""How far from optimal a point can be: a duality gap, or where there is none a KKT residual."""

from .block import Block
from .gap import duality_gap, has_gap, inherit_witness, relative_gap, sharpen
from .residuals import has_wrong_zeros, kkt_residual, prox_residual

__all__ = [
    "Block",
    "duality_gap",
    "has_gap",
    "has_wrong_zeros",
    "inherit_witness",
    "kkt_residual",
    "prox_residual",
    "relative_gap",
    "sharpen",
]
