"""Errors of the methods of Gong, Ye and Zhang against λ, with a panel for each method that has a second parameter."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sievekit.experiments.harness import Row
from sievekit.experiments.harness.records import distinct, select
from sievekit.experiments.harness.style import band, look_of, panels
from sievekit.experiments.papers.msmtfl import METHODS

#: The values of each kind of second parameter, under the name that a `Model` gives it.
Ratios = Mapping[str, Sequence[float]]
_MULTIPLES = {0.0: "", 0.5: "√m", 1.0: "m"}
_STYLES = (("-", "o"), ("--", "s"), ("-.", "^"), (":", "v"), ("-", "x"))


def points(case: Row, ratios: Ratios, x: str, y: str) -> list[Row]:
    """A record for each point of a case's curves, with its "lambdas" as `x` and its "errors" as `y`."""
    return [
        {"ratio": ratio, x: strength, y: error}
        for ratio, errors in zip(ratios.get(METHODS[case["method"]].second, [None]), case["errors"], strict=True)
        for strength, error in zip(case["lambdas"], errors, strict=True)
    ]


def _draw_method(axes: Axes, rows: list[Row], ratios: Ratios) -> None:
    """A method's mean error and its spread over the runs, at each of its ratios, and any of the paper's."""
    name, lambdas, errors = rows[0]["method"], rows[0]["lambdas"], np.array([row["errors"] for row in rows])
    model, colour = METHODS[name], look_of(name)["color"]
    label = {"": name, "dirty": "$λ_s/λ_b$ = {:g}", "theta": "θ/λ = {:g}" + _MULTIPLES.get(model.power, "")}
    for index, (ratio, (dashes, marker)) in enumerate(zip(ratios.get(model.second, [None]), cycle(_STYLES))):
        style = {"color": colour, "linestyle": dashes, "marker": marker if model.second else ""}
        axes.semilogx(lambdas, errors[:, index].mean(axis=0), label=label[model.second].format(ratio), **style)
        band(axes, lambdas, errors[:, index], colour)
    if level := rows[0].get("paper_error"):
        axes.axhline(level, color=colour, linewidth=0.6)


def draw(settings: Mapping[str, list[Row]], ratios: Ratios, x_label: str, y_label: str) -> Figure:
    """A line of panels for each of the `settings`, from its title and its runs' "method", "lambdas" and "errors"."""
    methods = distinct(next(iter(settings.values())), "method")
    plain = [name for name in methods if not METHODS[name].second]  # these stand in every panel
    columns = [[name, *plain] for name in methods if name not in plain] or [plain]
    figure, grid = panels(len(settings), len(columns), width=2.9, height=2.8, sharey="row", sharex=True)
    for (title, rows), line in zip(settings.items(), grid, strict=True):
        for names, axes in zip(columns, line, strict=True):
            for name in names:
                _draw_method(axes, select(rows, method=name), ratios)
            axes.set_title(f"{names[0]}\n{title}")
        line[0].set_ylabel(y_label)
    for axes in grid[-1]:
        axes.set_xlabel(x_label)
        axes.tick_params(which="minor", labelbottom=False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, fontsize=8, columnspacing=1.0)
    return figure
