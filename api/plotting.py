"""Plots of paths, cross-validation and solves. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from sievekit.core import Result
from sievekit.models import PathCV, SolutionPath
from sievekit.models.cv.choice import select
from sievekit.models.cv.path_solver import PathSolver
from sievekit.models.cv.scoring import measure_name

__all__ = ["plot_convergence", "plot_cv", "plot_path", "plot_sieve", "plot_stages", "plot_support"]

_MOST_TICKS, _TOP_TICKS = 30, 9


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _fitted(model: object, attribute: str, needs: str) -> Any:
    """An attribute of `model`, or of a `PathCV`'s refit."""
    for owner in (model, getattr(model, "best_estimator_", None)):
        if hasattr(owner, attribute):
            return getattr(owner, attribute)
    raise ValueError(f"This plot needs {needs}, but this {type(model).__name__} has no {attribute}.")


def _parameter_axis(ax: Axes, parameter: str, values: np.ndarray) -> None:
    """Label x, with the strongest penalty on the left."""
    ax.set_xlabel(parameter)
    if parameter != "radius":
        ax.set_xscale("log" if values.min() > 0.0 else "linear")
        ax.xaxis.set_inverted(True)


def _count_axis(axis: Axis, label: str) -> None:
    axis.set_label_text(label)
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def plot_path(
    path: SolutionPath,
    *,
    task: Hashable = None,
    groups: ArrayLike | None = None,
    n_labels: int = 6,
    ax: Axes | None = None,
) -> Axes:
    """Each feature's coefficient along a path; with several tasks, the ℓ2 norm of its coefficients.

    Parameters
    ----------
    path : SolutionPath
    task : label, optional
        Show this task's (or class's) coefficients instead of the norms.
    groups : array-like of shape (n_features,), optional
        Each feature's label. Show the ℓ2 norm of each group's coefficients.
    n_labels : int, default=6
        How many of the largest features, or groups, get a colour and a name. The rest are grey.
    ax : Axes, optional
    """
    features, coefs = path.active_coefs()
    if task is not None:
        labels = path.classes if path.tasks is None and coefs.shape[1] > 1 else path.tasks
        known = [] if labels is None else labels.tolist()
        if task not in known:
            raise ValueError(f"task must be one of the path's tasks, which begin {known[:5]}, but is {task!r}.")
        coefs = coefs[:, [known.index(task)]]
    if groups is not None:
        names, curves = _by_group(groups, path.coef(0).shape[-1], features, coefs)
        label = "norm of a group's coefficients"
    else:
        names = [f"x{j}" if path.feature_names is None else path.feature_names[j] for j in features]
        curves = coefs[:, 0] if coefs.shape[1] == 1 else np.linalg.norm(coefs, axis=1)
        label = "coefficient" if coefs.shape[1] == 1 else "norm of a feature's coefficients"
    ax, order = _axes(ax), np.argsort(path.values)
    ranking = np.argsort(-np.abs(curves).max(axis=0), kind="stable")
    if len(ranking) > n_labels:
        ax.plot(path.values[order], curves[order][:, ranking[n_labels:]], color="0.75", linewidth=0.7)
    for column in ranking[:n_labels]:
        ax.plot(path.values[order], curves[order, column], label=names[column])
    if len(ranking[:n_labels]):
        ax.legend(loc="upper left" if curves.max() >= -curves.min() else "lower left", fontsize="small")
    _parameter_axis(ax, path.parameter, path.values)
    ax.set_ylabel(label)
    return ax


def _by_group(
    groups: ArrayLike, n_features: int, features: np.ndarray, coefs: np.ndarray
) -> tuple[list[str], np.ndarray]:
    """The groups that have some of the `features`, and the norms of their `coefs` at each point."""
    if np.shape(groups) != (n_features,):
        raise ValueError(f"groups has shape {np.shape(groups)}, but the path has {n_features} features.")
    labels, members = np.unique(np.asarray(groups)[features], return_inverse=True)
    squares = np.zeros((len(labels), len(coefs)))
    np.add.at(squares, members, (coefs**2).sum(axis=1).T)
    return [str(label) for label in labels], np.sqrt(squares.T)


def plot_cv(search: PathCV, *, ax: Axes | None = None) -> Axes:
    """A fitted `PathCV`'s held-out measure along its chosen path, with one standard error.

    An error is drawn as it is, and not negated as in `mean_scores_`. Lines mark the best point, and the strongest
    penalty within one standard error of it. Along the top are the features used, averaged over the folds.
    """
    values, solver = _fitted(search, "values_", "a fitted PathCV"), PathSolver(search.best_estimator_)
    name, is_error = measure_name(search.scoring, solver)
    ax, order, parameter = _axes(ax), np.argsort(values), search.parameter_
    means, errors = (-1.0 if is_error else 1.0) * search.mean_scores_[order], search.standard_errors_[order]
    (line,) = ax.plot(values[order], means, label="mean over folds")
    band = means - errors, means + errors
    ax.fill_between(values[order], *band, color=line.get_color(), alpha=0.2, lw=0, label="± standard error")
    strengths = (values if solver.larger_is_stronger else -values)[None]
    for margin, style, choice in ((0.0, "--", "best"), (1.0, ":", "one standard error")):
        _, index = select(search.mean_scores_[None], margin * np.nan_to_num(search.standard_errors_)[None], strengths)
        ax.axvline(values[index], color="0.3", linestyle=style, label=f"{choice}: {parameter} = {values[index]:.3g}")
    _parameter_axis(ax, parameter, values)
    ax.set_ylabel(f"held-out {name}")
    ax.legend(fontsize="small")
    if hasattr(search, "n_active_") and hasattr(search.estimator, "fit_intercept"):  # a curve has no features
        shown = order[np.unique(np.linspace(0, len(order) - 1, _TOP_TICKS).round().astype(int))]
        top = ax.secondary_xaxis("top")
        top.set_xticks(values[shown], [f"{count:.0f}" for count in search.n_active_[shown]])
        top.minorticks_off()
        top.set_xlabel("features used")
    return ax


def plot_support(model: BaseEstimator | Result | np.ndarray, *, used_only: bool = True, ax: Axes | None = None) -> Axes:
    """The coefficients as a features × tasks map, in which exact zeros are white.

    Parameters
    ----------
    model : fitted estimator, Result, or ndarray shaped like `coef_`
    used_only : bool, default=True
        Leave out the features that no task uses.
    ax : Axes, optional
    """
    if isinstance(model, Result):
        coef = model.coef
    else:
        given = model if isinstance(model, np.ndarray) else _fitted(model, "coef_", "a fitted estimator")
        coef = np.atleast_2d(given).T
    rows = np.flatnonzero(coef.any(axis=1)) if used_only and coef.any() else np.arange(len(coef))
    ax, limit = _axes(ax), np.abs(coef).max() or 1.0
    colours = colormaps["coolwarm"].with_extremes(bad="white")
    shown = np.ma.masked_equal(coef[rows], 0.0)
    image = ax.imshow(shown, cmap=colours, vmin=-limit, vmax=limit, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="coefficient")
    names = getattr(model, "feature_names_in_", np.arange(len(coef)))[rows]
    tasks = getattr(model, "tasks_", np.arange(coef.shape[1]))
    for axis, labels, most in ((ax.yaxis, names, _MOST_TICKS), (ax.xaxis, tasks, _MOST_TICKS // 3)):
        ticks = np.arange(0, len(labels), -(-len(labels) // most))
        axis.set_ticks(ticks, [str(label) for label in labels[ticks]], fontsize="small")
    ax.set(xlabel="task", ylabel=f"feature ({np.count_nonzero(coef.any(axis=1))} of {len(coef)} used)")
    return ax


def plot_stages(
    model: BaseEstimator, true_coef: ArrayLike | None = None, *, ax: Axes | None = None, **style: Any
) -> Axes:
    """A non-convex model's objective at each stage, or its distance from `true_coef`, shaped like `coef_`.

    The distance is that of Gong, Ye and Zhang: the ℓ2 norm of the features' ℓ1 errors. `style` goes to `plot`.
    """
    heights, label = _fitted(model, "stage_objectives_", "a fit with a non-convex penalty"), "objective"
    if true_coef is not None:
        stages = _fitted(model, "stage_coefs_", "a fit with a non-convex penalty")
        if np.shape(true_coef) != stages.shape[1:]:
            raise ValueError(f"true_coef has shape {np.shape(true_coef)}, but coef_ has {stages.shape[1:]}.")
        errors = np.abs(stages - true_coef).reshape(len(stages), -1, stages.shape[-1])
        heights, label = np.linalg.norm(errors.sum(axis=1), axis=1), "estimation error"
    ax = _axes(ax)
    style.setdefault("marker", "o")
    ax.plot(np.arange(1, len(heights) + 1), heights, **style)
    _count_axis(ax.xaxis, "stage")
    ax.set_ylabel(label)
    return ax


def plot_convergence(
    solved: BaseEstimator | Result, *, x: str = "iteration", ax: Axes | None = None, **style: Any
) -> Axes:
    """The stopping rule's error through a solve. A sieve reports once a round.

    Parameters
    ----------
    solved : fitted estimator or Result
        Made with `trace=True`.
    x : {"iteration", "seconds"}, default="iteration"
    ax : Axes, optional
    **style
        For `plot`. With a `label`, a legend is drawn.
    """
    if x not in ("iteration", "seconds"):
        raise ValueError(f'x must be "iteration" or "seconds", but is {x!r}.')
    trace = solved.trace if isinstance(solved, Result) else _fitted(solved, "trace_", "a fit with trace=True")
    if not trace:
        raise ValueError("This plot needs a solve with trace=True.")
    ax, errors = _axes(ax), np.maximum([row.error for row in trace], np.finfo(float).eps)
    ax.semilogy([getattr(row, x) for row in trace], errors, **{"marker": "."} | style)
    ax.set(xlabel=x, ylabel="relative error")
    if x == "iteration":
        _count_axis(ax.xaxis, x)
    if "label" in style:
        ax.legend(fontsize="small")
    return ax


def plot_sieve(solved: BaseEstimator | Result | SolutionPath, *, ax: Axes | None = None) -> Axes:
    """The working set's size: beside the support along a path, or by round for an estimator or a `Result`."""
    if isinstance(solved, SolutionPath):
        ax, order = _axes(ax), np.argsort(solved.values)
        ax.plot(solved.values[order], solved.sieve_sizes[order], label="largest working set")
        ax.plot(solved.values[order], solved.n_active[order], label="features used")
        _parameter_axis(ax, solved.parameter, solved.values)
        ax.legend(fontsize="small")
    else:
        sizes = solved.sieve_sizes if isinstance(solved, Result) else _fitted(solved, "sieve_sizes_", "a fit")
        ax = _axes(ax)
        ax.bar(np.arange(1, len(sizes) + 1), sizes)
        _count_axis(ax.xaxis, "sieving round")
    _count_axis(ax.yaxis, "features")
    return ax
