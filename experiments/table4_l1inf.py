"""The sizes of the LIBSVM sets, cut into tasks."""

from sievekit.datasets import LIBSVM_TASK_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.tables import table
from sievekit.experiments.papers import l1inf
from sievekit.experiments.papers.l1inf_published import DATA


def solve(data: str) -> Row:
    tasks = l1inf.load(data)
    return {"m": sum(map(len, tasks.ys)), "d": tasks.n_features, "n": len(tasks.ys), "note": tasks.note}


def present(report: Report) -> str:
    lines = [[row["data"], row["m"], row["d"], row["n"], *DATA[row["data"]], 20] for row in report.rows]
    return table(["Data", "samples m", "features d", "tasks n", "paper: m", "d", "n"], lines)


EXPERIMENT = Experiment(
    "table4_l1inf",
    "Lin, Liu, Wang and Yang, Table 4: the LIBSVM data sets",
    solve,
    present,
    over=("data",),
    default={"data": LIBSVM_TASK_SETS},
    quick={"data": ["dna", "w3a"]},
    timed=False,
)

if __name__ == "__main__":
    main(EXPERIMENT)
