"""Synthetic problems, the papers' real data sets, and file readers."""

from .containers import Dataset, MultiTaskDataset
from .generators import (
    make_correlated_regression,
    make_gaussian_regression,
    make_gaussian_tasks,
    make_shared_feature_tasks,
    make_two_gaussian_classes,
)
from .libsvm import read_libsvm
from .matlab import read_mat_tasks
from .multi_task import (
    LETTER_PAIRS,
    LIBSVM_TASK_SETS,
    load_isolet,
    load_letter,
    load_libsvm_tasks,
    load_mri,
    load_parkinsons,
    load_school,
)
from .polynomial import expand_polynomial
from .single_task import CLASSIFICATION_SETS, REGRESSION_SETS, load_classification, load_regression
from .storage import DatasetNotFoundError

__all__ = [
    "CLASSIFICATION_SETS",
    "LETTER_PAIRS",
    "LIBSVM_TASK_SETS",
    "REGRESSION_SETS",
    "Dataset",
    "DatasetNotFoundError",
    "MultiTaskDataset",
    "expand_polynomial",
    "load_classification",
    "load_isolet",
    "load_letter",
    "load_libsvm_tasks",
    "load_mri",
    "load_parkinsons",
    "load_regression",
    "load_school",
    "make_correlated_regression",
    "make_gaussian_regression",
    "make_gaussian_tasks",
    "make_shared_feature_tasks",
    "make_two_gaussian_classes",
    "read_libsvm",
    "read_mat_tasks",
]
