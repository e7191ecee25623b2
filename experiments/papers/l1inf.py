"""Lin, Liu, Wang and Yang: minimise ½ Σ_t ‖X_t w_t − y_t‖² subject to Σ_j max_t |W_jt| ≤ γ."""

from sievekit import datasets
from sievekit.core import Point, RelativeKKT
from sievekit.core.penalties import L1InfBall
from sievekit.core.solvers import PrimalADMM, PrimalNewton
from sievekit.experiments.harness import Report, Row, keep_last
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
from sievekit.experiments.papers.l1inf_published import SECONDS
from sievekit.experiments.papers.tasks import Regressions

RADII = (0.01, 0.03, 0.05)
_SSNPAL = Method(PrimalNewton(published=True), 200, remedy=PrimalNewton())
_ADMM = Method(PrimalADMM(sigma=100.0), 30_000, remedy=PrimalADMM())
METHODS = {
    "AS-SSNPAL": _SSNPAL.sieved(),
    "AS-ADMM": _ADMM.sieved(),
    "SSNPAL": _SSNPAL,
    "ADMM": _ADMM,
    DEFAULT_NAME: DEFAULT,
}


class _AfterOneStep(RelativeKKT):
    """In a tiny ball W = 0 has a tiny residual, but the paper's start U = 0 makes Res₃ about one."""

    def measure(self, point: Point, previous: Point | None) -> float:
        return float("inf") if previous is None else super().measure(point, previous)


@keep_last
def load(data: str, seed: int = 0) -> Regressions:
    """A set of Table 4, "school", "school, equal cut", or "random i" with 20i tasks."""
    if data.startswith("random "):
        n_tasks = round(20 * float(data.removeprefix("random ")))
        return Regressions.of(*datasets.make_gaussian_tasks(n_tasks, seed=seed)[:2])
    if data.startswith("school"):
        found = datasets.load_school(split="school" if data == "school" else "equal", standardize=True)
    else:
        found = datasets.load_libsvm_tasks(data)
    return Regressions.of(*found.per_task(), note=found.note and f"{data}: {found.note}")


def solve(
    data: str, tol: float, method: str, larger_radii: list[float], time_limit: float, seed: int = 0, instance: int = 0
) -> Row:
    """One method along the paper's radii and then the larger ones."""
    tasks = load(data, 1000 * seed + instance)
    balls = [L1InfBall(radius) for radius in (*RADII, *larger_radii)]
    about = {"n_features": tasks.n_features, "note": tasks.note}
    return about | time_path(tasks.problem, balls, METHODS[method], _AfterOneStep(tol), time_limit)


def _lines(report: Report, data: str, tol: float) -> list[list[str]]:
    """One line for each radius, and one for the paper's three together."""
    paths = [[row["solves"] for row in report.where(data=data, tol=tol, method=method)] for method in METHODS]
    spans = [(f"{radius:g}", slice(at, at + 1)) for at, radius in enumerate((*RADII, *report.settings["larger_radii"]))]
    spans.insert(len(RADII), ("the three", slice(len(RADII))))
    n_features, published, lines = report.where(data=data)[0]["n_features"], SECONDS.get((data, tol)), []
    for label, span in spans:
        runs = [combined([run for path in repeats for run in path[span]], len(repeats)) for repeats in paths]
        kept = sum(path[span][-1]["features"] for path in paths[-1]) / len(paths[-1])
        ratios = "; ".join(ratio_cell(run, runs[0]) for run in runs[1:-1])
        if published and label == "the three":
            ratios += f" [{'; '.join(number(seconds / published[0]) for seconds in published[1:])}]"
        residuals = "; ".join(residual_cell(run) if met(run) else "short" for run in runs)
        lines.append([data, label, f"{kept:g} of {n_features}", *map(time_cell, runs), ratios, residuals])
    return lines


def tables(report: Report) -> str:
    """One table for each tolerance."""
    parts = [
        "A solve stops when Res₁, Res₂, Res₃ and the whole problem's relative KKT residual meet the tolerance, "
        "after at least one step: at the paper's radii even W = 0 can meet the last of these, which alone "
        "applies to sievekit's default. Sieved "
        "methods (AS-, and sievekit's default) follow the path of radii γ; the others start from zero at each. The "
        "line *the three* adds up the paper's radii, with the paper's ratios in [brackets]; the larger radii are ours. "
        f"The features kept are those of sievekit's default. {CELL_KEY}"
    ]
    if (repeats := len(report.settings.get("instance", [0]))) > 1:
        parts[0] += f" Times and features are means of {repeats} instances, and residuals the worst."
    header = ["Data", "γ", "features", *METHODS, "AS-ADMM; SSNPAL; ADMM ÷ AS-SSNPAL", "residuals"]
    for tol in report.values("tol"):
        lines = [line for data in report.values("data") for line in _lines(report, data, tol)]
        parts += [f"## Tolerance {tol:.0e}", table(header, lines)]
    radii = [f"γ = {radius:g}" for radius in (*RADII, *report.settings["larger_radii"])]
    return "\n\n".join(parts) + remedies(report.rows, ["data", "tol"], radii)
