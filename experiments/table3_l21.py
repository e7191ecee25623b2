"""The two reformulations against each other on School, as ρ falls."""

from sievekit.core import RelativeChange
from sievekit.core.penalties import L21, L21Ball
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, time_solve
from sievekit.experiments.papers import l21

PUBLISHED_SECONDS = {
    1.5: {"aMTFL1": 0.13, "aMTFL2": 0.15},
    1.0: {"aMTFL1": 0.14, "aMTFL2": 0.16},
    0.8: {"aMTFL1": 0.16, "aMTFL2": 0.18},
    0.1: {"aMTFL1": 0.76, "aMTFL2": 0.46},
    0.01: {"aMTFL1": 2.48, "aMTFL2": 1.26},
    0.001: {"aMTFL1": 6.29, "aMTFL2": 1.90},
}


def solve(data: str, rho: float, time_limit: float) -> Row:
    tasks, penalty = l21.load(data), L21(rho)
    result, first = time_solve(tasks.problem, penalty, l21.AMTFL1, RelativeChange(1e-4), time_limit)
    entrants = {"aMTFL2": (l21.AMTFL2, L21Ball(l21.norm(result.coef))), DEFAULT_NAME: (DEFAULT, penalty)}
    return {"runs": {"aMTFL1": first} | l21.race(tasks, entrants, l21.Target.at(result.point, rho, 1), time_limit)}


def present(report: Report) -> str:
    protocol = (
        "aMTFL1 stops when W changes by less than 1e-4 of its norm. The others stop once they do as well on "
        "objective (11), aMTFL2 with z = ‖W‖₂,₁."
    )
    return l21.race_table(report.rows, "rho", protocol, "aMTFL1", PUBLISHED_SECONDS)


EXPERIMENT = Experiment(
    "table3_l21",
    "Liu, Ji and Ye, Table 3: aMTFL1 against aMTFL2 on School",
    solve,
    present,
    over=("data", "rho"),
    default={"data": ["school"], "rho": list(PUBLISHED_SECONDS), "time_limit": 10.0},
    quick={"rho": [1.5], "time_limit": 0.1},
    full={"time_limit": 3600.0},
)

if __name__ == "__main__":
    main(EXPERIMENT)
