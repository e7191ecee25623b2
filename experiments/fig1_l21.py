"""Nesterov's iterates x and search points s, recorded from aMTFL2 on two features and one task."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure

from sievekit import core
from sievekit.core.arrays import Floats
from sievekit.core.losses import Squared
from sievekit.core.penalties import L21Ball
from sievekit.core.solvers import ProximalGradient
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import COLOURS, legend_above, look, panels

X, Y, START = np.diag([0.5, 1.0]), np.array([0.6, 0.6]), np.array([-0.5, -0.45])
LEFT_RIGHT, BOTTOM_TOP = (-0.7, 1.1), (-0.6, 0.85)


@dataclass(frozen=True)
class Recording(ProximalGradient):
    """Keeps each search point and the step from it."""

    steps: list[tuple[Floats, Floats]] = field(default_factory=list)

    def descend(self, problem: core.Problem, search: Floats, gradient: Floats, step: float) -> Floats:
        self.steps.append((search, super().descend(problem, search, gradient, step)))
        return self.steps[-1][1]


def solve(radius: float, n_steps: int) -> Row:
    problem, solver = (
        core.Problem(X, Squared(Y), L21Ball(radius)),
        Recording(lipschitz=3.0),
    )  # short steps show the curve
    core.solve(problem, solver, core.Never(), start=START, max_iter=n_steps)
    searches, iterates = np.array(solver.steps)[..., 0].transpose(1, 0, 2)
    optimum = core.solve(problem, stop=core.Certificate(1e-12)).coef[:, 0]
    return {"searches": searches, "iterates": [START, *iterates], "optimum": optimum}


def split(case: Row) -> list[Row]:
    steps = enumerate(zip(case["searches"], case["iterates"][1:], strict=True), start=1)
    return [{"step": step, "s1": s[0], "s2": s[1], "x1": x[0], "x2": x[1]} for step, (s, x) in steps]


def present(report: Report) -> Figure:
    (row,) = report.rows
    searches, iterates, radius = np.array(row["searches"]), np.array(row["iterates"]), row["radius"]
    figure, ((axes,),) = panels(1, 1, height=4.6)
    grid = np.stack(np.meshgrid(np.linspace(*LEFT_RIGHT, 150), np.linspace(*BOTTOM_TOP, 150)), axis=-1)
    axes.fill(radius * np.array([1, 0, -1, 0]), radius * np.array([0, 1, 0, -1]), color="#F0E442", alpha=0.2, label="G")
    axes.contour(*grid.T, np.linalg.norm(grid @ X.T - Y, axis=-1).T, levels=14, colors="0.8", linewidths=0.6)
    for at, search in enumerate(searches):
        line = np.array([iterates[max(at - 1, 0)], search]).T
        axes.plot(*line, "--", color=COLOURS[1], lw=0.8, label="extrapolation")
        axes.plot(*np.array([search, iterates[at + 1]]).T, color=COLOURS[0], label="projected gradient step")
        if 1 < at < len(searches) - 1:
            axes.annotate(f"$s_{{{at + 1}}}$", search, (-12, 7), textcoords="offset points", color=COLOURS[1])
    for at, iterate in enumerate(iterates[:-2]):
        axes.annotate(f"$x_{{{at + 1}}}$", iterate, (-2, -11), textcoords="offset points", color=COLOURS[0])
    axes.plot(*searches.T, ls="", ms=6, mfc="none", label="search points $s_i$", **look(1))
    axes.plot(*iterates.T, ls="", label="iterates $x_i$", **look(0))
    axes.plot(*row["optimum"], ls="", ms=10, mfc="none", label="optimum $x^*$", **look(-1))
    axes.set(xlabel="$w_1$", ylabel="$w_2$", xlim=LEFT_RIGHT, ylim=BOTTOM_TOP, aspect="equal")
    axes.grid(False)
    legend_above(figure, columns=3)
    return figure


EXPERIMENT = Experiment(
    "fig1_l21",
    "Liu, Ji and Ye, Figure 1: Nesterov's method in the ball G, over the loss's contours",
    solve,
    present,
    over=("radius",),
    default={"radius": [1.0], "n_steps": 8},
    timed=False,
    split=split,
    digits=6,
)

if __name__ == "__main__":
    main(EXPERIMENT)
