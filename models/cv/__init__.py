"""Cross-validation along a path: the search, its folds and its scoring."""

from .search import PathCV

__all__ = ["PathCV"]
