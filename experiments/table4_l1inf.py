"""The sizes of the LIBSVM sets, cut into tasks."""

from sievekit.datasets import LIBSVM_TASK_SETS
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.records import records
from sievekit.experiments.harness.tables import beside_paper, listing
from sievekit.experiments.papers import l1inf
from sievekit.experiments.papers.l1inf_published import DATA


def solve(data: str) -> Row:
    tasks = l1inf.load(data)
    return {"m": sum(map(len, tasks.ys)), "d": tasks.n_features, "n": len(tasks.ys), "note": tasks.note}


def split(case: Row) -> list[Row]:
    theirs = DATA.get(case["data"])
    return [{"paper_m": theirs[0], "paper_d": theirs[1], "paper_n": 20} if theirs else {}]


def present(report: Report) -> str:
    columns = beside_paper({"Samples m": "m", "Features d": "d", "Tasks n": "n"})
    return listing(records(report, split), {"Data": "data"} | columns)


EXPERIMENT = Experiment(
    "table4_l1inf",
    "Lin, Liu, Wang and Yang, Table 4: the LIBSVM data sets",
    solve,
    present,
    over=("data",),
    default={"data": LIBSVM_TASK_SETS},
    quick={"data": ["dna", "w3a"]},
    timed=False,
    split=split,
)

if __name__ == "__main__":
    main(EXPERIMENT)
