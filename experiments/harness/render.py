"""From a report to its .csv, and to the views of it: .md, .tex, .png and .pdf."""

import inspect
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from textwrap import fill
from zlib import crc32

from matplotlib import rc_context
from matplotlib.figure import Figure

from .experiment import Experiment, Options
from .files import plain, write_atomically
from .latex import as_latex
from .records import as_csv, records
from .report import Report
from .style import STYLE
from .tables import table

_SIZES = {
    "quick": "Quick size: it shows only that the script runs",
    "default": "Default size",
    "full": "Full size",
}


def render(experiment: Experiment, report: Report, path: Path, options: Options) -> list[Path]:
    """Write the CSV and the table or figure beside the JSON file `path`, and return the files of the latter."""
    write_atomically(path.with_suffix(".csv"), as_csv(records(report, experiment.split)))
    if experiment.is_table:
        text = _markdown(experiment, report)
        contents = {".md": text.encode()} | ({".tex": as_latex(text).encode()} if options.latex else {})
    else:
        stamp, picture = _stamp(experiment, path), path.with_suffix(".png")
        contents = _pictures(experiment, report, options.pdf, stamp)
        if stamp and not options.redraw and picture.exists() and stamp.encode() in picture.read_bytes():
            contents[".png"] = picture.read_bytes()  # another Matplotlib would draw the same in other bytes
    for suffix, content in contents.items():
        write_atomically(path.with_suffix(suffix), content)
    return [path.with_suffix(suffix) for suffix in contents]


def _stamp(experiment: Experiment, path: Path) -> str:
    """A checksum of the numbers, and of the code that may draw them. Empty if that code is not in a file."""
    with suppress(OSError, TypeError):
        script = Path(inspect.getfile(experiment.present))
        shared = sorted(script.parent.glob(f"papers/{script.stem.rpartition('_')[2]}*.py"))  # of the same paper
        files = [path, script, *shared, Path(__file__), Path(__file__).with_name("style.py")]
        return f"drawn from {crc32(''.join(file.read_text(encoding='utf-8') for file in files).encode()):08x}"
    return ""


def _changes(experiment: Experiment, report: Report) -> list[str]:
    """What --set changed that a reader could miss: the single values, which have no column or axis."""
    usual = {} if report.standard else plain(experiment.settings(Options(report.size)))
    single = [key for key in usual if key not in ("seed", "time_limit") and not isinstance(usual[key], list | dict)]
    return [f"{key} = {report.settings[key]}" for key in single if report.settings.get(key, usual[key]) != usual[key]]


def _provenance(experiment: Experiment, report: Report) -> str:
    parts = [_SIZES[report.size]]
    if changes := _changes(experiment, report):
        parts[0] += f", but with {' and '.join(changes)}"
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


def _markdown(experiment: Experiment, report: Report) -> str:
    parts = [f"# {report.title}", _provenance(experiment, report)]
    if report.rows:
        parts.append(experiment.present(report))
    if notes := _notes(report):
        parts.append("## Data that differs from the paper's\n\n" + "\n".join(f"- {note}" for note in notes))
    if report.absent:
        parts += ["## Not run, for want of data", table(["Data", "How to get it"], _absent(report))]
    return "\n\n".join(parts) + "\n"


def _pictures(experiment: Experiment, report: Report, pdf: bool, stamp: str) -> dict[str, bytes]:
    """The PNG says below it which run it shows. A PDF is for a paper, which has its own caption."""
    caption = [f"{report.title}.", _provenance(experiment, report), *_notes(report)]
    caption += [f"Not run: {advice}" for _, advice in _absent(report)]
    contents = {}
    with rc_context(STYLE):
        for kind in ("png", "pdf") if pdf else ("png",):
            figure = experiment.present(report) if report.rows else Figure(figsize=(7.0, 1.5))
            if kind == "png" or not report.rows:
                text = fill(" ".join(caption), int(18 * figure.get_figwidth()))
                figure.supxlabel(text, fontsize=7, color="0.3", parse_math=False)
            stream, metadata = BytesIO(), {"CreationDate": None} if kind == "pdf" else {"Comment": stamp}
            figure.savefig(stream, format=kind, dpi=100 if report.size == "quick" else 200, metadata=metadata)
            contents[f".{kind}"] = stream.getvalue()
    return contents
