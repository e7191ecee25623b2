"""The comparison's scorer passes right answers, fails wrong ones, and bounds the true suboptimality."""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from compare.case import Answer, Case, group_design
from compare.races import alpha_max
from compare.score import ACCURACY, score

KINDS = ["lasso", "l21 shared", "l21 own", "ball", "logistic", "tv"]


def make_case(kind):
    rng = np.random.default_rng(0)
    X, y, sizes = rng.normal(size=(30, 6)), rng.normal(size=30), np.array([8, 12, 10])
    return {
        "lasso": Case("lasso", X, y, np.array([0.1, 0.03])),
        "l21 shared": Case("l21", X, rng.normal(size=(30, 3)), np.array([0.2, 0.05])),
        "l21 own": Case("l21", X, y, np.array([0.1, 0.03]), sizes),
        "ball": Case("ball", X, y, np.array([0.3, 1.0]), sizes),
        "logistic": Case("logistic", X, np.where(y > 0.4, 1.0, -1.0), np.array([0.05, 0.01])),
        "tv": Case("tv", None, y, np.array([1.0, 0.3])),
    }[kind]


def objective(case, value, W, intercept):
    if case.model == "tv":
        return cp.sum_squares(W[:, 0] - case.y) / 2 + value * cp.tv(W[:, 0])
    if case.model == "logistic":
        return cp.sum(cp.logistic(cp.multiply(-case.y, case.X @ W[:, 0] + intercept))) / 30 + value * cp.norm1(W)
    if case.sizes is None:
        loss = cp.sum_squares(case.X @ W - case.y.reshape(30, -1))
    else:
        edges = np.cumsum([0, *case.sizes])
        rows = map(slice, edges, edges[1:])
        loss = sum(cp.sum_squares(case.X[at] @ W[:, task] - case.y[at]) for task, at in enumerate(rows))
    return loss / 60 + (0.0 if case.model == "ball" else value * cp.sum(cp.norm(W, 2, axis=1)))


@cache
def solved(kind):
    case, coefs, intercepts = make_case(kind), [], []
    for value in case.values:
        W, intercept = cp.Variable((30 if kind == "tv" else 6, case.n_tasks)), cp.Variable()
        constraints = [cp.sum(cp.max(cp.abs(W), axis=1)) <= value] if kind == "ball" else []
        tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-12)
        cp.Problem(cp.Minimize(objective(case, value, W, intercept)), constraints).solve(cp.CLARABEL, **tight)
        coefs.append(W.value)
        intercepts.append(intercept.value or 0.0)
    return case, Answer(np.array(coefs), np.array(intercepts))


pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_passes(kind):
    assert np.abs(score(*solved(kind))).max() <= ACCURACY


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factor", [0.0, 0.999, 1.001, -1.0, np.nan, np.inf])
def test_one_wrong_point_fails_alone(kind, factor):
    case, (coefs, intercepts) = solved(kind)
    with np.errstate(invalid="ignore"):
        first, second = score(case, Answer([coefs[0], factor * coefs[1]], intercepts))
    assert first <= ACCURACY < second


@pytest.mark.parametrize("kind", KINDS)
def test_a_wrong_scaling_or_a_missing_point_fails(kind):
    case, answer = solved(kind)
    for factor in (0.99, 1.01):
        assert score(replace(case, values=factor * case.values), answer).min() > ACCURACY
    assert np.isinf(score(case, Answer(answer.coefs[:1], answer.intercepts[:1]))).all()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "logistic"])
def test_the_gap_bounds_the_suboptimality(kind):
    case, (best, _) = solved(kind)
    worse = 0.8 * best + 0.002 * np.random.default_rng(1).normal(size=best.shape)
    for value, gap, *pair in zip(case.values, score(case, Answer(worse)), best, worse, strict=True):
        least, reached = (objective(case, value, cp.Constant(W), 0.0).value for W in pair)
        assert 0.0 < (reached - least) / reached <= gap


def test_the_logistic_residual_by_hand():
    # At w = 0 the dual is (−¼, ¼), the gradient −1, and the proximal step 1 − α.
    case = Case("logistic", np.array([[1.0], [-3.0]]), np.array([1.0, -1.0]), np.array([0.2]))
    assert score(case, Answer([[0.0]], [0.0])) == pytest.approx(0.8 / 2.0)


def test_a_wrong_or_missing_intercept_fails():
    case, (coefs, intercepts) = solved("logistic")
    assert score(case, Answer(coefs, intercepts + 1e-4)).min() > ACCURACY
    assert np.isinf(score(case, Answer(coefs))).all()


@pytest.mark.parametrize("kind", ["lasso", "l21 shared", "l21 own", "logistic"])
def test_zero_passes_at_alpha_max_and_not_below(kind):
    case = make_case(kind)
    case, share = replace(case, values=alpha_max(case) * np.array([1.0, 0.99])), np.mean(case.y > 0.0)
    at, below = score(case, Answer(np.zeros((2, 6, case.n_tasks)), np.log(share / (1.0 - share))))
    assert at <= 1e-12 and below > ACCURACY


def test_a_sparse_case_survives_saving_and_scores_the_same(tmp_path):
    case, answer = solved("logistic")
    replace(case, X=sparse.csc_matrix(case.X)).save(tmp_path / "case")
    wrong = Answer(0.9 * answer.coefs, answer.intercepts)
    np.testing.assert_allclose(score(Case.load(tmp_path / "case"), wrong), score(case, wrong))


def test_the_group_design_takes_the_rows_of_w():
    case, W = make_case("l21 own"), np.arange(18.0).reshape(6, 3)
    expected = np.concatenate([X @ w for X, w in zip(case.split(case.X), W.T, strict=True)])
    np.testing.assert_allclose(group_design(case.split(case.X)) @ W.ravel(), expected)
