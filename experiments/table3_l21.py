"""The two reformulations against each other on School, as ρ falls."""

from sievekit.core import RelativeChange
from sievekit.core.penalties import L21
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.harness.timing import time_solve
from sievekit.experiments.papers import l21

#: Of aMTFL1 and aMTFL2.
PUBLISHED_SECONDS = {
    1.5: (0.13, 0.15),
    1.0: (0.14, 0.16),
    0.8: (0.16, 0.18),
    0.1: (0.76, 0.46),
    0.01: (2.48, 1.26),
    0.001: (6.29, 1.90),
}
METHODS = [name for name in l21.METHODS if name not in ("aMTFL1 at the printed ρ", "GD")]


def solve(data: str, centred: bool, rho: float, methods: list[str], time_limit: float) -> Row:
    tasks, others = l21.load(data, None, 0, centred), [name for name in methods if name != "aMTFL1"]
    result, first = time_solve(tasks.problem, L21(rho), l21.AMTFL1, RelativeChange(1e-4), time_limit)
    runs = l21.race(tasks, others, rho, l21.norm(result.coef), l21.Target.at(result.point, rho, 1), time_limit)
    return {"runs": {"aMTFL1": first} | runs if "aMTFL1" in methods else runs}


def split(case: Row) -> list[Row]:
    solves = l21.solves(case, ("aMTFL1", "aMTFL2"), PUBLISHED_SECONDS.get(case["rho"], ()))
    return [{"centred": case.get("centred", False)} | solve for solve in solves]


def present(report: Report) -> str:
    protocol = (
        "aMTFL1 stops when W changes by less than 1e-4 of its norm. The others stop once they do as well on "
        "objective (11), aMTFL2 with z = ‖W‖₂,₁. Centring takes each task's own means from its y and columns."
    )
    return l21.tables(records(report, split), {"Centred": "centred", "ρ": "rho"}, protocol)


EXPERIMENT = Experiment(
    "table3_l21",
    "Liu, Ji and Ye, Table 3: aMTFL1 against aMTFL2 on School",
    solve,
    present,
    over=("data", "centred", "rho"),
    default={
        "data": ["school"],
        "centred": [False, True],
        "rho": list(PUBLISHED_SECONDS),
        "methods": METHODS,
        "time_limit": 10.0,
    },
    quick={"rho": [1.5], "time_limit": 0.1},
    full={"time_limit": 3600.0},
    split=split,
    methods=l21.METHODS,
    closed=("data",),
)

if __name__ == "__main__":
    main(EXPERIMENT)
