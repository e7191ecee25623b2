"""Designs that are never held whole: polynomial expansions, memory maps and very wide sparse matrices."""

import mmap
import subprocess
import sys
from itertools import product

import numpy as np
import pytest
from design_checks import TIGHT, assert_acts_as, peak_bytes
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from sievekit.core import Certificate, Problem, memory, solve
from sievekit.core.designs import PolynomialDesign, as_design, dense
from sievekit.core.losses import Squared
from sievekit.core.penalties import L1, L21, NearlyIsotonic
from sievekit.core.solvers import Auto, DualADMM, DualNewton, PrimalADMM, ProximalNewton
from sievekit.core.solvers.dual_newton import system as dual_system
from sievekit.paths import Sieve


def expand(X, degree):
    """The slow twin: all exponent vectors, in ascending lexicographic order."""
    exponents = [e for e in product(range(degree + 1), repeat=X.shape[1]) if sum(e) <= degree]
    return np.column_stack([np.prod(X ** np.array(e), axis=1) for e in exponents])


@pytest.fixture(scope="module")
def curved():
    rng = np.random.default_rng(1)
    X = rng.uniform(-1, 1, (60, 6))
    return X, X[:, 0] * X[:, 3] ** 2 - 2 * X[:, 1] + 0.05 * rng.normal(size=60), expand(X, 4)


@given(st.integers(1, 5), st.integers(0, 6), st.sampled_from([1, 7, 300]), st.integers(1, 3))
def test_polynomial_products_equal_the_explicit_ones(n_inputs, degree, n_rows, n_tasks):
    X = np.random.default_rng(degree).uniform(-1, 1, (n_rows, n_inputs))
    assert_acts_as(PolynomialDesign(X, degree), expand(X, degree), n_tasks)


def test_polynomial_products_across_blocks_of_rows_and_heads():
    rng = np.random.default_rng(0)
    design, dual = PolynomialDesign(rng.uniform(-1, 1, (600, 30)), 5), rng.normal(size=600)
    some = np.sort(rng.choice(design.n_features, 3000, replace=False))
    assert_allclose(design.correlate(dual)[some, 0], design.fetch(some) @ dual, atol=1e-11)


@pytest.mark.parametrize(("penalty", "n_tasks"), [(L1(0.1), 1), (NearlyIsotonic(0.1, 0.1), 1), (L21(0.2), 2)])
def test_polynomial_solution_equals_the_explicit_one(curved, penalty, n_tasks):
    X, y, explicit = curved
    loss = Squared(np.append(y, y**2)[: n_tasks * len(y)])
    lazy = solve(Problem(PolynomialDesign(X, 4), loss, penalty, True), Sieve(initial_size=10), TIGHT)
    assert lazy.converged and max(lazy.sieve_sizes) < explicit.shape[1]
    assert_allclose(lazy.coef, solve(Problem(explicit, loss, penalty, True), stop=TIGHT).coef, atol=1e-6)


def test_polynomial_solve_holds_a_few_vectors_and_not_the_matrix():
    X = np.random.default_rng(0).uniform(-1, 1, (200, 60))
    problem = Problem(PolynomialDesign(X, 4), Squared(X[:, 0] * X[:, 1] + X[:, 2]), L1(20.0))
    assert peak_bytes(lambda: solve(problem, Sieve())) < 8 * 10 * problem.shape[0]


def test_polynomial_rows_and_factors(curved):
    X, _, explicit = curved
    design = PolynomialDesign(sparse.csr_array(X), 4)
    for rows in slice(5, 20), [7, 3, 3], X[:, 0] > 0, (np.arange(9), ...), (slice(4), slice(None)):
        assert_acts_as(design[rows], explicit[rows])
    for index in 3, (slice(None), [1]):
        with pytest.raises(TypeError, match="rows alone"):
            design[index]
    for column, factors in enumerate(design.factors(np.arange(design.n_features))):
        assert_allclose(X[:, list(factors)].prod(axis=1), explicit[:, column])
    with pytest.raises(TypeError, match="expand_polynomial"):
        np.asarray(design)


@pytest.mark.parametrize(
    ("X", "degree", "error", "message"),
    [
        ([[1.0]], -1, ValueError, "degree"),
        ([[1.0]], 2.0, ValueError, "degree"),
        ([1.0, 2.0], 2, ValueError, "matrix"),
        (np.ones((0, 2)), 2, ValueError, "non-empty"),
        ([[1.0, np.nan]], 2, ValueError, "NaN"),
        ([[1.0, -np.inf]], 2, ValueError, "infinity"),
        ([[1j]], 2, ValueError, "real"),
        ([[1e60]], 3, ValueError, "overflows"),
        (np.ones((2, 1000)), 500, MemoryError, "too many to index.* GB.*Lower the degree"),
        (np.ones((2, 200)), 8, MemoryError, "75,824,205,888,366 columns.* GB.*Lower the degree"),
    ],
)
def test_polynomial_refuses(X, degree, error, message):
    with pytest.raises(error, match=message):
        PolynomialDesign(X, degree)


def test_what_cannot_fit_is_refused_before_any_pass(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9)
    design = PolynomialDesign(np.ones((200, 60)), 4)
    with pytest.raises(MemoryError, match=r"needs 2\.5 GB"):
        design.for_tasks(100)
    unpenalised = L1(1.0, np.arange(design.n_features) < 10)
    with pytest.raises(MemoryError, match=r"working set of 635,366 columns.*1\.0 GB.*larger penalty"):
        solve(Problem(design, Squared(np.ones(200)), unpenalised), Sieve())
    for solver in Auto(), DualNewton(), ProximalNewton(), PrimalADMM(), DualADMM():
        with pytest.raises(ValueError, match=r"all of X in memory \(1\.02 GB\).*Sieve"):
            solve(Problem(design, Squared(np.ones(200)), L1(1.0)), solver)
    assert design.n_passes == 0


@pytest.fixture(params=product("CF", ["<f4", "<f8"], [0, 1]), ids=str)
def mapped(request, tmp_path, monkeypatch):
    """A read-only map that counts as large, and its values. An offset of one byte misaligns it."""
    order, dtype, offset = request.param
    monkeypatch.setattr(dense, "MATRIX_ENTRIES", 10**5)
    values = np.random.default_rng(0).random((300, 5000), dtype=np.float32).astype(dtype) - 0.5
    (tmp_path / "X").write_bytes(bytes(offset) + values.tobytes(order))
    return np.memmap(tmp_path / "X", dtype, "r", offset, values.shape, order), values.astype(float)


def test_a_map_acts_as_its_values(mapped):
    X, values = mapped
    assert_acts_as(X, values)
    assert_acts_as(X[::2, 100:], values[::2, 100:])


def test_a_large_map_is_lazy_and_is_never_copied(mapped):
    X, values = mapped
    loss = Squared(values[:, [3, 4500]] @ [1.0, -2.0])
    assert as_design(np.asarray(X)).lazy and not as_design(X.copy()).lazy and not as_design(X[:5]).lazy
    with pytest.raises(ValueError, match="all of X in memory"):
        solve(Problem(X, loss, L1(5.0)), DualNewton())
    results = []
    peak = peak_bytes(lambda: results.append(solve(Problem(X, loss, L1(5.0), True), Sieve(), TIGHT)))
    assert peak < X.nbytes / 3 and results[0].n_passes <= 3
    assert_allclose(results[0].coef, solve(Problem(values, loss, L1(5.0), True), stop=TIGHT).coef, atol=1e-8)


def test_a_map_made_without_numpy_is_lazy(monkeypatch):
    monkeypatch.setattr(dense, "MATRIX_ENTRIES", 10)
    assert as_design(np.frombuffer(mmap.mmap(-1, 800)).reshape(10, 10).T).lazy


def sparse_problem(n_rows, n_features, n_entries, share):
    rng = np.random.default_rng(0)
    where = rng.integers(n_rows, size=n_entries), rng.integers(n_features, size=n_entries)
    X = sparse.csc_array((rng.normal(size=n_entries), where), shape=(n_rows, n_features))
    y, weights = X[:, :200] @ rng.normal(size=200) + rng.normal(3, 0.1, n_rows), rng.uniform(0.5, 2, n_rows)
    largest = np.abs(X.T @ (weights * (y - np.average(y, weights=weights)))).max()
    return Problem(X, Squared(y, weights), L1(share * largest), intercept=True)


def test_a_million_sparse_columns_with_intercept_and_weights_stay_sparse():
    def work():
        result = solve(sparse_problem(20_000, 10**6, 2 * 10**6, 0.05), Sieve())
        assert result.converged and np.count_nonzero(result.coef) > 50

    assert peak_bytes(work) < 400e6


def test_a_newton_system_too_large_gives_way_to_cg(monkeypatch):
    problem, calls = sparse_problem(150, 1000, 5000, 0.05), []
    iterative = dual_system.iterative_solver
    monkeypatch.setattr(dual_system, "iterative_solver", lambda *args: calls.append(1) or iterative(*args))
    direct = solve(problem, DualNewton(), Certificate(1e-8))
    assert direct.converged and not calls
    monkeypatch.setattr(dual_system, "MATRIX_ENTRIES", 0)
    monkeypatch.setattr(dual_system, "dense_solver", lambda *args: pytest.fail("a matrix was factorised"))
    by_cg = solve(problem, DualNewton(), Certificate(1e-8))
    assert by_cg.converged and calls
    assert by_cg.objective == pytest.approx(direct.objective, rel=2e-8)


def test_dask_is_not_imported_for_other_data():
    code = "import sys, sievekit.core.designs as d; d.as_design([[1.0]]); assert 'dask' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
