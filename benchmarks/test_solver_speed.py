"""Each solver family, to the default certificate, through the public estimators."""

import pytest
from workloads import SOLVES


@pytest.mark.parametrize("name", SOLVES)
def test_solver(benchmark, planted, name):
    work = SOLVES[name]()
    work()  # compiles
    benchmark(work)
