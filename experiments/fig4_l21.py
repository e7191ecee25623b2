"""The iterations of cold and warm starts along a sequence of ρ, and of the matching z, on School."""

import numpy as np
from matplotlib.figure import Figure

from sievekit import core
from sievekit.core.penalties import L21, L21Ball, Penalty
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import look_of, panels
from sievekit.experiments.harness.timing import DEFAULT
from sievekit.experiments.papers import l21
from sievekit.paths import solve_path


def solve(data: str, method: str, rho_range: list[float], n_values: int, tol: float) -> Row:
    values = np.geomspace(rho_range[0], rho_range[1], n_values).tolist()
    penalties: list[Penalty] = [L21(rho) for rho in values]
    problem, solver = l21.load(data).problem(penalties[0]), l21.AMTFL1.solver
    if method == "aMTFL2":
        values = [l21.norm(best.coef) for best in solve_path(DEFAULT.prepare(problem, n_values), penalties)]
        penalties, solver = [L21Ball(radius) for radius in values], l21.AMTFL2.solver
    stop = core.RelativeChange(tol)
    cold = [core.solve(problem.with_penalty(penalty), solver, stop) for penalty in penalties]
    row: Row = {"values": values}
    for start, results in ("cold", cold), ("warm", list(solve_path(problem, penalties, solver, stop))):
        row[start] = [result.n_iter for result in results]
        row[f"{start}_objectives"] = [result.objective for result in results]
    return row


def split(case: Row) -> list[Row]:
    return [
        {"start": start, "value": value, "iterations": iterations, "objective": objective}
        for start in ("cold", "warm")
        for value, iterations, objective in zip(case["values"], case[start], case[f"{start}_objectives"], strict=True)
    ]


def present(report: Report) -> Figure:
    figure, (line,) = panels(1, len(report.rows), width=4.0, height=3.0, sharey=True)
    for axes, row in zip(line, report.rows, strict=True):
        for start, dashes in ("cold", "-"), ("warm", ":"):
            axes.plot(row["values"], row[start], linestyle=dashes, label=f"{start} start", **look_of(row["method"]))
        title = f"{row['method']}: in all, {sum(row['cold']):,} cold and {sum(row['warm']):,} warm"
        axes.set(xlabel="z", title=title)
        if row["method"] == "aMTFL1":
            axes.set(xlabel="ρ", xscale="log")
            axes.invert_xaxis()
        axes.legend()
    line[0].set(ylabel=f"Iterations to a relative change of {report.settings['tol']:g}", ylim=(0, None))
    return figure


EXPERIMENT = Experiment(
    "fig4_l21",
    "Liu, Ji and Ye, Figure 4: cold and warm starts on School, on a grid that is assumed",
    solve,
    present,
    over=("data", "method"),
    default={"data": ["school"], "method": ["aMTFL1", "aMTFL2"], "rho_range": [1.5, 0.01], "n_values": 30, "tol": 1e-4},
    quick={"rho_range": [1.5, 0.8], "n_values": 3, "tol": 1e-3},
    full={"rho_range": [1.5, 0.001], "n_values": 100},
    timed=False,
    split=split,
    digits=6,
    closed=("data",),
)

if __name__ == "__main__":
    main(EXPERIMENT)
