"""The convex stages of a capped penalty."""

from itertools import pairwise

import numpy as np
import pytest

from sievekit.core import Problem
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1
from sievekit.datasets import make_shared_feature_tasks
from sievekit.paths import Capped, solve_stages


@pytest.mark.parametrize("cap", ["row_l1", "row_l2", "entry"])
@pytest.mark.parametrize("alpha", [1e-5, 2e-3])
def test_stages_are_certified_never_rise_and_settle(cap, alpha):
    matrices, targets, _ = make_shared_feature_tasks(6, 20, 100, 0.005, seed=0)
    problem = Problem(matrices, Squared(np.concatenate(targets), 2 / 120), L1(1.0))
    stages = list(solve_stages(problem, Capped(alpha, 300 * alpha, cap)))
    assert len(stages) > 1
    assert stages[-1].settled
    assert all(stage.result.converged for stage in stages)
    assert all(b.capped_objective <= a.capped_objective * (1 + 1e-12) for a, b in pairwise(stages))


def test_an_underdetermined_stage_has_the_least_norm():
    matrices, targets, _ = make_shared_feature_tasks(6, 10, 100, 0.005, seed=0)
    problem = Problem(matrices, Squared(np.concatenate(targets)), L1(1.0))
    first, second, *_ = solve_stages(problem, Capped(1e-4, 1e-3))
    free = np.abs(first.result.coef).sum(axis=1) >= 1e-3
    assert second.underdetermined == list(range(6))
    np.testing.assert_allclose(
        second.result.coef[free, 2], np.linalg.pinv(matrices[2][:, free]) @ targets[2], atol=1e-8
    )
