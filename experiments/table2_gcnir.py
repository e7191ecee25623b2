"""The size and λ_max(AAᵀ) of each polynomially expanded data set."""

from sievekit.datasets import REGRESSION_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.tables import table
from sievekit.experiments.papers import gcnir
from sievekit.experiments.papers.gcnir_published import DATA


def solve(data: str) -> Row:
    instance = gcnir.real(data)
    return {"shape": instance.A.shape, "eigenvalue": instance.eigenvalue}


def present(report: Report) -> str:
    lines = []
    for row in report.rows:
        *shape, eigenvalue = DATA[row["data"]]
        shapes = (f"{m:,}; {n:,}" for m, n in (row["shape"], shape))
        lines.append([row["data"], *shapes, f"{row['eigenvalue']:.4e}", f"{eigenvalue:.2e}"])
    return table(["Data", "m; n", "paper", "λ_max(AAᵀ)", "paper"], lines)


EXPERIMENT = Experiment(
    "table2_gcnir",
    "Xu, Lin and Liu, Table 2: the regression data sets",
    solve,
    present,
    over=("data",),
    default={"data": REGRESSION_SETS},
    quick={"data": ["mpg7", "eunite2001_test6"]},
)

if __name__ == "__main__":
    main(EXPERIMENT)
