"""Liu, Ji and Ye: minimise ½ Σ_t ‖X_t w_t − y_t‖² + ρ‖W‖₂,₁, or the loss over ‖W‖₂,₁ ≤ z."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sievekit import datasets
from sievekit.core import Point, StoppingRule
from sievekit.core.arrays import Floats
from sievekit.core.penalties import L21, L21Ball, Penalty
from sievekit.core.solvers import ConeProximalGradient, ProximalGradient
from sievekit.experiments.harness import Row, keep_last
from sievekit.experiments.harness.tables import CELL_KEY, Columns, comparison, listing
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, Method, best_time, time_solve
from sievekit.experiments.papers.mtl_feat import mtl_feat
from sievekit.experiments.papers.tasks import Regressions

AMTFL1, AMTFL2 = Method(ConeProximalGradient()), Method(ProximalGradient())
#: Each method, and its penalty at ρ and z.
METHODS: dict[str, tuple[Method, Callable[[float, float], Penalty]]] = {
    "aMTFL1": (AMTFL1, lambda rho, z: L21(rho)),
    "aMTFL1 at the printed ρ": (AMTFL1, lambda rho, z: L21(rho / 2.0)),
    "aMTFL2": (AMTFL2, lambda rho, z: L21Ball(z)),
    "GD": (Method(ProximalGradient(accelerated=False)), lambda rho, z: L21Ball(z)),
    DEFAULT_NAME: (DEFAULT, lambda rho, z: L21(rho)),
}
MTL_FEAT: dict[str, Callable[..., Floats]] = {
    "MTL-FEAT by SVD": partial(mtl_feat, kernel=True, by_svd=True),
    "MTL-FEAT by Cholesky": partial(mtl_feat, kernel=True),
    "MTL-FEAT on Gram matrices": mtl_feat,
}
ALL_METHODS = (*MTL_FEAT, *METHODS)
SCALING = "The paper states no preprocessing. Here each task's y and columns have unit length."


def _unit_length(values: Floats) -> Floats:
    lengths = np.linalg.norm(values, axis=0)
    return values / np.where(lengths > 0.0, lengths, 1.0)


@keep_last
def load(data: str, n_samples: int | None = None, seed: int = 0, centred: bool = False) -> Regressions:
    """School or Letter under `SCALING`, perhaps `centred` first; with `n_samples`, a random share of every task."""
    found = {"school": datasets.load_school, "letter": datasets.load_letter}[data]()
    Xs, ys = found.per_task()
    if n_samples is not None:
        if n_samples > len(found.y):
            raise ValueError(f"{n_samples:,} samples are asked for, but {data} has {len(found.y):,}.")
        rng = np.random.default_rng(seed)
        sizes = np.diff(np.round(np.cumsum([0, *found.task_sizes]) * n_samples / len(found.y))).astype(int)
        chosen = [rng.permutation(len(y))[:size] for y, size in zip(ys, sizes, strict=True)]
        Xs, ys = ([part[rows] for part, rows in zip(parts, chosen, strict=True)] for parts in (Xs, ys))
    if centred:
        Xs, ys = ([part - part.mean(axis=0) for part in parts] for parts in (Xs, ys))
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


def race(tasks: Regressions, methods: Sequence[str], rho: float, z: float, target: Target, time_limit: float) -> Row:
    """The run from zero to the target of each of these that is in `METHODS`."""
    entrants = {name: METHODS[name] for name in methods if name in METHODS}
    return {
        name: time_solve(tasks.problem, penalty(rho, z), method, target, time_limit)[1]
        for name, (method, penalty) in entrants.items()
    }


def against_mtl_feat(tasks: Regressions, gamma: float, time_limit: float, methods: Sequence[str] = ALL_METHODS) -> Row:
    """Twenty iterations of MTL-FEAT, and each other method until it does as well on objective (30)."""
    runs = {}
    for name in [name for name in methods if name in MTL_FEAT]:
        _, seconds = best_time(partial(MTL_FEAT[name], tasks.Xs, tasks.ys, gamma), time_limit)
        runs[name] = {"seconds": seconds, "status": "converged", "iterations": 20}
    coef = mtl_feat(tasks.Xs, tasks.ys, gamma)
    z = norm(coef)
    target = Target.at(Point(tasks.problem(L21(gamma * z)), coef), gamma / 2.0, 2)
    runs |= race(tasks, methods, gamma * z, z, target, time_limit)
    return {"rho": gamma * z, "objective": 2.0 * target.value, "runs": runs, "note": tasks.note}


MTL_FEAT_PROTOCOL = (
    "MTL-FEAT runs 20 iterations: with the SVD of each task's kernel matrix, as in the paper; with its Cholesky "
    "factor; or with that of its Gram matrix. The others stop once they do as well on objective (30), with "
    "z = ‖W‖₂,₁ and ρ = γz. The printed ρ = γz/2 has another minimiser, and is shown too. Nothing is centred."
)
#: The columns of the paper's Tables 1 and 2.
PUBLISHED_ORDER = ("MTL-FEAT by SVD", "aMTFL1", "aMTFL2", "GD")
_SAVED_NAMES = {"MTL-FEAT": "MTL-FEAT by Cholesky"}  # as saved results may have it


def solves(case: Row, order: Sequence[str], published: Sequence[float]) -> list[Row]:
    """A record for each of a case's runs, with the paper's seconds for the methods in `order`."""
    theirs = dict(zip(order, published, strict=False))
    runs = {_SAVED_NAMES.get(name, name): run for name, run in case["runs"].items()}
    return [{"method": name, "objective": None, **run, "paper_seconds": theirs.get(name)} for name, run in runs.items()]


def tables(found: list[Row], place: Columns, protocol: str) -> str:
    """Times, their ratios to aMTFL1's, and iterations."""
    counts = {**place, "Method": "method", "Iterations": "iterations", "Residual": "residual"}
    parts = [
        f"{protocol} {SCALING} {CELL_KEY} The residual of a run to a target is its objective's relative excess.",
        comparison(found, place, "aMTFL1"),
        f"## Iterations\n\n{listing(found, counts)}",
    ]
    return "\n\n".join(parts)
