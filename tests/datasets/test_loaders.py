import bz2
import gzip
import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sievekit import datasets
from sievekit.datasets.scaling import normalize_rows, standardize_columns
from sievekit.datasets.sources import SOURCES


def test_constant_columns_and_zero_rows_survive():
    assert_array_equal(standardize_columns(np.array([[0.1, 1], [0.1, 2], [0.1, 3]])), [[0, -1], [0, 0], [0, 1]])
    assert_array_equal(standardize_columns(np.ones((1, 2))), [[0, 0]])
    assert_allclose(normalize_rows(np.array([[0.0, 0], [3, 4]])), [[0, 0], [0.6, 0.8]])


def test_download_hashes_are_those_of_the_files(data_folder):
    for name, source in SOURCES.items():
        if source.sha256:
            path = data_folder / name
            unpack = {".gz": gzip.decompress, ".bz2": bz2.decompress}.get(path.suffix, bytes)
            assert hashlib.sha256(unpack(path.read_bytes())).hexdigest() == source.sha256, name


@pytest.mark.parametrize(
    ("name", "n_columns", "eigenvalue"),
    [("mpg7", 3432, 1.2804e4), ("pyrim5", 201376, 1.2211e6), ("eunite2001_test6", 74613, 2.1386e3)],
)
def test_expansions_have_the_published_spectrum(data_folder, name, n_columns, eigenvalue):
    A = datasets.load_regression(name).expanded()
    assert A.shape[1] == n_columns
    assert np.linalg.eigvalsh(A @ A.T)[-1] == pytest.approx(eigenvalue, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "n_nonzero", "n_positive"),
    [
        ("colon", 124000, 22),
        ("leukemia", 270902, 27),
        ("duke", 313676, 23),
        ("arcene", 991955, 44),
        ("lung", 2268470, 31),
    ],
)
def test_two_class_sets(data_folder, name, n_nonzero, n_positive):
    data = datasets.load_classification(name)
    # Whether an entry equal to its column's mean becomes an exact zero depends on rounding.
    assert np.count_nonzero(data.X) == pytest.approx(n_nonzero, abs=10)
    assert (data.y == 1).sum() == n_positive
    assert_allclose(data.X.var(axis=0, ddof=1), data.X.any(axis=0))


def test_school_both_ways(data_folder):
    raw, cut = datasets.load_school(), datasets.load_school(split="equal", standardize=True)
    assert (raw.task_sizes.min(), raw.task_sizes.max(), raw.y.max()) == (22, 251, 70)
    assert cut.task_sizes.tolist() == [110] * 138 + [182]
    assert_allclose(cut.X.var(axis=0, ddof=1), [1] * 27 + [0])
    assert_allclose(cut.y * raw.y.std(ddof=1) + raw.y.mean(), raw.y)
    assert_array_equal(raw.per_task()[0][5], raw.X[raw.task == 5])


def test_isolet(data_folder):
    data = datasets.load_isolet()
    assert data.task_sizes.tolist() == [1560, 1560, 1560, 1558, 1559]
    assert_array_equal(np.unique(data.y), range(1, 27))


def test_letter_pairs(data_folder):
    _, ys = datasets.load_letter().per_task()
    assert [(y == 1).sum() for y in ys] == [2114, 2472, 1602, 4034, 4913, 4034, 921, 861]
    assert [(y == -1).sum() for y in ys] == [4955, 1221, 5024, 2472, 189, 3897, 2136, 5024]


def test_parkinsons(data_folder):
    total, motor = datasets.load_parkinsons(), datasets.load_parkinsons(target="motor")
    assert (total.task_sizes.min(), total.task_sizes.max()) == (101, 168)
    assert (total.y[0], motor.y[0], total.X[0, 0]) == (34.398, 28.199, 72)


@pytest.mark.parametrize(("name", "zero_rows", "partial"), [("dna", 0, False), ("w3a", 408, True)])
def test_libsvm_tasks(data_folder, name, zero_rows, partial):
    data = datasets.load_libsvm_tasks(name)
    lengths = np.linalg.norm(data.X, axis=1)
    assert (lengths == 0).sum() == zero_rows
    assert_allclose([*lengths[lengths > 0], np.linalg.norm(data.y)], 1)
    assert len(data.task_sizes) == 20
    assert ("partial copy" in data.note) == partial
