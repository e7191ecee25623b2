"""The papers' normalisations, safe for constant columns and rows of zeros."""

import numpy as np

from ..core.arrays import Floats


def standardize_columns(X: Floats) -> Floats:
    """Give each column mean 0 and variance 1 (dividing by n − 1); constant columns become zero."""
    # A constant column's mean is rounded, so its computed deviation need not be zero: compare the values.
    varies = np.ptp(X, axis=0) > 0
    centred = X - X.mean(axis=0)
    deviation = np.sqrt(np.square(centred).sum(axis=0) / max(len(X) - 1, 1))
    return np.divide(centred, deviation, out=np.zeros_like(centred), where=varies)


def normalize_rows(X: Floats) -> Floats:
    """Give each row (or a single vector) unit length; rows of zeros stay zero."""
    lengths = np.linalg.norm(X, axis=-1, keepdims=True)
    return X / np.where(lengths > 0, lengths, 1.0)
