"""Newton's method on the rows' levels, where columns are degenerate."""

import numpy as np

from sievekit.core import Problem, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Squared
from sievekit.core.penalties import L21, L1InfBall
from sievekit.datasets import make_shared_feature_tasks


def test_level_newton_survives_free_rows_that_fit_exactly():
    matrices, targets, _ = make_shared_feature_tasks(15, 40, 250, 0.01, seed=0)
    problem = Problem(matrices, Squared(np.concatenate(targets)), L21(0.1, np.arange(250) >= 45))
    result = solve(problem, s.LevelNewton())
    assert result.converged
    assert not result.coef[45:].any()


def test_level_newton_ignores_a_free_constant_column():
    rng = np.random.default_rng(0)
    matrices = [np.column_stack([rng.normal(size=(12, 7)), np.full(12, 2.0)]) for _ in range(3)]
    problem = Problem(matrices, Squared(rng.normal(size=36), 1 / 36), L1InfBall(0.3, np.arange(8) < 7), intercept=True)
    result = solve(problem, s.LevelNewton(), max_iter=20)
    assert result.converged
    assert not result.coef[7].any()
