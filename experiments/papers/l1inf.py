"""Lin, Liu, Wang and Yang: minimise ½ Σ_t ‖X_t w_t − y_t‖² subject to Σ_j max_t |W_jt| ≤ γ."""

from functools import cache

from sievekit import datasets
from sievekit.core import Certificate, Point, RelativeKKT
from sievekit.core.penalties import L1InfBall
from sievekit.core.solvers import PrimalADMM, PrimalNewton
from sievekit.experiments.harness import Report, Row, keep_last
from sievekit.experiments.harness.records import distinct, grouped, records, select
from sievekit.experiments.harness.tables import CELL_KEY, combined, comparison, remedies, times
from sievekit.experiments.harness.timing import DEFAULT, DEFAULT_NAME, Method, along_path, time_path
from sievekit.experiments.papers.l1inf_published import ORDER, SECONDS
from sievekit.experiments.papers.tasks import Regressions
from sievekit.paths import solve_path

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


@cache
def _features_used(data: str, seed: int, radii: tuple[float, ...]) -> list[int]:
    """From certified solutions: at the tables' tolerances a solve may not yet have found them all."""
    balls = [L1InfBall(radius) for radius in radii]
    problem = DEFAULT.prepare(load(data, seed).problem(balls[0]), len(balls))
    return [int(result.coef.any(axis=1).sum()) for result in solve_path(problem, balls, stop=Certificate(1e-11))]


def solve(
    data: str, tol: float, method: str, larger_radii: list[float], time_limit: float, seed: int = 0, instance: int = 0
) -> Row:
    """One method along the paper's radii and then the larger ones."""
    if min(larger_radii, default=float("inf")) <= max(RADII):
        raise ValueError(f"larger_radii must exceed the paper's {max(RADII)}, but are {larger_radii}.")
    seed, radii = 1000 * seed + instance, (*RADII, *larger_radii)
    tasks, balls = load(data, seed), [L1InfBall(radius) for radius in radii]
    about = {"n_features": tasks.n_features, "features_used": _features_used(data, seed, radii), "note": tasks.note}
    return about | time_path(tasks.problem, balls, METHODS[method], _AfterOneStep(tol), time_limit)


def split(case: Row) -> list[Row]:
    """A record for each radius."""
    radii = (*RADII, *case["larger_radii"])
    used = case.get("features_used", [None] * len(radii))
    return along_path(case, [{"radius": radius, "features_used": n} for radius, n in zip(radii, used, strict=True)])


def _over_the_papers_radii(found: list[Row], repeats: int) -> list[Row]:
    totals = []
    for runs in grouped([run for run in found if run["radius"] in RADII], ["tol", "data", "method"]):
        total = combined(runs, repeats)
        theirs = dict(zip(ORDER, SECONDS.get((total["data"], total["tol"]), ()), strict=False))
        totals.append(total | {"paper_seconds": theirs.get(total["method"])})
    return totals


def _at_each_radius(found: list[Row], repeats: int) -> list[Row]:
    means = []
    for runs in grouped(found, ["data", "radius", "method"]):
        used = [run["features_used"] for run in runs]
        means.append(combined(runs, repeats) | {"features_used": None if None in used else sum(used) / repeats})
    return means


def tables(report: Report) -> str:
    """The paper's three radii together, and then each radius at each tolerance."""
    text = (
        "A solve stops when Res₁, Res₂, Res₃ and the whole problem's relative KKT residual meet the tolerance, "
        "after at least one step: at the paper's radii even W = 0 can meet the last of these, which alone "
        "applies to sievekit's default. Sieved methods (AS-, and sievekit's default) follow the path of radii γ; the "
        f"others start from zero at each. Radii above {max(RADII)} are ours. {CELL_KEY}"
    )
    if (repeats := len(report.settings.get("instance", [0]))) > 1:
        text += f" Times and features are means of {repeats} instances."
    everything, place = records(report, split), {"Tolerance": "tol", "Data": "data"}
    found = select(everything, adaptive=False)
    parts = [text, comparison(_over_the_papers_radii(found, repeats), place, "AS-SSNPAL", "Time for the paper's radii")]
    columns = {"Data": "data", "Features": "n_features", "γ": "radius", "Features used": "features_used"}
    for tol in distinct(found, "tol"):
        parts += [f"## Time at tolerance {tol:.0e}", times(_at_each_radius(select(found, tol=tol), repeats), columns)]
    return "\n\n".join(parts) + remedies(everything, place | {"γ": "radius"})
