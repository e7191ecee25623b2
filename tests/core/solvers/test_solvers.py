"""Solvers × problems, against CVXPY. A new solver is one line."""

from itertools import product

import pytest
from oracle import FORMS, LAYOUTS, LOSSES, PENALTIES, VARIANTS, make_problem, optimum, suits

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
    "low_rank": s.LowRankNewton(),
    "whole": s.WholeNewton(s.Auto()),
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


def keys():
    """The papers' losses and penalties in every layout; and every other pair in one or two."""
    yield from product(LAYOUTS, PENALTIES, LOSSES[:2])
    for turn, (penalty, loss) in enumerate(product(PENALTIES | VARIANTS, LOSSES)):
        if penalty in VARIANTS or loss in LOSSES[2:]:
            layouts = [layout for layout in LAYOUTS if suits(layout, penalty, loss)]
            chosen = {layouts[(turn + turn // 4 + shift) % len(layouts)] for shift in (0, 2) if layouts}
            yield from ((layout, penalty, loss) for layout in sorted(chosen))


def cases(solver):
    """Every problem that the solver takes; intercepts and storage take turns."""
    for index, (layout, penalty, loss) in enumerate(keys()):
        if not suits(layout, penalty, loss):
            continue
        key = layout, penalty, loss, index % 5 < 3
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
    assert solved >= 10


@pytest.mark.parametrize("max_iter", [0, 1, 5, 30])
def test_the_gap_bounds_the_error_far_from_the_solution(max_iter):
    for key, problem in cases(s.ProximalGradient()):
        result = solve(problem, s.ProximalGradient(), max_iter=max_iter)
        assert result.objective - optimum(*key) <= result.dual_gap + 1e-8, key
