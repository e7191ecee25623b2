"""SSNPAL and ADMM, with and without sieving, on School: in the paper's equal cut, and by school."""

from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import l1inf

EXPERIMENT = Experiment(
    "table3_l1inf",
    "Lin, Liu, Wang and Yang, Table 3: the ℓ1,∞ ball on School",
    l1inf.solve,
    l1inf.tables,
    over=("data", "tol", "method"),
    default={
        "data": ["school, equal cut", "school"],
        "tol": [1e-3, 1e-6],
        "method": list(l1inf.METHODS),
        "larger_radii": [1.0, 3.0],
        "time_limit": 7200.0,
    },
    quick={"data": ["school"], "tol": [1e-3], "larger_radii": [], "time_limit": 0.03},
    split=l1inf.split,
    methods=l1inf.METHODS,
)

if __name__ == "__main__":
    main(EXPERIMENT)
