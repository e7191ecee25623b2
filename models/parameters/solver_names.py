"""What the estimators' `solver` parameter means."""

from ...core import Problem
from ...core.solvers import (
    ActiveSet,
    Auto,
    DualADMM,
    DualNewton,
    PrimalADMM,
    PrimalNewton,
    ProximalGradient,
    ProximalNewton,
    Solver,
)
from ...paths import Sieve
from .checks import choose

_SOLVERS: dict[str, Solver] = {
    "auto": Sieve(Auto()),
    "newton": Sieve(DualNewton()),
    "primal_newton": Sieve(PrimalNewton()),
    "active_set": Sieve(ActiveSet()),
    "cd": Sieve(ProximalNewton()),
    "fista": ProximalGradient(),
    "admm": DualADMM(),
    "ssnal": DualNewton("ssnal"),
    "ppdna": DualNewton("ppdna"),
    "ssnpal": PrimalNewton(published=True),
    "newglmnet": ProximalNewton("newglmnet"),
    "irpn": ProximalNewton("irpn"),
    "pnt": ProximalNewton("pnt"),
}


def make_solver(solver: str | Solver, problem: Problem) -> Solver:
    """The solver of this name for `problem`; an instance is used as given."""
    if isinstance(solver, Solver):
        return solver
    if solver == "admm" and problem.tasks.total >= problem.shape[0] * problem.shape[1]:
        return PrimalADMM()
    named = choose("solver", solver, _SOLVERS)
    return named.solver if isinstance(named, Sieve) and not problem.penalty.provides("restrict") else named
