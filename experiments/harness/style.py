"""The one look of all figures."""

from collections.abc import Iterable
from typing import Any
from zlib import crc32

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

#: Okabe and Ito's palette for the colour-blind. A marker goes with each, so that colour is never the only cue.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^vDP*"
# Methods that share a place never share a figure.
_PLACES = (
    ("PPDNA", "SSNAL", "SSNPAL", "aMTFL1", "CapL1,L1"),
    ("newGLMNET", "ADMM", "aMTFL2", "CapL1"),
    ("IRPN", "APG", "CapL1,L2"),
    ("PNT", "DirtyMTL"),
    ("LIBLINEAR", "L1,2"),
    ("PPDNA, adaptive σ", "SSNAL, adaptive σ", "SSNPAL, adaptive σ"),
    ("sievekit default", "Lasso"),
)
_SPARE_COLOURS, _SPARE_MARKERS = ("#882255", "#999933", "#332288", "#777777", "#8C510A"), "Xhp<>d"
STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
}


def look(index: int) -> dict[str, Any]:
    """The colour and marker of a figure's `index`-th series."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def look_of(method: str) -> dict[str, Any]:
    """A method's colour and marker in every figure. Sieved, it is dashed and hollow."""
    name = method.removeprefix("AS-")
    sieved = {"linestyle": "--", "markerfacecolor": "white"} if name != method else {}
    for index, names in enumerate(_PLACES):
        if name in names:
            return look(index) | sieved
    code = crc32(name.encode())
    colour, marker = _SPARE_COLOURS[code % len(_SPARE_COLOURS)], _SPARE_MARKERS[code % len(_SPARE_MARKERS)]
    return {"color": colour, "marker": marker} | sieved


def band(axes: Axes, x: Iterable[float], runs: np.ndarray, colour: str) -> None:
    """Shade the middle half of the `runs`, of shape (runs, points)."""
    axes.fill_between(list(x), *np.quantile(runs, [0.25, 0.75], axis=0), color=colour, alpha=0.15, lw=0)


def panels(rows: int, columns: int, width: float = 3.3, height: float = 2.6, **shared: Any) -> tuple[Figure, Any]:
    """A figure and its axes, of shape (rows, columns), with room for a legend and a caption."""
    figure = Figure(figsize=(max(columns * width, 6.0), rows * height + 0.8))
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def legend_above(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels, outside them."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)


def legend_beside(axes: Axes) -> None:
    """A panel's own legend, to its right."""
    axes.legend(loc="center left", bbox_to_anchor=(1.0, 0.5))


def ring_cut_runs(axes: Axes, points: Iterable[tuple[float, float]]) -> list[Line2D]:
    """Mark the runs that did not reach their tolerance."""
    if not (points := list(points)):
        return []
    return axes.plot(*np.transpose(points), "o", ms=9, mfc="none", color="0.3", label="ended short of the tolerance")
