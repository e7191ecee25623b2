"""The papers' counts, and optimal objectives from an independent implementation."""

import numpy as np
import pytest

from sievekit import datasets
from sievekit.core import Certificate, Problem, RelativeKKT, compress, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Logistic, Squared
from sievekit.core.penalties import L1, L1InfBall, NearlyIsotonic
from sievekit.paths import Sieve, critical_scale, null_point, solve_path

pytestmark = pytest.mark.usefixtures("data_folder")

MPG7 = {1e-3: (1638.66319, 3261.75765, 1339.96057), 1e-4: (868.327631, 1225.75238, 745.248752)}
NONZEROS = {
    "colon": (5, 25, 28),
    "leukemia": (4, 10, 13),
    "duke": (10, 25, 28),
    "arcene": (11, 55, 64),
    "lung": (8, 17, 19),
}
LOGISTIC_OBJECTIVES = {
    "colon": (0.571044754, 0.274154626, 0.173543311),
    "leukemia": (0.499931595, 0.187053265, 0.111586671),
}


@pytest.mark.parametrize("solver", [Sieve(), s.DualNewton("ssnal")])
def test_mpg7_objectives(solver):
    data = datasets.load_regression("mpg7")
    X = data.expanded()
    for omega, objectives in MPG7.items():
        alpha = 0.5 * omega * np.abs(data.y @ X).max()
        for ratio, objective in zip((1.0, 9.0, X.shape[1] ** -0.5), objectives, strict=True):
            result = solve(Problem(X, Squared(data.y), NearlyIsotonic(alpha, ratio * alpha)), solver, Certificate(1e-7))
            assert result.converged
            assert result.objective == pytest.approx(objective, rel=1e-7)


@pytest.mark.parametrize("name", NONZEROS)
def test_logistic_counts_and_objectives_from_every_solver(name):
    data = datasets.load_classification(name)
    problem = Problem(data.X, Logistic(data.y, 1 / len(data.y)), L1(1.0), intercept=True)
    penalties = [L1(ratio * critical_scale(null_point(problem))) for ratio in (0.5, 0.1, 0.05)]
    default = list(solve_path(problem, penalties))
    objectives = [result.objective for result in default]
    assert tuple(np.count_nonzero(result.coef) for result in default) == NONZEROS[name]
    if name in LOGISTIC_OBJECTIVES:
        assert objectives == pytest.approx(LOGISTIC_OBJECTIVES[name], rel=1e-7)
    for method in s.DualNewton("ppdna"), *map(s.ProximalNewton, ("newglmnet", "irpn", "pnt")):
        for solver in method, Sieve(method, published=True):
            results = list(solve_path(problem, penalties, solver, RelativeKKT(1e-6)))
            assert all(result.converged for result in results), solver
            assert [result.objective for result in results] == pytest.approx(objectives, rel=1e-6), solver
            assert tuple(np.count_nonzero(result.coef) for result in results) == NONZEROS[name], solver


def test_school_objectives():
    matrices, targets = datasets.load_school(standardize=True).per_task()
    problem = compress(Problem(matrices, Squared(np.concatenate(targets)), L1InfBall(0.05)))
    results = solve_path(problem, map(L1InfBall, (0.05, 1.0, 3.0)), stop=Certificate(1e-8))
    assert [result.objective for result in results] == pytest.approx((7345.66743, 4853.72031, 4150.18366), rel=1e-8)
    published = solve(problem, Sieve(s.PrimalNewton(published=True), published=True), RelativeKKT(1e-6))
    assert published.converged
    assert published.objective == pytest.approx(7345.66743, rel=1e-7)


def test_the_largest_synthetic_ball_problem():
    matrices, targets, _ = datasets.make_gaussian_tasks(200, seed=0)
    problem = compress(Problem(matrices, Squared(np.concatenate(targets)), L1InfBall(1.0)))
    penalties = [L1InfBall(radius) for radius in (0.01, 0.03, 0.05, 1.0)]
    default = list(solve_path(problem, penalties))
    published = list(
        solve_path(problem, penalties, Sieve(s.PrimalNewton(published=True), published=True), RelativeKKT())
    )
    assert all(result.converged for result in default + published)
    assert default[-1].coef.any(axis=1).sum() >= 18
    assert [result.objective for result in published] == pytest.approx(
        [result.objective for result in default], rel=1e-6
    )
