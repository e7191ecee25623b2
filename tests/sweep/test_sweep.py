"""The sweep's first seeds, and proof that it reaches every line of its tables and can fail."""

import numpy as np
import pytest

import sievekit as sk
from sievekit.core import Point, Problem
from sievekit.core.designs import Design, as_design
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1

from . import checks
from .case import Case
from .checks import Trial
from .losses import LOSSES
from .options import FORMATS, OPTIONS, SHAPES, SIGNALS
from .penalties import PENALTIES

SEEDS = range(100)


@pytest.mark.parametrize("seed", SEEDS)
def test_seed(seed):
    trial = Trial(seed).run()
    assert not trial.faults, f"{trial.faults} | {trial.case}"


def test_the_seeds_reach_every_line():
    """If a new line is missed, raise its share or its chance."""
    lines = [*LOSSES, *PENALTIES, *SHAPES, *FORMATS, *SIGNALS, *OPTIONS]
    assert len(set(lines)) == len(lines), "a line's name seeds its random numbers, so it must be unique"
    assert set(lines) == {name for seed in SEEDS for name in Case(seed).names}


def after_fit(change):
    """Plants a fault in what a regressor's `fit` leaves."""

    def plant(monkeypatch):
        fit = sk.SparseRegressor.fit
        monkeypatch.setattr(sk.SparseRegressor, "fit", lambda self, *a, **k: change(fit(self, *a, **k)) or self)

    return plant


def scaled(owner, name, factor):
    """Plants a factor on what a method returns."""

    def plant(monkeypatch):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: np.multiply(factor, method(*a, **k)))

    return plant


def spin(model):
    problem = Problem(as_design(np.eye(2)), Squared(np.ones(2)), L1(1.0))
    for _ in range(2 * checks.MOST_STEPS):
        Point.zero(problem)


@pytest.mark.parametrize(
    ("plant", "kind", "lines"),
    [
        (after_fit(lambda model: setattr(model, "dual_gap_", 1e-3 * model.dual_gap_)), "false gap", set()),
        (after_fit(lambda model: setattr(model, "coef_", 1.01 * model.coef_)), "wrong objective", set()),
        (after_fit(lambda model: setattr(model, "coef_", model.coef_ - 1e-12)), "infeasible", {"positive"}),
        (after_fit(lambda model: 1 / 0), "crash", set()),
        (after_fit(spin), "hang", set()),
        (scaled(Design, "moments", 1.01), "wrong objective", {"standardize", "C"}),
        (scaled(sk.SparseRegressor, "alpha_max", 0.9), "wrong alpha_max", set()),
        (scaled(sk.SparseRegressor, "alpha_max", 1.2), "wrong alpha_max", set()),
    ],
)
def test_a_planted_fault_is_found(monkeypatch, plant, kind, lines):
    cases = (case for case in map(Case, range(10_000)) if {"poisson", "l1", *lines} <= set(case.names))
    seeds = (case.seed for case in cases if case.shape.is_small and case.check == "fit")
    plant(monkeypatch)
    assert any(kind in Trial(next(seeds)).run().faults for _ in range(5))
