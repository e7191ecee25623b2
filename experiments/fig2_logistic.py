"""The times of Table 2: each method's whole path under adaptive sieving."""

from matplotlib.figure import Figure

from sievekit.experiments.harness import Experiment, Report, main
from sievekit.experiments.harness.style import legend_above, panels
from sievekit.experiments.papers import logistic


def present(report: Report) -> Figure:
    figure, ((axes,),) = panels(1, 1, height=3.4)
    logistic.draw_times(axes, report, report.values("method"))
    legend_above(figure, columns=3)
    return figure


EXPERIMENT = Experiment(
    "fig2_logistic",
    "Liu and Zhou, Figure 2: times of sieved paths on random data",
    logistic.solve,
    present,
    **logistic.SIEVED_ON_RANDOM,
)

if __name__ == "__main__":
    main(EXPERIMENT)
