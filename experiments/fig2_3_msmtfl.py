"""The estimation error of six methods against λ, at the captions' ratios θ/λ and λ_s/λ_b. DirtyMTL has λ_b = λ."""

import numpy as np
from matplotlib.figure import Figure

from sievekit.core import Result
from sievekit.core.penalties import L1, L21, Dirty, Penalty
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import COLOURS, look, panels
from sievekit.experiments.papers import msmtfl
from sievekit.paths import Capped, solve_path, solve_stages

THETA_RATIOS = (50, 10, 2, 0.4)
RATIOS = {"Lasso": (1,), "L1,2": (1,), "DirtyMTL": (1, 0.5, 0.2, 0.1)} | dict.fromkeys(msmtfl.CAPS, THETA_RATIOS)
LABELS = {"DirtyMTL": "$λ_s/λ_b$ = {}", "CapL1,L1": "θ/λ = {}m", "CapL1": "θ/λ = {}", "CapL1,L2": "θ/λ = {}√m"}


def convex(method: str, strength: float, ratio: float) -> Penalty:
    if method == "DirtyMTL":
        return Dirty(ratio * strength, strength)
    return L21(strength) if method.endswith(("L1,2", "L1,L2")) else L1(strength)


def solve(
    shape: tuple[int, int, int, float], run: int, method: str, alphas: list[float], n_stages: int, seed: int
) -> Row:
    data = msmtfl.Synthetic.draw(shape, seed, run)
    strengths, fits = [alpha * data.unit for alpha in alphas], []

    def path(ratio: float) -> list[Result]:
        return list(solve_path(data.problem, [convex(method, strength, ratio) for strength in strengths]))

    if method not in msmtfl.CAPS:
        fits = [path(ratio) for ratio in RATIOS[method]]
    else:
        (cap, power), first_stages = msmtfl.CAPS[method], path(1.0)
        for ratio in RATIOS[method]:
            fits.append([])
            for strength, first in zip(strengths, first_stages, strict=True):
                penalty = Capped(strength, ratio * shape[0] ** power * strength, cap)
                *_, last = solve_stages(data.problem, penalty, max_stages=n_stages, start=first.coef)
                fits[-1].append(last.result)
    errors = [[data.error(fit.coef) for fit in curve] for curve in fits]
    return {
        "lambdas": strengths,
        "errors": errors,
        "uncertified": sum(not fit.converged for curve in fits for fit in curve),
    }


def present(report: Report) -> Figure:
    shapes = report.settings["shape"]
    figure, grid = panels(len(shapes), len(LABELS), width=2.9, height=2.8, sharey="row", sharex=True)
    for shape, line in zip(shapes, grid, strict=True):
        lambdas = report.where(shape=shape)[0]["lambdas"]
        means = {
            name: np.mean([row["errors"] for row in report.where(shape=shape, method=name)], axis=0) for name in RATIOS
        }
        for method, axes in zip(LABELS, line, strict=True):
            for index, (ratio, errors) in enumerate(zip(RATIOS[method], means[method], strict=True)):
                axes.loglog(lambdas, errors, label=LABELS[method].format(ratio), **look(index))
            for name, dashes in ("Lasso", "--"), ("L1,2", ":"):
                axes.loglog(lambdas, means[name][0], dashes, color=COLOURS[-1], label=name)
            axes.set_title(f"{method}: least error {means[method].min():.3g}")
        least = f"Lasso: {means['Lasso'].min():.3g}; L1,2: {means['L1,2'].min():.3g}"
        line[0].set_ylabel(f"{msmtfl.describe(shape)}\nleast of {least}\nError $\\|\\hat W - \\bar W\\|_{{2,1}}$")
    for axes in grid[-1]:
        axes.set_xlabel("λ")
        axes.tick_params(which="minor", labelbottom=False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, fontsize=8, columnspacing=1.0)
    runs, stages = len(report.values("run")), report.settings["n_stages"]
    short = sum(row["uncertified"] for row in report.rows)
    figure.suptitle(f"Mean of {runs} runs; at most {stages} stages; {short} fits ended uncertified", fontsize=9)
    return figure


EXPERIMENT = Experiment(
    "fig2_3_msmtfl",
    "Gong, Ye and Zhang, Figures 2 and 3: estimation error against λ, in assumed settings",
    solve,
    present,
    over=("shape", "run", "method"),
    default={
        "shape": msmtfl.SHAPES,
        "run": range(5),
        "method": msmtfl.METHODS,
        "alphas": [0.512 / 2**step for step in range(12)],
        "n_stages": 10,
        "seed": 0,
    },
    quick={"shape": msmtfl.QUICK_SHAPES, "run": [0], "alphas": [0.1, 0.02], "n_stages": 3},
    full={"run": range(10), "alphas": [0.512 / 2 ** (step / 2) for step in range(29)], "n_stages": 50},
    timed=False,
)

if __name__ == "__main__":
    main(EXPERIMENT)
