"""Race sievekit against its peers. Only a default run, complete or an --update, is copied to figures/."""

import argparse
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from sievekit.datasets import DatasetNotFoundError

from . import machine, report
from .contest import Settings, contest
from .entrants import LIBRARIES, OURS
from .process import BENCHMARKS
from .races import RACES

ROOT = BENCHMARKS.parent
FIRST_FIT = "first-fit"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add("races", nargs="*", metavar="RACE", help=f"all by default: {', '.join([*RACES, FIRST_FIT])}")
    add("--libraries", nargs="+", choices=list(LIBRARIES), default=list(LIBRARIES), help="all by default")
    add("--small", action="store_true", help="shrunken problems, to check the adapters")
    add("--seed", type=int, default=Settings.seed, help="for the synthetic data")
    add("--c-order", action="store_true", help="sievekit gets C order or CSR; the peers keep the layout they prefer")
    add("--time-limit", type=float, default=Settings.time_limit, metavar="SECONDS", help="for one run")
    add("--against", type=Path, metavar="JSON", help="for tuning: rerun sievekit alone, against this file's peers")
    add("--update", action="store_true", help="rerun the named races, peers and all, in the published table")
    add("--out", type=Path, default=ROOT / "build/compare", help="written as each race ends (build/compare)")
    for name in ("peers", "adelie"):
        add(f"--{name}-python", default=ROOT / f".venv-{name}/bin/python", metavar="PATH", help=f"(.venv-{name})")
    return parser


def departures(options: argparse.Namespace, settings: Settings, hardware: dict[str, Any]) -> list[str]:
    """Whatever sets this run apart from the published one."""
    found = [f"{name}={value}" for name, value in asdict(settings).items() if value != getattr(Settings, name)]
    reasons = {
        "some races only": options.races and set(options.races) != {*RACES, FIRST_FIT} and not options.update,
        "some libraries only": set(options.libraries) != set(LIBRARIES),
        "for tuning, with the peers' times from an earlier run": options.against,
        "thread variables were set": hardware["thread_variables"],
    }
    return found + [reason for reason, holds in reasons.items() if holds]


def _saved_peers(path: Path, settings: Settings, out: Path) -> report.Results:
    saved = report.load(path)
    if any(saved["settings"][name] != getattr(settings, name) for name in ("seed", "small")):
        raise ValueError(f"{path} was run on other data: {saved['settings']}. Give the same --seed and --small.")
    if path.resolve() == (out / "compare.json").resolve():
        raise ValueError(f"{path} would be overwritten. Give another --out.")
    for race in saved["races"].values():
        race["entries"] = [entry for entry in race["entries"] if entry["library"] != OURS]
    return saved


def _published(results: report.Results) -> report.Results:
    """The published races, if this run's can stand beside them."""
    published = report.load(ROOT / "figures/compare.json")
    if differing := [key for key in ("settings", "hardware", "versions") if published[key] != results[key]]:
        raise ValueError(f"The published table has other {differing[0]}, so it needs a complete run.")
    return {key: published[key] for key in ("first_fit", "races")}


def _interpreters(options: argparse.Namespace, libraries: list[str]) -> dict[str, str]:
    given = {"own": sys.executable, "peers": options.peers_python, "adelie": options.adelie_python}
    needed = {LIBRARIES[library].environment for library in libraries}
    pythons = {name: os.path.abspath(python) for name, python in given.items() if name in needed}
    for name, python in pythons.items():
        if not os.path.exists(python):
            raise ValueError(f"There is no interpreter {python}. Run `make compare`, or give --{name}-python.")
    return pythons


def compare(options: argparse.Namespace) -> int:
    """Run what was asked. Returns the exit status: 1 if a race had no data or sievekit did not pass."""
    settings = Settings(options.seed, "C" if options.c_order else "F", options.small, options.time_limit)
    names, libraries = options.races or [*RACES, FIRST_FIT], [OURS] if options.against else options.libraries
    saved = _saved_peers(options.against, settings, options.out) if options.against else {"races": {}, "versions": {}}
    pythons, hardware = _interpreters(options, libraries), machine.hardware()
    results = {
        "format": report.FORMAT,
        "version": report.VERSION,
        "settings": asdict(settings),
        "departures": [*departures(options, settings, hardware), "unfinished"],
        "hardware": hardware,
        "versions": saved["versions"] | machine.versions(pythons),
        "first_fit": {},
        "races": {},
    }
    if options.update:
        results |= _published(results)
    status = 0
    for name in names:
        print(name, flush=True)
        if name == FIRST_FIT:
            results["first_fit"] = machine.first_fits()
            print(" ", results["first_fit"])
            continue
        race, entries = RACES[name], list(saved["races"].get(name, {}).get("entries", []))
        try:
            for entry in contest(race, libraries, pythons, settings):
                entries.append(entry)
                status |= entry["library"] == OURS and entry["status"] != "passed"
                print("  {:14}{:22}{:>10}  tol {:6} threads {:8}error {:9}{:>5} MB  {}".format(*report.details(entry)))
        except DatasetNotFoundError as error:
            print(f"  skipped: {error}")
            results["departures"].insert(0, f"no data for {name}")
            status = 1
            continue
        results["races"][name] = {"title": race.title, "target": race.target, "entries": entries}
        print("  => ratio {3}, target {4}: {5}".format(*report.summary(results["races"][name])), flush=True)
        report.save(results, options.out)
    results["departures"].remove("unfinished")
    for folder in [options.out] if results["departures"] else [options.out, ROOT / "figures"]:
        report.save(results, folder)
        print(f"Wrote compare.json, compare.md and compare.png to {folder}")
    return status


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.races if name not in (*RACES, FIRST_FIT)]:
        parser.error(f"There is no race {unknown[0]!r}. Choose from {', '.join([*RACES, FIRST_FIT])}.")
    if not 0.0 < options.time_limit < 1e6 or options.seed < 0:
        parser.error("--time-limit must be positive and finite, and --seed non-negative.")
    if options.out.resolve() == ROOT / "figures":
        parser.error("figures/ is kept for a complete default run, which goes there by itself. Give another --out.")
    try:
        with threadpool_limits(1):  # the scorer's idle threads would spin during the next timed run
            return compare(options)
    except (ValueError, FileNotFoundError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
