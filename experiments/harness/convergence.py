"""Residuals against iterations and against time."""

from time import perf_counter

import numpy as np
from matplotlib.figure import Figure

from sievekit.core import RelativeKKT, solve
from sievekit.core.penalties import Penalty

from .files import Row
from .report import Report
from .style import legend_above, look, panels, ring_cut_runs
from .tables import met
from .timing import DEFAULT_NAME, Build, Method, summary

_KEPT_POINTS, _MARKED_POINTS, _FLOOR = 150, 60, 1e-16


def trace(build: Build, penalty: Penalty, method: Method, tol: float, time_limit: float) -> Row:
    """One solve from zero, with its relative KKT residual along the way."""
    began = perf_counter()
    problem, stop = method.prepare(build(penalty)), RelativeKKT(tol)
    result = solve(problem, method.solver, stop, max_iter=method.max_iter, time_limit=time_limit, trace=True)
    seconds, rows = perf_counter() - began, result.trace[1:] or result.trace
    if len(rows) > _KEPT_POINTS:
        rows = [rows[at - 1] for at in np.unique(np.geomspace(1, len(rows), _KEPT_POINTS).round().astype(int))]
    curves = {
        "iterations": [row.iteration for row in rows],
        "seconds": [row.seconds + seconds - result.seconds for row in rows],
        "residuals": [row.error for row in rows],
    }
    return summary(result, seconds) | {"trace": curves}


def draw_traces(report: Report) -> Figure:
    """A row of two panels for each problem, from rows with a "title", a "method" and a "trace"."""
    titles = report.values("title")
    figure, grid = panels(len(titles), 2, width=4.2, height=2.9, sharey=True)
    for title, pair in zip(titles, grid, strict=True):
        for axes, key, label in zip(pair, ("iterations", "seconds"), ("Outer iterations", "Time (s)"), strict=True):
            cut = []
            for index, row in enumerate(report.where(title=title)):
                x, y = row["trace"][key], np.maximum(np.array(row["trace"]["residuals"], dtype=float), _FLOOR)
                style = look(-1 if row["method"] == DEFAULT_NAME else index)
                axes.loglog(x, y, label=row["method"], markevery=1 if len(x) <= _MARKED_POINTS else 0.1, **style)
                if not met(row):
                    cut.append((x[-1], y[-1]))
            ring_cut_runs(axes, cut)
            axes.set(xlabel=label, title=title)
            axes.tick_params(which="minor", labelbottom=False)
        pair[0].set_ylabel("Relative KKT residual")
    legend_above(figure)
    return figure
