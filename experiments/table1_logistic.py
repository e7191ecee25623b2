"""PPDNA, with and without sieving, against newGLMNET, IRPN and PNT on two Gaussian classes."""

from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import logistic

EXPERIMENT = Experiment(
    "table1_logistic",
    "Liu and Zhou, Table 1: ℓ1-logistic regression on random data",
    logistic.solve,
    logistic.direct_table,
    **logistic.DIRECT_ON_RANDOM,
)

if __name__ == "__main__":
    main(EXPERIMENT)
