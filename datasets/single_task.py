"""Loaders of the regression and two-class data sets."""

from collections.abc import Collection
from zipfile import BadZipFile

import numpy as np

from ..core.arrays import Floats, Matrix, as_dense
from .containers import Dataset
from .libsvm import read_libsvm
from .scaling import standardize_columns
from .storage import check_shape, locate, read_listed
from .text import read_number_rows

# name: file, shape, degree of the expansion
_REGRESSION = {
    "E2006.train": ("E2006/E2006.train.bz2", (16087, 150360), None),
    "E2006.test": ("E2006/E2006.test.bz2", (3308, 150358), None),
    "pyrim5": ("pyrim/pyrim_scale", (74, 27), 5),
    "triazines4": ("triazines/triazines_scale", (186, 60), 4),
    "abalone7": ("abalone/abalone_scale", (4177, 8), 7),
    "bodyfat7": ("bodyfat/bodyfat_scale", (252, 14), 7),
    "housing7": ("housing/housing_scale", (506, 13), 7),
    "mpg7": ("mpg/mpg_scale", (392, 7), 7),
    "space9": ("space_ga/space_ga_scale", (3107, 6), 9),
    "mg10": ("mg/mg_scale", (1385, 6), 10),
    "eunite2001_train6": ("eunite2001/eunite2001", (336, 16), 6),
    "eunite2001_test6": ("eunite2001/eunite2001.t", (31, 16), 6),
}
# name: file, shape
_CLASSIFICATION = {
    "colon": ("colon-cancer/colon-cancer.bz2", (62, 2000)),
    "leukemia": ("leukemia/leu.bz2", (38, 7129)),
    "duke": ("duke/duke.bz2", (44, 7129)),
    "arcene": ("arcene/arcene_train.data.gz", (100, 10000)),
    "lung": ("lung/lung_harvard2.npz", (181, 12533)),
    "gisette": ("gisette/gisette_scale.t.bz2", (1000, 5000)),
    "arcene_valid": ("arcene/arcene_valid.data.gz", (100, 10000)),
}
_NOTES = {
    "lung": "another copy than the paper's: row order and label sign may differ",
    "arcene_valid": "the validation split; the paper uses the training split",
}

REGRESSION_SETS = tuple(_REGRESSION)
CLASSIFICATION_SETS = tuple(name for name in _CLASSIFICATION if name != "arcene_valid")


def load_regression(name: str) -> Dataset:
    """Load a regression set of Xu, Lin and Liu (Table 2).

    Parameters
    ----------
    name : str
        One of `REGRESSION_SETS`, such as ``"mpg7"``.

    Returns
    -------
    Dataset
        `X` holds the raw features and ``expanded()`` forms the paper's matrix from them. The two E2006
        sets are sparse and have no degree.
    """
    check_name(name, _REGRESSION)
    file, shape, degree = _REGRESSION[name]
    X, y = read_listed_libsvm(file, shape)
    return Dataset(name, X if degree is None else as_dense(X), y, degree=degree)


def load_classification(name: str, *, standardize: bool = True) -> Dataset:
    """Load a two-class set of Liu and Zhou (Table 3).

    Parameters
    ----------
    name : str
        One of `CLASSIFICATION_SETS`, or ``"arcene_valid"``.
    standardize : bool
        Give each column mean 0 and variance 1 (dividing by n − 1). Constant columns become zero.

    Returns
    -------
    Dataset
        Dense `X` in Fortran order, and labels −1 and +1.
    """
    check_name(name, _CLASSIFICATION)
    file, shape = _CLASSIFICATION[name]
    if file.endswith(".npz"):
        X, y = read_listed_npz(file, shape)
    elif file.endswith(".data.gz"):
        labels = file.replace(".data.gz", ".labels")
        X, y = read_number_rows(locate(file)), read_number_rows(locate(labels)).ravel()
        check_shape(file, X, shape)
        check_shape(labels, y, shape[:1])
    else:
        X, y = read_listed_libsvm(file, shape)
        X = as_dense(X)
    if set(y) != {-1, 1}:
        raise ValueError(f"The labels of {locate(file)} must be -1 and +1, found {np.unique(y)}.")
    X = np.asfortranarray(X, dtype=np.float64)
    return Dataset(name, standardize_columns(X) if standardize else X, y, _NOTES.get(name, ""))


def check_name(name: str, known: Collection[str]) -> None:
    if name not in known:
        raise ValueError(f"Unknown data set {name!r}. Choose from: {', '.join(known)}.")


def read_listed_libsvm(file: str, shape: tuple[int, int]) -> tuple[Matrix, Floats]:
    X, y = read_listed(file, read_libsvm)
    check_shape(file, X, shape)
    return X, y


def read_listed_npz(file: str, shape: tuple[int, int]) -> tuple[Matrix, Floats]:
    path = locate(file)
    try:
        with open(path, "rb") as stream, np.load(stream) as arrays:
            X, y = arrays["X"], arrays["y"].astype(np.float64)
    except (BadZipFile, EOFError, KeyError, ValueError) as error:
        raise ValueError(f"{path} must be a NumPy .npz file with numeric arrays X and y.") from error
    check_shape(file, X, shape)
    check_shape(file, y, shape[:1])
    return X, y
