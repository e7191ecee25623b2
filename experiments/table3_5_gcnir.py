"""SSNAL against ADMM and APG on the real data, at two values of ω under three choices of τ."""

from sievekit.datasets import REGRESSION_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.papers import gcnir
from sievekit.experiments.papers.gcnir_published import REAL

TAUS = {"P1": "λ", "P2": "9λ", "P3": "λ/√n"}


def solve(data: str, strategy: str, level: int, method: str, **limits: float) -> Row:
    omega = ((1e-5, 1e-6) if data.startswith("E2006") else (1e-3, 1e-4))[level]
    instance = gcnir.real(data)
    return {"omega": omega} | gcnir.run(instance, instance.penalty(strategy, omega), method, **limits)


def split(case: Row) -> list[Row]:
    solves = gcnir.solves(case, REAL[case["data"], case["strategy"]][case["level"]])
    return [{"tau": TAUS[case["strategy"]]} | solve for solve in solves]


def present(report: Report) -> str:
    text = "In three hours each, the paper's solve 72, 49 and 22 of 72. Its Tables 3 to 5 have τ = λ, 9λ and λ/√n."
    tables = gcnir.tables(records(report, split), {"Data": "data", "τ": "tau", "ω": "omega"})
    return f"{gcnir.protocol(report)} {text}\n\n{tables}"


EXPERIMENT = Experiment(
    "table3_5_gcnir",
    "Xu, Lin and Liu, Tables 3 to 5: nearly isotonic regression on real data",
    solve,
    present,
    over=("data", "strategy", "level", "method"),
    default={
        "data": REGRESSION_SETS,
        "strategy": list(TAUS),
        "level": [0, 1],
        "method": list(gcnir.METHODS),
        "time_limit": 30.0,
        "newton_limit": 300.0,
    },
    quick={"data": ["mpg7"], "strategy": ["P2"], "level": [0], "time_limit": 0.1},
    full={"time_limit": 10800.0},
    split=split,
    methods=gcnir.METHODS,
    closed=("strategy", "level"),
)

if __name__ == "__main__":
    main(EXPERIMENT)
