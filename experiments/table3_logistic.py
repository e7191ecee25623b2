"""The size and density of each two-class data set, once standardised."""

import numpy as np

from sievekit.datasets import CLASSIFICATION_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.harness.tables import beside_paper, listing
from sievekit.experiments.papers import logistic
from sievekit.experiments.papers.logistic_published import DATA


def solve(data: str) -> Row:
    instance = logistic.load(data)
    counts = *instance.A.shape, np.count_nonzero(instance.A)
    return {"counts": counts, "lambda_max": instance.critical_lambda(), "note": instance.note}


def split(case: Row) -> list[Row]:
    record: Row = {}
    for prefix, (m, n, nnz) in ("", case["counts"]), ("paper_", DATA.get(case["data"], (0, 0, 0))):
        if m:
            record |= {f"{prefix}m": m, f"{prefix}n": n, f"{prefix}nnz": nnz, f"{prefix}density": nnz / (m * n)}
    return [record]


def present(report: Report) -> str:
    columns = {"Data": "data"} | beside_paper({name: name for name in ("m", "n", "nnz", "density")})
    return listing(records(report, split), columns | {"λ_max": "lambda_max"})


EXPERIMENT = Experiment(
    "table3_logistic",
    "Liu and Zhou, Table 3: the two-class data sets",
    solve,
    present,
    over=("data",),
    default={"data": CLASSIFICATION_SETS},
    quick={"data": ["colon", "gisette"]},
    timed=False,
    split=split,
    digits=6,
)

if __name__ == "__main__":
    main(EXPERIMENT)
