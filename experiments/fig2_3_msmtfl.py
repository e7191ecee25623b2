"""The estimation error of six methods against λ, at the captions' ratios θ/λ and λ_s/λ_b. DirtyMTL has λ_b = λ."""

from matplotlib.figure import Figure

from sievekit.core import Result
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.papers import msmtfl, msmtfl_panels
from sievekit.paths import Capped, solve_path, solve_stages

RATIOS = {"dirty": (1, 0.5, 0.2, 0.1), "theta": (50, 10, 2, 0.4)}


def solve(
    shape: tuple[int, int, int, float], run: int, method: str, alphas: list[float], n_stages: int, seed: int
) -> Row:
    data = msmtfl.Synthetic.draw(shape, seed, run)
    model, strengths = msmtfl.METHODS[method], [alpha * data.unit for alpha in alphas]

    def path(ratio: float) -> list[Result]:
        arguments = [(ratio * strength, strength) if model.second == "dirty" else (strength,) for strength in strengths]
        return list(solve_path(data.problem, [model.penalty(*each) for each in arguments]))

    if not model.cap:
        fits = [path(ratio) for ratio in RATIOS.get(model.second, [1.0])]
    else:
        fits, first_stages = [], path(1.0)
        for ratio in RATIOS[model.second]:
            fits.append([])
            for strength, first in zip(strengths, first_stages, strict=True):
                penalty = Capped(strength, ratio * shape[0] ** model.power * strength, model.cap)
                *_, last = solve_stages(data.problem, penalty, max_stages=n_stages, start=first.coef)
                fits[-1].append(last.result)
    errors = [[data.error(fit.coef) for fit in curve] for curve in fits]
    return {
        "lambdas": strengths,
        "errors": errors,
        "uncertified": sum(not fit.converged for curve in fits for fit in curve),
    }


def split(case: Row) -> list[Row]:
    return [msmtfl.sizes(case) | point for point in msmtfl_panels.points(case, RATIOS, "lambda", "error")]


def present(report: Report) -> Figure:
    settings = {msmtfl.describe(shape): report.where(shape=shape) for shape in report.settings["shape"]}
    figure = msmtfl_panels.draw(settings, RATIOS, "λ", "Error $\\|\\hat W - \\bar W\\|_{2,1}$")
    for axes in figure.axes:
        axes.set_yscale("log")
    runs, stages = len(report.values("run")), report.settings["n_stages"]
    short = sum(row["uncertified"] for row in report.rows)
    title = f"Mean of {runs} runs, with the middle half shaded; at most {stages} stages; {short} fits ended uncertified"
    figure.suptitle(title, fontsize=9)
    return figure


EXPERIMENT = Experiment(
    "fig2_3_msmtfl",
    "Gong, Ye and Zhang, Figures 2 and 3: estimation error against λ, in assumed settings",
    solve,
    present,
    over=("shape", "run", "method"),
    default={
        "shape": msmtfl.SHAPES,
        "run": range(10),
        "method": list(msmtfl.METHODS),
        "alphas": [0.512 / 2**step for step in range(18)],
        "n_stages": 10,
        "seed": 0,
    },
    quick={"shape": msmtfl.QUICK_SHAPES, "run": [0], "alphas": [0.1, 0.02], "n_stages": 3},
    full={"alphas": [0.512 / 2 ** (step / 2) for step in range(35)], "n_stages": 50},
    timed=False,
    split=split,
    digits=4,
)

if __name__ == "__main__":
    main(EXPERIMENT)
