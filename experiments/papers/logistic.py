"""Liu and Zhou: minimise the mean logistic loss of Aw + v, plus λ‖w‖₁."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sievekit import datasets
from sievekit.core import Problem, RelativeKKT
from sievekit.core.arrays import Floats
from sievekit.core.losses import Logistic
from sievekit.core.penalties import L1, Penalty
from sievekit.core.solvers import DualNewton, ProximalNewton
from sievekit.experiments.harness import Report, Row, keep_last
from sievekit.experiments.harness.records import grouped, records, select
from sievekit.experiments.harness.style import look_of, ring_cut_runs
from sievekit.experiments.harness.tables import (
    CELL_KEY,
    beside_paper,
    combined,
    comparison,
    listing,
    met,
    remedies,
    times,
)
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, Method, along_path, time_path
from sievekit.experiments.papers import liblinear
from sievekit.experiments.papers.liblinear import LIBLINEAR
from sievekit.experiments.papers.logistic_published import DIRECT, SIEVED, SIEVED_ORDER
from sievekit.paths import Sieve

FRACTIONS, TOL = (0.5, 0.1, 0.05), 1e-6
METHODS = {
    "PPDNA": Method(DualNewton("ppdna"), 500, remedy=DualNewton()),
    "newGLMNET": Method(ProximalNewton("newglmnet"), 500),
    "IRPN": Method(ProximalNewton("irpn"), 500),
    "PNT": Method(ProximalNewton("pnt"), 500),
}
METHODS |= {f"AS-{name}": method.sieved() for name, method in METHODS.items() if not isinstance(method.solver, Sieve)}
METHODS[DEFAULT_NAME] = DEFAULT
SIEVED_METHODS = [name for name, method in METHODS.items() if isinstance(method.solver, Sieve)]
DIRECT_METHODS = [name for name in METHODS if name == "AS-PPDNA" or not name.startswith("AS-")]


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
    strengths = [fraction * critical for fraction in FRACTIONS]
    about = {"shape": instance.A.shape, "lambda_max": critical, "note": instance.note}
    if method == LIBLINEAR:
        solves = [liblinear.time_liblinear(instance.A, instance.b, each, TOL, time_limit) for each in strengths]
        return about | {"solves": solves}
    return about | time_path(instance.problem, [*map(L1, strengths)], METHODS[method], RelativeKKT(TOL), time_limit)


def _direct_figures(data: str, method: str, at: int) -> Row:
    theirs = DIRECT.get((data, method))
    return dict(zip(("paper_iterations", "paper_inner", "paper_seconds"), theirs[at], strict=True)) if theirs else {}


def _sieved_figures(data: str, method: str, at: int) -> Row:
    if method not in SIEVED_ORDER or (data, FRACTIONS[at]) not in SIEVED:
        return {}
    (so_far, features, iterations, inner, rounds), index = SIEVED[data, FRACTIONS[at]], SIEVED_ORDER.index(method)
    before = SIEVED[data, FRACTIONS[at - 1]][0][index] if at else 0.0
    return {
        "paper_seconds": round(so_far[index] - before, 2),
        "paper_features": features if method == "AS-PPDNA" else None,
        "paper_iterations": iterations[index],
        "paper_inner": inner[index],
        "paper_rounds": rounds[index],
    }


def _solves(figures: Callable[[str, str, int], Row], case: Row) -> list[Row]:
    theirs = [figures(case["data"], case["method"], at) for at in range(len(FRACTIONS))]
    return along_path(case, [{"fraction": fraction} | each for fraction, each in zip(FRACTIONS, theirs, strict=True)])


_direct_solves, _sieved_solves = partial(_solves, _direct_figures), partial(_solves, _sieved_figures)
_DIRECT: Row = {"over": ("data", "method"), "split": _direct_solves, "methods": [*METHODS, LIBLINEAR]}
_SIEVED: Row = _DIRECT | {"split": _sieved_solves}


def _on_random_data(methods: list[str]) -> Row:
    names = [f"random {i}" for i in range(1, 10)]
    return {
        "default": {"data": names, "method": methods, "seed": 0, "time_limit": 60.0},
        "quick": {"data": ["random 0.1", "random 0.2"], "time_limit": 0.1},
        "full": {"time_limit": 7200.0},
    }


def _on_real_data(methods: list[str]) -> Row:
    return {
        "default": {"data": datasets.CLASSIFICATION_SETS, "method": methods, "time_limit": 10.0},
        "quick": {"data": ["colon"], "time_limit": 0.1},
        "full": {"time_limit": 7200.0},
    }


#: Keywords of an `Experiment`. A figure and its table take the same grid, and so share their runs.
DIRECT_ON_RANDOM = _DIRECT | _on_random_data([*DIRECT_METHODS, LIBLINEAR])
DIRECT_ON_REAL = _DIRECT | _on_real_data([*DIRECT_METHODS, LIBLINEAR])
SIEVED_ON_RANDOM = _SIEVED | _on_random_data(SIEVED_METHODS)
SIEVED_ON_REAL = _SIEVED | _on_real_data(SIEVED_METHODS)

_PROTOCOL = (
    "All methods stop at a relative KKT residual of 1e-6. Sieved ones (AS-, and sievekit's default) follow the path "
    "λ = 0.5, 0.1, 0.05 λ_max; the others start from zero at each λ. Our methods have the same free intercept, where "
    f"the paper gives the baselines an extra column. {CELL_KEY} nnx counts the nonzero coefficients, and iAS the "
    "reduced problems solved."
)
_PLACE = {"Data": "data", "λ ÷ λ_max": "fraction"}
_COUNTS = {"Method": "method"} | beside_paper({"nnx": "features", "Outer": "iterations", "Inner": "inner"})


def _totals(found: list[Row]) -> list[Row]:
    return [combined(path) for path in grouped(select(found, adaptive=False), ["data", "method"])]


def _tables(found: list[Row], text: str, reference: str, counts: dict[str, str]) -> str:
    published = select(found, adaptive=False)
    parts = [
        text,
        comparison(_totals(found), {"Data": "data"}, reference, "Time for the three λ"),
        f"## Time at each λ\n\n{times(published, _PLACE)}",
        f"## Counts\n\n{listing(published, _PLACE | counts | {'Residual': 'residual'})}",
    ]
    return "\n\n".join(parts) + remedies(found, _PLACE)


def direct_table(report: Report) -> str:
    """Tables 1 and 4."""
    text = f"{_PROTOCOL} Our counts for AS-PPDNA cover all sieving rounds; the paper's are of the size of one round's."
    text += f" {liblinear.PROTOCOL}" if LIBLINEAR in report.values("method") else ""
    return _tables(records(report, _direct_solves), text, "PPDNA", _COUNTS)


def sieved_table(report: Report) -> str:
    """Tables 2 and 5."""
    counts = _COUNTS | beside_paper({"iAS": "rounds"})
    return _tables(records(report, _sieved_solves), _PROTOCOL, "AS-PPDNA", counts)


def draw_times(axes: Axes, report: Report, methods: list[str]) -> None:
    """The total time for the three values of λ against the instance, for each of these methods that was run."""
    cut = []
    for totals in grouped(_totals(records(report, _direct_solves)), ["method"]):
        if (method := totals[0]["method"]) in methods:
            axes.semilogy([total["seconds"] for total in totals], label=method, **look_of(method))
            cut += [(at, total["seconds"]) for at, total in enumerate(totals) if not met(total)]
    ring_cut_runs(axes, cut)
    names = [name.removeprefix("random ") for name in report.values("data")]
    axes.set_xticks(range(len(names)), names)
    axes.set(xlabel="Instance i, of 200i samples and 5000i features", ylabel="Time for the three λ (s)")
