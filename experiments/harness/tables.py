"""Markdown tables, and the cells that describe a timed solve."""

from collections.abc import Iterable, Sequence
from typing import Any

from .files import Row

CELL_KEY = (
    "Times are in seconds. A solve that did not meet its tolerance shows why (*cut* by the time limit, *max iter*, "
    "*stalled*) and its residual. Ratios of times are marked ≥ or ≤ where one side fell short, and ? where both did."
)
_ENDINGS = {"time_limit": "cut", "max_iter": "max iter", "stalled": "stalled"}


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)


def number(value: float) -> str:
    """Three significant digits, with no exponent for large values."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def met(solve: Row) -> bool:
    """Whether a solve met its tolerance."""
    return solve["status"] == "converged"


def residual_cell(solve: Row) -> str:
    """The stopping rule's measure at the end."""
    return "none" if solve["residual"] is None else f"{solve['residual']:.1e}"


def time_cell(solve: Row) -> str:
    """The time, and how the solve ended if it fell short."""
    if solve["status"] == "skipped":
        return "*cut* before set-up"
    seconds = number(solve["seconds"])
    return seconds if met(solve) else f"{seconds} *{_ENDINGS[solve['status']]}*, {residual_cell(solve)}"


def ratio_cell(solve: Row, reference: Row) -> str:
    """How many times as long as `reference` the solve took."""
    if solve["status"] == "skipped" or not (met(solve) or met(reference)):
        return "?"
    bound = "≥ " if not met(solve) else "≤ " if not met(reference) else ""
    return bound + number(solve["seconds"] / reference["seconds"])


def combined(solves: Sequence[Row], divisor: int = 1) -> Row:
    """Several solves as one: their total time over `divisor`, and the worst ending and residual."""
    worst = max(solves, key=lambda solve: (not met(solve), solve["residual"] or 0.0))
    return worst | {"seconds": sum(solve["seconds"] for solve in solves) / divisor}


def remedies(rows: Iterable[Row], keys: Sequence[str], penalties: Sequence[str]) -> str:
    """A section on the published settings that fell short, beside the same method with adaptive ones."""
    lines = []
    for row in rows:
        if remedy := row.get("remedy"):
            times = map(time_cell, (row["solves"][remedy["at"]], remedy))
            lines.append([*(row[key] for key in keys), row["method"], penalties[remedy["at"]], *times])
    if not lines:
        return ""
    text = "Each method's first solve that fell short, and the same under the same limits once σ adapts to the problem."
    header = [*keys, "method", "at", "as published", "adaptive σ"]
    return f"\n\n## Where a published setting fell short\n\n{text}\n\n{table(header, lines)}"
