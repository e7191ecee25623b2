"""Dates and durations mean the same in any unit."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from estimator_cases import every, multi_task
from hypothesis import given
from hypothesis import strategies as st

import sievekit as sk

DAYS, HEIGHTS = np.arange("2024-01-01", "2024-01-11", dtype="M8[D]"), np.arange(10.0)
UNITS = ["D", "h", "s", "us", "ns"]


def with_dates(case, unit):
    frame = pd.DataFrame(case.X).add_prefix("x")
    return frame.assign(x0=(DAYS[0] + case.X[:, 0].astype("m8[D]")).astype(f"M8[{unit}]"))


@every
def test_a_frame_with_a_date_predicts_the_same_in_any_unit(case, tmp_path):
    case = case.but(X=with_dates(case, "s"))
    case.path(values=[0.1]).save(tmp_path / "path.npz")
    path = sk.SolutionPath.load(tmp_path / "path.npz")
    other = case.X.astype({"x0": "M8[ns]"})
    for predict in case.fit().predict, case.search().predict, lambda X, task: path.predict(0, X, task):
        for form in other, pa.Table.from_pandas(other):
            np.testing.assert_array_equal(predict(form, case.task), predict(case.X, case.task))


@given(st.sampled_from(UNITS), st.sampled_from(UNITS), st.sampled_from("Mm"))
def test_arrays_in_any_two_units(first, second, kind):
    x = (DAYS if kind == "M" else DAYS - DAYS[0])[:, None]
    for model in sk.NearlyIsotonicRegression(), sk.Lasso(1e-9):
        model.fit(x.astype(f"{kind}8[{first}]"), HEIGHTS)
        np.testing.assert_allclose(model.predict(x[[2, 5]].astype(f"{kind}8[{second}]")), [2, 5], atol=1e-6)


def test_parts_of_a_unit_count_and_months_keep_their_lengths():
    curve = sk.NearlyIsotonicRegression().fit(DAYS, HEIGHTS)
    assert curve.predict(np.array(["2024-01-03T06:00"], dtype="M8[m]")) == 2.25
    assert curve.predict(np.array(["2024-01"], dtype="M8[M]")) == 0.0
    monthly = sk.NearlyIsotonicRegression().fit(np.arange("2023-01", "2023-11", dtype="M8[M]"), HEIGHTS)
    assert monthly.predict(np.array(["2023-02-15"], dtype="M8[D]")) == 1.5


@pytest.mark.filterwarnings("error:.*time zone")
def test_a_curve_over_zoned_dates():
    paris = pd.Series(pd.date_range("2024-03-28", periods=10, tz="Europe/Paris"))
    tokyo = paris.dt.tz_convert("Asia/Tokyo").dt.as_unit("s")
    curve = sk.NearlyIsotonicRegression().fit(paris, HEIGHTS)
    for form in tokyo, pd.DatetimeIndex(tokyo), tokyo.tolist(), [t.to_pydatetime() for t in tokyo], pa.array(tokyo):
        np.testing.assert_allclose(curve.predict(form), HEIGHTS)
    assert sk.PathCV(curve, n_values=3).fit(paris.to_frame("when"), HEIGHTS).score(tokyo.to_frame("when"), HEIGHTS) == 1
    with pytest.warns(UserWarning, match="time zone only"):
        curve.predict(DAYS)


def test_pythons_own_dates():
    curve = sk.NearlyIsotonicRegression().fit(DAYS.tolist(), HEIGHTS)
    assert curve.predict([datetime.datetime(2024, 1, 3, 12)]) == 2.5


def test_each_tasks_x_is_counted_in_the_first_ones_unit():
    Xs = [DAYS[:, None], DAYS[:, None].astype("M8[s]")]
    for model in sk.MultiTaskLasso(1e-6), sk.PathCV(sk.MultiTaskLasso(), values=[1e-6], cv=2):
        np.testing.assert_allclose(model.fit(Xs, [HEIGHTS, HEIGHTS]).coef_, 1.0, atol=1e-4)


@multi_task
def test_the_same_instants_are_the_same_tasks(case):
    days = DAYS[np.unique(case.task, return_inverse=True)[1]]
    model, expected = case.but(task=days).fit(), case.fit().predict(case.X, case.task)
    for task in days.astype("M8[ns]"), days.tolist(), pd.Series(days).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"):
        np.testing.assert_array_equal(model.predict(case.X, task), expected)
    with pytest.raises(ValueError, match=r"not seen in fit: \['2024-01-01T01"):
        model.predict(case.X, days + np.timedelta64(1, "h"))


def test_durations_as_targets_are_scored_in_the_fits_unit():
    waits = HEIGHTS.astype("m8[h]")
    assert sk.Lasso(1e-9).fit(HEIGHTS[:, None], waits).score(HEIGHTS[:, None], waits.astype("m8[s]")) > 0.999


def test_times_that_cannot_be_compared_are_named():
    with pytest.raises(ValueError, match=r"Column 0 of X holds timedelta64.*datetime64\[D\]"):
        sk.Lasso().fit(DAYS[:, None], HEIGHTS).predict((DAYS - DAYS[0])[:, None])
    with pytest.warns(UserWarning, match="held numbers at fit"):
        sk.Lasso().fit(HEIGHTS[:, None], HEIGHTS).predict(DAYS[:, None])


@pytest.mark.parametrize(
    "fit",
    [
        lambda X, days, names: sk.NearlyIsotonicRegression().fit(days, HEIGHTS),
        lambda X, days, names: sk.NearlyIsotonicRegression().fit(pd.Series(days).dt.tz_localize("UTC"), HEIGHTS),
        lambda X, days, names: sk.NearlyIsotonicRegression().fit(days.tolist(), HEIGHTS),
        lambda X, days, names: sk.NearlyIsotonicRegression().fit(HEIGHTS, days),
        lambda X, days, names: sk.Lasso().fit(pd.DataFrame({"a": HEIGHTS, "b": days}), HEIGHTS),
        lambda X, days, names: sk.Lasso().fit(DAYS[:, None], HEIGHTS).predict(days[:, None]),
        lambda X, days, names: sk.Lasso().fit(X, days - DAYS[0]),
        lambda X, days, names: sk.MultiTaskLasso().fit(X, HEIGHTS, task=days),
        lambda X, days, names: sk.MultiTaskLasso().fit(X, HEIGHTS, task=names),
        lambda X, days, names: sk.MultiTaskLasso().path(X, HEIGHTS, task=[*names[:7], None, "a", "b"]),
        lambda X, days, names: sk.SparseLogisticRegression().fit(X, names),
        lambda X, days, names: sk.PathCV(sk.SparseLogisticRegression()).fit(X, tuple(names)),
        lambda X, days, names: sk.MultiTaskLogisticRegression().fit([X[:2], X], [names[:2], names]),
        lambda X, days, names: sk.SparseLogisticRegression().fit(X, ["a", "b"] * 5).score(X, names),
        lambda X, days, names: sk.metrics.nmse(HEIGHTS, HEIGHTS, task=names),
    ],
)
def test_every_missing_marker_is_refused_with_its_row(fit):
    days, names = DAYS.copy(), ["a", "b"] * 5
    days[7], names[7] = np.datetime64("NaT", "D"), np.nan
    with pytest.raises(ValueError, match="row 7"):
        fit(HEIGHTS[:, None], days, names)
