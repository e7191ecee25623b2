"""The solver loop, sieving, stages and compression."""

from itertools import pairwise

import numpy as np
import pytest
from oracle import make_problem, optimum
from threadpoolctl import threadpool_info, threadpool_limits

from sievekit.core import Certificate, Never, Problem, Status, compress, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Logistic, Squared
from sievekit.core.penalties import L1, L21, Fused, L1InfBall, NearlyIsotonic
from sievekit.datasets import make_correlated_regression, make_shared_feature_tasks
from sievekit.paths import Capped, Sieve, critical_scale, null_point, solve_path, solve_stages


def test_each_limit_has_its_status():
    problem, solver = make_problem("wide", "l1"), s.ProximalGradient()
    assert solve(problem, solver, max_iter=3).status is Status.MAX_ITER
    assert solve(problem, solver, time_limit=0.0).status is Status.TIME_LIMIT
    assert solve(problem, solver, callback=lambda point: True).status is Status.STOPPED
    assert solve(problem, Sieve(initial_size=5), Never()).status is Status.STALLED
    trace = solve(problem, solver, Never(), max_iter=7, trace=True).trace
    assert [row.iteration for row in trace] == list(range(8))


@pytest.mark.parametrize(
    "solver", [Sieve(initial_size=5), s.DualNewton(), s.DualNewton("ppdna"), s.ProximalNewton("irpn")]
)
def test_a_start_at_the_optimum_costs_nothing(solver):
    problem = make_problem("wide", "l1", logistic=True)
    assert solve(problem, solver, start=solve(problem, stop=Certificate(1e-10)).coef).n_iter == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(make_problem("wide", "fused"), s.ActiveSet()), "needs the ℓ1 penalty"),
        (lambda: solve(make_problem("wide", "l1", logistic=True), s.DualADMM()), "needs the squared loss"),
        (lambda: solve(make_problem("wide", "l1"), start=np.zeros(3)), "start must be"),
        (lambda: solve(make_problem("wide", "l1"), s.DualNewton("fast")), "schedule must be"),
        (lambda: Problem(np.eye(3), Squared(np.ones(4)), L1(1.0)), "4 targets"),
        (lambda: Problem(np.eye(3), Logistic(np.ones(3)), L1(1.0), intercept=True), "one class"),
        (lambda: solve(Problem(np.diag([1.0, np.nan]), Squared(np.ones(2)), L1(0.1))), "NaN"),
        (lambda: Logistic([0, 1]), "-1 and 1"),
    ],
)
def test_bad_requests_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_solve_leaves_one_thread_pool_and_restores_the_rest():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with threadpool_limits(2):
        before, during = counts(), []
        solve(make_problem("wide", "l1"), callback=lambda point: during.append(counts()))
        assert sum(count > 1 for count in during[0]) <= 1
        assert counts() == before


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


@pytest.mark.parametrize("solver", [s.Auto(), s.DualNewton(), s.PrimalNewton(), s.ProximalGradient(restart=True)])
def test_units_change_neither_the_answer_nor_much_the_work(solver):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 50)), rng.normal(size=30)
    plain = solve(Problem(X, Squared(y), NearlyIsotonic(1.0, 1.0)), solver)
    scaled = solve(Problem(X * 1e-8, Squared(y * 1e5), NearlyIsotonic(1e-3, 1e-3)), solver)
    np.testing.assert_allclose(scaled.coef * 1e-13, plain.coef, atol=1e-5)
    assert scaled.n_iter <= 1.2 * plain.n_iter + 1


def test_a_wide_ball_is_certified_as_least_squares():
    problem = make_problem("unequal_tall", "l1")
    result = solve(problem.with_penalty(L1InfBall(1e12)))
    assert result.converged
    assert result.objective == pytest.approx(solve(problem.with_penalty(L1(0.0))).objective, rel=1e-6)


@pytest.mark.parametrize("shared", [True, False])
def test_compression_keeps_the_objective_and_the_intercepts(shared):
    rng = np.random.default_rng(0)
    matrices = [rng.normal(size=(900, 12))[:, [*range(12), 0]] + 5.0 for _ in range(1 if shared else 3)]
    targets = rng.normal(size=2700) + np.concatenate([X[:, 0] for X in matrices] * (3 if shared else 1))
    weights = np.tile(rng.uniform(0.0, 1.0, 900), 3)
    problem = Problem(matrices[0] if shared else matrices, Squared(targets, weights), L21(20.0), intercept=True)
    small = compress(problem)
    result = solve(small, stop=Certificate(1e-10))
    check = solve(problem, start=result.coef, max_iter=0)
    assert small.tasks.total == 36
    assert check.converged
    assert check.objective == pytest.approx(result.objective, rel=1e-12)
    np.testing.assert_allclose(result.intercepts, check.intercepts, atol=1e-10)


def test_compression_declines_when_it_would_lose_digits():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 10))
    exact = Problem(X, Squared(X.sum(axis=1)), L1(1.0))
    X = X + 1e5 * X[:, :1]
    collinear = Problem(X, Squared(rng.normal(size=3000)), L1(1.0))
    assert compress(exact) is exact
    assert compress(collinear) is collinear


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


def test_huge_column_offsets_change_only_the_logistic_intercept():
    X = np.random.default_rng(1).normal(size=(36, 230))
    loss = Logistic(np.sign(X[:, 0] + X[:, 1]), 1 / 36)
    plain, shifted = (solve(Problem(X + by, loss, L1(0.01), True), Sieve(), max_iter=100) for by in (0.0, 1e6))
    assert shifted.converged
    np.testing.assert_allclose(shifted.coef, plain.coef, atol=1e-4)


def test_one_dominant_direction_does_not_fool_the_kkt_residual():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 20))
    y = X[:, 0] - X[:, 9] + rng.normal(size=60) + 50.0
    result = solve(Problem(X + 1e4, Squared(y, 1 / 60), NearlyIsotonic(0.0, 0.05)), stop=Certificate(1e-4))
    certified = solve(Problem(X + 1e4, Squared(y, 1 / 60), NearlyIsotonic(1e-3, 0.05)), stop=Certificate(1e-2))
    assert result.converged
    assert result.dual_gap == np.inf
    assert result.objective <= certified.objective


def test_the_sieve_takes_a_solver_with_no_memory():
    problem = make_problem("shared", "l21")
    for solver in s.PrimalADMM(), s.ProximalGradient(), s.PrimalNewton(published=False):
        result = solve(problem, Sieve(solver, published=True, initial_size=2))
        assert result.objective == pytest.approx(optimum("shared", "l21"), rel=2e-6)
        assert result.sieve_sizes[0] == 2
