"""Held-out errors on your own copy of the MRI data; without one, on Parkinsons telemonitoring as a stand-in."""

from typing import Any

from sievekit import datasets
from sievekit.experiments.harness import Experiment, Report, Row, keep_last, main
from sievekit.experiments.harness.data import how_to_get
from sievekit.experiments.papers import msmtfl_prediction as prediction

PUBLISHED: prediction.Published = {
    ("nMSE", 0.15): (0.6577, 0.6443, 0.6150, 0.5551, 0.6448, 0.5591),
    ("nMSE", 0.2): (0.6294, 0.6541, 0.6110, 0.5539, 0.6245, 0.5612),
    ("nMSE", 0.25): (0.6007, 0.6407, 0.5997, 0.5513, 0.5899, 0.5595),
    ("aMSE", 0.15): (0.0190, 0.0184, 0.0173, 0.0163, 0.0187, 0.0165),
    ("aMSE", 0.2): (0.0178, 0.0184, 0.0170, 0.0161, 0.0177, 0.0163),
    ("aMSE", 0.25): (0.0173, 0.0183, 0.0169, 0.0162, 0.0171, 0.0164),
}
GRID = {
    "n_values": 15,
    "min_ratio": 1e-3,
    "tol": 1e-4,
    "theta": [6250, 1250, 250, 50, 10, 2, 0.4],
    "dirty": [1, 0.5, 0.2, 0.1, 0.05, 0.02],
}


@keep_last
def load() -> tuple[datasets.MultiTaskDataset, str]:
    try:
        return datasets.load_mri(), ""
    except datasets.DatasetNotFoundError as error:
        return datasets.load_parkinsons(), how_to_get(error)


def solve(**case: Any) -> Row:
    data, advice = load()
    return prediction.evaluate(data, True, **case) | {"mri": advice}


def present(report: Report) -> str:
    preprocessing = "Features are standardised by the training rows, and each task has an intercept."
    if len(report.values("set")) > 1:
        return "The data changed while this run was interrupted. Run it again."
    if not (advice := report.rows[0]["mri"]):
        return prediction.errors_table(report, preprocessing, PUBLISHED)
    stand_in = (
        f"**Stand-in: Parkinsons telemonitoring, not the paper's MRI data**, so no number is comparable. {advice}"
    )
    return f"{stand_in}\n\n{prediction.errors_table(report, preprocessing, {})}"


EXPERIMENT = Experiment(
    "table1_msmtfl",
    "Gong, Ye and Zhang, Table 1: prediction errors on MRI, or on a stand-in",
    solve,
    present,
    **prediction.at_sizes(GRID),
)

if __name__ == "__main__":
    main(EXPERIMENT)
