"""How far aMTFL1 and aMTFL2 are above their optima by iteration, with z the norm of the penalised solution."""

import numpy as np
from matplotlib.figure import Figure

from sievekit import core
from sievekit.core.penalties import L21, L21Ball
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import legend_beside, look_of, panels
from sievekit.experiments.harness.timing import DEFAULT
from sievekit.experiments.papers import l21

RHOS = {"school": (0.1, 0.001), "letter": (1.0, 0.1)}
_RESOLVED = 1e-8  # of the optimum: the saved digits show nothing below it


def solve(data: str, level: int, n_iter: int, n_samples: int | None) -> Row:
    tasks, rho = l21.load(data, n_samples), RHOS[data][level]
    problem = tasks.problem(L21(rho))
    best = core.solve(DEFAULT.prepare(problem), DEFAULT.solver, core.Certificate(1e-11))
    radius = l21.norm(best.coef)
    row = {"rho": rho, "z": radius, "certified": best.converged, "note": tasks.note}
    for name, method, penalty, optimum in (
        ("aMTFL1", l21.AMTFL1, L21(rho), best.objective),
        ("aMTFL2", l21.AMTFL2, L21Ball(radius), best.point.loss),
    ):
        result = core.solve(problem.with_penalty(penalty), method.solver, core.Never(), max_iter=n_iter, trace=True)
        row[name] = {"optimum": optimum, "objectives": [step.objective for step in result.trace]}
    return row


def split(case: Row) -> list[Row]:
    runs = {name: case[name] for name in ("aMTFL1", "aMTFL2")}
    return [{"method": name, "objective": run["objectives"][-1], "best": run["optimum"]} for name, run in runs.items()]


def present(report: Report) -> Figure:
    sets = report.values("data")
    figure, grid = panels(len(sets), 2, width=4.4)
    for data, pair in zip(sets, grid, strict=True):
        for axes, name, key, symbol in zip(pair, ("aMTFL1", "aMTFL2"), ("rho", "z"), "ρz", strict=True):
            for row, dashes in zip(report.where(data=data), ("-", ":"), strict=False):
                excess = np.array(row[name]["objectives"]) - row[name]["optimum"]
                excess[excess < _RESOLVED * row[name]["optimum"]] = np.nan
                label = f"{symbol} = {row[key]:.3g}"
                axes.semilogy(excess, linestyle=dashes, markevery=10, label=label, **look_of(name))
            axes.set(xlabel="Iteration", ylabel="Objective − optimum", title=f"{data.title()}, {name}")
            legend_beside(axes)
    return figure


EXPERIMENT = Experiment(
    "fig3_l21",
    "Liu, Ji and Ye, Figure 3: convergence, with each task's y and columns at unit length",
    solve,
    present,
    over=("data", "level"),
    default={"data": list(RHOS), "level": [0, 1], "n_iter": 100, "n_samples": None},
    quick={"data": ["letter"], "n_iter": 30, "n_samples": 500},
    timed=False,
    split=split,
    closed=("data", "level"),
)

if __name__ == "__main__":
    main(EXPERIMENT)
