"""Proximal Newton with coordinate descent: newGLMNET, IRPN, PNT and the default."""

from .solver import ProximalNewton

__all__ = ["ProximalNewton"]
