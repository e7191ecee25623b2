"""aMTFL1 and aMTFL2 against MTL-FEAT and gradient descent on Letter, as the samples m grow."""

from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.papers import l21

PUBLISHED_SECONDS: dict[float, tuple[float, ...]] = {
    916: (1.11, 0.03, 0.07, 0.41),
    1832: (5.84, 0.03, 0.18, 0.91),
    2748: (16.84, 0.12, 0.36, 1.97),
    3664: (36.79, 0.18, 0.44, 1.98),
    4580: (67.99, 0.32, 0.82, 2.41),
}


def solve(data: str, m: int, gamma: float, seed: int, methods: list[str], time_limit: float) -> Row:
    return l21.against_mtl_feat(l21.load(data, m, seed), gamma, time_limit, methods)


def split(case: Row) -> list[Row]:
    return l21.solves(case, l21.PUBLISHED_ORDER, PUBLISHED_SECONDS.get(case["m"], ()))


def present(report: Report) -> str:
    return l21.tables(records(report, split), {"m": "m"}, l21.MTL_FEAT_PROTOCOL)


EXPERIMENT = Experiment(
    "table2_l21",
    "Liu, Ji and Ye, Table 2: times on Letter at γ = 0.001",
    solve,
    present,
    over=("data", "m"),
    default={
        "data": ["letter"],
        "m": list(PUBLISHED_SECONDS),
        "gamma": 0.001,
        "methods": l21.ALL_METHODS,
        "seed": 0,
        "time_limit": 3.0,
    },
    quick={"m": [916], "time_limit": 0.05},
    full={"time_limit": 3600.0},
    split=split,
    closed=("data",),
)

if __name__ == "__main__":
    main(EXPERIMENT)
