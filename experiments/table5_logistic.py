"""The four methods inside the same sieve, on the real data."""

from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import logistic

EXPERIMENT = Experiment(
    "table5_logistic",
    "Liu and Zhou, Table 5: sieved paths on real data",
    logistic.solve,
    logistic.sieved_table,
    **logistic.SIEVED_ON_REAL,
)

if __name__ == "__main__":
    main(EXPERIMENT)
