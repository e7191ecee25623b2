"""Who leads a race, and by how much, from its entries as they are saved."""

from statistics import geometric_mean
from typing import Any

from .entrants import OURS
from .score import ACCURACY, Score

Entry = dict[str, Any]


def leader(entries: list[Entry]) -> Entry | None:
    """The fastest that passed; failing that the most accurate; failing that the soonest cut."""
    for statuses, key in ((("passed",), "seconds"), (("short", "outpaced"), "error"), (("cut",), "seconds")):
        if found := [entry for entry in entries if entry["status"] in statuses]:
            return min(found, key=lambda entry: entry[key])
    return None


def standing(entries: list[Entry]) -> tuple[Entry | None, Entry | None, float | None]:
    """Our entry, the leading peer's, and its time over ours. We get no ratio without passing."""
    ours = next((entry for entry in entries if entry["library"] == OURS), None)
    peer = leader([entry for entry in entries if entry["library"] != OURS])
    return ours, peer, peer["seconds"] / ours["seconds"] if ours and peer and ours["status"] == "passed" else None


def mean_ratio(races: list[list[Entry]]) -> tuple[float | None, int]:
    """The geometric mean of the races' ratios, and how many races have one."""
    ratios = [ratio for entries in races if (ratio := standing(entries)[2]) is not None]
    return geometric_mean(ratios) if ratios else None, len(ratios)


def judged_again(entry: Entry, best: list[float]) -> Entry:
    """A saved entry against best objectives that may have fallen since, which can only undo a pass."""
    if entry["status"] != "passed":
        return entry
    error = max(entry["error"], Score(entry["objectives"]).error(best))
    return entry | {"error": error, "status": "passed" if error <= ACCURACY else "short"}
