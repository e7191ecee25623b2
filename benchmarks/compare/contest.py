"""One race: every method of every library, each at its best tolerance and thread count."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from .entrants import LIBRARIES, OURS
from .ladder import climb, verdict
from .process import Entrant
from .races import Race

Entry = dict[str, Any]
#: The seconds that repeats may fill: while the ladder is searched, and in each turn at the tolerance chosen.
_REPEAT_FOR = 0.05, 1.0


@dataclass(frozen=True)
class Settings:
    """What a result depends on, beside the machine."""

    seed: int = 0
    order: str = "F"
    small: bool = False
    time_limit: float = 30.0


def _enter(entrant: Entrant, library: str, method: str, settings: Settings, to_beat: float) -> Entry:
    """`to_beat` is the best time of a peer that has passed."""
    # Methods climb on one thread, so only one over twice the best time cannot win on two.
    hopeless = max(2.0 * to_beat, 0.25)
    limit = min(settings.time_limit, max(1.0, min(3.0 * to_beat, 2.0 * to_beat + 2.0)))
    threads = None if library == OURS else 1
    brief, long = (0.0, 0.02) if settings.small else _REPEAT_FOR
    run = partial(entrant.run, method, limit=limit)
    if entrant.methods[method]:
        trials = [run(0.0, threads, repeat_for=brief)]
    else:
        trials = climb(
            partial(run, threads=threads, repeat_for=brief), LIBRARIES[library].tightest, hopeless, 2 * limit
        )
    status, chosen = verdict(trials, hopeless)
    if status in ("passed", "short") and chosen.seconds <= hopeless:
        # Ours gets as many turns as a peer. A long run has had its turn on one thread already.
        counts = [None, None] if library == OURS else [1, 2] if chosen.seconds < 5.0 else [2]
        contends = status == "passed" and chosen.seconds <= 2.0 * to_beat
        trials += [run(chosen.tol, count, repeat_for=long if contends else brief) for count in counts]
        status, chosen = verdict(trials, hopeless)
    about = {"library": library, "method": method, "status": status}
    return about | asdict(chosen) | {"trials": [asdict(trial) for trial in trials]}


def contest(race: Race, libraries: list[str], pythons: dict[str, str], settings: Settings) -> Iterator[Entry]:
    """Each method's entry, as it is decided. `pythons` has each environment's interpreter."""
    case, to_beat = race.case(settings.seed, settings.small), inf
    able = [library for library in libraries if race.model in LIBRARIES[library].models]
    with tempfile.TemporaryDirectory(prefix="sievekit-compare-") as name:
        folder = Path(name)
        case.save(folder / "case")
        race.case(settings.seed, small=True).save(folder / "small")
        for library in sorted(able, key=lambda library: (library != OURS, library != race.favourite)):
            python = pythons[LIBRARIES[library].environment]
            with closing(Entrant(python, library, case, folder, settings.order)) as entrant:
                for method in list(entrant.methods):
                    # A small run checks the adapters, so each must be given the time to pass.
                    entry = _enter(entrant, library, method, settings, inf if settings.small else to_beat)
                    if library != OURS and entry["status"] == "passed":
                        to_beat = min(to_beat, entry["seconds"])
                    yield entry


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
