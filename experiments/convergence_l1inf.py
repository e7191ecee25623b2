"""The residuals of SSNPAL and ADMM, with and without sieving, far past the tables' tolerance."""

from sievekit.core.penalties import L1InfBall
from sievekit.core.solvers import PrimalNewton
from sievekit.experiments.harness import Experiment, Row, main
from sievekit.experiments.harness.convergence import draw_traces, trace
from sievekit.experiments.harness.timing import Method
from sievekit.experiments.papers import l1inf

METHODS = {"SSNPAL, adaptive σ": Method(PrimalNewton(), 200)} | l1inf.METHODS


def solve(data: str, radius: float, method: str, seed: int, tol: float, time_limit: float) -> Row:
    tasks = l1inf.load(data, seed)
    title = f"{data}, {len(tasks.ys)} tasks, γ = {radius:g}"
    return {"title": title} | trace(tasks.problem, L1InfBall(radius), METHODS[method], tol, time_limit)


EXPERIMENT = Experiment(
    "convergence_l1inf",
    "Convergence of the methods of Lin, Liu, Wang and Yang",
    solve,
    draw_traces,
    over=("data", "radius", "method"),
    default={
        "data": ["random 1", "school"],
        "radius": [0.05, 3.0],
        "method": list(METHODS),
        "seed": 0,
        "tol": 1e-10,
        "time_limit": 4.0,
    },
    quick={"data": ["random 0.2"], "radius": [3.0], "time_limit": 0.1},
    full={"data": ["random 10", "school"], "time_limit": 7200.0},
)

if __name__ == "__main__":
    main(EXPERIMENT)
