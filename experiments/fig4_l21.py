"""The iterations of cold and warm starts along a sequence of ρ, and of the matching z, on School."""

import numpy as np
from matplotlib.figure import Figure

from sievekit import core
from sievekit.core.penalties import L21, L21Ball, Penalty
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import legend_above, look, panels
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


def present(report: Report) -> Figure:
    figure, (pair,) = panels(1, 2, width=4.0, height=3.0, sharey=True)
    for axes, row, symbol in zip(pair, report.rows, "ρz", strict=True):
        for index, start in enumerate(("cold", "warm")):
            axes.plot(row["values"], row[start], label=f"{start} start", **look(index))
        title = f"{row['method']}: in all, {sum(row['cold']):,} cold and {sum(row['warm']):,} warm"
        axes.set(xlabel=symbol, title=title)
    pair[0].set(xscale="log", ylabel=f"Iterations to a relative change of {report.settings['tol']:g}", ylim=(0, None))
    pair[0].invert_xaxis()
    legend_above(figure)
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
)

if __name__ == "__main__":
    main(EXPERIMENT)
