"""PPDNA, with and without sieving, against newGLMNET, IRPN and PNT on the real data."""

from sievekit.experiments.harness import Experiment, main
from sievekit.experiments.papers import logistic

EXPERIMENT = Experiment(
    "table4_logistic",
    "Liu and Zhou, Table 4: ℓ1-logistic regression on real data",
    logistic.solve,
    logistic.direct_table,
    **logistic.DIRECT_ON_REAL,
)

if __name__ == "__main__":
    main(EXPERIMENT)
