"""Solvers × problems, against CVXPY. A new solver is one line."""

from itertools import product

import numpy as np
import pytest
from oracle import FORMS, LAYOUTS, LOSSES, PENALTIES, VARIANTS, make_problem, optimum, suits

from sievekit.core import Certificate, Problem, solve
from sievekit.core import solvers as s
from sievekit.core.losses import Logistic
from sievekit.core.penalties import Fused
from sievekit.paths import Sieve

ANY_LOSS, APART, SQUARED = set(LOSSES), set(LOSSES) - {"multinomial"}, {"squared"}
ANY_PENALTY = set(PENALTIES | VARIANTS)
ENTRIES = {"l1", "l1_free", "elastic", "ridge_free", "positive"}
L21 = {"l21", "l21_free"}
L2_ROWS = L21 | {"elastic_l21", "positive_l21"}
ROWS, GROUPS, TRACE = L2_ROWS | {"l1inf", "dirty"}, {"group", "sparse_group"}, {"trace", "elastic_trace"}
LEVELS = L21 | {"elastic_l21", "l1inf", "l1inf_ball", "ball_free", "elastic_ball"}

# name: (the solver, and the families of losses and penalties that it must take)
SOLVERS = {
    "auto": (s.Auto(), [(ANY_LOSS, ANY_PENALTY)]),
    "sieve": (Sieve(initial_size=3), [(ANY_LOSS, ANY_PENALTY - TRACE)]),
    "published_sieve": (Sieve(s.DualNewton(), published=True), [(ANY_LOSS, ANY_PENALTY - TRACE)]),
    "active_set": (s.ActiveSet(), [(ANY_LOSS, ENTRIES)]),
    "dual_newton": (s.DualNewton(), [(ANY_LOSS, ANY_PENALTY - TRACE)]),
    "levels": (s.LevelNewton(), [(APART, LEVELS)]),
    "low_rank": (s.LowRankNewton(), [(ANY_LOSS, TRACE)]),
    "whole": (s.WholeNewton(s.Auto()), [(APART, ANY_PENALTY), (ANY_LOSS, ENTRIES | L2_ROWS | GROUPS)]),
    "ssnal": (s.DualNewton("ssnal"), [(SQUARED, ANY_PENALTY - TRACE)]),
    "ppdna": (s.DualNewton("ppdna"), [({"logistic"}, ANY_PENALTY - TRACE)]),
    "primal_newton": (s.PrimalNewton(), [(APART, ANY_PENALTY - TRACE)]),
    "fista": (s.ProximalGradient(restart=True), [(ANY_LOSS, ANY_PENALTY)]),
    "cone": (s.ConeProximalGradient(restart=True), [(ANY_LOSS, L21)]),
    "primal_admm": (s.PrimalADMM(), [(SQUARED, ANY_PENALTY)]),
    "dual_admm": (s.DualADMM(), [(SQUARED, ANY_PENALTY)]),
    "cd": (s.ProximalNewton(), [(ANY_LOSS, ENTRIES | ROWS), (APART, GROUPS)]),
    "newglmnet": (s.ProximalNewton("newglmnet"), [(APART, ENTRIES | L2_ROWS)]),
    "irpn": (s.ProximalNewton("irpn"), [(APART, ENTRIES | L2_ROWS)]),
    "pnt": (s.ProximalNewton("pnt"), [(APART, ENTRIES | L2_ROWS)]),
}


def keys():
    """The papers' losses and penalties in every layout; and every other pair in one or two."""
    yield from product(LAYOUTS, PENALTIES, LOSSES[:2])
    for turn, (penalty, loss) in enumerate(product(PENALTIES | VARIANTS, LOSSES)):
        if penalty in VARIANTS or loss in LOSSES[2:]:
            layouts = [layout for layout in LAYOUTS if suits(layout, penalty, loss)]
            chosen = {layouts[(turn + turn // 4 + shift) % len(layouts)] for shift in (0, 2) if layouts}
            yield from ((layout, penalty, loss) for layout in sorted(chosen))


def cases(solver, families):
    """Every problem that the solver takes, which it must if it is in `families`. Intercepts and storage take turns."""
    for index, (layout, penalty, loss) in enumerate(keys()):
        if not suits(layout, penalty, loss):
            continue
        key = layout, penalty, loss, index % 5 < 3
        problem = make_problem(*key, form=list(FORMS.values())[index % 3])
        try:
            solver.check(problem)
        except ValueError:
            assert not any(loss in losses and penalty in penalties for losses, penalties in families), key
            continue
        yield key, problem


@pytest.mark.parametrize("name", SOLVERS)
def test_solver_reaches_the_optimum_and_certifies_it(name):
    solver, families = SOLVERS[name]
    for key, problem in cases(solver, families):
        result = solve(problem, solver, Certificate(1e-6))
        assert result.converged, (key, result)
        assert result.objective == pytest.approx(optimum(*key), rel=2e-6), key
        assert result.dual_gap <= 1e-6 * result.objective, key


@pytest.mark.parametrize("max_iter", [0, 1, 5, 30])
def test_the_gap_bounds_the_error_far_from_the_solution(max_iter):
    for key, problem in cases(*SOLVERS["fista"]):
        result = solve(problem, s.ProximalGradient(), max_iter=max_iter)
        assert result.objective - optimum(*key) <= result.dual_gap + 1e-8, key


@pytest.mark.parametrize("seed", range(3))
def test_dual_newton_does_not_crawl_on_far_means_without_an_intercept(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 60)) + 300.0 * rng.normal(size=60)
    loss = Logistic(np.sign(rng.normal(size=30)), 1 / 30)
    result = solve(Problem(X, loss, Fused(0.003, 0.003)), s.DualNewton())
    assert result.converged
    assert result.n_inner <= 400
