"""SSNPAL and ADMM, with and without sieving, on the LIBSVM sets cut into 20 tasks."""

from sievekit.datasets import LIBSVM_TASK_SETS
from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import l1inf

EXPERIMENT = Experiment(
    "table5_6_l1inf",
    "Lin, Liu, Wang and Yang, Tables 5 and 6: the ℓ1,∞ ball on LIBSVM data",
    l1inf.solve,
    l1inf.tables,
    over=("data", "tol", "method"),
    default={
        "data": LIBSVM_TASK_SETS,
        "tol": [1e-3, 1e-6],
        "method": list(l1inf.METHODS),
        "larger_radii": [0.2],
        "time_limit": 5.0,
    },
    quick={"data": ["dna"], "tol": [1e-3], "larger_radii": [], "time_limit": 0.03},
    full={"time_limit": 7200.0},
    split=l1inf.split,
    methods=l1inf.METHODS,
)

if __name__ == "__main__":
    main(EXPERIMENT)
