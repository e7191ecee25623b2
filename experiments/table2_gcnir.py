"""The size and λ_max(AAᵀ) of each polynomially expanded data set."""

from sievekit.datasets import REGRESSION_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.harness.tables import beside_paper, listing
from sievekit.experiments.papers import gcnir
from sievekit.experiments.papers.gcnir_published import DATA


def solve(data: str) -> Row:
    instance = gcnir.real(data)
    return {"shape": instance.A.shape, "eigenvalue": instance.eigenvalue}


def split(case: Row) -> list[Row]:
    keys = ("m", "n", "paper_m", "paper_n", "paper_eigenvalue")
    return [dict(zip(keys, (*case["shape"], *DATA[case["data"]]), strict=True))]


def present(report: Report) -> str:
    columns = beside_paper({"m": "m", "n": "n", "λ_max(AAᵀ)": "eigenvalue"})
    return listing(records(report, split), {"Data": "data"} | columns)


EXPERIMENT = Experiment(
    "table2_gcnir",
    "Xu, Lin and Liu, Table 2: the regression data sets",
    solve,
    present,
    over=("data",),
    default={"data": REGRESSION_SETS},
    quick={"data": ["mpg7", "eunite2001_test6"]},
    split=split,
    digits=6,
)

if __name__ == "__main__":
    main(EXPERIMENT)
