"""aMTFL1 and aMTFL2 against MTL-FEAT and gradient descent on School, as γ falls."""

from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.papers import l21

PUBLISHED_SECONDS = {
    0.1: (17.90, 0.04, 0.06, 0.07),
    0.01: (18.01, 0.13, 0.22, 0.62),
    0.001: (18.02, 0.76, 0.60, 4.60),
    0.0001: (18.26, 2.89, 1.32, 6.63),
}


def solve(data: str, gamma: float, n_samples: int | None, methods: list[str], time_limit: float) -> Row:
    return l21.against_mtl_feat(l21.load(data, n_samples), gamma, time_limit, methods)


def split(case: Row) -> list[Row]:
    return l21.solves(case, l21.PUBLISHED_ORDER, PUBLISHED_SECONDS.get(case["gamma"], ()))


def present(report: Report) -> str:
    return l21.tables(records(report, split), {"γ": "gamma"}, l21.MTL_FEAT_PROTOCOL)


EXPERIMENT = Experiment(
    "table1_l21",
    "Liu, Ji and Ye, Table 1: times on School",
    solve,
    present,
    over=("data", "gamma"),
    default={
        "data": ["school"],
        "gamma": list(PUBLISHED_SECONDS),
        "n_samples": None,
        "methods": l21.ALL_METHODS,
        "time_limit": 5.0,
    },
    quick={"gamma": [0.1], "n_samples": 2000, "time_limit": 0.05},
    full={"time_limit": 3600.0},
    split=split,
    closed=("data",),
)

if __name__ == "__main__":
    main(EXPERIMENT)
