"""Numba functions on plain arrays. They check nothing and are not public: see `sievekit.core.prox`."""

__all__: list[str] = []
