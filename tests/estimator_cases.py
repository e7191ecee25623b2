"""Every estimator with a small data set that suits it, for the tests that run over all of them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.base import clone, is_classifier

import sievekit as sk

SIZES = {"north": 14, "east": 25, "west": 9}
TIGHT = {"tol": 1e-11}
MODELS = [
    sk.Lasso(0.1, **TIGHT),
    sk.FusedLasso(0.1, 0.05, **TIGHT),
    sk.NearlyIsotonicLasso(0.1, 0.05, **TIGHT),
    sk.NearlyIsotonicRegression(0.7),
    sk.SparseLogisticRegression(0.04, **TIGHT),
    sk.MultiTaskLasso(0.1, **TIGHT),
    sk.MultiTaskLogisticRegression(0.04, **TIGHT),
    sk.ConstrainedMultiTaskLasso(1.5, **TIGHT),
    sk.CappedMultiTaskLasso(0.1, 1.0, **TIGHT),
    sk.DirtyMultiTaskLasso(0.06, 0.1, **TIGHT),
    sk.SparseRegressor(0.1, "l1inf", **TIGHT),
    sk.SparseClassifier(0.03, **TIGHT),
    sk.ElasticNet(0.1, **TIGHT),
    sk.GroupLasso(0.1, within=0.3, **TIGHT),
]
PENALTY_PARAMETERS = ("alpha", "tau", "alpha_sparse", "alpha_block")


def takes_tasks(model):
    return "MultiTask" in type(model).__name__ or isinstance(
        model, sk.SparseRegressor | sk.SparseClassifier | sk.GroupLasso
    )


def table(n_features=6, seed=0):
    """Whole numbers, which every dtype holds exactly, in tasks of unequal size whose rows are shuffled."""
    rng = np.random.default_rng(seed)
    task = rng.permutation(np.repeat(list(SIZES), list(SIZES.values())))
    X = rng.integers(0, 4, size=(len(task), n_features)).astype(float)
    y = X[:, 0] - X[:, 1] * np.where(task == "east", 1.0, 0.3) + 0.7 * rng.normal(size=len(task))
    return X, y, task


@dataclass
class Case:
    model: object
    X: np.ndarray
    y: np.ndarray
    task: np.ndarray | None

    @classmethod
    def of(cls, model, **shape):
        X, y, task = table(**shape)
        X = X[:, [1]] + 4 * X[:, [0]] if isinstance(model, sk.NearlyIsotonicRegression) else X
        y = (y > np.median(y)).astype(int) if is_classifier(model) else y
        return cls(clone(model), X, y, task if takes_tasks(model) else None)

    @property
    def is_curve(self):
        return isinstance(self.model, sk.NearlyIsotonicRegression)

    @property
    def parameter(self):
        return next(n for n in ("radius", *PENALTY_PARAMETERS) if hasattr(self.model, n))

    def but(self, **changes):
        return replace(self, **changes)

    def set(self, **params):
        return self.but(model=clone(self.model).set_params(**params))

    def rows(self, rows):
        return self.but(X=self.X[rows], y=self.y[rows], task=None if self.task is None else self.task[rows])

    def at(self, value):
        """The model at a point of its path."""
        scale = value / getattr(self.model, self.parameter)
        names = [n for n in ("radius", "theta", *PENALTY_PARAMETERS) if hasattr(self.model, n)]
        return self.set(**{n: scale * getattr(self.model, n) for n in names} | {self.parameter: value})

    def fit(self, sample_weight=None):
        return clone(self.model).fit(self.X, self.y, sample_weight, task=self.task)

    def path(self, **grid):
        return self.model.path(self.X, self.y, task=self.task, **grid)

    def search(self, **options):
        return sk.PathCV(self.model, **{"n_values": 4, "cv": 3, "min_ratio": 0.1} | options).fit(
            self.X, self.y, task=self.task
        )


def having(name):
    return over(lambda model: hasattr(model, name))


def over(keep=lambda model: True):
    """Run a test on the `case` of each model that `keep` accepts."""
    cases = [Case.of(model) for model in MODELS if keep(model)]
    return pytest.mark.parametrize("case", cases, ids=lambda case: type(case.model).__name__)


every = over()
linear = having("fit_intercept")
multi_task = over(lambda model: takes_tasks(model))
regressors = over(lambda model: not is_classifier(model))


def assert_same_fit(one, other, atol=2e-5):
    np.testing.assert_allclose(one.coef_, other.coef_, atol=atol)
    np.testing.assert_allclose(one.intercept_, other.intercept_, atol=10 * atol)
