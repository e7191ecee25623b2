"""A problem as every entrant receives it. The peers' environments import this, so it needs no sievekit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Answer(NamedTuple):
    """Coefficients that reshape to (n_values, n_features, n_tasks), and for logistic one intercept a value."""

    coefs: Any
    intercepts: Any = None


@dataclass(frozen=True)
class Case:
    """Minimise, for each of `values` in turn and with N rows in X:

    - "lasso" and "l21": ‖y − XW‖² / (2N) + value · Σ_j ‖W_j‖₂ over the rows of W;
    - "ball": ‖y − XW‖² / (2N) subject to Σ_j max |W_j| ≤ value;
    - "logistic": the mean logistic loss of Xw + intercept for labels ±1, plus value · ‖w‖₁;
    - "tv": ½‖w − y‖² + value · Σ |w_i − w_{i+1}|, with no X.

    Tasks either share X and have a column of y each, or own consecutive rows, `sizes` of them each.
    """

    model: str
    X: Any
    y: np.ndarray
    values: np.ndarray
    sizes: np.ndarray | None = None

    @property
    def n_tasks(self) -> int:
        return self.y.size // len(self.y) if self.sizes is None else len(self.sizes)

    @property
    def is_tall(self) -> bool:
        """Whether the tasks' Gram matrices are smaller than their data."""
        return self.X.shape[0] > self.X.shape[1] * (1 if self.sizes is None else len(self.sizes))

    def split(self, rows: np.ndarray) -> list[np.ndarray]:
        """Each task's part of X, of y, or of anything else with their rows."""
        return [rows] if self.sizes is None else np.split(rows, np.cumsum(self.sizes)[:-1])

    def save(self, folder: Path) -> None:
        folder.mkdir()
        arrays = {name: value for name, value in vars(self).items() if value is not None}
        if sparse.issparse(self.X):
            sparse.save_npz(folder / "X.npz", arrays.pop("X"), compressed=False)
        np.savez(folder / "arrays.npz", **arrays)

    @classmethod
    def load(cls, folder: Path) -> "Case":
        with np.load(folder / "arrays.npz") as file:
            arrays = dict(file)
        X = sparse.load_npz(folder / "X.npz") if (folder / "X.npz").exists() else arrays.get("X")
        return cls(str(arrays["model"]), X, arrays["y"], arrays["values"], arrays.get("sizes"))


def feature_major(n_features: int, n_tasks: int) -> np.ndarray:
    """The order of a block-diagonal matrix's columns that puts each feature's tasks side by side."""
    return np.arange(n_features * n_tasks).reshape(n_tasks, n_features).T.ravel()


def group_design(blocks: list[np.ndarray]) -> sparse.csc_matrix:
    """The tasks' matrices as one group Lasso design, whose coefficients are W row by row."""
    design = sparse.block_diag([sparse.csc_matrix(block) for block in blocks], format="csc")
    return design[:, feature_major(blocks[0].shape[1], len(blocks))]
