"""The scikit-learn estimators, their paths and cross-validation."""

from .capped import CappedMultiTaskLasso
from .cv import PathCV
from .general import SparseClassifier, SparseRegressor
from .isotonic import NearlyIsotonicRegression
from .lasso import FusedLasso, Lasso, NearlyIsotonicLasso
from .logistic import MultiTaskLogisticRegression, SparseLogisticRegression
from .multitask import ConstrainedMultiTaskLasso, DirtyMultiTaskLasso, MultiTaskLasso
from .solution import GridEndWarning, UnderdeterminedWarning
from .solution_path import SolutionPath

__all__ = [
    "CappedMultiTaskLasso",
    "ConstrainedMultiTaskLasso",
    "DirtyMultiTaskLasso",
    "FusedLasso",
    "GridEndWarning",
    "Lasso",
    "MultiTaskLasso",
    "MultiTaskLogisticRegression",
    "NearlyIsotonicLasso",
    "NearlyIsotonicRegression",
    "PathCV",
    "SolutionPath",
    "SparseClassifier",
    "SparseLogisticRegression",
    "SparseRegressor",
    "UnderdeterminedWarning",
]
