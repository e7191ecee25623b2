"""Each kernel alone, replaying a call that the library really makes, and the public proximal maps."""

from time import perf_counter

import numpy as np
import pytest
from interception import Recorder, intercepted, kernel_names
from workloads import SOLVES, fit, sparse_classes

import sievekit as sk
from sievekit.core import prox

_NOISE = np.random.default_rng(0).standard_normal(200_000)
_SINE, _MATRIX = np.sin(np.linspace(0.0, 12.0, len(_NOISE))), _NOISE.reshape(-1, 20)
PROXES = {
    "total_variation-noise": lambda: prox.prox_total_variation(_NOISE, 1.0),
    "total_variation-sine": lambda: prox.prox_total_variation(_SINE, 50.0),
    "nearly_isotonic": lambda: prox.prox_nearly_isotonic(_NOISE, 1.0, 0.1),
    "nearly_isotonic-weighted": lambda: prox.prox_nearly_isotonic(_NOISE, 1.0, weights=2.0 + _SINE),
    "l1": lambda: prox.prox_l1(_MATRIX, 1.0),
    "l21": lambda: prox.prox_l21(_MATRIX, 4.0),
    "l1inf": lambda: prox.prox_l1inf(_MATRIX, 4.0),
    "l1inf_ball-newton": lambda: prox.project_l1inf_ball(_MATRIX, 1000.0),
    "l1inf_ball-sort": lambda: prox.project_l1inf_ball(_MATRIX, 1000.0, "sort"),
    "l21_ball": lambda: prox.project_l21_ball(_MATRIX, 1000.0),
    "l21_cone": lambda: prox.project_l21_cone(_MATRIX[:, 0], _MATRIX),
}


@pytest.fixture(scope="module")
def recorder():
    X, y = sparse_classes(500, 2000)
    with intercepted(recorder := Recorder()):
        for work in PROXES.values():
            work()
        for build in SOLVES.values():
            build()()
        fit(sk.FusedLasso(1e-3, 1e-3, solver="newton"), (X, y.astype(float)))()
    return recorder


@pytest.mark.parametrize("name", kernel_names())
def test_kernel(benchmark, recorder, name, request):
    assert name in recorder, f"No workload calls {name}. Add one to workloads.py."
    restore, work = recorder.replay(name, request.config.getoption("--plant", None))
    restore()
    start = perf_counter()
    work()
    rounds = int(np.clip(0.3 / (perf_counter() - start), 10, 3000))
    benchmark.pedantic(work, setup=restore, rounds=rounds)


@pytest.mark.parametrize("name", PROXES)
def test_prox(benchmark, planted, name):
    PROXES[name]()
    assert np.isfinite(benchmark(PROXES[name])[-1]).all()
