"""Columns' means and variances on a million rows, in every format, against long double."""

from functools import cache

import dask.array as da
import numpy as np
import pytest
from scipy import sparse

import sievekit as sk
from sievekit.core.designs import Design, as_design
from sievekit.core.designs.rows import RowsDesign
from sievekit.core.designs.scaled import ScaledDesign, standard_deviations
from sievekit.core.designs.tasks import Tasks

N_ROWS, CUT = 10**6, 300_001


class Own(Design):
    """A user's design, which counts what is read of it."""

    def __init__(self, X):
        super().__init__(X.shape[1], Tasks([len(X)]))
        self.X, self.reads = X, np.zeros(X.shape[1])

    def correlate(self, dual):
        self.reads += 1
        return self.X.T @ dual.reshape(self.tasks.count, -1).T

    def fetch(self, features):
        self.reads[features] += 1
        return np.ascontiguousarray(self.X[:, features].T)


FORMATS = {
    "C": np.asarray,
    "F": np.asfortranarray,
    "strided": lambda X: X.repeat(2, axis=1)[:, ::2],
    "float32 C": np.asarray,
    "float32 F": np.asfortranarray,
    "int64": np.asarray,
    "CSR": sparse.csr_array,
    "CSC": sparse.csc_array,
    "per task": lambda X: [X[:CUT], sparse.csr_array(X[CUT:])],
    "packed tasks": lambda X: as_design([sparse.csr_array(X[:CUT]), sparse.csr_array(X[CUT:])]).pack(),
    "polynomial": lambda X: sk.PolynomialDesign(X[:, :0:-1], 1),  # whose columns are 1, and the inputs backwards
    "Dask": lambda X: da.from_array(X, chunks=(CUT, 4), name=False),
    "own": Own,
    "rows": lambda X: RowsDesign(as_design(X), np.arange(len(X))),
    "scaled": lambda X: ScaledDesign(as_design(X / 4.0), np.full(X.shape[1], 4.0)),
}


@cache
def weights(weighting):
    rng = np.random.default_rng(1)
    drawn = np.ones(N_ROWS) if weighting == "equal" else 10 ** rng.uniform(-3, 1, N_ROWS)
    drawn[::7] *= weighting != "dropped"
    return drawn / drawn.sum()


@cache
def columns(dtype, has_outliers):
    """Three constants, a far mean, a far mean with one zero, mostly zeros, and nothing special."""
    z, ones = np.random.default_rng(0).normal(size=N_ROWS), np.ones(N_ROWS)
    far = {"float64": 1e4 + 1e-6 * z, "float32": 1e4 + 1e-2 * z, "int64": 1.7e12 + 3.0 * z}[dtype]
    X = np.column_stack([ones, 2020.1 * ones, -1e9 / 3.0 * ones, far, far, 5.0 * (z > 1.0), 10.0 * z])
    X[1, 4] = 0.0
    if has_outliers:
        X[::7, 1:] = [0.0, 99999.0, -999.0, 0.0, 1e15, 1e15]
    return X.astype(dtype)


@cache
def exact(dtype, has_outliers, weighting, first=0, stop=N_ROWS):
    X, w = columns(dtype, has_outliers)[first:stop], weights(weighting)[first:stop]
    X, w = np.array(X[w > 0.0].T, np.longdouble, order="C"), w[w > 0.0].astype(np.longdouble)
    shifted = X - X[:, -1:]  # exact for a constant, even where long double is only double
    means = (shifted * w).sum(axis=1) / w.sum()
    return (X[:, -1] + means).astype(float), ((shifted - means[:, None]) ** 2 * w).sum(axis=1).astype(float)


def made(name, has_outliers):
    dtype = name.split()[0] if name.startswith(("float", "int")) else "float64"
    return as_design(FORMATS[name](columns(dtype, has_outliers))), (dtype, has_outliers)


def assert_exact(found, task, expected):
    (means, squares), (right_means, right_squares) = found, expected
    assert not squares[:3, task].any() and (means[:3, task] == right_means[:3]).all()
    np.testing.assert_allclose(squares[:, task], right_squares, rtol=1e-8)
    assert (np.abs(means[:, task] - right_means) <= 1e-7 * np.sqrt(right_squares) + 4e-16 * np.abs(right_means)).all()


@pytest.mark.parametrize("weighting", ["equal", "uneven", "dropped"])
@pytest.mark.parametrize("name", FORMATS)
def test_a_million_rows(name, weighting):
    design, data = made(name, weighting == "dropped")
    found = design.moments(weights(weighting), centre=True)
    for task, at in enumerate(design.tasks.slices):
        assert_exact(found, task, exact(*data, weighting, at.start, at.stop))
    right = exact(*data, weighting, 0, N_ROWS)[1]
    np.testing.assert_allclose(standard_deviations(design, weights(weighting)) ** 2, right, rtol=1e-8)
    if design.shared and weighting == "uneven":
        found = design.for_tasks(2).moments(np.concatenate([weights("equal"), weights("uneven")]), centre=True)
        assert_exact(found, 0, exact(*data, "equal", 0, N_ROWS))
        assert_exact(found, 1, exact(*data, "uneven", 0, N_ROWS))


def test_only_a_constant_column_is_read_a_third_time():
    X = np.random.default_rng(0).normal(size=(50_000, 4)) * [1.0, 1.0, 1e-3, 0.0] + [0.0, 2020.0, 1.0, 0.1]
    design = Own(X)
    design.moments(np.full(len(X), 1.0 / len(X)), centre=True)
    assert design.reads.tolist() == [2, 2, 2, 3]


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array, Own])
def test_a_task_of_no_weight_has_no_say(form):
    X = np.random.default_rng(0).normal(size=(40, 3))
    w = np.repeat([0.0, 1.0], 20)
    design = as_design([form(X[:20]), form(X[20:])])
    np.testing.assert_allclose(standard_deviations(design, w), X[20:].std(axis=0))
    assert not np.array(as_design(form(X)).moments(np.zeros(40), centre=True)).any()
