"""An intercept for least-squares solvers that have none. Centring belongs inside the time."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..case import Answer, Case


class Centred(NamedTuple):
    """The data less their means. A sparse X is left as it is, for a solver that takes its `offsets`."""

    X: Any
    y: np.ndarray
    x_means: np.ndarray | None = None
    y_means: Any = None

    @property
    def offsets(self) -> dict[str, np.ndarray]:
        """The arguments with which scikit-learn's and celer's paths centre a sparse X implicitly."""
        if self.x_means is None or not sparse.issparse(self.X):
            return {}
        return {"X_offset": self.x_means, "X_scale": np.ones_like(self.x_means)}

    def answer(self, coefs: Any) -> Answer:
        """`coefs`, with the intercepts that they imply."""
        if self.x_means is None:
            return Answer(coefs)
        coefs = np.reshape(coefs, (len(coefs), len(self.x_means), -1))
        return Answer(coefs, self.y_means - self.x_means.astype(np.float64) @ coefs)


def centre(case: Case) -> Centred:
    """Without an intercept, the data as they are."""
    X, y = case.X, np.asfortranarray(case.y)
    if not case.intercept:
        return Centred(X, y)
    x_means, y_means = np.asarray(X.mean(axis=0)).ravel(), y.mean(axis=0)
    return Centred(X if sparse.issparse(X) else X - x_means, y - y_means, x_means, y_means)
