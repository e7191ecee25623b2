"""Liu, Ji and Ye: minimise ½ Σ_t ‖X_t w_t − y_t‖² + ρ‖W‖₂,₁, or the loss over ‖W‖₂,₁ ≤ z."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from sievekit import datasets
from sievekit.core import Point, StoppingRule
from sievekit.core.arrays import Floats
from sievekit.core.penalties import L21, L21Ball, Penalty
from sievekit.core.solvers import ConeProximalGradient, ProximalGradient
from sievekit.experiments.harness import Row, keep_last
from sievekit.experiments.harness.tables import CELL_KEY, number, ratio_cell, table, time_cell
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, Method, best_time, time_solve
from sievekit.experiments.papers.mtl_feat import mtl_feat
from sievekit.experiments.papers.tasks import Regressions

AMTFL1, AMTFL2 = Method(ConeProximalGradient()), Method(ProximalGradient())
SCALING = "The paper states no preprocessing. Here each task's y and columns have unit length, and nothing is centred."


_SYMBOLS = {"gamma": "γ", "rho": "ρ"}


def _unit_length(values: Floats) -> Floats:
    lengths = np.linalg.norm(values, axis=0)
    return values / np.where(lengths > 0.0, lengths, 1.0)


@keep_last
def load(data: str, n_samples: int | None = None, seed: int = 0) -> Regressions:
    """School or Letter under `SCALING`; with `n_samples`, the same random share of every task."""
    found = {"school": datasets.load_school, "letter": datasets.load_letter}[data]()
    Xs, ys = found.per_task()
    if n_samples is not None:
        rng = np.random.default_rng(seed)
        sizes = np.diff(np.round(np.cumsum([0, *found.task_sizes]) * n_samples / len(found.y))).astype(int)
        chosen = [rng.permutation(len(y))[:size] for y, size in zip(ys, sizes, strict=True)]
        Xs, ys = ([part[rows] for part, rows in zip(parts, chosen, strict=True)] for parts in (Xs, ys))
    note = found.note and f"{data}: {found.note}"
    return Regressions.of([*map(_unit_length, Xs)], [*map(_unit_length, ys)], note)


def norm(coef: Floats) -> float:
    """‖W‖₂,₁."""
    return L21(1.0).value(coef)


@dataclass(frozen=True)
class Target(StoppingRule):
    """Stop once loss + weight · ‖W‖₂,₁^power is at most `value`. The measure is its relative excess."""

    tol: float = 0.0
    value: float = 1.0
    weight: float = 0.0
    power: int = 1

    @classmethod
    def at(cls, point: Point, weight: float, power: int) -> "Target":
        """The target of doing as well as `point`."""
        return cls(0.0, point.loss + weight * norm(point.coef) ** power, weight, power)

    def measure(self, point: Point, previous: Point | None) -> float:
        return max(0.0, (point.loss + self.weight * norm(point.coef) ** self.power) / self.value - 1.0)


def race(tasks: Regressions, entrants: Mapping[str, tuple[Method, Penalty]], target: Target, time_limit: float) -> Row:
    """Each method's run from zero to the target."""
    return {
        name: time_solve(tasks.problem, penalty, method, target, time_limit)[1]
        for name, (method, penalty) in entrants.items()
    }


def against_mtl_feat(tasks: Regressions, gamma: float, time_limit: float) -> Row:
    """Twenty iterations of MTL-FEAT, and each other method until it does as well on objective (30)."""
    runs = {}
    for name, kernel in ("MTL-FEAT", True), ("MTL-FEAT on Gram matrices", False):
        coef, seconds = best_time(partial(mtl_feat, tasks.Xs, tasks.ys, gamma, kernel=kernel), time_limit)
        runs[name] = {"seconds": seconds, "status": "converged", "iterations": 20}
    radius = norm(coef)
    penalty, ball = L21(gamma * radius), L21Ball(radius)
    entrants: dict[str, tuple[Method, Penalty]] = {
        "aMTFL1": (AMTFL1, penalty),
        "aMTFL1 at the printed ρ": (AMTFL1, L21(gamma * radius / 2.0)),
        "aMTFL2": (AMTFL2, ball),
        "GD": (Method(ProximalGradient(accelerated=False)), ball),
        DEFAULT_NAME: (DEFAULT, penalty),
    }
    target = Target.at(Point(tasks.problem(penalty), coef), gamma / 2.0, 2)
    runs |= race(tasks, entrants, target, time_limit)
    return {"rho": gamma * radius, "objective": 2.0 * target.value, "runs": runs, "note": tasks.note}


MTL_FEAT_PROTOCOL = (
    "MTL-FEAT runs 20 iterations, with a Cholesky factorisation of each task's kernel matrix (the paper's copy takes "
    "an SVD) or of its Gram matrix. The others stop once they do as well on objective (30), with z = ‖W‖₂,₁ and "
    "ρ = γz. The printed ρ = γz/2 has another minimiser, and is shown too."
)


def race_table(
    rows: list[Row], key: str, protocol: str, reference: str, published: dict[float, dict[str, float]]
) -> str:
    """A column for each row's `key`: times and iterations, and then times over the `reference` method's."""
    names, times, ratios = list(rows[0]["runs"]), [], []
    for name in names:
        runs = [row["runs"][name] for row in rows]
        times.append([name, *(f"{time_cell(run)} ({run['iterations']})" for run in runs)])
        cells = []
        for row, run in zip(rows, runs, strict=True):
            theirs = published.get(row[key], {})
            bracket = f" [{number(theirs[name] / theirs[reference])}]" if name in theirs else ""
            cells.append(ratio_cell(run, row["runs"][reference]) + bracket)
        if name != reference:
            ratios.append([name, *cells])
    header = ["Method", *(f"{_SYMBOLS.get(key, key)} = {row[key]:g}" for row in rows)]
    parts = [
        f"{protocol} {SCALING} {CELL_KEY} The residual of a run to a target is its objective's relative excess.",
        f"## Time (iterations)\n\n{table(header, times)}",
        f"## Time ÷ {reference}'s [in the paper]\n\n{table(header, ratios)}",
    ]
    return "\n\n".join(parts)


def by_method(times: Mapping[float, tuple[float, ...]]) -> dict[float, dict[str, float]]:
    """The paper's Table 1 or 2, with its methods' names."""
    return {key: dict(zip(("MTL-FEAT", "aMTFL1", "aMTFL2", "GD"), row, strict=True)) for key, row in times.items()}
