"""The races: their data, their grids and their targets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from sievekit import datasets

from .case import Case

#: X, y and, if each task has its own rows, how many.
Data = tuple[Any, ...]
_SMALL_VALUES = 5


def _two_classes(seed: int, small: bool) -> Data:
    return datasets.make_two_gaussian_classes(*((60, 200) if small else (1000, 25_000)), seed=seed)


def _labels(rng: np.random.Generator, log_odds: np.ndarray) -> np.ndarray:
    return np.where(rng.random(len(log_odds)) < expit(log_odds), 1.0, -1.0)


def _correlated_classes(seed: int, small: bool) -> Data:
    rng, shape = np.random.default_rng(seed), (60, 200) if small else (1000, 20_000)
    X, _, truth = datasets.make_correlated_regression(*shape, correlation=0.9, n_nonzero=40, seed=rng)
    return X, _labels(rng, X @ truth)


def _text(seed: int, small: bool) -> Data:
    """Words drawn by Zipf's law and weighted by tf-idf. One in ten of the commonest 5% bears on the label."""
    rng = np.random.default_rng(seed)
    n_texts, n_words, n_distinct = (150, 400, 10) if small else (20_000, 100_000, 100)
    shares = 1.0 / (10.0 + np.arange(n_words))
    shares /= shares.sum()
    length = n_distinct
    while (1.0 - (1.0 - shares) ** length).sum() < n_distinct:
        length += 1
    by_rank = rng.permutation(n_words).astype(np.int32)
    texts, words = np.arange(n_texts, dtype=np.int32).repeat(length), rng.choice(by_rank, n_texts * length, p=shares)
    X = sparse.csc_matrix((np.ones(len(words)), (texts, words)), shape=(n_texts, n_words))
    counts = np.diff(X.indptr)
    X.data = (1.0 + np.log(X.data)) * np.log((1.0 + n_texts) / (1.0 + counts)).repeat(counts)
    telling = rng.choice(by_rank[: n_words // 20], n_words // 200, replace=False)
    signal = X[:, telling] @ rng.standard_normal(len(telling))
    return X, _labels(rng, 4.0 * (signal - signal.mean()) / signal.std())


def _leukemia(seed: int, small: bool) -> Data:
    data = datasets.load_classification("leukemia")
    return data.X[:, :200] if small else data.X, data.y


def _gaussian(seed: int, small: bool) -> Data:
    return datasets.make_gaussian_regression(*((50, 300) if small else (900, 24_000)), seed=seed)[:2]


def _polynomial(name: str, seed: int, small: bool) -> Data:
    data = datasets.load_regression(name)
    return (replace(data, degree=2) if small else data).expanded(), data.y


def _tall(seed: int, small: bool) -> Data:
    shape = (500, 30) if small else (50_000, 200)
    return datasets.make_correlated_regression(*shape, n_nonzero=20, noise=0.5, seed=seed)[:2]


def _tiny(seed: int, small: bool) -> Data:
    return datasets.make_correlated_regression(100, 20, n_nonzero=5, noise=0.5, seed=seed)[:2]


def _tasks(shared: bool, seed: int, small: bool) -> Data:
    """AR(0.7) columns, standard normal coefficients on the true rows, and unit noise."""
    rng, (n_tasks, n_true) = np.random.default_rng(seed), (3, 5) if small else (20, 30)
    n_rows, n_features = (30, 60) if small else (300, 5000) if shared else (200, 2000)
    truth = np.zeros((n_features, n_tasks))
    truth[rng.choice(n_features, n_true, replace=False)] = rng.standard_normal((n_true, n_tasks))
    draw = partial(datasets.make_correlated_regression, n_rows, n_features, correlation=0.7, seed=rng)
    if shared:
        X = draw()[0]
        return X, X @ truth + rng.standard_normal((n_rows, n_tasks))
    Xs = [draw()[0] for _ in range(n_tasks)]
    y = np.concatenate([X @ coef for X, coef in zip(Xs, truth.T, strict=True)])
    return np.vstack(Xs), y + rng.standard_normal(len(y)), np.full(n_tasks, n_rows)


def _school(standardize: bool, seed: int, small: bool) -> Data:
    data = datasets.load_school(standardize=standardize)
    if not small:
        return data.X, data.y, data.task_sizes
    sizes = data.task_sizes[:4]
    X = data.X[: sizes.sum()]
    return X[:, X.any(axis=0)], data.y[: len(X)], sizes  # a group of zeros makes skglm divide by zero


def _noise(seed: int, small: bool) -> Data:
    return None, np.random.default_rng(seed).standard_normal(2000 if small else 10**6)


def _sine(seed: int, small: bool) -> Data:
    return None, np.sin(np.linspace(0.0, 4.0 * np.pi, 2000 if small else 10**5))


def alpha_max(case: Case) -> float:
    """The least penalty at which the solution is zero."""
    y = case.y
    if case.model == "logistic":
        y = (y > 0.0) - np.mean(y > 0.0)
    pulls = np.column_stack([X.T @ part for X, part in zip(case.split(case.X), case.split(y), strict=True)])
    return float(np.linalg.norm(pulls, axis=1).max()) / len(y)


@dataclass(frozen=True)
class Race:
    """`grid` holds radii, total-variation weights, or else fractions of α_max.

    `favourite` is the peer expected to win. It runs first, so that the slower ones can be cut early.
    """

    title: str
    model: str
    data: Callable[[int, bool], Data]
    grid: Any
    target: float
    favourite: str

    def case(self, seed: int = 0, small: bool = False) -> Case:
        """The problem, with X in Fortran order or CSC. A small one has the same types and fewer points."""
        X, y, *sizes = self.data(seed, small)
        grid = np.array(self.grid, dtype=np.float64)
        if small and len(grid) > _SMALL_VALUES:
            grid = np.geomspace(grid[0], grid[-1], _SMALL_VALUES)
        X = np.asfortranarray(X) if isinstance(X, np.ndarray) else X
        case = Case(self.model, X, np.array(y, dtype=np.float64), grid, *sizes)
        return case if self.model in ("ball", "tv") else replace(case, values=grid * alpha_max(case))


def _down_to(ratio: float, n_values: int) -> np.ndarray:
    return np.geomspace(1.0, ratio, n_values)


def _omega(omega: float) -> list[float]:
    """Xu, Lin and Liu set α = ω · α_max / 2."""
    return [omega / 2]


# fmt: off
RACES = {
    "logistic-3": Race("logistic, 1000 × 25,000, at 0.5, 0.1, 0.05 α_max",
                       "logistic", _two_classes, [0.5, 0.1, 0.05], 10, "skglm"),
    "logistic-50": Race("logistic, 1000 × 25,000, 50 points to 0.01 α_max",
                        "logistic", _two_classes, _down_to(0.01, 50), 5, "adelie"),
    "logistic-ar": Race("logistic, 1000 × 20,000, AR(0.9), 50 points to 0.01 α_max",
                        "logistic", _correlated_classes, _down_to(0.01, 50), 1.5, "adelie"),
    "gaussian": Race("Lasso, Gaussian 900 × 24,000, ω = 0.6",
                     "lasso", _gaussian, _omega(0.6), 1.5, "skglm"),
    "housing7": Race("Lasso, housing7, ω = 1e-3",
                     "lasso", partial(_polynomial, "housing7"), _omega(1e-3), 10, "skglm"),
    "mpg7": Race("Lasso, mpg7, ω = 1e-4",
                 "lasso", partial(_polynomial, "mpg7"), _omega(1e-4), 40, "skglm"),
    "l21-shared": Race("ℓ2,1, one 300 × 5000 X, 20 tasks, 20 points to 0.02 α_max",
                       "l21", partial(_tasks, True), _down_to(0.02, 20), 2, "celer"),
    "l21-own": Race("ℓ2,1, 200 × 2000 for each of 20 tasks, 20 points to 0.02 α_max",
                    "l21", partial(_tasks, False), _down_to(0.02, 20), 4, "adelie"),
    "l21-school": Race("ℓ2,1, raw School, 20 points to 1e-4 α_max",
                       "l21", partial(_school, False), _down_to(1e-4, 20), 50, "cvxpy"),
    "ball-school": Race("ℓ1,∞ ball, standardised School, radii 0.3, 1, 3",
                        "ball", partial(_school, True), [0.3, 1.0, 3.0], 30, "cvxpy"),
    "tv-noise": Race("total-variation prox, 10⁶ points of noise, weight 1",
                     "tv", _noise, [1.0], 0.8, "TVDCondat2013"),
    "tv-sine": Race("total-variation prox, 10⁵ points of a sine, weight 50",
                    "tv", _sine, [50.0], 1, "TVDCondat2013"),
    "text": Race("logistic, sparse 20,000 × 100,000, 20 points to 0.02 α_max",
                 "logistic", _text, _down_to(0.02, 20), 1, "adelie"),
    "tall": Race("Lasso, 50,000 × 200, 100 points to 1e-3 α_max",
                 "lasso", _tall, _down_to(1e-3, 100), 1, "scikit-learn"),
    "leukemia": Race("logistic, leukemia, 100 points to 0.01 α_max",
                     "logistic", _leukemia, _down_to(0.01, 100), 1, "adelie"),
    "tiny": Race("Lasso, 100 × 20, at 0.1 α_max",
                 "lasso", _tiny, [0.1], 1, "scikit-learn"),
}
# fmt: on
