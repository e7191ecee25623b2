"""The scikit-learn estimators, their paths and cross-validation."""

from .capped import CappedMultiTaskLasso
from .cv import PathCV
from .general import SparseClassifier, SparseRegressor
from .group import GroupLasso
from .isotonic import NearlyIsotonicRegression
from .lasso import ElasticNet, FusedLasso, Lasso, NearlyIsotonicLasso
from .logistic import MultiTaskLogisticRegression, SparseLogisticRegression
from .multitask import ConstrainedMultiTaskLasso, DirtyMultiTaskLasso, MultiTaskLasso
from .solution import GridEndWarning, UnderdeterminedWarning
from .solution_path import SolutionPath

__all__ = [
    "CappedMultiTaskLasso",
    "ConstrainedMultiTaskLasso",
    "DirtyMultiTaskLasso",
    "ElasticNet",
    "FusedLasso",
    "GridEndWarning",
    "GroupLasso",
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
