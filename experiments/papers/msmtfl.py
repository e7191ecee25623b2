"""Gong, Ye and Zhang: the loss Σ_t ‖X_t w_t − y_t‖² / (m n_t) over m tasks, and their synthetic data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sievekit import CappedMultiTaskLasso, DirtyMultiTaskLasso, MultiTaskLasso
from sievekit.core import Problem
from sievekit.core.arrays import Floats
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1, L21, Dirty, Penalty
from sievekit.datasets import make_shared_feature_tasks
from sievekit.experiments.harness import Row
from sievekit.models.linear import LinearModel

#: Tasks m, samples n, features d and noise σ. The paper's text omits them, so they are assumed.
SHAPES = [(15, 40, 250, 0.01), (20, 30, 200, 0.005), (10, 60, 300, 0.001)]
QUICK_SHAPES = [(4, 25, 60, 0.01)]


@dataclass(frozen=True)
class Model:
    """A method as the figures solve it, and as the tables tune it.

    Parameters
    ----------
    penalty : callable
        Of λ, and for a capped method its first stage's. DirtyMTL's is of λ_s and λ_b.
    estimator : callable
        Of `fit_intercept` and `tol`, after the first and second parameters if it has both.
    second : {"", "dirty", "theta"}
        The grid of a second parameter: λ_s/λ_b, or θ/λ over the number of tasks to the `power`.
    """

    penalty: Callable[..., Penalty]
    estimator: Callable[..., LinearModel]
    second: str = ""
    cap: str = ""
    power: float = 0.0


def _capped(first_stage: Callable[..., Penalty], cap: str, power: float) -> Model:
    return Model(first_stage, partial(CappedMultiTaskLasso, cap=cap), "theta", cap, power)


METHODS = {
    "Lasso": Model(L1, partial(MultiTaskLasso, norm="l11")),
    "L1,2": Model(L21, partial(MultiTaskLasso, norm="l21")),
    "DirtyMTL": Model(Dirty, DirtyMultiTaskLasso, "dirty"),
    "CapL1,L1": _capped(L1, "row_l1", 1.0),
    "CapL1": _capped(L1, "entry", 0.0),
    "CapL1,L2": _capped(L21, "row_l2", 0.5),
}


@dataclass(frozen=True)
class Synthetic:
    """One draw of section 6.2. `unit` is √(ln(dm) / n), so that λ = α · unit."""

    problem: Problem
    truth: Floats
    unit: float

    @classmethod
    def draw(cls, shape: tuple[int, int, int, float], seed: int, run: int) -> "Synthetic":
        """The same for the same arguments, in every figure."""
        m, n, d, _ = shape
        Xs, ys, truth = make_shared_feature_tasks(*shape, seed=np.random.default_rng([seed, run, m, n, d]))
        problem = Problem(Xs, Squared(np.concatenate(ys), 2.0 / (m * n)), L1(1.0))
        return cls(problem, truth, float(np.sqrt(np.log(d * m) / n)))

    def error(self, coef: Floats) -> float:
        """The paper's ‖W − truth‖₂,₁: the ℓ2 norm of the rows' ℓ1 norms."""
        return float(np.linalg.norm(np.abs(coef - self.truth).sum(axis=1)))


def describe(shape: tuple[int, int, int, float]) -> str:
    """A panel's title."""
    return "m = {}, n = {}, d = {}, σ = {:g}".format(*shape)


def sizes(case: Row) -> Row:
    """A case's shape as columns."""
    return dict(zip(("m", "n", "d", "sigma"), case["shape"], strict=True)) | {"shape": None}
