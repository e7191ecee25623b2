"""The test error on Isolet at every λ, with no tuning: where on these curves do the paper's numbers lie?"""

import warnings

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, StrMethodFormatter

from sievekit import UnderdeterminedWarning
from sievekit.experiments import table2_msmtfl
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.papers import msmtfl, msmtfl_panels
from sievekit.experiments.papers import msmtfl_prediction as prediction
from sievekit.metrics import nmse

_SHOWN = 0.45, 0.85  # the curves of under-determined stages rise far above


def solve(training: float, split: int, method: str, fractions: list[float], grid: Row, seed: int) -> Row:
    data, model = table2_msmtfl.load(), msmtfl.METHODS[method]
    train = prediction.training_rows(data.task, training, np.random.default_rng([seed, split]))
    X, y, task = data.X[train], data.y[train], data.task[train]
    weights = prediction.task_weights(task)
    errors, uncertified = [], 0
    for estimator in prediction.at_each_ratio(model, len(data.task_sizes), grid):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnderdeterminedWarning)  # the weak end is meant to be too weak
            values = estimator.alpha_max(X, y, weights, task=task) * np.array(fractions)
            path = estimator.path(X, y, weights, task=task, values=values)
        predictions = [path.predict(index, data.X[~train], data.task[~train]) for index in range(len(path))]
        errors.append([nmse(data.y[~train], predicted, task=data.task[~train]) for predicted in predictions])
        uncertified += int((~path.converged).sum())
    return {"lambdas": fractions, "errors": errors, "uncertified": uncertified}


def published(case: Row) -> Row:
    """The paper's nMSE, after tuning, for this method and training ratio."""
    errors = table2_msmtfl.PUBLISHED.get(("nMSE", case["training"]), ())
    return {"paper_error": dict(zip(prediction.PUBLISHED_ORDER, errors, strict=False)).get(case["method"])}


def split(case: Row) -> list[Row]:
    return [point | published(case) for point in msmtfl_panels.points(case, case["grid"], "fraction", "nMSE")]


def present(report: Report) -> Figure:
    settings = {
        f"training ratio {share:g}": [row | published(row) for row in report.where(training=share)]
        for share in report.values("training")
    }
    figure = msmtfl_panels.draw(settings, report.settings["grid"], "λ ÷ λ_max", "Test nMSE")
    for axes in figure.axes:
        axes.set_ylim(*_SHOWN)
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=StrMethodFormatter("{x:g}"))
    short = sum(row["uncertified"] for row in report.rows)
    title = (
        f"Mean of {len(report.values('split'))} splits, with the middle half shaded; a level line is the paper's nMSE; "
        f"{short} fits ended uncertified"
    )
    figure.suptitle(title, fontsize=9)
    return figure


EXPERIMENT = Experiment(
    "isolet_msmtfl",
    "The methods of Gong, Ye and Zhang on Isolet: test error against λ",
    solve,
    present,
    over=("training", "split", "method"),
    default={
        "training": [0.15, 0.2, 0.25],
        "split": range(10),
        "method": list(msmtfl.METHODS),
        "fractions": [0.064 / 2 ** (step / 2) for step in range(12)],
        "grid": {"tol": 1e-4, "theta": [250, 50, 10, 2], "dirty": [1, 0.5, 0.3]},
        "seed": 0,
    },
    quick={"training": [0.15], "split": [0], "fractions": [0.3, 0.1], "grid": prediction.QUICK["grid"]},
    timed=False,
    split=split,
    digits=4,
)

if __name__ == "__main__":
    main(EXPERIMENT)
