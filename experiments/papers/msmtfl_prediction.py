"""Section 6.3 of Gong, Ye and Zhang: held-out errors of six methods, each tuned by 3-fold cross-validation."""

import warnings
from functools import partial

import numpy as np
from sklearn.preprocessing import StandardScaler

from sievekit import PathCV, UnderdeterminedWarning
from sievekit.core.arrays import Floats, Ints, Mask
from sievekit.datasets import MultiTaskDataset
from sievekit.experiments.harness import Report, Row
from sievekit.experiments.harness.records import distinct, grouped, records, select
from sievekit.experiments.harness.tables import table_of
from sievekit.experiments.papers.msmtfl import METHODS, Model
from sievekit.metrics import amse, nmse
from sievekit.models.linear import LinearModel

PUBLISHED_ORDER = ("Lasso", "L1,2", "DirtyMTL", "CapL1,L1", "CapL1", "CapL1,L2")
#: The paper's means for the methods in that order, by measure and training ratio.
Published = dict[tuple[str, float], tuple[float, ...]]
AXES = ("ratio", "split", "method")
DEFAULT: Row = {"ratio": [0.15, 0.2, 0.25], "split": range(10), "method": list(METHODS), "seed": 0}
FULL_GRID: Row = {
    "n_values": 40,
    "min_ratio": 1e-4,
    "tol": 1e-6,
    "theta": [6250, 1250, 250, 50, 10, 2, 0.4],
    "dirty": [1, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02],
}
QUICK: Row = {
    "ratio": [0.15],
    "split": [0],
    "grid": {"n_values": 2, "min_ratio": 0.3, "tol": 1e-4, "theta": [50], "dirty": [0.5]},
}
_EDGES = {
    "Least λ": "weakest",
    "Greatest λ": "strongest",
    "Least θ/λ or λ_s/λ_b": "least_second",
    "Greatest θ/λ or λ_s/λ_b": "greatest_second",
    "Nothing capped": "uncapped",
}


def training_rows(task: Ints, ratio: float, rng: np.random.Generator) -> Mask:
    """The same random share of every task."""
    if not 0.0 < ratio < 1.0:
        raise ValueError(f"The training ratio must lie between 0 and 1, but is {ratio}.")
    chosen = np.zeros(len(task), dtype=bool)
    for label in np.unique(task):
        rows = np.flatnonzero(task == label)
        chosen[rng.permutation(rows)[: max(1, round(ratio * len(rows)))]] = True
    return chosen


def _ratios(model: Model, n_tasks: int, grid: Row) -> list[float] | None:
    """Of the estimator's second parameter to its first."""
    if model.second == "theta":
        return [2.0 * ratio * n_tasks**model.power for ratio in grid["theta"]]  # the paper's λ is 2α
    return [1.0 / ratio for ratio in grid["dirty"]] if model.second else None


def at_each_ratio(model: Model, n_tasks: int, grid: Row) -> list[LinearModel]:
    """An estimator with no intercept for each of the grid's ratios, which its path then holds."""
    new = partial(model.estimator, fit_intercept=False, tol=grid["tol"])
    ratios = _ratios(model, n_tasks, grid)
    return [new()] if ratios is None else [new(1.0, ratio) for ratio in ratios]


def task_weights(task: Ints) -> Floats:
    """Sample weights under which every task weighs the same."""
    return 1.0 / np.bincount(task)[task]


def evaluate(
    data: MultiTaskDataset, standardize: bool, ratio: float, split: int, method: str, grid: Row, seed: int
) -> Row:
    """Tune and test on one split. `standardize` scales X by its training rows, and adds intercepts."""
    train = training_rows(data.task, ratio, np.random.default_rng([seed, split]))
    X, task = StandardScaler().fit(data.X[train]).transform(data.X) if standardize else data.X, data.task[train]
    model = METHODS[method]
    estimator = model.estimator(fit_intercept=standardize, tol=grid["tol"])
    ratios = _ratios(model, len(data.task_sizes), grid)
    path = {"n_values": grid["n_values"], "min_ratio": grid["min_ratio"], "ratios": ratios}
    search = PathCV(estimator, cv=3, scoring="nmse", random_state=seed + split, n_jobs=1, **path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnderdeterminedWarning)  # the weak end of a grid is meant to be too weak
        search.fit(X[train], data.y[train], task_weights(task), task=task)
    held_out = data.y[~train], search.predict(X[~train], data.task[~train])
    chosen_path = search.cv_results_["params"].index(search.best_params_) // grid["n_values"]
    stages = {"uncapped": search.best_estimator_.n_stages_ == 1} if model.cap else {}
    return stages | {
        "nMSE": nmse(*held_out, task=data.task[~train]),
        "aMSE": amse(*held_out, task=data.task[~train]),
        "chosen": search.best_params_,
        "weakest": search.best_index_ == grid["n_values"] - 1,
        "strongest": search.best_index_ == 0,
        "second": grid[model.second][chosen_path] if model.second else None,
        "certified": bool(search.best_estimator_.converged_),
        "set": data.name,
        "note": data.note and f"{data.name}: {data.note}",
    }


def solves(case: Row) -> list[Row]:
    """The chosen parameters, and whether the second is on an edge of its grid."""
    edges: Row = {}
    if (second := case.get("second")) is not None:
        grid = case["grid"][METHODS[case["method"]].second]
        edges = {"least_second": second == min(grid), "greatest_second": second == max(grid)}
    return [case["chosen"] | edges | {"mri": None}]


def at_sizes(grid: Row) -> Row:
    """Keywords of a table's `Experiment`, which by default tunes on this grid."""
    sizes = {"default": DEFAULT | {"grid": grid}, "quick": QUICK, "full": {"grid": FULL_GRID}}
    return sizes | {"over": AXES, "timed": False, "split": solves, "digits": 4}


def _errors(found: list[Row], published: Published) -> list[Row]:
    """A line for each method, from the records of one training ratio."""
    groups, ratio = grouped(found, ["method"]), found[0]["ratio"]
    lines = [{"Training ratio": ratio, "Method": fits[0]["method"]} for fits in groups]
    for measure in ("nMSE", "aMSE"):
        errors = np.array([[fit[measure] for fit in fits] for fits in groups])
        means, spreads = errors.mean(axis=1), errors.std(axis=1, ddof=min(1, errors.shape[1] - 1))
        theirs = dict(zip(PUBLISHED_ORDER, published.get((measure, ratio), ()), strict=False))
        for line, mean, spread in zip(lines, means, spreads, strict=True):
            line[measure] = f"**{mean:.4f}**" if mean in np.sort(means)[:2] else f"{mean:.4f}"
            line[f"{measure}, deviation"] = f"{spread:.4f}"
            line[f"{measure}, paper"] = f"{theirs[line['Method']]:.4f}" if line["Method"] in theirs else None
    return lines


def _edges(fits: list[Row]) -> Row:
    line = {"Method": fits[0]["method"], "Fits": len(fits), "Uncertified": len(select(fits, certified=False))}
    for heading, key in _EDGES.items():
        line[heading] = len(select(fits, **{key: True})) if key in fits[0] else None
    return line


def errors_table(report: Report, preprocessing: str, published: Published) -> str:
    """Means and standard deviations over the splits, with the paper's means if it has them."""
    grid, found = report.settings["grid"], records(report, solves)
    text = (
        f"Means and standard deviations over {len(distinct(found, 'split'))} splits, with the two least means in bold. "
        "nMSE divides each task's mean squared "
        f"error by the variance of its y, and aMSE by the mean of y². {preprocessing} Tuning is 3-fold, on nMSE, over "
        f"{grid['n_values']} values of λ down to {grid['min_ratio']:g} of the largest that matters, θ/λ in "
        f"{grid['theta']} (times m, 1 or √m) and λ_s/λ_b in {grid['dirty']}; the paper does not give its grids. Fits "
        f"stop at a relative duality gap of {grid['tol']:g}."
    )
    errors = table_of([line for fits in grouped(found, ["ratio"]) for line in _errors(fits, published)])
    edges = table_of([_edges(fits) for fits in grouped(found, ["method"])])
    limits = (
        "A tie goes to the first value listed. A fit with nothing capped is its convex first stage, as it would be "
        "for any greater θ. The dirty model is the ℓ1,∞ one from λ_s/λ_b = 1 up, and the Lasso from 1/m down."
    )
    return f"{text}\n\n{errors}\n\n## Choices on an edge of a grid\n\n{limits}\n\n{edges}"
