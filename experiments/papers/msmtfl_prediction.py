"""Section 6.3 of Gong, Ye and Zhang: held-out errors of six methods, each tuned by 3-fold cross-validation."""

import warnings

import numpy as np
from sklearn.preprocessing import StandardScaler

from sievekit import PathCV, UnderdeterminedWarning
from sievekit.core.arrays import Ints, Mask
from sievekit.datasets import MultiTaskDataset
from sievekit.experiments.harness import Report, Row
from sievekit.experiments.harness.records import distinct, grouped, records, select
from sievekit.experiments.harness.tables import table_of
from sievekit.experiments.papers.msmtfl import METHODS, Model
from sievekit.metrics import amse, nmse

PUBLISHED_ORDER = ("Lasso", "L1,2", "DirtyMTL", "CapL1,L1", "CapL1", "CapL1,L2")
#: The paper's means for the methods in that order, by measure and training ratio.
Published = dict[tuple[str, float], tuple[float, ...]]
AXES = ("ratio", "split", "method")
DEFAULT: Row = {"ratio": [0.15, 0.2, 0.25], "split": range(10), "method": list(METHODS), "seed": 0}
FULL_GRID: Row = {
    "n_values": 40,
    "min_ratio": 1e-4,
    "tol": 1e-6,
    "theta": [250, 50, 10, 2, 0.4],
    "dirty": [1, 0.5, 0.3, 0.2, 0.1],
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
}


def training_rows(task: Ints, ratio: float, rng: np.random.Generator) -> Mask:
    """The same random share of every task."""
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
        search.fit(X[train], data.y[train], 1.0 / np.bincount(task)[task], task=task)  # every task weighs the same
    held_out = data.y[~train], search.predict(X[~train], data.task[~train])
    chosen_path = search.cv_results_["params"].index(search.best_params_) // grid["n_values"]
    return {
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
    return f"{text}\n\n{errors}\n\n## Choices on an edge of a grid\n\n{edges}"
