"""The solver loop, its limits and its certificates."""

import numpy as np
import pytest
from oracle import make_problem
from threadpoolctl import threadpool_info, threadpool_limits

from sievekit.core import Certificate, Never, Problem, Status, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Logistic, Squared
from sievekit.core.penalties import L1, L1InfBall, NearlyIsotonic
from sievekit.paths import Sieve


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
    problem = make_problem("wide", "l1", loss="logistic")
    assert solve(problem, solver, start=solve(problem, stop=Certificate(1e-10)).coef).n_iter == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(make_problem("wide", "fused"), s.ActiveSet()), "needs the ℓ1 penalty"),
        (lambda: solve(make_problem("wide", "l1", loss="logistic"), s.DualADMM()), "needs the squared loss"),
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


def test_huge_column_offsets_change_only_the_logistic_intercept():
    X = np.random.default_rng(1).normal(size=(36, 230))
    loss = Logistic(np.sign(X[:, 0] + X[:, 1]), 1 / 36)
    plain, shifted = (solve(Problem(X + by, loss, L1(0.01), True), Sieve(), max_iter=100) for by in (0.0, 1e6))
    assert shifted.converged
    np.testing.assert_allclose(shifted.coef, plain.coef, atol=1e-4)


def test_one_dominant_direction_does_not_fool_the_certificate():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 20))
    y = X[:, 0] - X[:, 9] + rng.normal(size=60) + 50.0
    result = solve(Problem(X + 1e4, Squared(y, 1 / 60), NearlyIsotonic(0.0, 0.05)), stop=Certificate(1e-4))
    certified = solve(Problem(X + 1e4, Squared(y, 1 / 60), NearlyIsotonic(1e-3, 0.05)), stop=Certificate(1e-2))
    assert result.converged
    assert result.dual_gap <= 1e-4 * result.objective
    assert result.objective <= certified.objective
