"""The projection onto the cone |w| ≤ t, computed for points in each of its three regions."""

import numpy as np
from matplotlib.figure import Figure

from sievekit.core.prox import project_l21_cone
from sievekit.experiments.harness import Experiment, Report, Row, main
from sievekit.experiments.harness.style import legend_above, look, panels

#: Points (u, v), with u along w and v along t.
POINTS = {
    "(i) |u| > |v|: onto the edge": [(-1.7, 0.7), (-1.4, -0.6), (1.2, -0.5), (1.8, 0.9)],
    "(ii) |u| ≤ v: unmoved": [(-0.5, 1.3), (0.3, 0.9)],
    "(iii) |u| ≤ −v: to the origin": [(-0.6, -1.4), (0.5, -1.1)],
}


def solve(region: str) -> Row:
    u, v = np.transpose(POINTS[region])
    t, w = project_l21_cone(v, u[:, None])
    return {"points": POINTS[region], "projections": np.column_stack([w, t])}


def split(case: Row) -> list[Row]:
    pairs = zip(case["points"], case["projections"], strict=True)
    return [{"u": u, "v": v, "w": w, "t": t} for (u, v), (w, t) in pairs]


def present(report: Report) -> Figure:
    figure, ((axes,),) = panels(1, 1, height=4.2)
    axes.fill([-2, 0, 2], [2, 0, 2], color="#F0E442", alpha=0.4, label="D: |w| ≤ t")
    axes.plot([-2, 0, 2], [-2, 0, -2], ":", color="0.5")
    for index, row in enumerate(report.rows):
        axes.plot(*np.transpose(row["points"]), ls="", ms=6, label=row["region"], **look(index))
        axes.plot(*np.transpose(row["projections"]), "k.", label="projection")
        for point, projection in zip(row["points"], row["projections"], strict=True):
            if point != projection:
                axes.annotate("", projection, point, arrowprops={"arrowstyle": "->", "color": look(index)["color"]})
    axes.set(xlabel="w", ylabel="t", xlim=(-2, 2), ylim=(-2, 2), aspect="equal")
    legend_above(figure, columns=2)
    return figure


EXPERIMENT = Experiment(
    "fig2_l21",
    "Liu, Ji and Ye, Figure 2: the Euclidean projection onto D",
    solve,
    present,
    over=("region",),
    default={"region": list(POINTS)},
    timed=False,
    split=split,
    digits=6,
    closed=("region",),
)

if __name__ == "__main__":
    main(EXPERIMENT)
