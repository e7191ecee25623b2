"""The estimation error of six methods against λ, at the captions' ratios θ/λ and λ_s/λ_b. DirtyMTL has λ_b = λ."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sievekit.core import Result
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import band, look_of, panels
from sievekit.experiments.papers import msmtfl
from sievekit.paths import Capped, solve_path, solve_stages

RATIOS = {"": (1,), "dirty": (1, 0.5, 0.2, 0.1), "theta": (50, 10, 2, 0.4)}
_MULTIPLES = {0.0: "", 0.5: "√m", 1.0: "m"}
_STYLES = (("-", "o"), ("--", "s"), ("-.", "^"), (":", "v"))


def solve(
    shape: tuple[int, int, int, float], run: int, method: str, alphas: list[float], n_stages: int, seed: int
) -> Row:
    data = msmtfl.Synthetic.draw(shape, seed, run)
    model, strengths = msmtfl.METHODS[method], [alpha * data.unit for alpha in alphas]

    def path(ratio: float) -> list[Result]:
        arguments = [(ratio * strength, strength) if model.second == "dirty" else (strength,) for strength in strengths]
        return list(solve_path(data.problem, [model.penalty(*each) for each in arguments]))

    if not model.cap:
        fits = [path(ratio) for ratio in RATIOS[model.second]]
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
    second = msmtfl.METHODS[case["method"]].second
    return [
        msmtfl.sizes(case) | {"ratio": ratio if second else None, "lambda": strength, "error": error}
        for ratio, errors in zip(RATIOS[second], case["errors"], strict=True)
        for strength, error in zip(case["lambdas"], errors, strict=True)
    ]


def draw_method(axes: Axes, rows: list[Row]) -> None:
    """A method's mean error and its spread over the runs, at each of its ratios."""
    name, lambdas, errors = rows[0]["method"], rows[0]["lambdas"], np.array([row["errors"] for row in rows])
    model, colour = msmtfl.METHODS[name], look_of(name)["color"]
    labels = {"": name, "dirty": "$λ_s/λ_b$ = {}", "theta": "θ/λ = {}" + _MULTIPLES.get(model.power, "")}
    for index, (ratio, (dashes, marker)) in enumerate(zip(RATIOS[model.second], _STYLES, strict=False)):
        style = {"color": colour, "linestyle": dashes, "marker": marker if model.second else ""}
        axes.loglog(lambdas, errors[:, index].mean(axis=0), label=labels[model.second].format(ratio), **style)
        band(axes, lambdas, errors[:, index], colour)


def present(report: Report) -> Figure:
    shapes, methods = report.settings["shape"], report.values("method")
    plain = [name for name in methods if not msmtfl.METHODS[name].second]  # these stand in every panel
    columns = [[name, *plain] for name in methods if name not in plain] or [plain]
    figure, grid = panels(len(shapes), len(columns), width=2.9, height=2.8, sharey="row", sharex=True)
    for shape, line in zip(shapes, grid, strict=True):
        for names, axes in zip(columns, line, strict=True):
            for name in names:
                draw_method(axes, report.where(shape=shape, method=name))
            axes.set_title(f"{names[0]}\n{msmtfl.describe(shape)}")
        line[0].set_ylabel("Error $\\|\\hat W - \\bar W\\|_{2,1}$")
    for axes in grid[-1]:
        axes.set_xlabel("λ")
        axes.tick_params(which="minor", labelbottom=False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, fontsize=8, columnspacing=1.0)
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
        "alphas": [0.512 / 2**step for step in range(15)],
        "n_stages": 10,
        "seed": 0,
    },
    quick={"shape": msmtfl.QUICK_SHAPES, "run": [0], "alphas": [0.1, 0.02], "n_stages": 3},
    full={"alphas": [0.512 / 2 ** (step / 2) for step in range(29)], "n_stages": 50},
    timed=False,
    split=split,
    digits=4,
)

if __name__ == "__main__":
    main(EXPERIMENT)
