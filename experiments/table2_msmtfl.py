"""Held-out errors on Isolet, with each spoken letter's number as y."""

from typing import Any

from sievekit.datasets import load_isolet
from sievekit.experiments.harness import Experiment, Report, Row, keep_last, main
from sievekit.experiments.papers import msmtfl_prediction as prediction

PUBLISHED: prediction.Published = {
    ("nMSE", 0.15): (0.6798, 0.6788, 0.6427, 0.6421, 0.6541, 0.5819),
    ("nMSE", 0.2): (0.6465, 0.6778, 0.6371, 0.5847, 0.5962, 0.5589),
    ("nMSE", 0.25): (0.6279, 0.6666, 0.6304, 0.5496, 0.5569, 0.5422),
    ("aMSE", 0.15): (0.1605, 0.1602, 0.1517, 0.1516, 0.1544, 0.1373),
    ("aMSE", 0.2): (0.1522, 0.1596, 0.1500, 0.1376, 0.1404, 0.1316),
    ("aMSE", 0.25): (0.1477, 0.1568, 0.1482, 0.1293, 0.1310, 0.1275),
}
GRID = {
    "n_values": 21,
    "min_ratio": 1e-3,
    "tol": 1e-4,
    "theta": [1250, 250, 50, 10, 2],
    "dirty": [1, 0.7, 0.5, 0.3, 0.2],
}
load = keep_last(load_isolet)


def solve(**case: Any) -> Row:
    return prediction.evaluate(load(), False, **case)


def present(report: Report) -> str:
    return prediction.errors_table(report, "The data is used as it comes, with no intercept.", PUBLISHED)


EXPERIMENT = Experiment(
    "table2_msmtfl",
    "Gong, Ye and Zhang, Table 2: prediction errors on Isolet",
    solve,
    present,
    **prediction.at_sizes(GRID),
)

if __name__ == "__main__":
    main(EXPERIMENT)
