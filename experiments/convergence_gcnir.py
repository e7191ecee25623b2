"""The residuals of SSNAL, ADMM and APG on a synthetic and a real problem, far past the tables' tolerance."""

from sievekit.core.solvers import DualNewton
from sievekit.experiments.harness import Experiment, Row, main
from sievekit.experiments.harness.convergence import draw_traces, trace
from sievekit.experiments.harness.timing import Method
from sievekit.experiments.papers import gcnir

METHODS = gcnir.METHODS | {"SSNAL, adaptive σ": Method(DualNewton(), 100)}


def solve(data: str, method: str, k: float, seed: int, tol: float, time_limit: float) -> Row:
    instance, omega = (gcnir.synthetic(k, seed), 0.6) if data == "synthetic" else (gcnir.real(data), 1e-3)
    title = f"{data}, {instance.A.shape[0]:,} × {instance.A.shape[1]:,}, ω = {omega:g}, τ = λ"
    penalty = instance.penalty("P1", omega)
    return {"title": title} | trace(instance.problem, penalty, instance.equip(METHODS[method]), tol, time_limit)


EXPERIMENT = Experiment(
    "convergence_gcnir",
    "Convergence of the methods of Xu, Lin and Liu",
    solve,
    draw_traces,
    over=("data", "method"),
    default={
        "data": ["synthetic", "mpg7"],
        "method": list(METHODS),
        "k": 1,
        "seed": 0,
        "tol": 1e-10,
        "time_limit": 10.0,
    },
    quick={"data": ["synthetic"], "k": 0.1, "time_limit": 0.1},
    full={"data": ["synthetic", "mpg7", "housing7"], "k": 5, "time_limit": 10800.0},
)

if __name__ == "__main__":
    main(EXPERIMENT)
