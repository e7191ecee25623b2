"""Liu and Zhou: minimise the mean logistic loss of Aw + v, plus λ‖w‖₁."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sievekit import datasets
from sievekit.core import Problem, RelativeKKT
from sievekit.core.arrays import Floats
from sievekit.core.losses import Logistic
from sievekit.core.penalties import L1, Penalty
from sievekit.core.solvers import DualNewton, ProximalNewton
from sievekit.experiments.harness import Report, Row, keep_last
from sievekit.experiments.harness.style import look, ring_cut_runs
from sievekit.experiments.harness.tables import (
    CELL_KEY,
    combined,
    met,
    number,
    ratio_cell,
    remedies,
    residual_cell,
    table,
    time_cell,
)
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, Method, time_path
from sievekit.experiments.papers.logistic_published import DIRECT, SIEVED

FRACTIONS = (0.5, 0.1, 0.05)
_PLAIN = {"PPDNA": Method(DualNewton("ppdna"), 500, remedy=DualNewton())} | {
    name: Method(ProximalNewton(name.lower()), 500) for name in ("newGLMNET", "IRPN", "PNT")
}
METHODS = _PLAIN | {f"AS-{name}": method.sieved() for name, method in _PLAIN.items()} | {DEFAULT_NAME: DEFAULT}
DIRECT_METHODS = ["PPDNA", "AS-PPDNA", "newGLMNET", "IRPN", "PNT", DEFAULT_NAME]
SIEVED_METHODS = [*(f"AS-{name}" for name in _PLAIN), DEFAULT_NAME]


@dataclass(frozen=True)
class Instance:
    """A, the labels b, and how this copy differs from the paper's."""

    A: Floats
    b: Floats
    note: str = ""

    def problem(self, penalty: Penalty) -> Problem:
        """A new problem, which has nothing cached."""
        return Problem(self.A, Logistic(self.b, 1.0 / len(self.b)), penalty, intercept=True)

    def critical_lambda(self) -> float:
        """λ_max, with the labels that the printed formula lacks."""
        positive = self.b > 0.0
        return float(np.abs((positive - positive.mean()) @ self.A).max()) / len(self.b)


@keep_last
def load(data: str, seed: int = 0) -> Instance:
    """A set of Table 3, or "random i" of size 200i × 5000i."""
    if data.startswith("random "):
        i = float(data.removeprefix("random "))
        return Instance(*datasets.make_two_gaussian_classes(round(200 * i), round(5000 * i), seed=seed))
    found = datasets.load_classification(data)
    return Instance(np.asfortranarray(found.X), found.y, found.note and f"{data}: {found.note}")


def solve(data: str, method: str, time_limit: float, seed: int = 0) -> Row:
    """One method at the paper's three values of λ, to a residual of 1e-6."""
    instance = load(data, seed)
    critical = instance.critical_lambda()
    penalties = [L1(fraction * critical) for fraction in FRACTIONS]
    about = {"shape": instance.A.shape, "lambda_max": critical, "note": instance.note}
    return about | time_path(instance.problem, penalties, METHODS[method], RelativeKKT(1e-6), time_limit)


def _on_random_data(methods: list[str], largest: int) -> Row:
    """An `Experiment`'s grid at the three sizes."""
    names = [f"random {i}" for i in range(1, 10)]
    return {
        "over": ("data", "method"),
        "default": {"data": names[:largest], "method": methods, "seed": 0, "time_limit": 10.0},
        "quick": {"data": ["random 0.1", "random 0.2"], "time_limit": 0.1},
        "full": {"data": names, "time_limit": 7200.0},
    }


#: A figure and its table take the same grid, and so share their runs.
DIRECT_ON_RANDOM, SIEVED_ON_RANDOM = _on_random_data(DIRECT_METHODS, 4), _on_random_data(SIEVED_METHODS, 7)


def on_real_data(methods: list[str]) -> Row:
    """An `Experiment`'s grid at the three sizes."""
    return {
        "over": ("data", "method"),
        "default": {"data": datasets.CLASSIFICATION_SETS, "method": methods, "time_limit": 10.0},
        "quick": {"data": ["colon"], "time_limit": 0.1},
        "full": {"time_limit": 7200.0},
    }


_PROTOCOL = (
    "All methods stop at a relative KKT residual of 1e-6. Sieved ones (AS-, and sievekit's default) follow the path "
    "λ = 0.5, 0.1, 0.05 λ_max; the others start from zero at each λ. Every method has the same free intercept, where "
    f"the paper gives the baselines an extra column. The paper's numbers are in [brackets]. {CELL_KEY}"
)


def _remedies(report: Report) -> str:
    return remedies(report.rows, ["data"], [f"{fraction} λ_max" for fraction in FRACTIONS])


def direct_table(report: Report) -> str:
    """Tables 1 and 4."""
    lines = []
    for row in report.rows:
        published, line = DIRECT.get((row["data"], row["method"])), [row["data"], row["method"]]
        for at, run in enumerate(row["solves"]):
            theirs = " [{}({})]".format(*published[at]) if published else ""
            line += [f"{run['iterations']}({run['inner']}){theirs}", time_cell(run), residual_cell(run)]
        ratio = ratio_cell(combined(row["solves"]), combined(report.one(data=row["data"], method="PPDNA")["solves"]))
        if published:
            totals = [sum(seconds for *_, seconds in runs) for runs in (published, DIRECT[row["data"], "PPDNA"])]
            ratio += f" [{number(totals[0] / totals[1])}]"
        lines.append([*line, ratio])
    columns = [name for fraction in FRACTIONS for name in (f"{fraction} λ_max: outer(inner)", "time", "residual")]
    caveat = "Our counts for AS-PPDNA cover all sieving rounds; the paper's are of the size of one round's."
    body = table(["Data", "Method", *columns, "total time ÷ PPDNA's"], lines)
    return f"{_PROTOCOL} {caveat}\n\n{body}{_remedies(report)}"


def sieved_table(report: Report) -> str:
    """Tables 2 and 5."""
    lines = []
    for data in report.values("data"):
        *paths, default = (row["solves"] for row in report.where(data=data))
        for at, fraction in enumerate(FRACTIONS):
            so_far = [combined(path[: at + 1]) for path in paths]
            ours = ["; ".join(ratio_cell(run, so_far[0]) for run in so_far[1:])]
            for key in ("features", "iterations", "inner", "rounds"):
                ours.append("; ".join(str(path[at][key]) for path in paths))
            if published := SIEVED.get((data, fraction)):
                seconds, nonzero, *counts = published
                ratios = [number(time / seconds[0]) if seconds[0] else "?" for time in seconds[1:]]
                theirs = ["; ".join(ratios), str(nonzero), *("; ".join(map(str, values)) for values in counts)]
                ours = [f"{cell} [{other}]" for cell, other in zip(ours, theirs, strict=True)]
            worst = residual_cell(combined([path[at] for path in paths]))
            times = "; ".join(map(time_cell, so_far))
            lines.append([data, fraction, times, *ours, worst, time_cell(combined(default[: at + 1]))])
    key = (
        f"Cells list {'; '.join(SIEVED_METHODS[:-1])}. Times are cumulative along the path. nnx counts the nonzero "
        "coefficients (the paper's is AS-PPDNA's), and iAS the reduced problems solved."
    )
    header = [
        "Data",
        "λ ÷ λ_max",
        "time",
        "÷ AS-PPDNA",
        "nnx",
        "iOuter",
        "iInner",
        "iAS",
        "worst residual",
        DEFAULT_NAME,
    ]
    return f"{_PROTOCOL} {key}\n\n{table(header, lines)}{_remedies(report)}"


def draw_times(axes: Axes, report: Report, methods: list[str]) -> None:
    """Each method's total time for the three values of λ, against the instance."""
    cut = []
    for method in methods:
        totals = [combined(row["solves"]) for row in report.where(method=method)]
        style = look(-1 if method == DEFAULT_NAME else report.values("method").index(method))
        axes.semilogy([total["seconds"] for total in totals], label=method, **style)
        cut += [(at, total["seconds"]) for at, total in enumerate(totals) if not met(total)]
    ring_cut_runs(axes, cut)
    names = [name.removeprefix("random ") for name in report.values("data")]
    axes.set_xticks(range(len(names)), names)
    axes.set(xlabel="Instance i, of 200i samples and 5000i features", ylabel="Time for the three λ (s)")
