"""Training folds of counts that lack an event."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.model_selection import KFold

import sievekit as sk

MODEL = sk.SparseRegressor(0.05, loss="poisson", tol=1e-9)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("events", "cv"), [([7], 5), ([7], KFold(3)), (range(100, 120), KFold(5))])
def test_a_search_survives_a_fold_without_events(events, cv, form):
    X, counts = np.random.default_rng(0).normal(size=(120, 6)), np.zeros(120)
    counts[list(events)] = 2
    search = sk.PathCV(sk.SparseRegressor(loss="poisson"), n_values=8, cv=cv).fit(form(X), counts)
    assert np.isfinite(search.scores_).all()
    assert search.predict(X).sum() == pytest.approx(counts.sum(), rel=1e-3)


@pytest.mark.parametrize("shared", [False, True])
def test_the_other_tasks_are_fitted_as_without_the_one_that_lacks_events(shared):
    rng = np.random.default_rng(0)
    X, offset, weights = rng.normal(size=(60, 4)), rng.normal(size=60), rng.uniform(0.5, 2.0, 60)
    Y = np.column_stack([rng.poisson(np.exp(X[:, 0] + offset)), np.isin(np.arange(60), [0, 55])])
    weights[0] = 0.0  # an event of no weight is none
    fits, train, test = [], np.arange(40), np.arange(40, 60)
    search = sk.PathCV(MODEL, values=[0.05], scoring=lambda model, X, y, sample_weight: fits.append(model) or 0.0)
    if shared:
        search.set_params(cv=[(train, test)]).fit(X, Y, weights, offset=offset)
    else:
        search.set_params(cv=[(np.r_[train, train + 60], np.r_[test, test + 60])])
        task = np.repeat(["ash", "oak"], 60)
        search.fit(np.vstack([X, X]), Y.T.ravel(), np.tile(weights, 2), task=task, offset=np.tile(offset, 2))
    # The loss is a mean over the rows, of which a long table has twice as many.
    alone = sk.SparseRegressor(0.05 if shared else 0.1, loss="poisson", tol=1e-9)
    alone.fit(X[train], Y[train, 0], weights[train], offset=offset[train])
    np.testing.assert_allclose(fits[0].coef_, [alone.coef_, np.zeros(4)], atol=1e-4)
    assert fits[0].intercept_[1] < -20.0


def test_an_integer_cv_never_holds_out_the_last_event():
    X, counts = np.random.default_rng(0).normal(size=(60, 3)), np.arange(60) == 7
    assert sk.PathCV(MODEL, values=[1.0]).fit(X, 1.0 * counts).scores_.min() > -0.05
