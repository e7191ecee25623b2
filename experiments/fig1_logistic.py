"""The times of Table 1: what sieving gains, and PPDNA against the proximal Newton methods."""

from matplotlib.figure import Figure

from sievekit.experiments.harness import Experiment, Report, main
from sievekit.experiments.harness.style import legend_above, panels
from sievekit.experiments.papers import logistic


def present(report: Report) -> Figure:
    figure, ((left, right),) = panels(1, 2, width=4.0, height=3.0, sharey=True)
    logistic.draw_times(left, report, ["PPDNA", *logistic.SIEVED_METHODS])
    unsieved = [name for name in report.values("method") if name not in logistic.SIEVED_METHODS]
    logistic.draw_times(right, report, unsieved)
    left.set_title("With and without sieving")
    right.set(title="Second-order methods without sieving", ylabel="")
    legend_above(figure)
    return figure


EXPERIMENT = Experiment(
    "fig1_logistic",
    "Liu and Zhou, Figure 1: times on random data",
    logistic.solve,
    present,
    **logistic.DIRECT_ON_RANDOM,
)

if __name__ == "__main__":
    main(EXPERIMENT)
