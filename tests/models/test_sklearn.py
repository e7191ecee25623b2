"""The estimators in scikit-learn's ecosystem."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from estimator_cases import MODELS, Case, every, linear, multi_task, table
from sklearn.base import is_classifier
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator, estimator_checks_generator

import sievekit as sk

DEFAULTS = [type(model)() for model in MODELS]
SEARCHES = [sk.PathCV(model, n_values=3, cv=2, min_ratio=0.01) for model in (sk.Lasso(), sk.SparseLogisticRegression())]
# These compare two fits to seven digits, which a gap of 1e-6 does not promise. They run at a tight tol below.
SEVEN_DIGITS = [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")]
ITERATIVE = (sk.MultiTaskLasso, sk.GroupLasso, sk.MultiTaskLogisticRegression)


@pytest.mark.filterwarnings("ignore::sievekit.UnderdeterminedWarning", "ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("model", DEFAULTS + SEARCHES, ids=lambda model: type(model).__name__)
def test_check_estimator(model):
    excused = dict.fromkeys(SEVEN_DIGITS, "needs a tighter tol") if isinstance(model, ITERATIVE) else None
    results = check_estimator(model, expected_failed_checks=excused, on_fail=None)
    assert results
    assert not {r["check_name"]: repr(r["exception"])[:400] for r in results if r["status"] == "failed"}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", ITERATIVE)
def test_the_excused_checks_pass_at_a_tight_tolerance(kind):
    checks = [check for _, check in estimator_checks_generator(kind()) if check.func.__name__ in SEVEN_DIGITS]
    assert len(checks) == 2
    for check in checks:
        check(kind(tol=0.0, max_iter=100))


@every
def test_a_pickle_predicts_the_same_and_holds_no_data(case):
    big = case.rows(np.tile(np.arange(len(case.y)), 100))
    model = big.fit()
    stored = pickle.dumps(model)
    assert len(stored) < 4000 < big.y.nbytes
    np.testing.assert_array_equal(pickle.loads(stored).predict(case.X, case.task), model.predict(case.X, case.task))


@every
def test_defaults_fit_standardised_data(case):
    y = case.y if is_classifier(case.model) else (case.y - case.y.mean()) / case.y.std()
    X = StandardScaler().fit_transform(case.X)
    assert type(case.model)().fit(X, y, task=case.task).score(X, y, task=case.task) > 0.6


@every
def test_docstrings_describe_every_parameter(case):
    text = type(case.model).__doc__
    described = {n.strip() for line in text.splitlines() if " : " in line for n in line.split(" : ")[0].split(",")}
    assert set(case.model.get_params()) <= described


@multi_task
def test_task_travels_by_metadata_routing(case):
    folds, value = KFold(3, shuffle=True, random_state=0), getattr(case.model, case.parameter)
    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(case.model, {case.parameter: [value]}, cv=folds, error_score="raise")
        search.fit(case.X, case.y, task=case.task)
        pipeline = make_pipeline(StandardScaler(), case.model).fit(case.X, case.y, task=case.task)
        predicted = pipeline.predict(case.X, task=case.task)
    by_hand = [
        case.rows(train).fit().score(case.X[test], case.y[test], task=case.task[test])
        for train, test in folds.split(case.X)
    ]
    assert search.best_score_ == pytest.approx(np.mean(by_hand))
    scaled = case.but(X=StandardScaler().fit_transform(case.X))
    np.testing.assert_allclose(predicted, scaled.fit().predict(scaled.X, case.task))


def test_path_cv_nests_in_a_routed_pipeline():
    X, y, task = table()
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), sk.PathCV(sk.MultiTaskLasso(), n_values=5, cv=2))
        assert cross_val_score(pipeline, X, y, cv=3, params={"task": task}, error_score="raise").mean() > 0.3


@linear
def test_data_frames_keep_their_names(case):
    frame = pd.DataFrame(case.X, columns=list("abcdef"), index=np.arange(len(case.y))[::-1]).astype({"b": "Int64"})
    task = None if case.task is None else pd.Series(case.task, dtype="category")
    model = case.but(X=frame, y=pd.Series(case.y), task=task).fit()
    assert model.feature_names_in_.tolist() == list("abcdef")
    np.testing.assert_allclose(model.predict(frame, task), case.fit().predict(case.X, case.task), atol=1e-4)
    with pytest.raises(ValueError, match="column 0 of X is 'f', not 'a'"):
        model.predict(frame[list("fedcba")], task)
    assert not hasattr(model.fit(case.X, case.y, task=case.task), "feature_names_in_")


def test_the_curve_is_a_transformer():
    case = Case.of(sk.NearlyIsotonicRegression())
    np.testing.assert_array_equal(case.model.fit_transform(case.X, case.y), case.fit().predict(case.X[:, 0]))
