"""Solvers × problems, against CVXPY. A new solver is one line."""

from itertools import product

import pytest
from oracle import CHAINS, FORMS, LAYOUTS, PENALTIES, make_problem, optimum

from sievekit.core import Certificate, solve
from sievekit.core import solvers as s
from sievekit.paths import Sieve

SOLVERS = {
    "auto": s.Auto(),
    "sieve": Sieve(initial_size=3),
    "published_sieve": Sieve(s.DualNewton(), published=True),
    "active_set": s.ActiveSet(),
    "dual_newton": s.DualNewton(),
    "levels": s.LevelNewton(),
    "ssnal": s.DualNewton("ssnal"),
    "ppdna": s.DualNewton("ppdna"),
    "primal_newton": s.PrimalNewton(),
    "fista": s.ProximalGradient(restart=True),
    "cone": s.ConeProximalGradient(restart=True),
    "primal_admm": s.PrimalADMM(),
    "dual_admm": s.DualADMM(),
    "cd": s.ProximalNewton(),
    "newglmnet": s.ProximalNewton("newglmnet"),
    "irpn": s.ProximalNewton("irpn"),
    "pnt": s.ProximalNewton("pnt"),
}


def cases(solver):
    """Every layout, penalty and loss that the solver takes; intercepts and storage take turns."""
    for index, (layout, penalty, logistic) in enumerate(product(LAYOUTS, PENALTIES, (False, True))):
        if penalty in CHAINS and len(LAYOUTS[layout][0]) > 1:
            continue
        key = layout, penalty, logistic, index % 5 < 3
        problem = make_problem(*key, form=list(FORMS.values())[index % 3])
        try:
            solver.check(problem)
        except ValueError:
            continue
        yield key, problem


@pytest.mark.parametrize("name", SOLVERS)
def test_solver_reaches_the_optimum_and_certifies_it(name):
    solved = 0
    for key, problem in cases(SOLVERS[name]):
        result = solve(problem, SOLVERS[name], Certificate(1e-6))
        assert result.converged, (key, result)
        assert result.objective == pytest.approx(optimum(*key), rel=2e-6), key
        assert result.dual_gap <= 1e-6 * result.objective, key
        solved += 1
    assert solved >= 20


@pytest.mark.parametrize("max_iter", [0, 1, 5, 30])
def test_the_gap_bounds_the_error_far_from_the_solution(max_iter):
    for key, problem in cases(s.ProximalGradient()):
        result = solve(problem, s.ProximalGradient(), max_iter=max_iter)
        assert result.objective - optimum(*key) <= result.dual_gap + 1e-8, key
