"""Dask arrays, on the local scheduler and on a cluster of two worker processes on loopback."""

import os
import signal

import numpy as np
import pytest
from design_checks import TIGHT, assert_acts_as
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

import sievekit as sk
from sievekit.core import Problem, solve
from sievekit.core.designs import as_design
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1
from sievekit.core.solvers import DualNewton
from sievekit.experiments.fig1_msmtfl import EXPERIMENT
from sievekit.experiments.harness import Options, Report, reproduce
from sievekit.paths import Sieve

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

RNG = np.random.default_rng(0)
X = RNG.normal(size=(90, 3000))
Y = X[:, ::300] @ RNG.normal(size=10) + RNG.normal(2.0, 0.1, 90)


def lasso(design, **options):
    return solve(Problem(design, Squared(Y), L1(8.0), True), Sieve(initial_size=20), TIGHT, **options)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        client.wait_for_workers(2, timeout=60)
        yield client


def kill_a_holder(client, array):
    """Kill one of this cluster's workers that holds chunks of `array`. Its nanny starts another."""
    address = next(iter(client.who_has(distributed.futures_of(array)).values()))[0]
    os.kill(client.run(os.getpid, workers=[address])[address], getattr(signal, "SIGKILL", signal.SIGTERM))
    return address


@pytest.mark.parametrize("chunks", [-1, (1, 50), (20, 3), ((7, 0, 13), (1, 40, 0, 9))], ids=str)
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int8])
def test_any_chunking_acts_as_the_array(chunks, dtype):
    values = (10 * X[:20, :50]).astype(dtype)
    assert_acts_as(da.from_array(values, chunks), values.astype(float))


def test_a_local_scheduler_keeps_no_chunks():
    reads = []
    array = da.from_array(X, (45, 1000)).map_blocks(lambda chunk: reads.append(1) or chunk, meta=X[:0, :0])
    design = as_design(array)
    assert not reads
    design.correlate(Y)
    design.fetch(np.array([5, 6]))
    assert len(reads) == 6 + 2


def test_bad_arrays_are_refused():
    array = da.from_array(X, (45, 1000))
    spoilt = X.copy()
    spoilt[50, 2999] = np.nan
    for bad, error, message in [
        (array[array[:, 0] > 0], ValueError, "compute_chunk_sizes"),
        (array[0], ValueError, "two dimensions"),
        (array * 1j, ValueError, "real"),
        (array.map_blocks(sparse.csr_matrix), TypeError, "NumPy arrays"),
        (da.from_array(spoilt, (45, 1000)), ValueError, "NaN"),
    ]:
        with pytest.raises(error, match=message):
            lasso(bad)
    with pytest.raises(ValueError, match="all of X in memory"):
        solve(Problem(array, Squared(Y), L1(1.0)), DualNewton())


@pytest.mark.parametrize("chunks", [(90, 500), (9, 3000), (40, 1100)], ids=str)
def test_the_cluster_gives_the_answer_in_memory(client, chunks):
    array = da.from_array(X, chunks)
    result = lasso(array)
    assert result.converged
    assert_allclose(result.coef, lasso(X).coef, atol=1e-9)
    with dask.config.set(scheduler="sync"):
        assert_array_equal(result.coef, lasso(array).coef)


def test_only_residuals_scores_and_columns_travel(client):
    design = as_design(da.from_array(X, (30, 1000)))
    distributed.wait(design.X)
    assert len(distributed.futures_of(design.X)) == 9
    design.correlate(Y)
    traffic = design.traffic
    assert (traffic.rounds, traffic.bytes_sent, traffic.bytes_received) == (1, 3 * Y.nbytes, X[0].nbytes)
    result = lasso(design)
    assert traffic.rounds <= 1 + 2 * result.n_passes
    columns = traffic.bytes_received - (1 + result.n_passes) * X[0].nbytes
    assert 0 < columns <= sum(result.sieve_sizes) * Y.nbytes < X.nbytes / 10


def test_a_worker_killed_partway_changes_nothing(client):
    design, killed = as_design(da.from_array(X, (45, 500))), []

    def kill_once(point):
        if not killed:
            killed.append(kill_a_holder(client, design.X))

    result = lasso(design, callback=kill_once)
    assert result.converged and len(result.sieve_sizes) > 2 and killed[0] not in client.nthreads()
    assert_array_equal(result.coef, lasso(design).coef)
    assert_allclose(result.coef, lasso(X).coef, atol=1e-9)


def test_losing_scattered_chunks_is_explained(client):
    design = as_design(da.from_delayed(client.scatter(X), X.shape, X.dtype))
    distributed.wait(design.X)
    design.correlate(Y)
    kill_a_holder(client, design.X)
    with pytest.raises(RuntimeError, match="scattered"):
        design.correlate(Y)


@pytest.mark.parametrize("form", ["array", "dask", "persisted", "polynomial"])
def test_cross_validation_on_the_cluster_equals_that_at_home(client, form):
    data = here = sk.PolynomialDesign(X[:, ::300], 2) if form == "polynomial" else X
    if form in ("dask", "persisted"):
        data = da.from_array(X, (45, 1500))
        data = data.persist() if form == "persisted" else data
    search = sk.PathCV(sk.Lasso(tol=1e-10), values=[1.0, 0.3, 0.1], cv=3)
    expected = clone(search).fit(here, Y)
    with parallel_config(backend="dask"), distributed.get_task_stream() as stream:
        search.set_params(n_jobs=2).fit(data, Y)
    assert any("_run_fold" in str(task["key"]) for task in stream.data)
    assert_allclose(search.scores_, expected.scores_, rtol=1e-7)
    assert_allclose(search.coef_, expected.coef_, atol=1e-8)


def test_an_experiment_gives_the_same_numbers_on_the_cluster(client, tmp_path):
    def rows(folder, jobs):
        written = reproduce(EXPERIMENT, Options("quick", tmp_path / folder, jobs))
        return Report.load(written[0]).rows

    with parallel_config(backend="dask"), distributed.get_task_stream() as stream:
        on_cluster = rows("cluster", 2)
    assert stream.data and on_cluster
    assert on_cluster == rows("home", 1)


def test_parallel_folds_of_a_persisted_array_need_no_backend(client):
    search = sk.PathCV(sk.Lasso(tol=1e-10), values=[1.0, 0.3], cv=2)
    expected = clone(search).fit(X, Y)
    search.set_params(n_jobs=2).fit(da.from_array(X, (45, 1500)).persist(), Y)
    assert_allclose(search.scores_, expected.scores_, rtol=1e-7)
