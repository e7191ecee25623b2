"""The multi-task errors of Gong, Ye and Zhang. `PathCV` takes them as `scoring="nmse"` or `"amse"`."""

from sievekit.models.results.metrics import amse, nmse

__all__ = ["amse", "nmse"]
