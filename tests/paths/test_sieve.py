"""Adaptive sieving."""

import numpy as np
import pytest
from oracle import make_problem, optimum

from sievekit.core import Problem, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1, Fused, NearlyIsotonic
from sievekit.datasets import make_correlated_regression
from sievekit.paths import Sieve, critical_scale, null_point, solve_path


@pytest.mark.parametrize("penalty", [L1, lambda a: Fused(a, a), lambda a: NearlyIsotonic(a, 3 * a)])
def test_a_sieved_path_makes_few_passes_on_small_working_sets(penalty):
    X, y, _ = make_correlated_regression(60, 3000, correlation=0.5, n_nonzero=8, noise=0.5, seed=0)
    start = null_point(problem := Problem(X, Squared(y), penalty(1.0), intercept=True))
    penalties = [penalty(alpha) for alpha in critical_scale(start) * np.geomspace(1.0, 0.05, 20)]
    results = list(solve_path(problem, penalties, start=start))
    assert all(result.converged for result in results)
    assert not results[0].coef.any()
    assert results[1].coef.any()
    assert sum(result.n_passes for result in results) <= 2 * len(results)
    assert max(results[-1].sieve_sizes) <= 100 + 3 * np.count_nonzero(results[-1].coef)
    whole = solve(problem.with_penalty(penalties[-1]), s.DualNewton())
    assert results[-1].objective == pytest.approx(whole.objective, rel=2e-6)


def test_the_sieve_takes_a_solver_with_no_memory():
    problem = make_problem("shared", "l21")
    for solver in s.PrimalADMM(), s.ProximalGradient(), s.PrimalNewton(published=False):
        result = solve(problem, Sieve(solver, published=True, initial_size=2))
        assert result.objective == pytest.approx(optimum("shared", "l21"), rel=2e-6)
        assert result.sieve_sizes[0] == 2
