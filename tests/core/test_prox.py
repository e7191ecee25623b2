"""The public proximal maps, against optimality conditions, slow twins and CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, isotonic_regression, lsq_linear

from sievekit.core import prox
from sievekit.core.kernels import total_variation

quick = settings(max_examples=120, deadline=None, derandomize=True, database=None)
entries = st.integers(-3, 3).map(float) | st.integers(-(10**6), 10**6).map(lambda k: k / 99_991)
curves = arrays(float, st.integers(0, 12), elements=entries)
matrices = arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=0, max_side=5), elements=entries)
prices = st.sampled_from([0.0, 1e-9, 0.1, 0.5, 1.0, 2.0, 3.7, 100.0])

ALL = {
    "total_variation": (prox.prox_total_variation, 1),
    "fused": (lambda y, size: prox.prox_fused(y, size, size / 3), 1),
    "nearly_isotonic": (lambda y, size: prox.prox_nearly_isotonic(y, size, size / 3), 1),
    "l1": (prox.prox_l1, 2),
    "l21": (prox.prox_l21, 2),
    "l1inf": (prox.prox_l1inf, 2),
    "l21_ball": (prox.project_l21_ball, 2),
    "l1inf_ball": (prox.project_l1inf_ball, 2),
    "l1inf_ball_sort": (lambda W, size: prox.project_l1inf_ball(W, size, "sort"), 2),
}
every_map = pytest.mark.parametrize(("function", "ndim"), ALL.values(), ids=ALL)


def slow_chain(y, fall, rise, weights):
    """Solve the dual, a least-squares problem in a box."""
    if len(y) < 2 or fall + rise == 0:
        return y
    steps, root = -np.diff(np.eye(len(y)), axis=0).T, np.sqrt(weights)
    dual = lsq_linear(steps / root[:, None], root * y, (-rise, fall), "bvls", tol=1e-14, max_iter=200).x
    return y - steps @ dual / weights


def slow_root(decreasing, high):
    return brentq(decreasing, 0, high, xtol=1e-14) if decreasing(0) > 0 else 0.0


def slow_level(row, cut):
    return slow_root(lambda level: np.maximum(abs(row) - level, 0).sum() - cut, abs(row).sum())


def slow_clip(W, cut):
    levels = np.array([slow_level(row, cut) for row in W])[:, None]
    return np.clip(W, -levels, levels)


def slow_shrink(W, cut):
    rows = [row * max(0, 1 - cut / np.linalg.norm(row)) if row.any() else row for row in W]
    return np.reshape(rows, W.shape)


def assert_chain_optimal(y, x, fall, rise, tol):
    dual, steps = np.cumsum(y - x), np.diff(x)
    assert abs(dual[-1]) <= tol
    assert -rise - tol <= dual.min() <= dual.max() <= fall + tol
    assert_allclose(dual[:-1][steps < -tol], fall, atol=tol)
    assert_allclose(dual[:-1][steps > tol], -rise, atol=tol)


@quick
@given(curves, prices, st.booleans(), st.integers(0, 99))
def test_chains_match_their_slow_twin(y, tau, increasing, seed):
    ones, weights = np.ones(len(y)), np.random.default_rng(seed).choice([0.1, 1, 1, 7], len(y))
    both = slow_chain(y, tau, tau, ones)
    assert_allclose(prox.prox_total_variation(y, tau), both, atol=1e-8)
    if len(y):  # short input never exhausts the scan, so the hulls are called directly
        by_hulls = np.full(len(y), np.nan)
        total_variation.taut_string(y.copy(), ones, tau, tau, 0.0, 0.0, by_hulls)
        assert_allclose(by_hulls, both, atol=1e-8)
    fall, rise = (tau, 0) if increasing else (0, tau)
    for given_weights, used in [(None, ones), (weights, weights)]:
        x = prox.prox_nearly_isotonic(y, tau, increasing=increasing, weights=given_weights)
        assert_allclose(x, slow_chain(y, fall, rise, used), atol=1e-8)


def long_signals(n=20_000):
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, n)
    noise, sine = rng.normal(size=n), np.sin(20 * grid)
    return {
        "noise": noise,
        "sine": sine,
        "ramp": grid,
        "walk": noise.cumsum() / 50,
        "stairs": rng.integers(0, 3, n // 100).repeat(100).astype(float),
        "noise_then_sine": np.where(grid < 0.1, noise, sine),
    }


@pytest.mark.parametrize("name", long_signals())
def test_long_signals_are_optimal(name):
    y = long_signals()[name]
    for tau in (1e-3, 1, 50, 1e4):
        assert_chain_optimal(y, prox.prox_total_variation(y, tau), tau, tau, 1e-8)
        assert_chain_optimal(y, prox.prox_nearly_isotonic(y, tau), tau, 0, 1e-8)
        assert_chain_optimal(y, prox.prox_nearly_isotonic(y, tau, increasing=False), 0, tau, 1e-8)


def test_the_scan_finishes_noise_and_gives_up_on_a_sine():
    signals = long_signals()
    out = np.empty_like(signals["noise"])
    assert total_variation._scan(signals["noise"], 1.0, 1.0, 0.0, 0.0, out)[0] == len(out)
    assert total_variation._scan(signals["sine"], 50.0, 50.0, 0.0, 0.0, out)[0] < len(out) / 10


@pytest.mark.parametrize("n", [1, 2, 30, 5000])
@pytest.mark.parametrize("tau", [1e12, 1e308])
def test_enormous_tau_loses_no_accuracy(n, tau):
    rng = np.random.default_rng(n)
    y, weights = rng.normal(size=n) + np.sin(np.linspace(0, 9, n)), 10 ** rng.uniform(-3, 3, n)
    assert_allclose(prox.prox_total_variation(y, tau), y.mean(), atol=1e-13, rtol=0)
    for increasing in (True, False):
        for w in (None, weights):
            expected = isotonic_regression(y, weights=w, increasing=increasing).x
            x = prox.prox_nearly_isotonic(y, tau, increasing=increasing, weights=w)
            assert_allclose(x, expected, atol=1e-12, rtol=0)


def test_weighted_curve_with_l1_matches_cvxpy():
    rng = np.random.default_rng(1)
    y, weights, x = rng.normal(size=40), rng.uniform(0.2, 4, 40), cp.Variable(40)
    objective = weights @ cp.square(x - y) / 2 + 0.8 * cp.sum(cp.pos(-cp.diff(x))) + 0.4 * cp.norm1(x)
    cp.Problem(cp.Minimize(objective)).solve("CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    assert_allclose(prox.prox_nearly_isotonic(y, 0.8, 0.4, weights=weights), x.value, atol=1e-5)


@quick
@given(matrices, prices)
def test_row_proxes_match_their_slow_twins(W, alpha):
    assert_allclose(prox.prox_l1(W, alpha), np.sign(W) * np.maximum(abs(W) - alpha, 0), atol=1e-12)
    assert_allclose(prox.prox_l21(W, alpha), slow_shrink(W, alpha), atol=1e-12)
    assert_allclose(prox.prox_l1inf(W, alpha), slow_clip(W, alpha) if alpha else W, atol=1e-12)


@quick
@given(matrices, st.sampled_from([0, 1e-6, 0.1, 0.25, 0.5, 0.9, 1 - 1e-15, 1, 2]))
def test_ball_projections_match_their_slow_twins(W, fraction):
    def twin(shrink, norm):
        radius = fraction * norm(W)
        cut = slow_root(lambda cut: norm(shrink(W, cut)) - radius, abs(W).sum() + 1)
        return radius, shrink(W, cut) if cut else W

    radius, expected = twin(slow_shrink, lambda X: np.linalg.norm(X, axis=1).sum())
    assert_allclose(prox.project_l21_ball(W, radius), expected, atol=1e-11)
    radius, expected = twin(slow_clip, lambda X: abs(X).max(axis=1, initial=0).sum())
    for method in ("newton", "sort"):
        assert_allclose(prox.project_l1inf_ball(W, radius, method), expected, atol=1e-11)


@pytest.mark.parametrize("shape", [(500, 40), (1, 300), (300, 1)])
def test_newton_and_sort_agree_on_larger_matrices(shape):
    W = np.random.default_rng(2).standard_t(2, shape).round(1)
    for radius in abs(W).max(axis=1).sum() * np.array([1e-5, 1e-2, 0.3, 0.999]):
        assert_allclose(prox.project_l1inf_ball(W, radius), prox.project_l1inf_ball(W, radius, "sort"), atol=1e-10)


@pytest.mark.parametrize("spread", [1.0, 1e-11, 0.0])
def test_far_points_land_on_the_sphere(spread):
    W = 1e10 * (0.7 + spread * np.random.default_rng(3).normal(size=(50, 7)))
    assert np.linalg.norm(prox.project_l21_ball(W, 1), axis=1).sum() == pytest.approx(1, abs=1e-14)
    for method in ("newton", "sort"):
        assert prox.project_l1inf_ball(W, 1, method).max(axis=1).sum() == pytest.approx(1, abs=1e-14)


@quick
@given(matrices, st.data())
def test_cone_projection_is_a_moreau_decomposition(W, data):
    t = data.draw(arrays(float, len(W), elements=entries))
    s, X = prox.project_l21_cone(t, W)
    assert (np.linalg.norm(X, axis=1) <= s + 1e-12).all()
    assert (np.linalg.norm(W - X, axis=1) <= s - t + 1e-12).all()
    assert_allclose(s * (t - s) + (X * (W - X)).sum(axis=1), 0, atol=1e-11)


@every_map
@pytest.mark.parametrize("unit", [1e-200, 1e-8, 1e8, 1e200])
def test_units_do_not_matter(function, ndim, unit):
    point = np.random.default_rng(4).normal(size=(30, 4)[:ndim])
    assert_allclose(function(unit * point, unit * 0.9) / unit, function(point, 0.9), atol=1e-13)


@every_map
def test_any_real_array_is_taken_and_left_alone(function, ndim):
    point = np.random.default_rng(5).integers(-5, 5, (8, 3)[:ndim]).astype(float)
    frozen, original = point.copy(), point.copy()
    frozen.flags.writeable = False
    forms = [point.tolist(), point.astype(np.int8), point.astype(">f4"), np.asfortranarray(point), frozen]
    for form in [*forms, point.repeat(2, axis=0)[::2]]:
        assert_array_equal(function(form, 2), function(point, 2.0))
    for size in (0, 1e9):
        assert not np.shares_memory(function(point, size), point)
    assert_array_equal(point, original)


@every_map
def test_bad_input_is_named(function, ndim):
    ones = np.ones((3, 2)[:ndim])
    for bad in (np.nan, np.inf):
        with pytest.raises(ValueError, match="NaN or infinity"):
            function(ones * bad, 1)
    for bad in (-1, np.nan, np.inf):
        with pytest.raises(ValueError, match="finite and non-negative"):
            function(ones, bad)
    for bad in (ones * 1j, ones.astype(str), None):
        with pytest.raises(TypeError, match="real numbers"):
            function(bad, 1)
    with pytest.raises(ValueError, match="masked"):
        function(np.ma.masked_equal(ones, 1), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prox.prox_total_variation([[1, 2]], 1), "y must be 1-dimensional"),
        (lambda: prox.prox_l21([1, 2], 1), "W must be 2-dimensional"),
        (lambda: prox.prox_nearly_isotonic([1, 2], 1, weights=[1]), "weights has 1 entries"),
        (lambda: prox.prox_nearly_isotonic([1, 2], 1, weights=[1, 0]), "positive"),
        (lambda: prox.project_l1inf_ball([[1]], 1, "bisect"), "method"),
        (lambda: prox.project_l21_cone([1, 2], [[1]]), "t has 2 entries"),
    ],
)
def test_mismatches_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
