"""The residuals of PPDNA and the proximal Newton methods, far past the tables' tolerance."""

from sievekit.core.penalties import L1
from sievekit.core.solvers import DualNewton
from sievekit.experiments.harness import Experiment, Row, main
from sievekit.experiments.harness.convergence import draw_traces, trace
from sievekit.experiments.harness.timing import Method
from sievekit.experiments.papers import logistic

METHODS = {"PPDNA, adaptive σ": Method(DualNewton(), 500)} | logistic.METHODS


def solve(data: str, method: str, fraction: float, seed: int, tol: float, time_limit: float) -> Row:
    instance = logistic.load(data, seed)
    title = f"{data}, {instance.A.shape[0]:,} × {instance.A.shape[1]:,}, λ = {fraction:g} λ_max"
    penalty = L1(fraction * instance.critical_lambda())
    return {"title": title} | trace(instance.problem, penalty, METHODS[method], tol, time_limit)


EXPERIMENT = Experiment(
    "convergence_logistic",
    "Convergence of the methods of Liu and Zhou",
    solve,
    draw_traces,
    over=("data", "method"),
    default={
        "data": ["random 2", "arcene"],
        "method": ["PPDNA, adaptive σ", *logistic.DIRECT_METHODS],
        "fraction": 0.1,
        "seed": 0,
        "tol": 1e-10,
        "time_limit": 5.0,
    },
    quick={"data": ["random 0.1"], "time_limit": 0.1},
    full={"data": ["random 9", "arcene", "lung"], "time_limit": 7200.0},
    methods=METHODS,
)

if __name__ == "__main__":
    main(EXPERIMENT)
