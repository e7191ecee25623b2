"""The four methods inside the same sieve, on two Gaussian classes."""

from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import logistic

EXPERIMENT = Experiment(
    "table2_logistic",
    "Liu and Zhou, Table 2: sieved paths on random data",
    logistic.solve,
    logistic.sieved_table,
    **logistic.SIEVED_ON_RANDOM,
)

if __name__ == "__main__":
    main(EXPERIMENT)
