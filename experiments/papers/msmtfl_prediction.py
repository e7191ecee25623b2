"""Section 6.3 of Gong, Ye and Zhang: held-out errors of six methods, each tuned by 3-fold cross-validation."""

import warnings
from typing import Any

import numpy as np
from sklearn.preprocessing import StandardScaler

from sievekit import CappedMultiTaskLasso, DirtyMultiTaskLasso, MultiTaskLasso, PathCV, UnderdeterminedWarning
from sievekit.core.arrays import Ints, Mask
from sievekit.datasets import MultiTaskDataset
from sievekit.experiments.harness import Report, Row
from sievekit.experiments.harness.tables import table
from sievekit.experiments.papers.msmtfl import CAPS, METHODS
from sievekit.metrics import amse, nmse

#: The paper's means for each of `METHODS`, by measure and training ratio.
Published = dict[tuple[str, float], tuple[float, ...]]
AXES = ("ratio", "split", "method")
DEFAULT: Row = {"ratio": [0.15, 0.2, 0.25], "split": range(10), "method": METHODS, "seed": 0}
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


def training_rows(task: Ints, ratio: float, rng: np.random.Generator) -> Mask:
    """The same random share of every task."""
    chosen = np.zeros(len(task), dtype=bool)
    for label in np.unique(task):
        rows = np.flatnonzero(task == label)
        chosen[rng.permutation(rows)[: max(1, round(ratio * len(rows)))]] = True
    return chosen


def _candidates(method: str, n_tasks: int, grid: Row, intercept: bool) -> tuple[Any, list[float] | None]:
    """The estimator, and the ratios of its second parameter to its first."""
    shared: Row = {"fit_intercept": intercept, "tol": grid["tol"]}
    if method == "DirtyMTL":
        return DirtyMultiTaskLasso(**shared), [1.0 / ratio for ratio in grid["dirty"]]
    if method not in CAPS:
        return MultiTaskLasso(norm="l11" if method == "Lasso" else "l21", **shared), None
    cap, power = CAPS[method]
    ratios = [2.0 * ratio * n_tasks**power for ratio in grid["theta"]]  # the paper's λ is 2α
    return CappedMultiTaskLasso(cap=cap, **shared), ratios


def evaluate(
    data: MultiTaskDataset, standardize: bool, ratio: float, split: int, method: str, grid: Row, seed: int
) -> Row:
    """Tune and test on one split. `standardize` scales X by its training rows, and adds intercepts."""
    train = training_rows(data.task, ratio, np.random.default_rng([seed, split]))
    X, task = StandardScaler().fit(data.X[train]).transform(data.X) if standardize else data.X, data.task[train]
    estimator, ratios = _candidates(method, len(data.task_sizes), grid, standardize)
    path = {"n_values": grid["n_values"], "min_ratio": grid["min_ratio"], "ratios": ratios}
    search = PathCV(estimator, cv=3, scoring="nmse", random_state=seed + split, n_jobs=1, **path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnderdeterminedWarning)  # the weak end of a grid is meant to be too weak
        search.fit(X[train], data.y[train], 1.0 / np.bincount(task)[task], task=task)  # every task weighs the same
    held_out = data.y[~train], search.predict(X[~train], data.task[~train])
    return {
        "nMSE": nmse(*held_out, task=data.task[~train]),
        "aMSE": amse(*held_out, task=data.task[~train]),
        "chosen": search.best_params_,
        "weakest": search.best_index_ == grid["n_values"] - 1,
        "certified": bool(search.best_estimator_.converged_),
        "set": data.name,
        "note": data.note and f"{data.name}: {data.note}",
    }


def errors_table(report: Report, preprocessing: str, published: Published) -> str:
    """Means and standard deviations over the splits, with the paper's means if it has them."""
    lines = []
    for measure in ("nMSE", "aMSE"):
        for ratio in report.values("ratio"):
            errors = np.array([[row[measure] for row in report.where(ratio=ratio, method=name)] for name in METHODS])
            means, spreads = errors.mean(axis=1), errors.std(axis=1, ddof=min(1, errors.shape[1] - 1))
            cells = [f"{mean:.4f} ({spread:.4f})" for mean, spread in zip(means, spreads, strict=True)]
            for best in np.argsort(means)[:2]:
                cells[best] = f"**{cells[best]}**"
            if theirs := published.get((measure, ratio)):
                cells = [f"{cell} [{mean:.4f}]" for cell, mean in zip(cells, theirs, strict=True)]
            lines.append([measure, ratio, *cells])
    grid, rows = report.settings["grid"], report.rows
    text = (
        f"Mean (standard deviation) over {len(report.values('split'))} splits, with the two least in bold"
        f"{' and the means of the paper in [brackets]' if published else ''}. nMSE divides each task's mean squared "
        f"error by the variance of its y, and aMSE by the mean of y². {preprocessing} Tuning is 3-fold, on nMSE, over "
        f"{grid['n_values']} values of λ down to {grid['min_ratio']:g} of the largest that matters, θ/λ in "
        f"{grid['theta']} (times m, 1 or √m) and λ_s/λ_b in {grid['dirty']}; the paper does not give its grids. Fits "
        f"stop at a relative duality gap of {grid['tol']:g}. Of {len(rows)}, {sum(row['weakest'] for row in rows)} "
        f"chose the least λ, and {sum(not row['certified'] for row in rows)} ended uncertified."
    )
    return f"{text}\n\n{table(['Measure', 'Training ratio', *METHODS], lines)}"
