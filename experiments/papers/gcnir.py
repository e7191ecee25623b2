"""Xu, Lin and Liu: minimise ½‖Az − b‖² + λ‖z‖₁ + τ Σ (z_i − z_{i+1})₊."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, eigsh

from sievekit import datasets
from sievekit.core import Problem, RelativeKKT
from sievekit.core.arrays import Floats, Matrix
from sievekit.core.losses import Squared
from sievekit.core.penalties import NearlyIsotonic, Penalty
from sievekit.core.solvers import DualADMM, DualNewton, ProximalGradient
from sievekit.experiments.harness import Report, Row, keep_last
from sievekit.experiments.harness.records import select
from sievekit.experiments.harness.tables import CELL_KEY, Columns, beside_paper, comparison, listing, met, remedies
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, Method, best_time, time_solve

METHODS = {
    "SSNAL": Method(DualNewton("ssnal"), 100, remedy=DualNewton()),
    "ADMM": Method(DualADMM(), 30_000),
    "APG": Method(ProximalGradient(backtracking=False), 30_000),
    DEFAULT_NAME: DEFAULT,
}
BASELINES = ("ADMM", "APG")
_SET_UP_ALLOWANCE = 5.0  # in time limits


@dataclass(frozen=True)
class Instance:
    """A and b."""

    A: Matrix
    b: Floats

    def problem(self, penalty: Penalty) -> Problem:
        """A new problem, which has nothing cached."""
        return Problem(self.A, Squared(self.b), penalty)

    def penalty(self, strategy: str, omega: float) -> NearlyIsotonic:
        """λ = ω‖Aᵀb‖∞ / 2, and τ by the paper's strategy (P1), (P2) or (P3)."""
        alpha = 0.5 * omega * self._correlation
        return NearlyIsotonic(alpha, alpha * {"P1": 1.0, "P2": 9.0, "P3": self.A.shape[1] ** -0.5}[strategy])

    def equip(self, method: Method) -> Method:
        """APG is told its Lipschitz constant, free of charge, as the paper tabulates it beforehand."""
        if not isinstance(method.solver, ProximalGradient):
            return method
        return replace(method, solver=replace(method.solver, lipschitz=(1.0 + 1e-6) * self.eigenvalue))

    @cached_property
    def _correlation(self) -> float:
        return float(np.abs(self.A.T @ self.b).max())

    @cached_property
    def eigenvalue(self) -> float:
        """λ_max(AAᵀ)."""
        A = aslinearoperator(self.A) if sparse.issparse(self.A) or self.A.shape[0] > 2000 else self.A
        return float(eigsh(A @ A.T, k=1, v0=np.ones(len(self.b)), tol=1e-8, return_eigenvectors=False)[0])


@keep_last
def synthetic(k: float, seed: int) -> Instance:
    """Instance k of section 4.3."""
    return Instance(*datasets.make_gaussian_regression(round(300 * k), round(8000 * k), seed=seed)[:2])


@keep_last
def real(name: str) -> Instance:
    """A set of Table 2, expanded."""
    data = datasets.load_regression(name)
    A = data.expanded()
    return Instance(sparse.csc_array(A) if sparse.issparse(A) else np.asfortranarray(A), data.y)


def count_carrying(values: Floats) -> int:
    """How many of the largest magnitudes hold 99.9% of their sum (section 4.2)."""
    sums = np.cumsum(np.sort(np.abs(values[values != 0.0]))[::-1])
    return int(np.searchsorted(sums, 0.999 * sums[-1])) + 1 if len(sums) else 0


@cache
def _flops_per_second() -> float:
    square = np.ones((600, 600))
    return 2.0 * 600**3 / best_time(lambda: square @ square, 1.0)[1]


def _factorising_seconds(A: Matrix) -> float:
    """An estimate for ADMM's I + σAAᵀ. A sparse A is left to an iterative solver."""
    small, large = sorted(A.shape)
    return 0.0 if sparse.issparse(A) else (small**2 * large + small**3 / 3) / _flops_per_second()


def run(instance: Instance, penalty: Penalty, method: str, time_limit: float, newton_limit: float) -> Row:
    """One method to a residual of 1e-6. The baselines get `time_limit` after set-up, the others `newton_limit`."""
    if method == "ADMM" and _factorising_seconds(instance.A) > _SET_UP_ALLOWANCE * time_limit:
        return {"status": "skipped"}

    def measure(way: Method) -> Row:
        limit = time_limit if method in BASELINES else max(time_limit, newton_limit)
        result, row = time_solve(
            instance.problem, penalty, way, RelativeKKT(1e-6), limit, free_set_up=method in BASELINES
        )
        z = result.coef[:, 0]
        return row | {"nnz": count_carrying(z), "mon": count_carrying(np.maximum(-np.diff(z), 0.0))}

    row, remedy = measure(instance.equip(METHODS[method])), METHODS[method].remedy
    return row if met(row) or remedy is None else row | {"remedy": measure(replace(METHODS[method], solver=remedy))}


def solves(case: Row, published: tuple[Any, ...] | None) -> list[Row]:
    """A case's record and any remedy's, with the paper's (nnz, mon, and the times of SSNAL, ADMM and APG)."""
    record: Row = {"adaptive": False}
    if published:
        seconds = dict(zip(("SSNAL", *BASELINES), published[2:], strict=True))
        record["paper_seconds"] = seconds.get(case["method"])
        record |= {"paper_nnz": published[0], "paper_mon": published[1]} if case["method"] == "SSNAL" else {}
    return [record, {"adaptive": True} | case["remedy"]] if "remedy" in case else [record]


def tables(found: list[Row], place: Columns) -> str:
    """Times and their ratios, and the counts of each solve that met the tolerance."""
    published, counts = select(found, adaptive=False), beside_paper({"nnz": "nnz", "mon": "mon"})
    counts |= {"Iterations": "iterations", "Inner": "inner", "Residual": "residual"}
    solved = listing(filter(met, published), {**place, "Method": "method"} | counts)
    return f"{comparison(published, place, 'SSNAL')}\n\n## The finished solves\n\n{solved}{remedies(found, place)}"


def protocol(report: Report) -> str:
    """The limits, and how many cases each method solved under them."""
    methods = report.values("method")
    solved = ", ".join(f"{name} {sum(map(met, report.where(method=name)))}" for name in methods)
    newton_limit = max(report.settings["newton_limit"], report.settings["time_limit"])
    return (
        "All methods start from zero and stop at a relative KKT residual of 1e-6, SSNAL after at most 100 iterations "
        "and ADMM and APG after 30,000. The time limit is for ADMM and APG, and starts after their set-up and first "
        f"step; the others have {newton_limit:g} s. ADMM is cut before set-up where one factorisation is estimated at "
        f"over {_SET_UP_ALLOWANCE:g} time limits. APG is given λ_max(AAᵀ), untimed. {CELL_KEY} nnz and mon count the "
        f"entries of z, and its falls, that hold 99.9% of their sum.\n\n"
        f"Solved, of {len(report.rows) // len(methods)} cases: {solved}."
    )
