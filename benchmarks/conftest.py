"""The regression benchmarks run on one thread, which keeps their times steady."""

from functools import partial

import pytest
from interception import call, intercepted, kernel_names
from threadpoolctl import threadpool_limits


def pytest_addoption(parser):
    parser.addoption(
        "--plant", choices=kernel_names(), help="make this kernel three times slower, to see the benchmarks catch it"
    )


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def planted(request):
    """The name of the kernel that is slowed wherever the library calls it, if any."""
    if (name := request.config.getoption("--plant", None)) is None:
        yield None
    else:
        with intercepted(partial(call, name)):
            yield name
