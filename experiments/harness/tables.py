"""Markdown views of records, with one number to a cell."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .files import Row
from .records import distinct, filled_columns, grouped, select

#: Each heading, and the key of the records that stands under it.
Columns = Mapping[str, str]
CELL_KEY = (
    "Times are in seconds. A solve that did not meet its tolerance shows why: *cut* by the time limit, *max iter* or "
    "*stalled*. Ratios of times are marked ≥ or ≤ where one side fell short, and ? where both did."
)
_ENDINGS = {"time_limit": "cut", "max_iter": "max iter", "stalled": "stalled"}


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)


def number(value: float) -> str:
    """Three significant digits, with no exponent for large values."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else number(value) if isinstance(value, int | float) else str(value)


def table_of(lines: list[Row]) -> str:
    """A table whose headings are the lines' keys. A column with nothing in it is left out."""
    header = filled_columns(lines)
    return table(header, [[_cell(line.get(heading)) for heading in header] for line in lines])


def picked(record: Row, columns: Columns) -> Row:
    """A record's values under their headings."""
    return {heading: record.get(key) for heading, key in columns.items()}


def beside_paper(columns: Columns) -> dict[str, str]:
    """Each column, and after it the paper's figure."""
    pairs = [((heading, key), (f"{heading}, paper", f"paper_{key}")) for heading, key in columns.items()]
    return dict(column for pair in pairs for column in pair)


def listing(found: Iterable[Row], columns: Columns) -> str:
    """A line for each record."""
    return table_of([picked(record, columns) for record in found])


def met(solve: Row) -> bool:
    """Whether a solve met its tolerance."""
    return solve["status"] == "converged"


def time_cell(solve: Row) -> str:
    """The time, and how the solve ended if it fell short."""
    if solve["status"] == "skipped":
        return "*cut* before set-up"
    return number(solve["seconds"]) + ("" if met(solve) else f" *{_ENDINGS[solve['status']]}*")


def ratio_cell(solve: Row, reference: Row) -> str:
    """How many times as long as `reference` the solve took."""
    if "skipped" in (solve["status"], reference["status"]) or not (met(solve) or met(reference)):
        return "?"
    bound = "≥ " if not met(solve) else "≤ " if not met(reference) else ""
    return bound + number(solve["seconds"] / reference["seconds"])


def combined(solves: Sequence[Row], divisor: int = 1) -> Row:
    """Several solves as one: their total time over `divisor`, the paper's too, and the worst ending and residual."""
    worst = max(solves, key=lambda solve: (not met(solve), solve["residual"] or 0.0))
    theirs = [solve["paper_seconds"] for solve in solves if solve.get("paper_seconds") is not None]
    seconds = sum(solve["seconds"] for solve in solves) / divisor
    return worst | {"seconds": seconds, "paper_seconds": sum(theirs) / divisor if len(theirs) == len(solves) else None}


def times(found: list[Row], place: Columns) -> str:
    """A line for each `place`, with each method's time."""
    groups = grouped(found, place.values())
    return table_of([picked(runs[0], place) | {run["method"]: time_cell(run) for run in runs} for runs in groups])


def comparison(found: list[Row], place: Columns, reference: str, title: str = "Time") -> str:
    """Sections with the `times`, and with their ratios to the `reference` method's, or else to the first's."""
    methods, lines = distinct(found, "method"), []
    reference = reference if reference in methods else methods[0]
    for runs in grouped(found, place.values()):
        (base,), line = select(runs, method=reference), picked(runs[0], place)
        for run in runs:
            if run is not base:
                theirs = run.get("paper_seconds"), base.get("paper_seconds")
                line[run["method"]] = ratio_cell(run, base)
                line[f"{run['method']}, paper"] = theirs[0] / theirs[1] if theirs[0] and theirs[1] else None
        lines.append(line)
    ratios = f"\n\n## {title} ÷ {reference}'s\n\n{table_of(lines)}" if len(methods) > 1 else ""
    return f"## {title}\n\n{times(found, place)}{ratios}"


def remedies(found: list[Row], place: Columns) -> str:
    """A section on the published settings that fell short, beside the same method with adaptive ones."""
    lines, place = [], {**place, "Method": "method"}
    for runs in grouped(found, place.values()):
        for remedy in select(runs, adaptive=True):
            short = next(run for run in runs if not met(run))
            cells = {"As published": time_cell(short), "Its residual": short["residual"]}
            lines.append(picked(remedy, place) | cells | {"Adaptive σ": time_cell(remedy)})
    text = "Each method's first solve that fell short, and the same under the same limits once σ adapts to the problem."
    return f"\n\n## Where a published setting fell short\n\n{text}\n\n{table_of(lines)}" if lines else ""
