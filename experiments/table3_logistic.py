"""The size and density of each two-class data set, once standardised."""

import numpy as np

from sievekit.datasets import CLASSIFICATION_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.tables import table
from sievekit.experiments.papers import logistic
from sievekit.experiments.papers.logistic_published import DATA


def solve(data: str) -> Row:
    instance = logistic.load(data)
    counts = *instance.A.shape, np.count_nonzero(instance.A)
    return {"counts": counts, "lambda_max": instance.critical_lambda(), "note": instance.note}


def present(report: Report) -> str:
    lines = []
    for row in report.rows:
        ours, theirs = ([f"{m}; {n}", nnz, f"{nnz / (m * n):.3f}"] for m, n, nnz in (row["counts"], DATA[row["data"]]))
        lines.append([row["data"], *ours, *theirs, f"{row['lambda_max']:.6f}"])
    return table(["Data", "m; n", "nnz", "density", "paper: m; n", "nnz", "density", "λ_max"], lines)


EXPERIMENT = Experiment(
    "table3_logistic",
    "Liu and Zhou, Table 3: the two-class data sets",
    solve,
    present,
    over=("data",),
    default={"data": CLASSIFICATION_SETS},
    quick={"data": ["colon", "gisette"]},
    timed=False,
)

if __name__ == "__main__":
    main(EXPERIMENT)
