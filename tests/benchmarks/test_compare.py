"""The comparison's ladder, its choice of the peer to beat, and its command."""

import json
import sys
from dataclasses import asdict
from math import inf
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from compare import __main__ as command
from compare import machine, report
from compare.contest import Settings, standing
from compare.ladder import Trial, climb, verdict


def entry(library, status, seconds, error):
    trial = Trial(1e-6, 1, seconds, error, cut=status == "cut")
    return {"library": library, "method": "m", "status": status, "trials": []} | asdict(trial)


@pytest.mark.parametrize("loosest", range(1, 16))
@pytest.mark.parametrize("error", [2e-6, 1.0])
def test_the_ladder_finds_the_loosest_tolerance_that_passes(loosest, error):
    def run(tol):
        return Trial(tol, 1, 1.0 / tol, 1e-7 if tol <= float(f"1e-{loosest}") else error)

    status, chosen = verdict(climb(run, 15, inf, inf), inf)
    assert (status, chosen.tol) == ("passed", float(f"1e-{loosest}"))


@pytest.mark.parametrize("broken", [{"cut": True}, {"failure": "no"}])
def test_a_jump_too_far_is_taken_back(broken):
    def run(tol):
        return Trial(tol, 1, 9.0, **broken) if tol < 1e-5 else Trial(tol, 1, 1.0, 1e-7 if tol == 1e-5 else 1.0)

    status, chosen = verdict(climb(run, 15, inf, inf), inf)
    assert (status, chosen.tol) == ("passed", 1e-5)


def test_a_method_that_never_passes_keeps_its_best_accuracy():
    trials = climb(lambda tol: Trial(tol, 1, 1.0 / tol, max(tol * 1e3, 1e-4)), 15, inf, inf)
    status, chosen = verdict(trials, inf)
    assert trials[-1].tol == 1e-15
    assert (status, chosen.tol, chosen.error) == ("short", 1e-7, 1e-4)


def test_slow_methods_stop_climbing():
    trials = climb(lambda tol: Trial(tol, 1, 5.0, 1.0), 15, 2.0, inf)
    assert (len(trials), verdict(trials, 2.0)[0]) == (1, "outpaced")
    trials = climb(lambda tol: Trial(tol, 1, 5.0, cut=True), 15, inf, inf)
    assert (len(trials), verdict(trials, inf)[0]) == (1, "cut")


def test_the_ratio_is_to_the_fastest_peer_that_passed():
    ours, short = entry("sievekit", "passed", 2.0, 1e-7), entry("a", "short", 1.0, 1e-3)
    peers = [entry("b", "passed", 8.0, 1e-9), entry("c", "passed", 6.0, 1e-6), entry("d", "cut", 3.0, None)]
    assert standing([ours, short, *peers])[2] == 3.0
    assert standing([entry("sievekit", "short", 2.0, 1e-5), *peers])[2] is None
    line = report.summary({"title": "t", "target": 1, "entries": [ours, short, peers[2]]})
    assert "short of the accuracy" in line[2] and line[3:6] == ["0.5", "1", "lost"]


@pytest.mark.parametrize("arguments", [["tiny"], ["--libraries", "sievekit"], ["--against", "x"]])
def test_only_the_default_run_is_published(arguments):
    def departures(arguments, settings, **variables):
        return command.departures(command._parser().parse_args(arguments), settings, {"thread_variables": variables})

    assert not departures([], Settings())
    assert departures(arguments, Settings())
    assert departures([], Settings(seed=1)) and departures([], Settings(), OMP_NUM_THREADS="1")


def test_a_tuning_run_reruns_sievekit_alone_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "ROOT", tmp_path)
    monkeypatch.setattr(machine, "versions", lambda pythons: {})
    entries = [entry("sievekit", "passed", 77.0, 0.0), entry("peer", "passed", 1e-9, 0.0)]
    saved = {"format": report.FORMAT, "version": report.VERSION, "settings": asdict(Settings()), "versions": {}}
    (tmp_path / "saved.json").write_text(json.dumps(saved | {"races": {"tiny": {"entries": entries}}}))
    monkeypatch.setattr("compare.contest._REPEAT_FOR", (0.0, 0.0))

    assert command.main(["tiny", "--c-order", "--against", str(tmp_path / "saved.json")]) == 0
    out = tmp_path / "build/compare"
    peer, ours = report.load(out / "compare.json")["races"]["tiny"]["entries"]
    assert peer == entries[1] and ours["status"] == "passed" and ours["seconds"] != 77.0
    assert "for tuning" in (out / "compare.md").read_text() and (out / "compare.png").exists()
    assert not (tmp_path / "figures").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing"], "no race 'nothing'"),
        (["--time-limit", "0"], "must be positive"),
        (["--peers-python", "missing"], "no interpreter"),
        (["--against", "missing.json"], "missing.json"),
        (["--out", str(command.ROOT / "figures")], "complete default run"),
    ],
)
def test_bad_arguments_are_named(arguments, message, capsys):
    with pytest.raises(SystemExit):
        command.main(arguments)
    assert message in capsys.readouterr().err
