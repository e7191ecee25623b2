"""SSNPAL and ADMM, with and without sieving, on 20i Gaussian tasks of 128 samples and 36 features."""

from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import l1inf

EXPERIMENT = Experiment(
    "table1_2_l1inf",
    "Lin, Liu, Wang and Yang, Tables 1 and 2: the ℓ1,∞ ball on synthetic data",
    l1inf.solve,
    l1inf.tables,
    over=("data", "instance", "tol", "method"),
    default={
        "data": [f"random {i}" for i in range(1, 11)],
        "instance": range(10),
        "tol": [1e-3, 1e-6],
        "method": list(l1inf.METHODS),
        "larger_radii": [1.0, 20.0],
        "seed": 0,
        "time_limit": 7200.0,
    },
    quick={"data": ["random 0.2"], "instance": [0], "tol": [1e-3], "larger_radii": [20.0], "time_limit": 0.05},
    split=l1inf.split,
    methods=l1inf.METHODS,
)

if __name__ == "__main__":
    main(EXPERIMENT)
