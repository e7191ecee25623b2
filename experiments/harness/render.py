"""From a report to its .md, .png and .pdf, each saying which run it shows."""

from io import BytesIO
from pathlib import Path
from textwrap import fill

from matplotlib import rc_context
from matplotlib.figure import Figure

from .experiment import Experiment
from .files import write_atomically
from .report import Report
from .style import STYLE
from .tables import table

_SIZES = {
    "quick": "Quick size: it shows only that the script runs",
    "default": "Default size",
    "full": "Full size",
}


def render(experiment: Experiment, report: Report, path: Path, pdf: bool) -> list[Path]:
    """Write the table or figure beside the JSON file `path`, and return the files."""
    contents = {".md": _markdown(experiment, report)} if experiment.is_table else _pictures(experiment, report, pdf)
    for suffix, content in contents.items():
        write_atomically(path.with_suffix(suffix), content)
    return [path.with_suffix(suffix) for suffix in contents]


def _provenance(experiment: Experiment, report: Report) -> str:
    parts = [_SIZES[report.size]]
    if "seed" in report.settings:
        parts.append(f"seed {report.seed}")
    if "time_limit" in report.settings:
        parts.append(f"time limit {report.settings['time_limit']:g} s a solve")
    if experiment.timed:
        parts.append(f"{report.hardware['processor']}, {report.hardware['cores']} cores")
    return f"{'; '.join(parts)}; sievekit {report.versions['sievekit']}."


def _notes(report: Report) -> list[str]:
    return list(dict.fromkeys(f"{row['note']}." for row in report.rows if row.get("note")))


def _absent(report: Report) -> list[tuple[str, str]]:
    return list(
        {
            row["how_to_get"]: (row.get("data", row["how_to_get"].partition("/")[0]), row["how_to_get"])
            for row in report.absent
        }.values()
    )


def _markdown(experiment: Experiment, report: Report) -> bytes:
    parts = [f"# {report.title}", _provenance(experiment, report)]
    if report.rows:
        parts.append(experiment.present(report))
    if notes := _notes(report):
        parts.append("## Data that differs from the paper's\n\n" + "\n".join(f"- {note}" for note in notes))
    if report.absent:
        parts += ["## Not run, for want of data", table(["Data", "How to get it"], _absent(report))]
    return ("\n\n".join(parts) + "\n").encode()


def _pictures(experiment: Experiment, report: Report, pdf: bool) -> dict[str, bytes]:
    caption = [f"{report.title}.", _provenance(experiment, report), *_notes(report)]
    caption += [f"Not run: {advice}" for _, advice in _absent(report)]
    contents = {}
    with rc_context(STYLE):
        figure = experiment.present(report) if report.rows else Figure(figsize=(7.0, 1.5))
        text = fill(" ".join(caption), int(18 * figure.get_figwidth()))
        figure.supxlabel(text, fontsize=7, color="0.3", parse_math=False)
        for kind in ("png", "pdf") if pdf else ("png",):
            stream, undated = BytesIO(), {"CreationDate": None} if kind == "pdf" else {}
            figure.savefig(stream, format=kind, dpi=100 if report.size == "quick" else 200, metadata=undated)
            contents[f".{kind}"] = stream.getvalue()
    return contents
