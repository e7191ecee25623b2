"""Memory, passes and traffic of the designs in docs/scaling.md, as a Markdown table. Linux only.

    python benchmarks/scaling.py [NAME ...]

Each case runs in a fresh process, after another has filled Numba's cache. The triazines cases need the real
data (docs/datasets.md), and each mapped case writes a 4 GB file to the temporary folder and removes it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import sparse

import sievekit as sk
from sievekit.core.designs import as_design
from sievekit.datasets import DatasetNotFoundError, expand_polynomial, load_regression

N_POINTS, N_TRUE = 20, 50
MAPPED_ROWS, MAPPED_BYTES = 2000, 4 * 10**9


def megabytes(field, pid="self"):
    """A line of the kernel's account of a process's memory."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024e-6 for line in lines if line.startswith(f"{field}:")), 0.0)


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def measure(X, work):
    """Run `work`, and count every product with Xᵀ, that of the check for NaN included."""
    kind, passes = type(as_design(X)), []
    correlate = kind.correlate

    def counted(design, dual):
        passes.append(design.shape == X.shape)  # working sets may be of the same class
        return correlate(design, dual)

    with patch.object(kind, "correlate", counted):
        outcome, seconds = timed(work)
    return outcome, {"shape": "{:,} × {:,}".format(*X.shape), "seconds": seconds, "passes": sum(passes)}


def fit(model, X, y, **options):
    _, row = measure(X, lambda: model.fit(X, y, **options))
    return row | {"converged": bool(model.converged_), "note": f"{np.count_nonzero(model.coef_):,} nonzeros"}


def path(X, y):
    """A Lasso path from the first zero solution down to a twentieth of its penalty."""
    solution, row = measure(X, lambda: sk.Lasso().path(X, y, n_values=N_POINTS, min_ratio=0.05))
    note = f"{np.count_nonzero(solution.coef(N_POINTS - 1)):,} nonzeros at the end"
    return row | {"converged": bool(np.all(solution.converged)), "note": note}


def response(X):
    rng = np.random.default_rng(1)
    columns = np.asarray(X[:, :: X.shape[1] // N_TRUE], dtype=np.float64)
    return columns @ rng.normal(size=columns.shape[1]) + rng.normal(0.0, 0.1, X.shape[0])


def triazines(folder, expand, degree):
    data = load_regression("triazines4")
    X, forming = timed(lambda: expand(data.X, degree))
    alpha = 1e-3 * np.abs(as_design(X).correlate(data.y)).max() / len(data.y)
    measured = fit(sk.NearlyIsotonicLasso(alpha, alpha, fit_intercept=False), X, data.y)
    return measured | {"note": f"{measured['note']}; {forming:.2f} s more to set up X"}


def write_mapped(folder, order, dtype):
    shape = MAPPED_ROWS, MAPPED_BYTES // MAPPED_ROWS // np.dtype(dtype).itemsize
    X = np.lib.format.open_memmap(folder / "X.npy", "w+", dtype, shape, fortran_order=order == "F")
    rng = np.random.default_rng(0)
    for piece in np.array_split(X.reshape(-1, order=order), 1000):
        rng.standard_normal(dtype=dtype, out=piece)
    X.flush()
    np.save(folder / "y.npy", response(X))


def mapped(folder):
    return path(np.load(folder / "X.npy", mmap_mode="r"), np.load(folder / "y.npy"))


def wide_sparse(folder):
    rng, shape, n_entries = np.random.default_rng(0), (20_000, 10**6), 2 * 10**6
    where = [rng.integers(length, size=n_entries, dtype=np.int32) for length in shape]
    X = sparse.csr_array((rng.normal(size=n_entries), where), shape=shape)
    y = X[:, :1000] @ rng.normal(size=1000) + rng.normal(3.0, 0.1, shape[0])
    weights = rng.uniform(0.5, 2.0, shape[0])
    measured = fit(sk.Lasso(0.01 * sk.Lasso().alpha_max(X, y)), X, y, sample_weight=weights)
    size = (X.data.nbytes + X.indices.nbytes + X.indptr.nbytes) / 1e6
    return measured | {"note": f"{measured['note']}; X takes {size:.0f} MB"}


def cluster(folder, chunks):
    import dask.array as da
    from dask.distributed import Client, wait

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(folder)}
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        X = da.random.default_rng(0).standard_normal((1000, 200_000), chunks=chunks)
        y, design = response(X), as_design(X)
        wait(design.X)
        before = bytes_between_workers(client)
        measured, traffic = path(design, y), design.traffic
        between = bytes_between_workers(client) - before
    moved = [traffic.bytes_sent, traffic.bytes_received, between, traffic.bytes_reduced]
    sent, received, between, reduced = np.array(moved) / 1e6 / N_POINTS
    note = (
        f"{X.numblocks[0]} × {X.numblocks[1]} chunks; for each point {traffic.rounds / N_POINTS:.1f} rounds, "
        f"{sent:.2f} MB sent, {received:.2f} MB received, {between:.2f} MB between workers "
        f"(of {reduced:.2f} MB of partial sums)"
    )
    return measured | {"note": note}


def bytes_between_workers(client):
    """By the workers' own logs, so that a chunk moved by the scheduler would show."""
    totals = client.run(lambda dask_worker: sum(entry["total"] for entry in dask_worker.transfer_incoming_log))
    return sum(totals.values())


def warm_up(folder):
    X = np.random.default_rng(0).uniform(-1, 1, (200, 20))
    thin = sparse.random_array((2000, 5000), density=1e-3, random_state=0)
    for data in sk.PolynomialDesign(X, 3), thin:
        y = np.random.default_rng(1).normal(size=data.shape[0])
        alpha = 0.3 * sk.Lasso().alpha_max(data, y)
        sk.Lasso(alpha).fit(data, y)
        sk.NearlyIsotonicLasso(alpha / 10, alpha / 10).fit(data, y)
    return {}


MAPS = {f"mapped-{order}-{dtype}": (order, dtype) for order in "CF" for dtype in ("float32", "float64")}
CASES = {
    "triazines4": partial(triazines, expand=sk.PolynomialDesign, degree=4),
    "triazines4-explicit": partial(triazines, expand=expand_polynomial, degree=4),
    "triazines5": partial(triazines, expand=sk.PolynomialDesign, degree=5),
    **dict.fromkeys(MAPS, mapped),
    "sparse": wide_sparse,
    "cluster-columns": partial(cluster, chunks=(1000, 12_500)),
    "cluster-grid": partial(cluster, chunks=(250, 50_000)),
}


def run_here(name, folder):
    imported = megabytes("VmRSS")
    try:
        measured = (CASES | {"warm-up": warm_up})[name](folder) | {"resident": megabytes("VmHWM")}
    except DatasetNotFoundError:
        measured = {"missing": True}
    (folder / "measured.json").write_text(json.dumps(measured | {"imported": imported}))


def run_apart(name):
    """The kernel keeps no peak of private memory, so it is sampled from here every 5 ms."""
    with tempfile.TemporaryDirectory() as folder:
        if name in MAPS:
            write_mapped(Path(folder), *MAPS[name])
        private = 0.0
        with subprocess.Popen([sys.executable, __file__, name, "--inside", folder]) as child:
            while child.poll() is None:
                with suppress(OSError):
                    private = max(private, megabytes("RssAnon", child.pid))
                time.sleep(0.005)
        if child.returncode:
            sys.exit(f"The case {name} failed.")
        return json.loads(Path(folder, "measured.json").read_text()) | {"private": private}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"all by default: {', '.join(CASES)}")
    parser.add_argument("--inside", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.inside:
        return run_here(arguments.names[0], arguments.inside)
    if unknown := set(arguments.names) - set(CASES):
        parser.error(f"no case named {', '.join(sorted(unknown))}; choose from {', '.join(CASES)}")
    imported = run_apart("warm-up")["imported"]
    print(f"Memory is the whole process's, of which Python and the imports take {imported:.0f} MB (resident).\n")
    print("| Case | X | Seconds | Passes | Peak resident MB | Peak private MB | Certified | Notes |")
    print("| --- | --- | ---: | ---: | ---: | ---: | --- | --- |")
    for name in arguments.names or CASES:
        measured = run_apart(name)
        cells = "{shape} | {seconds:.2f} | {passes} | {resident:,.0f} | {private:,.0f} | {certified} | {note}"
        if "missing" in measured:
            cells = "| " * 6 + "not run: the data set is missing"
        certified = "yes" if measured.get("converged") else "no"
        print(f"| {name} | {cells.format(**measured, certified=certified)} |", flush=True)


if __name__ == "__main__":
    main()
