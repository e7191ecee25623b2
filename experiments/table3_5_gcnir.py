"""SSNAL against ADMM and APG on the real data, at two values of ω under three choices of τ."""

from sievekit.datasets import REGRESSION_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.tables import table
from sievekit.experiments.papers import gcnir
from sievekit.experiments.papers.gcnir_published import REAL

HEADINGS = {"P1": "Table 3: τ = λ", "P2": "Table 4: τ = 9λ", "P3": "Table 5: τ = λ/√n"}


def solve(data: str, strategy: str, level: int, method: str, **limits: float) -> Row:
    omega = ((1e-5, 1e-6) if data.startswith("E2006") else (1e-3, 1e-4))[level]
    instance = gcnir.real(data)
    return {"omega": omega} | gcnir.run(instance, instance.penalty(strategy, omega), method, **limits)


def present(report: Report) -> str:
    parts = [f"{gcnir.protocol(report)} With three hours each, the paper's solve 72, 49 and 22 of 72."]
    for strategy in report.values("strategy"):
        lines = []
        for data in report.values("data"):
            for level in report.values("level"):
                rows = report.where(data=data, strategy=strategy, level=level)
                lines.append([data, f"{rows[0]['omega']:.0e}", *gcnir.cells(rows, REAL[data, strategy][level])])
        parts += [f"## {HEADINGS[strategy]}", table(["Data", "ω", *gcnir.HEADER], lines)]
    return "\n\n".join(parts)


EXPERIMENT = Experiment(
    "table3_5_gcnir",
    "Xu, Lin and Liu, Tables 3 to 5: nearly isotonic regression on real data",
    solve,
    present,
    over=("data", "strategy", "level", "method"),
    default={
        "data": REGRESSION_SETS,
        "strategy": list(HEADINGS),
        "level": [0, 1],
        "method": list(gcnir.METHODS),
        "time_limit": 2.0,
        "newton_limit": 300.0,
    },
    quick={"data": ["mpg7"], "strategy": ["P2"], "level": [0], "time_limit": 0.1},
    full={"time_limit": 10800.0},
)

if __name__ == "__main__":
    main(EXPERIMENT)
