"""What the tests of several designs check."""

import tracemalloc

import numpy as np
from numpy.testing import assert_allclose

from sievekit.core import Certificate
from sievekit.core.designs import as_design

TIGHT = Certificate(1e-10)


def assert_acts_as(design, X, n_tasks=2):
    rng, design = np.random.default_rng(0), as_design(design, n_tasks)
    duals, coef = rng.normal(size=(n_tasks, len(X))), rng.normal(size=(X.shape[1], n_tasks))
    some = np.flatnonzero(rng.random(X.shape[1]) < 0.3)
    assert design.shape == X.shape
    assert_allclose(design.correlate(duals.ravel()), X.T @ duals.T, atol=1e-10)
    assert_allclose(design.fetch(some), X.T[some], atol=1e-13)
    assert_allclose(design.column_norms()[:, -1], np.linalg.norm(X, axis=0))
    for W in coef, coef * (rng.random((len(coef), 1)) < 0.01):
        assert_allclose(design.dot(W), (X @ W).T.ravel(), atol=1e-10)


def peak_bytes(work):
    """The most that `work` allocates at once. It is run twice, to leave compilation out."""
    work()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
